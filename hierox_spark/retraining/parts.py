"""Find the corpus's parts, and tell the finished ones from those still being uploaded."""

import re
import time
from collections.abc import Iterable, Mapping
from contextlib import suppress
from dataclasses import dataclass, field
from pathlib import PurePosixPath
from typing import Any

from hierox_spark.errors import InputError
from hierox_spark.runtime.progress import log
from hierox_spark.runtime.storage.faults import Missing
from hierox_spark.runtime.storage.location import Location
from hierox_spark.runtime.storage.stamps import arrival, date, may_be_newer, sure_stamp
from hierox_spark.settings.options import flag

_HIDDEN = re.compile(r"(^|/)[._]")
_BEING_COPIED = re.compile(
    r"(?i)\.(part|partial|filepart|tmp|temp|crdownload|uploading|_COPYING_)$"
)
_UNSETTLED = "it changed too recently"


@dataclass(frozen=True)
class Found:
    """The parts at one moment, each by what the `*` of the patterns matched.

    Attributes:
        ready: for each finished part, its file for each role.
        stamps: for each finished part, what changes when one of its files does.
        skipped: for each other part, why it is not finished.
        undated: the finished parts with a file that may be newer than its date says.
        incomplete: for each part that lacks a file, when it last changed, if the store says.
    """

    ready: dict[str, dict[str, str]] = field(default_factory=dict)
    stamps: dict[str, dict[str, list[Any]]] = field(default_factory=dict)
    skipped: dict[str, str] = field(default_factory=dict)
    undated: set[str] = field(default_factory=set)
    incomplete: dict[str, float] = field(default_factory=dict)

    def skip(self, name: str, reason: str) -> None:
        """Count a part as not finished after all."""
        del self.ready[name], self.stamps[name]
        self.skipped[name] = reason


@dataclass(frozen=True)
class Parts:
    """Where the parts are. Each role's pattern is a file, a folder, or a path with one `*`."""

    patterns: Mapping[str, str]
    settle_seconds: float

    def find(self, trained: Mapping[str, Any] | None = None) -> Found:
        """List the files, and judge them by their dates and by the stamps that were `trained`."""
        listings = {role: _matches(role, pattern) for role, pattern in self.patterns.items()}
        found = Found()
        for name in sorted(set().union(*listings.values())):
            files = {role: listing[name] for role, listing in listings.items() if name in listing}
            changed = written = max(date(details) for _, details in files.values())
            stamps = {role: sure_stamp(*file) for role, file in files.items()}
            before = (trained or {}).get(name, {})
            if stamps != before and any(stamps[role] == before.get(role) for role in stamps):
                # The part may be half replaced, by a copy that keeps old dates.
                changed = max(changed, *(arrival(details) for _, details in files.values()))
            if len(files) < len(listings) or any("copying" in it for _, it in files.values()):
                found.skipped[name] = "a file is missing"
                found.incomplete[name] = written or time.time()
            elif self.settle_seconds and time.time() - changed < self.settle_seconds:
                found.skipped[name] = _UNSETTLED
            else:
                found.ready[name] = {role: file.url for role, (file, _) in files.items()}
                found.stamps[name] = stamps
                if any(may_be_newer(details) for _, details in files.values()):
                    found.undated.add(name)
        return found

    def watch(self, found: Found, trained: Mapping[str, Any]) -> Found:
        """See for ourselves that undated parts stand still, unless their stamps are `trained`."""
        doubtful = sorted(it for it in found.undated if found.stamps[it] != trained.get(it))
        if not doubtful or not self.settle_seconds:
            return found
        log.info("watching %s for %g s", ", ".join(doubtful), self.settle_seconds)
        time.sleep(self.settle_seconds)
        later = self.find(trained)
        for name in sorted(later.undated):
            if later.stamps[name] != found.stamps.get(name):
                later.skip(name, _UNSETTLED)
        return later

    def misread(self, found: Found, inputs: Iterable[Mapping[str, Any]]) -> list[str]:
        """Return the parts that changed between the listing and the reading of these `inputs`."""
        read = sorted(entry["bytes"] for entry in inputs if entry["role"] in self.patterns)
        if read == sorted(size for part in found.stamps.values() for size, _ in part.values()):
            return []
        now = self.find()
        return [name for name in found.ready if now.stamps.get(name) != found.stamps[name]]

    def being_rewritten(self, found: Found, gone: list[str]) -> list[str]:
        """Return the `gone` parts that may be coming back under new names, as Spark's files do."""
        unfinished = {PurePosixPath(name).parent for name in found.skipped}
        awaited = {name for name in gone if PurePosixPath(name).parent in unfinished}
        for top, start, _ in (_split(Location.of(it)) for it in self.patterns.values()):
            folders = {name: PurePosixPath(start + name).parents for name in gone}
            for folder in set().union(*folders.values()):
                with suppress(Missing):
                    (top / str(folder / "_temporary")).details()
                    awaited.update(name for name in gone if folder in folders[name])
        return sorted(awaited)


def _split(pattern: Location) -> tuple[Location, str, str]:
    """Return a pattern's folder, and what stands before and after the `*` below that."""
    before, star, after = pattern.url.partition("*")
    return (Location(before).parent, Location(before).name, after) if star else (pattern, "", "")


def _matches(role: str, pattern: str) -> dict[str, tuple[Location, dict[str, Any]]]:
    """Return each part's file. One that is still being copied stands in for an absent one."""
    whole = Location.of(pattern)
    if whole.is_file():
        return {"corpus": (whole, whole.details())}
    folder, start, after = _split(whole)
    if "*" in after:
        raise InputError(f"{flag(role)}: {whole} has more than one *. One matches subfolders too.")
    shape = re.compile(f"{re.escape(start)}(.+){re.escape(after)}")
    found = {}
    for name, details in folder.files().items():
        final, file = _BEING_COPIED.sub("", name), folder / name
        if (match := shape.fullmatch(final)) and not _HIDDEN.search(name):
            if final == name:
                found[match[1]] = file, file.details() if details.get("islink") else details
            else:
                found.setdefault(match[1], (file, details | {"copying": True}))
    return found
