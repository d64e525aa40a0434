"""Find the files that a path names, and stream their bytes, decompressed and fingerprinted."""

import bz2
import gzip
import io
import lzma
import os
import re
import zlib
from collections.abc import Iterable, Iterator, Sequence
from contextlib import nullcontext
from copy import copy
from fnmatch import fnmatch
from glob import has_magic
from typing import Any, BinaryIO

import xxhash

from hierox_spark.errors import InputError
from hierox_spark.runtime.storage.faults import Missing, explained
from hierox_spark.runtime.storage.location import Location
from hierox_spark.runtime.storage.streams import STANDARD_STREAM, standard_input

CHUNK_BYTES = 1 << 21
FREE_EXPANSION_BYTES = 1 << 25
"""A compressed file may expand to this size by any factor."""
_HIDDEN = re.compile(r"(^|/)[._]")

# Each format has a folder for its log, with a file whose name ends in a certain way.
_LOGS = {
    "Delta": ("_delta_log", ".json"),
    "Iceberg": ("metadata", ".metadata.json"),
    "Hudi": (".hoodie", "hoodie.properties"),
}
_PARTITIONS_AND_NAME = re.compile(r"(/[^/=]+=[^/]*)*/[^/]+$")


def find_parts(path: str) -> list[Location]:
    """Return the file at `path`, or else the files of that folder or glob, in natural order."""
    place = Location.of(path)
    if place == STANDARD_STREAM or place.is_file():
        return [place]
    found = _folder_parts(place)
    if not found and has_magic(place.url):
        for match in place.matches():
            if not _is_hidden(match, place):
                found += [match] if match.is_file() else _folder_parts(match)
    if not found:
        empty = place.is_local and os.path.isdir(place.url)
        problem = "the folder holds no files" if empty else "there is no such file"
        raise Missing(f"{place}: cannot read it: {problem}. Check the path.")
    refuse_managed_tables(found, place)
    return sorted(set(found), key=_natural_order)


def _is_hidden(match: Location, glob: Location) -> bool:
    """A name that a folder would leave out is matched only by a pattern that starts as it does."""
    asked = [it for it in glob.absolute().url.split("/") if _HIDDEN.match(it)]
    hidden = (name for name in match.url.split("/") if _HIDDEN.match(name) and name not in asked)
    return any(not any(fnmatch(name, it) for it in asked) for name in hidden)


def _folder_parts(folder: Location) -> list[Location]:
    """Leave out hidden files and markers such as _SUCCESS, as Spark does."""
    names = [name for name in folder.files() if not _HIDDEN.search(name)]
    if "state.json" in names:  # Hugging Face saves a data set's notes beside its Arrow files
        names = [name for name in names if name.endswith(".arrow")] or names
    return [folder / name for name in names]


def _natural_order(place: Location) -> tuple[str, str]:
    return re.sub(r"\d+", lambda number: number[0].zfill(20), place.url), place.url


def refuse_managed_tables(files: Iterable[Location], *given: Location) -> None:
    """Look for a log above the partitions of each Parquet file, and in the folders `given`."""
    parquet = [file.absolute().url for file in files if file.name.endswith(".parquet")]
    folders = {Location(_PARTITIONS_AND_NAME.sub("", url)) for url in parquet}
    # Iceberg keeps its files in `data`. A bucket of that name has nothing above it.
    folders |= {it.parent for it in folders if re.search("[^/]/data$", it.url)}
    for folder in sorted({*folders, *given}) if parquet else ():
        for kind, (log, ending) in _LOGS.items():
            if _holds(folder / log, ending):
                raise InputError(
                    f"{folder}: it is a table of {kind}, whose files may hold deleted rows. Pass "
                    f'the table as a DataFrame, from spark.read.format("{kind.lower()}"), or '
                    "write it as plain Parquet."
                )


def _holds(folder: Location, ending: str) -> bool:
    try:
        return any(name.endswith(ending) for name in folder.files())
    except InputError:  # The user need not have any rights outside the input.
        return False


class InputFile:
    """One input. Once it has been read, `fingerprint` describes its raw bytes."""

    before = 0  # the number of rows before it, if it is a piece of a table

    def __init__(self, role: str, location: Location, max_expansion: int) -> None:
        self.role, self.location, self.max_expansion = role, location, max_expansion
        self.name = "standard input" if location == STANDARD_STREAM else str(location)
        self.size, self._path = 0, str(location)
        self._digest: xxhash.xxh3_128 | None = None  # A task could not be sent one.

    def fingerprint(self) -> dict[str, Any]:
        """Return the file's entry in a manifest."""
        digest = (self._digest or xxhash.xxh3_128()).hexdigest()
        return {"role": self.role, "path": self._path, "bytes": self.size, "digest": digest}

    def elsewhere(self) -> "InputFile":
        """Return this file for a task, which has another working folder. Its name stays."""
        other = copy(self)
        other.location = self.location.absolute()
        return other

    def pieces(self, folder: Location) -> Sequence["InputFile"]:
        """Return what to read. Only a table in memory has several pieces, stored below `folder`."""
        return [self]

    def note(self, raw: bytes) -> None:
        """Add `raw` to the fingerprint."""
        self.size += len(raw)
        self._digest = self._digest or xxhash.xxh3_128()
        self._digest.update(raw)

    @property
    def max_bytes(self) -> int:
        """The most that the bytes read so far may expand to."""
        return max(FREE_EXPANSION_BYTES, self.max_expansion * self.size)

    def check_expansion(self, expanded: float) -> None:
        """Refuse the file if it has grown to `expanded` bytes, and should not have."""
        if expanded > self.max_bytes:
            raise InputError(
                f"{self.name}: it expands more than {self.max_expansion:,} times, which real text "
                "does not. If it is the right file, raise --max-expansion."
            )

    def chunks(self, live: bool = False) -> Iterator[bytes]:
        """Yield the content in large pieces or, for `live` standard input, as it arrives."""
        piped = self.location == STANDARD_STREAM
        with nullcontext(standard_input(live)) if piped else self.location.reading() as file:
            raw = io.BufferedReader(_Tap(self, file))
            try:
                stream = self._decompressed(raw)
                read = raw.read1 if live and stream is raw else stream.read
                expanded = 0
                while chunk := read(CHUNK_BYTES):
                    expanded += len(chunk)
                    self.check_expansion(expanded)
                    yield chunk
            except (OSError, EOFError, zlib.error, lzma.LZMAError) as error:
                raise InputError(
                    f"{self.name}: the compressed data is damaged or cut off ({error}). "
                    "Copy or download the file again."
                ) from None

    def _decompressed(self, raw: "io.BufferedReader[_Tap]") -> Any:
        head = raw.peek(10)
        if head.startswith(b"\x1f\x8b"):
            return gzip.open(raw)
        if re.match(rb"BZh[1-9](1AY&SY|\x17rE8P\x90)", head):
            return bz2.open(raw)
        if head.startswith(b"\xfd7zXZ\0"):
            return lzma.open(raw)
        if re.match(rb"\x28\xb5\x2f\xfd|[\x50-\x5f]\x2a\x4d\x18", head):
            import pyarrow

            return pyarrow.CompressedInputStream(raw, "zstd")
        return raw


class _Tap(io.RawIOBase):
    """Shows an `InputFile` the raw bytes as they pass."""

    def __init__(self, owner: InputFile, file: BinaryIO) -> None:
        self._owner, self._file = owner, file

    def readable(self) -> bool:
        return True

    def readinto(self, buffer: Any) -> int:
        with explained(self._owner.name, "read"):
            raw = self._file.read(len(buffer))
        self._owner.note(raw)
        memoryview(buffer).cast("B")[: len(raw)] = raw
        return len(raw)
