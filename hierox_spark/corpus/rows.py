"""The form in which every format hands over its records: columns of UTF-8, one row a pair."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from itertools import chain
from typing import TypeVar

import numpy as np

from hierox_spark.corpus.decoding import undecodable
from hierox_spark.corpus.report import BAD_BYTES, Fault
from hierox_spark.runtime.numeric.arrays import Array, Ragged, offsets_of

T = TypeVar("T")

MAX_ROWS = 1 << 16
_BLOCK_BYTES = 1 << 21


@dataclass(frozen=True)
class Rows:
    """Consecutive records of one file.

    Attributes:
        numbers: the line on which each row starts.
        columns: bytes by role, such as "source" or "links". LF may end a row.
        faults: by row. A faulty row keeps its place, so that parallel files stay in step.
        weights: how often each pair was seen, if not once.
        sentences: for phrase pairs, a number for the sentence pair that each came from, if known.
        sparse: whether the format says nothing of pairs without links, and so may end early.
        sides: what the file calls the source and the target, if it names them.
    """

    file: str
    numbers: Array
    columns: Mapping[str, Ragged]
    faults: Mapping[int, Fault] = field(default_factory=dict)
    weights: Array | None = None
    sparse: bool = False
    sides: Sequence[str] = ()
    sentences: Array | None = None

    @property
    def size(self) -> int:
        """The number of rows."""
        return len(self.numbers)

    def between(self, start: int, stop: int) -> "Rows":
        """Return the rows from `start` up to `stop`."""
        return replace(
            self,
            numbers=self.numbers[start:stop],
            columns={role: column.between(start, stop) for role, column in self.columns.items()},
            faults={row - start: each for row, each in self.faults.items() if start <= row < stop},
            weights=None if self.weights is None else self.weights[start:stop],
            sentences=None if self.sentences is None else self.sentences[start:stop],
        )

    def blanks(self, count: int) -> "Rows":
        """Return `count` empty rows to follow these."""
        empty = Ragged(np.zeros(0, np.uint8), np.zeros(count + 1, np.int64))
        numbers = np.full(count, self.numbers[-1])
        sentences = None if self.sentences is None else np.zeros(count, np.int64)
        columns = dict.fromkeys(self.columns, empty)
        return Rows(self.file, numbers, columns, sparse=self.sparse, sentences=sentences)

    def fault(self, row: int, kind: str, problem: str, remedy: str = "") -> Fault:
        """Return a fault at this row's line."""
        return Fault(kind, self.file, int(self.numbers[row]), problem, remedy)

    def text(self, role: str, row: int) -> str:
        """Return one cell."""
        return self.columns[role].row(row).tobytes().decode(errors="replace").removesuffix("\n")


def numbered_rows(file: str, columns: Mapping[str, Ragged], first: int) -> Rows:
    """Return columns as rows from number `first` on, with a fault for each that is not text."""
    faults: dict[int, Fault] = {}
    for column in columns.values():
        if undecodable(column.values.tobytes()):
            for row in range(column.size):
                if problem := undecodable(column.row(row).tobytes()):
                    faults.setdefault(row, Fault(BAD_BYTES, file, first + row, problem))
    return Rows(file, first + np.arange(column.size), columns, faults)


def line_rows(file: str, blocks: Iterable[bytes], role: str, first: int = 1) -> Iterator[Rows]:
    """Yield the output of `line_blocks` as the one column `role`, from line `first` on."""
    for block in blocks:
        values = np.frombuffer(block, np.uint8).copy()
        lines = Ragged(values, np.append(0, np.flatnonzero(values == ord("\n")) + 1))
        for start in range(0, lines.size, MAX_ROWS):
            some = lines.between(start, start + MAX_ROWS)
            yield numbered_rows(file, {role: some}, first)
            first += some.size


Record = tuple[int, Sequence[str] | Fault]
"""A line number, and the cells that start there or what is wrong with them."""


def record_rows(
    file: str, records: Iterable[Record], roles: Sequence[str], sides: Sequence[str] = ()
) -> Iterator[Rows]:
    """Gather records into blocks. A line break within a cell becomes a space."""
    numbers: list[int] = []
    cells: list[bytes] = []
    faults: dict[int, Fault] = {}
    size = 0

    def block() -> Rows:
        columns = {role: column_of(cells[at :: len(roles)]) for at, role in enumerate(roles)}
        return Rows(file, np.array(numbers), columns, faults, sides=sides)

    for number, record in records:
        if not isinstance(record, Fault):
            flat = (cell.replace("\r\n", " ").replace("\n", " ") for cell in record)
            encoded = [cell.encode("utf-8", "surrogatepass") + b"\n" for cell in flat]
            if problem := undecodable(b"".join(encoded)):
                record = Fault(BAD_BYTES, file, number, problem)
        if isinstance(record, Fault):
            faults[len(numbers)], encoded = record, [b"\n"] * len(roles)
        numbers.append(number)
        cells += encoded
        size += sum(map(len, encoded))
        if size >= _BLOCK_BYTES or len(numbers) == MAX_ROWS:
            yield block()
            numbers, cells, faults, size = [], [], {}, 0
    if numbers:
        yield block()


def column_of(cells: Sequence[bytes]) -> Ragged:
    """Return cells as a column."""
    joined = bytearray().join(cells)
    return Ragged(np.frombuffer(joined, np.uint8), offsets_of([len(cell) for cell in cells]))


def spread(rows: Ragged, keep: Array) -> Ragged:
    """Undo `rows.where(keep)`, with empty rows for those that it dropped."""
    return Ragged(rows.values, rows.offsets[offsets_of(keep)])


def each_line(blocks: Iterable[bytes]) -> Iterator[tuple[int, str]]:
    """Number the lines of `line_blocks`. Bad bytes survive until `record_rows` finds them."""
    texts = (block[:-1].decode(errors="surrogateescape") for block in blocks)
    return enumerate(chain.from_iterable(text.split("\n") for text in texts), 1)


def peeked(items: Iterable[T], default: T) -> tuple[T, Iterator[T]]:
    """Return the first item, or `default`, and an iterator over all items."""
    rest = iter(items)
    for first in rest:
        return first, chain([first], rest)
    return default, rest
