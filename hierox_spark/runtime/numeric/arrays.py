"""Array types shared by all kernels."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

Array = NDArray[Any]


class Ragged(NamedTuple):
    """Rows of unequal length: row i is `values[offsets[i]:offsets[i + 1]]`.

    `offsets` is int64 and starts at 0.
    """

    values: Array
    offsets: Array

    @property
    def size(self) -> int:
        """The number of rows."""
        return len(self.offsets) - 1

    @property
    def lengths(self) -> Array:
        """The length of each row."""
        return np.diff(self.offsets)

    def row(self, index: int) -> Array:
        """Return one row."""
        return self.values[self.offsets[index] : self.offsets[index + 1]]

    def between(self, start: int, stop: int) -> "Ragged":
        """Return the rows from `start` up to `stop`."""
        offsets = self.offsets[start : stop + 1]
        return Ragged(self.values[offsets[0] : offsets[-1]], offsets - offsets[0])

    def where(self, keep: Array) -> "Ragged":
        """Return the rows for which the boolean `keep` is true."""
        lengths = self.lengths
        return Ragged(self.values[np.repeat(keep, lengths)], offsets_of(lengths[keep]))

    def take(self, order: Array) -> "Ragged":
        """Return the rows that have these indexes."""
        return Ragged.spans(self.offsets[order], self.offsets[order + 1]).lookup(self.values)

    def lookup(self, table: Array) -> "Ragged":
        """Return the rows with each value replaced by its entry in `table`."""
        return Ragged(table[self.values], self.offsets)

    @staticmethod
    def of(rows: Sequence[Array], dtype: type[np.generic]) -> "Ragged":
        """Return these rows, which may be none."""
        return Ragged(np.concatenate([np.empty(0, dtype), *rows]), offsets_of([*map(len, rows)]))

    @staticmethod
    def spans(starts: Array, stops: Array) -> "Ragged":
        """Return rows that count from each start up to its stop."""
        offsets = offsets_of(stops - starts)
        shifts = np.repeat(starts - offsets[:-1], stops - starts)
        return Ragged(np.arange(offsets[-1]) + shifts, offsets)

    @staticmethod
    def joined(parts: Sequence["Ragged"]) -> "Ragged":
        """Return the rows of all `parts`, in order."""
        return Ragged(
            np.concatenate([part.values for part in parts]),
            offsets_of(np.concatenate([part.lengths for part in parts])),
        )


def offsets_of(lengths: Array | Sequence[int]) -> Array:
    """Return the offsets of rows that have these lengths."""
    offsets = np.zeros(len(lengths) + 1, np.int64)
    np.cumsum(lengths, out=offsets[1:])
    return offsets
