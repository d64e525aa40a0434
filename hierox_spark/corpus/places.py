"""Remember where each usable pair stands in the input."""

from collections import Counter
from typing import NamedTuple

import numpy as np

from hierox_spark.runtime.numeric.arrays import Array


class Place(NamedTuple):
    """A file, and a line of it from 1. In Parquet and Arrow, that is a row."""

    file: str
    line: int

    def __str__(self) -> str:
        return f"{self.file}:{self.line}"


class Places:
    """The lines of all rows, and which rows were kept. The two may come in different blocks."""

    def __init__(self) -> None:
        self.rows: list[tuple[str, Array | range]] = []
        self.kept: list[Array] = []

    def add(self, file: str, lines: Array) -> None:
        """Note the line of each row of a block. Lines without a gap take no room."""
        run = range(lines[0], lines[0] + len(lines))
        self.rows.append((file, run if (np.diff(lines) == 1).all() else lines))

    def by_file(self, marked: Array) -> Counter[str]:
        """Count the rows of each file that are `marked`, which has a flag for every row."""
        counts, start = Counter[str](), 0
        for file, lines in self.rows:
            counts[file] += int(marked[start : start + len(lines)].sum())
            start += len(lines)
        return counts

    def of_pair(self, pair: int) -> Place:
        """Return the place of a kept row, by its index among those."""
        row, left = 0, pair
        for keep in self.kept:
            if left < (count := np.count_nonzero(keep)):
                row += int(np.flatnonzero(keep)[left])
                break
            row, left = row + len(keep), left - int(count)
        for file, lines in self.rows:
            if row < len(lines):
                return Place(file, int(lines[row]))
            row -= len(lines)
        raise IndexError(f"there is no pair {pair}")
