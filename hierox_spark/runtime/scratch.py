"""A run's scratch folder, which has blocks by kind and by shard, and finished steps' results."""

import json
import os
import tempfile
from collections.abc import Iterable, Mapping
from contextlib import suppress
from dataclasses import dataclass, replace
from typing import Any

from hierox_spark.errors import HieroxError
from hierox_spark.runtime.digests import digest_of
from hierox_spark.runtime.numeric.arrays import Array
from hierox_spark.runtime.storage.blocks import Block, DamagedScratch, block_pieces
from hierox_spark.runtime.storage.location import Location

_ROOMY_SHARDS = 64

_CHECKPOINTS, _VERSION = "checkpoints", 2


@dataclass(frozen=True)
class Scratch:
    """The folder of one combination of input and settings.

    A block depends on those alone, and appears whole. So a retried or speculative task changes
    nothing, and a copy is never out of date. A block must never be written with other content.

    Attributes:
        copies: if the folder is in object storage, where an executor keeps the blocks that it has
            read or written, so as to fetch none twice.
    """

    folder: Location
    shards: int
    copies: Location | None = None

    def file(self, kind: str, shard: int = 0) -> Location:
        """Return one shard's or bucket's file of this kind."""
        return self.folder / "blocks" / _name(kind, shard)

    def block(self, kind: str, shard: int = 0) -> Block:
        """Open a block."""
        file = self.file(kind, shard)
        if self.copies is not None:
            with suppress(HieroxError):
                return Block(file, (self.copies / _name(kind, shard)).mapped())
        block = Block.open(file)
        self._keep_copy(kind, shard, block.content)
        return block

    def read(self, kind: str, shard: int = 0) -> list[Array]:
        """Return the arrays of a block's first segment."""
        return self.block(kind, shard).segment()

    def write(self, kind: str, shard: int, *segments: Any, pack: bool = False) -> None:
        """Write a block. Each segment is an array or nested tuples of arrays."""
        file = self.file(kind, shard)
        pieces = block_pieces(file, segments, pack)
        file.write(*pieces)
        self._keep_copy(kind, shard, *pieces)

    def write_for_passes(self, kind: str, shard: int, *segments: Any) -> None:
        """Write a block that passes read. On a disk it is packed only if the run is large.

        Packing would save little of the peak there, and cost a tenth more time.
        """
        file, is_large = self.file(kind, shard), self.shards > _ROOMY_SHARDS
        pieces = block_pieces(file, segments, pack=is_large or not file.is_local)
        file.write(*pieces)
        if self.copies is not None:
            self._keep_copy(kind, shard, *(pieces if is_large else block_pieces(file, segments)))

    def _keep_copy(self, kind: str, shard: int, *pieces: Any) -> None:
        if self.copies is not None:
            with suppress(HieroxError):  # an executor with a full disk can still fetch
                (self.copies / _name(kind, shard)).write(*pieces)

    def on_executor(self, run: str, spent: Iterable[str]) -> "Scratch":
        """Return the folder as a task of `run` sees it, less the copies of the `spent` kinds.

        Copies are in Spark's own folder, which it deletes when the application ends.
        """
        if self.folder.is_local:
            return self
        disk = os.environ.get("SPARK_LOCAL_DIRS", "").partition(",")[0] or tempfile.gettempdir()
        copies = Location(disk) / f"hierox-{run}"
        for kind in spent:
            (copies / kind).remove_all()
        return replace(self, copies=copies)


def _name(kind: str, shard: int) -> str:
    return f"{kind}/{shard:05}"


@dataclass(frozen=True)
class Checkpoints:
    """A JSON file for each step, in a scratch folder. Each version has a folder of its own."""

    scratch: Location

    def __contains__(self, step: str) -> bool:
        return self._file(step).is_file()

    def __getitem__(self, step: str) -> Any:
        file = self._file(step)
        try:
            record: Mapping[str, Any] = json.loads(file.read())
            result = record["result"]
            if record["format_version"] == _VERSION and record["xxh3"] == digest_of(result):
                return result
        except (ValueError, KeyError, TypeError):
            pass
        raise DamagedScratch.at(file, "cut off or altered")

    def __setitem__(self, step: str, result: Any) -> None:
        record = {"format_version": _VERSION, "result": result, "xxh3": digest_of(result)}
        self._file(step).write(json.dumps(record).encode())

    def clear(self) -> None:
        """Drop all steps, of every version."""
        (self.scratch / _CHECKPOINTS).remove_all()

    def _file(self, step: str) -> Location:
        return self.scratch / _CHECKPOINTS / str(_VERSION) / f"{step.replace(' ', '-')}.json"


def unfinished_runs(scratch: Location) -> set[str]:
    """Return the folders in a job's scratch that have checkpoints, of any release."""
    return {name.partition("/")[0] for name in scratch.files() if f"/{_CHECKPOINTS}/" in name}
