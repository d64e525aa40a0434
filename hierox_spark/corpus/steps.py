"""Read parallel files in step, and say where they part if their lengths differ."""

from collections.abc import Iterator, Sequence
from concurrent.futures import Executor

import numpy as np

from hierox_spark.corpus.report import Fault
from hierox_spark.corpus.rows import MAX_ROWS, Rows
from hierox_spark.corpus.tokens import has_words
from hierox_spark.errors import InputError
from hierox_spark.runtime.numeric.arrays import Array


def is_blank(rows: Rows) -> Array:
    """Return, for each row, whether it holds nothing at all."""
    blank: Array = ~np.logical_or.reduce([has_words(*each) for each in rows.columns.values()])
    blank[list(rows.faults)] = False
    return blank


def filled_length(blank: Array) -> int:
    """Return the number of rows less the blank ones at the end."""
    return 0 if blank.all() else len(blank) - int(blank[::-1].argmin())


class _Cursor:
    """A position in one input."""

    def __init__(self, name: str, stream: Iterator[Rows]) -> None:
        self.name, self._stream = name, stream
        self.ahead: Rows | None = None
        self.last: Rows | None = None
        self.taken = 0
        self.length = 0  # without blank rows at the end
        self.lone_blanks: list[int] = []  # blank lines that other inputs lack

    def fill(self) -> None:
        while self.ahead is None and (rows := next(self._stream, None)) is not None:
            self.ahead = rows if rows.size else None

    def take(self, count: int) -> tuple[Rows, Array]:
        if self.ahead is None:  # a sparse input has ended
            assert self.last is not None
            return self.last.blanks(count), np.ones(count, bool)
        rows, size = self.ahead.between(0, count), self.ahead.size
        self.ahead = self.ahead.between(count, size) if count < size else None
        blank = is_blank(rows)
        if not blank.all():
            self.length = self.taken + filled_length(blank)
        self.last = rows
        self.taken += count
        return rows, blank

    def drain(self) -> None:
        self.fill()
        while self.ahead is not None:
            self.take(self.ahead.size)
            self.fill()

    @property
    def extent(self) -> str:
        unit = "line" if self.last is None or self.last.numbers[-1] == self.taken else "record"
        return f"1 {unit}" if self.taken == 1 else f"{self.taken} {unit}s"

    @property
    def sparse(self) -> bool:
        return self.last is not None and self.last.sparse


class InStep:
    """Inputs, each with a name, whose rows belong together one by one.

    Files that are out of step soon have links that do not fit. A caller that sets `first_fault` to
    the first of those helps to find the place. If the text `goes_on` after these inputs, their last
    blank rows count like any others.
    """

    def __init__(
        self, inputs: Sequence[tuple[str, Iterator[Rows]]], threads: Executor, goes_on: bool = False
    ) -> None:
        self._goes_on = goes_on
        self._cursors = [_Cursor(name, stream) for name, stream in inputs]
        self._threads = threads
        self.first_fault: Fault | None = None

    def __iter__(self) -> Iterator[list[Rows]]:
        """Yield equally many rows of each input. Blank rows at the very end are left out."""
        held: list[Rows] = []
        owed = 0  # blank rows that count only if something follows them
        while count := self._fill():
            rows, blanks = zip(*(each.take(count) for each in self._cursors), strict=True)
            all_blank = np.logical_and.reduce(blanks)
            self._note_lone_blanks([blank & ~all_blank for blank in blanks])
            if used := count if self._goes_on else filled_length(all_blank):
                for start in range(0, owed, MAX_ROWS):
                    yield [each.blanks(min(MAX_ROWS, owed - start)) for each in held]
                owed = 0
                yield [each.between(0, used) for each in rows]
            held, owed = list(rows), owed + count - used
        self.check_lengths()

    def _fill(self) -> int:
        """Read ahead in all inputs at once, and return how many rows all can give."""
        list(self._threads.map(_Cursor.fill, self._cursors))
        if any(each.ahead is None and not each.sparse for each in self._cursors):
            return 0
        return min((each.ahead.size for each in self._cursors if each.ahead), default=0)

    def _note_lone_blanks(self, lone: Sequence[Array]) -> None:
        for cursor, mask in zip(self._cursors, lone, strict=True):
            if len(cursor.lone_blanks) < MAX_ROWS:
                cursor.lone_blanks += (np.flatnonzero(mask) + cursor.taken - len(mask) + 1).tolist()

    def check_lengths(self) -> None:
        """Read to the end, and raise `InputError` if the inputs differ in length."""
        if len(self._cursors) == 1:
            return
        list(self._threads.map(_Cursor.drain, self._cursors))
        longest = max(self._cursors, key=lambda each: each.length)
        short = [each for each in self._cursors if each.taken < longest.length and not each.sparse]
        if not short:
            return
        if empty := [each.name for each in short if not each.taken]:
            start = f"{empty[0]}: the file is empty"
        else:
            start = "the files differ in length"
        counts = ", ".join(f"{each.name} has {each.extent}" for each in self._cursors)
        drift = "" if empty else _drift(longest, self.first_fault)
        raise InputError(f"{start}: {counts}.{drift} Each file needs one line for each pair.")


def _drift(longest: _Cursor, first_fault: Fault | None) -> str:
    blanks = longest.lone_blanks
    if first_fault is not None:
        blanks = [line for line in blanks if line <= first_fault.line][-1:]
    if blanks:
        return f" They seem to drift apart at {longest.name}:{blanks[0]}, which is blank."
    if first_fault is not None:
        return f" They may drift apart at or before the first fault, {first_fault}."
    return ""
