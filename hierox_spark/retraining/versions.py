"""The numbered versions below one folder, and the `latest` pointer.

latest                        JSON that names the current version. It is replaced in one step.
held-out.json                 the pairs that every translator is tuned and scored on
_waiting.json                 since when each unfinished part has been waited for
versions/000007/version.json  written first: it marks the folder as ours, and lists our files
versions/000007/model/        or, if it was built, translator/
versions/000007/exports/
"""

import json
import os
import re
import time
from collections.abc import Collection, Iterable, Mapping
from contextlib import suppress
from dataclasses import dataclass
from typing import Any

from hierox_spark.errors import DamagedError, InputError
from hierox_spark.model.latest import FORMAT_VERSION, LATEST, read_record
from hierox_spark.model.manifest import MANIFEST, MODEL, TRANSLATOR, Part, read_manifest
from hierox_spark.model.names import is_ours, own_names
from hierox_spark.retraining.exports import file_names
from hierox_spark.runtime.digests import digest_of, json_bytes
from hierox_spark.runtime.storage.location import Location
from hierox_spark.runtime.storage.lock import in_use

_MARK, _HELD_OUT = "version.json", "held-out.json"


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
        return read_record(self.root / LATEST, "hierox-latest")

    def waiting_since(self, names: Iterable[str]) -> dict[str, float]:
        """Record the parts that are unfinished now, and return when each was first seen so."""
        file = self.root / "_waiting.json"
        before = (read_record(file, "hierox-waiting") or {}).get("since", {})
        since = {name: before.get(name, time.time()) for name in names}
        if since != before:
            file.write(_content("hierox-waiting", {"since": since}))
        return since

    def held_out(self) -> dict[str, Any]:
        """Return the sets that were drawn for an earlier translator."""
        return dict((read_record(self.root / _HELD_OUT, "hierox-held-out") or {}).get("sets", {}))

    def hold_out(self, sets: Mapping[str, Any]) -> None:
        """Record the sets that later translators are to hold out too."""
        if sets.keys() - self.held_out().keys():
            (self.root / _HELD_OUT).write(_content("hierox-held-out", {"sets": sets}))

    def begin(self, after: int, recipe: str) -> int:
        """Claim the next number. It is a failed run's if there was one, so that this resumes."""
        number = max([after + 1, *self._marks()])
        while self._holds_input(number) or (not self._mark(number) and self.folder(number).files()):
            number += 1
        if failed := self._mark(number) or {}:
            self.folder(number).remove(it for it in self._own(number) if it.startswith("exports/"))
            if failed.get("trained") != recipe and TRANSLATOR in self.places(number):
                self.folder(number).remove(self._own(number))
        self.mark(number, recipe if failed.get("trained") == recipe else None)
        return number

    def mark(self, number: int, trained: str | None, exports: Collection[str] = ()) -> None:
        """Record the digest of a finished model's recipe, and the exports that are to follow."""
        for file in (self.folder(number) / name for name in _exported(exports)):
            if file.is_file():
                raise InputError(f"{file}: hierox did not write this, and needs its name. Move it.")
        content = _content("hierox-version", {"exports": list(exports), "trained": trained})
        (self.folder(number) / _MARK).write(content)

    def seal(self, number: int, parts: list[str]) -> None:
        """Record a finished version's parts, and what its files hold where names prove nothing."""
        folder = self.folder(number)
        files = {name: _digest(folder / name) for name in self._own(number) if name.count("/") == 1}
        (folder / _MARK).write(
            json_bytes({**(self._mark(number) or {}), "files": files, "parts": parts})
        )

    def places(self, number: int) -> dict[str, Any]:
        """Return what `latest` says of where a version's results are."""
        start = f"versions/{self.folder(number).name}"
        exports = [f"{start}/exports/{name}" for name in (self._mark(number) or {})["exports"]]
        if (self.folder(number) / TRANSLATOR / MANIFEST).is_file():
            built = f"{start}/{TRANSLATOR}"
            return {TRANSLATOR: built, "model": f"{built}/{MODEL}", "exports": exports}
        return {"model": f"{start}/{MODEL}", "exports": exports}

    def is_trained(self, number: int) -> bool:
        """Return whether an earlier run has left a whole model in this version."""
        return bool((self._mark(number) or {}).get("trained")) and self._is_whole(number)

    def _is_whole(self, number: int) -> bool:
        model = self.root / self.places(number)["model"]
        if (model / MANIFEST).is_file():
            with suppress(DamagedError):
                manifest = read_manifest(model, MODEL)
                for table in manifest["tables"]:
                    for part in Part.listed(manifest, table):
                        part.check(model)
                return True
        return False

    def restore(self, number: int) -> None:
        """Point `latest` at an earlier version. It still answers for the same input."""
        latest, marks = self.latest() or {}, self._marks()
        newest = latest.get("newest", latest.get("version", 0))
        published = [it for it in marks if it <= newest]
        if number not in published or not self._is_whole(number):
            others = ", ".join(str(it) for it in published if it != number) or "none"
            raise InputError(
                f"{self.root}: version {number} is not kept. The others are: {others}."
            )
        its_own = ("format", "format_version", "version", TRANSLATOR, "pairs", "most_pairs")
        pointer = {name: it for name, it in latest.items() if name not in its_own}
        pointer |= {"newest": newest, "parts": marks[number].get("parts", latest["parts"])}
        self.point_to(number, pointer | self.places(number), latest)

    def point_to(self, number: int, details: dict[str, Any], before: dict[str, Any] | None) -> None:
        """Make a finished version the latest, unless the pointer is no longer what it was."""
        content = _content("hierox-latest", {"version": number, **details})
        if not (self.root / LATEST).write_if(lambda it: (it and json.loads(it)) == before, content):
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
            for names in (own & {f"{MODEL}/{MANIFEST}", f"{TRANSLATOR}/{MANIFEST}"}, own, [_MARK]):
                folder.parent.remove(f"{folder.name}/{name}" for name in names)
        return old

    def _own(self, number: int) -> list[str]:
        """Return the files that hierox wrote in a version, less any changed since it was sealed."""
        folder, mark = self.folder(number), self._mark(number) or {}
        names = [name for name in folder.files() if _is_of_a_result(name)]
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
            return read_record(self.folder(number) / _MARK, "hierox-version")
        except DamagedError:
            return None


def _is_of_a_result(name: str) -> bool:
    kind, _, rest = name.partition("/")
    if kind == TRANSLATOR:
        return rest in own_names(TRANSLATOR) or _is_of_a_result(rest)
    return kind == MODEL and is_ours(rest)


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
