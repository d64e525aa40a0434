"""The numbered versions below one folder, and the `latest` pointer.

latest                        JSON that names the current version. It is replaced in one step.
_waiting.json                 since when each unfinished part has been waited for
versions/000007/version.json  written first: it marks the folder as ours, and lists our files
versions/000007/model/
versions/000007/exports/
"""

import json
import os
import re
import time
from collections.abc import Collection, Iterable
from contextlib import suppress
from dataclasses import dataclass
from typing import Any

from hierox_spark.errors import DamagedError, InputError
from hierox_spark.model.manifest import MANIFEST, MODEL, Manifest, Part, read_manifest
from hierox_spark.model.names import is_ours
from hierox_spark.runtime.digests import digest_of, json_bytes
from hierox_spark.runtime.format_versions import check_version
from hierox_spark.runtime.storage.location import Location
from hierox_spark.runtime.storage.lock import in_use
from hierox_spark.training.retraining.exports import file_names

FORMAT_VERSION = 1

_LATEST, _MARK = "latest", "version.json"
_KEYS = {
    "hierox-latest": {"version", "model", "parts", "signature"},
    "hierox-version": {"exports"},
    "hierox-waiting": {"since"},
}


@dataclass(frozen=True)
class Versions:
    """The folder that `retrain` writes. A version that holds one of the `inputs` is left alone."""

    root: Location
    inputs: Collection[Location] = ()

    def folder(self, number: int) -> Location:
        """Return a version's folder."""
        return self.root / "versions" / f"{number:06}"

    def latest(self) -> dict[str, Any] | None:
        """Return the pointer's content, or None before the first version."""
        return _read(self.root / _LATEST, "hierox-latest")

    def waiting_since(self, names: Iterable[str]) -> dict[str, float]:
        """Record the parts that are unfinished now, and return when each was first seen so."""
        file = self.root / "_waiting.json"
        before = (_read(file, "hierox-waiting") or {}).get("since", {})
        since = {name: before.get(name, time.time()) for name in names}
        if since != before:
            file.write(_content("hierox-waiting", {"since": since}))
        return since

    def begin(self, after: int, recipe: str) -> int:
        """Claim the next number. It is a failed run's if there was one, so that this resumes."""
        number = max([after + 1, *self._marks()])
        while self._holds_input(number) or (not self._mark(number) and self.folder(number).files()):
            number += 1
        if failed := self._mark(number) or {}:
            self.folder(number).remove(it for it in self._own(number) if it.startswith("exports/"))
        self.mark(number, recipe if failed.get("trained") == recipe else None)
        return number

    def mark(self, number: int, trained: str | None, exports: Collection[str] = ()) -> None:
        """Record the digest of a finished model's recipe, and the exports that are to follow."""
        for file in (self.folder(number) / name for name in _exported(exports)):
            if file.is_file():
                raise InputError(f"{file}: hierox did not write this, and needs its name. Move it.")
        content = _content("hierox-version", {"exports": list(exports), "trained": trained})
        (self.folder(number) / _MARK).write(content)

    def seal(self, number: int) -> None:
        """Record what a finished version's files hold, where their names prove nothing."""
        folder = self.folder(number)
        files = {name: _digest(folder / name) for name in self._own(number) if name.count("/") == 1}
        (folder / _MARK).write(json_bytes({**(self._mark(number) or {}), "files": files}))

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

    def drop_old(self, latest: int, keep: int, kept: Collection[int]) -> list[int]:
        """Delete our files in all but the last `keep` versions and the `kept`, and say in which."""
        marks = self._marks()
        older = [number for number in marks if number <= latest][:-keep]
        old = [number for number in older if number not in kept and not self._holds_input(number)]
        for number in old:
            folder, own = self.folder(number), set(self._own(number))
            if "files" not in marks[number]:  # older marks name only the grammars for certain
                grammars = [f"exports/{name}" for name in marks[number]["exports"]]
                own = {name for name in own if name.startswith("model/") or name in grammars}
            # The manifest goes first and the mark last: half a version is no model, and still ours.
            for names in (own & {f"model/{MANIFEST}"}, own, [_MARK]):
                folder.parent.remove(f"{folder.name}/{name}" for name in names)
        return old

    def _own(self, number: int) -> list[str]:
        """Return the files that hierox wrote in a version, less any changed since it was sealed."""
        folder, mark = self.folder(number), self._mark(number) or {}
        names = [f"model/{name}" for name in (folder / "model").files() if is_ours(name)]
        names += folder.files().keys() & _exported(mark["exports"])
        if (sealed := mark.get("files")) is None:
            return names
        return [it for it in names if it.count("/") > 1 or sealed.get(it) == _digest(folder / it)]

    def _holds_input(self, number: int) -> bool:
        return any(_resolved(it).startswith(_resolved(self.folder(number))) for it in self.inputs)

    def _marks(self) -> dict[int, dict[str, Any]]:
        names = (self.root / "versions").files()
        found = (re.fullmatch(rf"(\d{{6,}})/{_MARK}", name) for name in names)
        numbers = sorted(int(match[1]) for match in found if match)
        return {number: mark for number in numbers if (mark := self._mark(number))}

    def _mark(self, number: int) -> dict[str, Any] | None:
        try:
            return _read(self.folder(number) / _MARK, "hierox-version")
        except DamagedError:
            return None


def _exported(grammars: Iterable[str]) -> list[str]:
    return [f"exports/{name}" for name in file_names(grammars)]


def _digest(file: Location) -> str:
    """Return a digest of a file's size and start, which an edit by hand would change."""
    size = file.details()["size"]
    return digest_of([size, file.read(0, min(size, 1 << 16)).hex() if size else ""])


def _resolved(place: Location) -> str:
    return f"{os.path.realpath(place.url) if place.is_local else place.url}/"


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
    check_version(file, content, FORMAT_VERSION)
    if not _KEYS[kind] <= content.keys():
        remedy = "Restore it from a copy, or choose another --output."
        raise DamagedError(str(file), "parts of it are missing", remedy)
    return content
