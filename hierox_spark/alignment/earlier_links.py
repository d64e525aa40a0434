"""Give the pairs that an earlier model has aligned the links that they had there."""

import re
from collections.abc import Iterable, Iterator

import numpy as np

from hierox_spark.alignment.tables import Tables
from hierox_spark.errors import DamagedError
from hierox_spark.runtime.numeric.arrays import Array, offsets_of
from hierox_spark.runtime.storage.location import Location

_LINE = re.compile(rb".*\n")


class EarlierLinks:
    """An earlier model's file of links, matched with a text by the words of each pair.

    Attributes:
        is_new: for each row of the text, whether the earlier model lacks it.
    """

    def __init__(self, file: Location, tables: Tables, wanted: Array) -> None:
        """Match the rows that have the `wanted` digests."""
        earlier = np.array(tables.read("pairs")["hash"])
        known, first = np.unique(earlier, return_index=True)
        places = np.searchsorted(known, wanted).clip(max=len(known) - 1)
        self.is_new, self._lines = known[places] != wanted, first[places]
        self._text = file.mapped()
        self._starts = offsets_of(
            [line.end() - line.start() for line in _LINE.finditer(self._text)]
        )
        if len(self._starts) != len(earlier) + 1:
            remedy = "Restore it from a copy, or train without a warm start."
            raise DamagedError(str(file), "these links do not fit their text", remedy)

    def filled_in(self, blocks: Iterable[bytes]) -> Iterator[bytes]:
        """Yield the text's lines of links, with the earlier line for each row that is not new."""
        row = 0
        for block in blocks:
            lines = block.splitlines(keepends=True)
            for index in np.flatnonzero(~self.is_new[row : row + len(lines)]):
                line = self._lines[row + index]
                lines[index] = bytes(self._text[self._starts[line] : self._starts[line + 1]])
            row += len(lines)
            yield b"".join(lines)
