"""The numbered versions below one folder, and the `latest` pointer.

latest                        JSON that names the current version. It is replaced in one step.
versions/000007/version.json  written first: it marks the folder as ours, and lists the exports
versions/000007/model/
versions/000007/exports/
"""

import json
import re
from contextlib import suppress
from dataclasses import dataclass
from typing import Any

from hierox_spark.errors import DamagedError, InputError
from hierox_spark.model.manifest import MANIFEST, MODEL, Manifest, Part, read_manifest
from hierox_spark.model.names import is_ours
from hierox_spark.runtime.digests import json_bytes
from hierox_spark.runtime.storage.location import Location
from hierox_spark.runtime.storage.lock import in_use
from hierox_spark.training.retraining.exports import file_names

FORMAT_VERSION = 1

_LATEST, _MARK = "latest", "version.json"
_KEYS = {
    "hierox-latest": {"version", "model", "parts", "signature"},
    "hierox-version": {"exports"},
}


@dataclass(frozen=True)
class Versions:
    """The folder that `retrain` writes."""

    root: Location

    def folder(self, number: int) -> Location:
        """Return a version's folder."""
        return self.root / "versions" / f"{number:06}"

    def latest(self) -> dict[str, Any] | None:
        """Return the pointer's content, or None before the first version."""
        return _read(self.root / _LATEST, "hierox-latest")

    def begin(self, after: int, exports: list[str], recipe: str) -> int:
        """Claim the next number. It is a failed run's if there was one, so that this resumes."""
        number = after + 1
        while self._mark(number) is None and self.folder(number).files():
            number += 1
        if failed := self._mark(number) or {}:
            self.folder(number).remove(_exported(failed))
        self.mark(number, exports, recipe if failed.get("trained") == recipe else None)
        return number

    def mark(self, number: int, exports: list[str], trained: str | None) -> None:
        """Record a version's exports and, once its model is finished, the digest of its recipe."""
        content = _content("hierox-version", {"exports": exports, "trained": trained})
        (self.folder(number) / _MARK).write(content)

    def finished_model(self, number: int) -> Manifest | None:
        """Return the manifest of the model that an earlier run left in this version, if whole."""
        model = self.folder(number) / "model"
        if (self._mark(number) or {}).get("trained") and (model / MANIFEST).is_file():
            with suppress(DamagedError):
                manifest = read_manifest(model, MODEL)
                for table in manifest["tables"]:
                    for part in Part.listed(manifest, table):
                        part.check(model)
                return manifest
        return None

    def point_to(self, number: int, details: dict[str, Any], before: dict[str, Any] | None) -> None:
        """Make a finished version the latest, unless the pointer is no longer what it was."""
        content = _content("hierox-latest", {"version": number, **details})
        if not (self.root / _LATEST).write_if(
            lambda it: (it and json.loads(it)) == before, content
        ):
            raise in_use(self.root)

    def drop_old(self, latest: int, keep: int) -> list[int]:
        """Delete our files in all but the last `keep` versions, and return their numbers."""
        files = (self.root / "versions").files()
        found = (re.fullmatch(rf"(\d{{6,}})/{_MARK}", name) for name in files)
        numbers = sorted(int(match[1]) for match in found if match)
        marks = {n: mark for n in numbers if n <= latest and (mark := self._mark(n))}
        old = list(marks)[:-keep]
        for number in old:
            folder = self.folder(number)
            model = [f"model/{name}" for name in (folder / "model").files() if is_ours(name)]
            # The manifest goes first and the mark last: half a version is no model, and still ours.
            for names in ([f"model/{MANIFEST}"], [*model, *_exported(marks[number])], [_MARK]):
                folder.parent.remove(f"{folder.name}/{name}" for name in names)
        return old

    def _mark(self, number: int) -> dict[str, Any] | None:
        try:
            return _read(self.folder(number) / _MARK, "hierox-version")
        except DamagedError:
            return None


def _exported(mark: dict[str, Any]) -> list[str]:
    return [f"exports/{name}" for name in file_names(mark["exports"])]


def _content(kind: str, entries: dict[str, Any]) -> bytes:
    return json_bytes({"format": kind, "format_version": FORMAT_VERSION, **entries})


def _read(file: Location, kind: str) -> dict[str, Any] | None:
    if not file.is_file():
        return None
    try:
        content = json.loads(file.read())
    except ValueError:
        content = None
    if not isinstance(content, dict) or content.get("format") != kind:
        raise DamagedError(str(file), "hierox did not write this", "Choose another --output.")
    if content.get("format_version") != FORMAT_VERSION:
        raise InputError(f"{file}: a later release wrote this. Upgrade hierox.")
    if not _KEYS[kind] <= content.keys():
        raise DamagedError(
            str(file),
            "parts of it are missing",
            "Restore it from a copy, or choose another --output.",
        )
    return content
