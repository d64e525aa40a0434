"""The rows between the two jobs of reading: stored by file, and then cut among tasks by line.

In the first job a task takes a file of any format apart. Whatever depends on its start is settled
there: compression, encoding, header, quoting and line numbers. After it, the rows of any range can
be had without the others.
"""

import json
import math
import uuid
from collections.abc import Iterator, Mapping, Sequence
from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np

from hierox_spark.corpus.files import InputFile
from hierox_spark.corpus.reader import input_rows
from hierox_spark.corpus.readers.directions import Direction
from hierox_spark.corpus.readers.giza import GizaCheck
from hierox_spark.corpus.report import Fault
from hierox_spark.corpus.rows import Rows
from hierox_spark.corpus.steps import filled_length, is_blank
from hierox_spark.runtime.numeric.arrays import Array, Ragged, offsets_of
from hierox_spark.runtime.storage.blocks import Block, write_block
from hierox_spark.runtime.storage.location import Location
from hierox_spark.settings.corpus import CorpusSettings

_NUMBERS = ("weights", "sentences")

SPLIT_BYTES = 1 << 23


class StoredRows(NamedTuple):
    """Consecutive rows of the input called `name`, in `file`.

    Attributes:
        size: the bytes of their text.
        filled: their number, less the blank ones at the end.
        divisible: whether they can be checked without the rows before them.
    """

    file: Location
    name: str
    rows: int
    size: int
    filled: int
    divisible: bool
    sides: Sequence[str]

    def load(self) -> Rows:
        """Return the rows."""
        block = Block.open(self.file)
        described, numbers, *optional = block.segment()
        head = json.loads(described.tobytes())
        columns = {role: Ragged(*block.segment(at)) for at, role in enumerate(head["roles"], 1)}
        faults = {row: Fault(*fault) for row, fault in head["faults"]}
        more: dict[str, Any] = dict(zip(head["optional"], optional, strict=True))
        return Rows(self.name, numbers, columns, faults, sparse=head["sparse"], **more)


class StoredFile(NamedTuple):
    """The rows of one file, and its entry in a manifest."""

    blocks: list[StoredRows]
    fingerprint: dict[str, Any]


def store_rows(folder: Location, settings: CorpusSettings, file: InputFile) -> StoredFile:
    """Read a file, and write its rows below `folder`."""
    blocks = input_rows(file, settings, Direction(settings))
    stored = [_stored(folder / uuid.uuid4().hex, rows, file.role) for rows in blocks if rows.size]
    return StoredFile(stored, file.fingerprint())


def _stored(file: Location, rows: Rows, role: str) -> StoredRows:
    optional = {name: it for name in _NUMBERS if (it := getattr(rows, name)) is not None}
    head = {
        "roles": list(rows.columns),
        "optional": list(optional),
        "faults": list(rows.faults.items()),
        "sparse": rows.sparse,
    }
    described = np.frombuffer(json.dumps(head).encode(), np.uint8)
    first = described, rows.numbers, *optional.values()
    write_block(file, first, *rows.columns.values(), pack=not file.is_local)
    size = sum(len(column.values) for column in rows.columns.values())
    divisible = not (rows.sparse or GizaCheck.applies(rows, role))
    filled = filled_length(is_blank(rows))
    return StoredRows(file, rows.file, rows.size, size, filled, divisible, rows.sides)


class RowRange(NamedTuple):
    """So many `rows` of one input, after the first `skipped` of `blocks`."""

    blocks: Sequence[StoredRows]
    skipped: int
    rows: int

    def load(self) -> Iterator[Rows]:
        """Yield the rows."""
        start, stop = self.skipped, self.skipped + self.rows
        for block in self.blocks:
            yield block.load().between(max(start, 0), min(stop, block.rows))
            start, stop = start - block.rows, stop - block.rows


class Split(NamedTuple):
    """One task's inputs, with their `names` and `ranges` by role.

    Attributes:
        begun: the names of the files whose first rows here are not their first.
        goes_on: whether the rows that count go on to its end.
    """

    names: Mapping[str, str]
    ranges: Mapping[str, RowRange]
    begun: set[str]
    goes_on: bool


def splits_of(
    inputs: Mapping[str, Sequence[StoredRows]], names: Mapping[str, str]
) -> Iterator[Split]:
    """Yield the splits of one part of a corpus, given the blocks and the name of each role.

    Inputs that differ in length stay whole, since one task must see all to say where they part.
    """
    offsets = {role: offsets_of([it.rows for it in blocks]) for role, blocks in inputs.items()}
    every = [each for role in inputs for each in zip(inputs[role], offsets[role], strict=False)]
    length = int(max((start + block.filled for block, start in every if block.filled), default=0))
    are_even = all(own[-1] >= length for own in offsets.values())
    if not (are_even and all(block.divisible for block, _ in every)):
        whole = {role: RowRange(inputs[role], 0, int(offsets[role][-1])) for role in inputs}
        yield Split(names, whole, begun=set(), goes_on=False)
        return
    count = math.ceil(sum(block.size for block, _ in every) / SPLIT_BYTES)
    cuts = np.unique(np.linspace(0, length, count + 1).astype(np.int64)).tolist()
    firsts = {block.name: start for block, start in reversed(every)}
    for start, stop in pairwise(cuts):
        ranges = {role: _range(inputs[role], offsets[role], start, stop) for role in inputs}
        here = {it.blocks[0].name for it in ranges.values()}
        yield Split(names, ranges, {name for name in here if firsts[name] < start}, goes_on=True)


def _range(blocks: Sequence[StoredRows], offsets: Array, start: int, stop: int) -> RowRange:
    first = int(np.searchsorted(offsets, start, "right")) - 1
    last = int(np.searchsorted(offsets, stop))
    return RowRange(blocks[first:last], start - int(offsets[first]), stop - start)
