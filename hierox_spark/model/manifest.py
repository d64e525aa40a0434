"""The manifest of a model, a phrase set or an aligner's tables, and the files that it lists."""

import json
from dataclasses import asdict, dataclass
from typing import Any

import pyarrow as pa
import pyarrow.parquet as pq
import xxhash

from hierox_spark.errors import DamagedError, InputError
from hierox_spark.runtime.format_versions import check_version
from hierox_spark.runtime.storage.faults import Missing
from hierox_spark.runtime.storage.location import Location

MANIFEST = "manifest.json"
MODEL, PHRASES, ALIGNER, TRANSLATOR = "model", "phrases", "aligner", "translator"
FORMAT_VERSIONS = {MODEL: 1, PHRASES: 1, ALIGNER: 1}

CODED_COLUMNS = ["source.list.element", "target.list.element", "links"]
"""The Parquet columns that are written and read with a dictionary."""

Manifest = dict[str, Any]

_TABLES = {
    MODEL: ("vocabulary", "lexicon", "rules"),
    PHRASES: ("vocabulary", "lexicon", "phrases"),
    ALIGNER: ("stems", "jumps", "counts"),
}
_INSTEAD = {
    MODEL: "Give the --output folder of a finished `hierox train`.",
    PHRASES: "Give the --output folder of a finished `hierox extract`.",
    ALIGNER: "Give the --save-tables folder of `hierox align`, or a model that hierox aligned.",
}
_REMEDY = "Restore it from a copy, or make the folder again."


def find_manifest(folder: Location) -> Manifest | None:
    """Return the folder's manifest, of whatever kind and version, or None if it has none."""
    file = folder / MANIFEST
    if not file.is_file():
        return None
    try:
        manifest = json.loads(file.read())
    except ValueError:
        raise DamagedError(str(file), "this is not valid JSON", _REMEDY) from None
    if not isinstance(manifest, dict) or not str(manifest.get("format")).startswith("hierox-"):
        raise InputError(f"{file}: hierox did not write this file. Give another folder.")
    return manifest


def read_manifest(folder: Location, kind: str) -> Manifest:
    """Return the manifest of a finished folder of this kind, which this release can read."""
    manifest = find_manifest(folder)
    remedy = _INSTEAD[kind]
    if manifest is None:
        folder.files()  # a missing bucket is named as such
        raise InputError(f"{folder}: there is no {MANIFEST} here. {remedy}")
    if manifest["format"] != f"hierox-{kind}":
        raise InputError(f"{folder}: this folder's format is {manifest['format']}. {remedy}")
    check_version(folder, manifest, FORMAT_VERSIONS[kind])
    if not _is_whole(manifest, kind):
        raise DamagedError(str(folder / MANIFEST), "parts of it are missing", _REMEDY)
    return manifest


def _is_whole(manifest: Manifest, kind: str) -> bool:
    try:
        tables = [Part.listed(manifest, table) for table in _TABLES[kind]]
    except (KeyError, TypeError):
        return False
    records = manifest.get("settings"), manifest.get("statistics")
    return all(tables) and all(isinstance(record, dict) for record in records)


@dataclass(frozen=True)
class Part:
    """One Parquet file of a table. Its name holds its checksum, so it never replaces another."""

    file: str
    rows: int
    size: int
    xxh3: str

    @staticmethod
    def store(folder: Location, table: str, index: int, rows: int, content: pa.Buffer) -> "Part":
        """Write a file below `folder`."""
        digest = xxhash.xxh3_128_hexdigest(content)
        part = Part(f"{table}/part-{index:05}-{digest[:12]}.parquet", rows, content.size, digest)
        (folder / part.file).write(content)
        return part

    @staticmethod
    def listed(manifest: Manifest, table: str) -> list["Part"]:
        """Return the files of one table, in order."""
        return [Part(**entry) for entry in manifest["tables"][table]]

    def as_json(self) -> dict[str, Any]:
        """Return this file's entry in a manifest."""
        return asdict(self)

    def content(self, folder: Location) -> pa.Buffer:
        """Return the file's bytes, checked."""
        file = folder / self.file
        try:
            content = file.mapped()
        except Missing:
            raise DamagedError(str(file), "this file is missing", _REMEDY) from None
        if len(content) != self.size or xxhash.xxh3_128_hexdigest(content) != self.xxh3:
            problem = "cut off" if len(content) < self.size else "altered"
            raise DamagedError(str(file), f"this file has been {problem}", _REMEDY)
        return pa.py_buffer(content)

    def check(self, folder: Location) -> None:
        """Check a local file's content, or a remote one's size, which saves fetching it."""
        file = folder / self.file
        if folder.is_local or not file.is_file() or file.details()["size"] != self.size:
            self.content(folder)

    def open(self, folder: Location) -> pq.ParquetFile:
        """Return the file, checked."""
        return parquet_file(self.content(folder))


def parquet_file(content: pa.Buffer) -> pq.ParquetFile:
    """Open Parquet bytes, with words and links read as dictionary arrays."""
    metadata = pq.read_metadata(pa.BufferReader(content))
    coded = [column.path for column in metadata.schema if column.path in CODED_COLUMNS]
    return pq.ParquetFile(pa.BufferReader(content), metadata=metadata, read_dictionary=coded)
