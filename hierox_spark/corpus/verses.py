"""Verses that one side has joined. In the eBible corpus, `<range>` stands for each later one.

The first verse then holds the text of several, so neither it nor they are translations.
"""

import re
from collections.abc import Iterable, Iterator
from dataclasses import replace
from itertools import chain, pairwise

import numpy as np

from hierox_spark.corpus.readers.columns import SIDES
from hierox_spark.corpus.rows import Rows, column_of
from hierox_spark.runtime.numeric.arrays import Array, Ragged

_RANGE = b"<range>"
_ALONE = re.compile(rb"\s*<range>\s*")


def is_range(column: Ragged) -> Array:
    """Return which cells hold the mark alone."""
    found = np.zeros(column.size, bool)
    for mark in re.finditer(_RANGE, column.values.data):
        row = int(np.searchsorted(column.offsets, mark.start(), "right")) - 1
        found[row] = _ALONE.fullmatch(column.row(row).data) is not None
    return found


def with_whole_ranges(blocks: Iterable[Rows]) -> Iterator[Rows]:
    """Put the mark in the first verse of each range too."""
    filled = (rows for rows in blocks if rows.size)
    for rows, following in pairwise(chain(filled, [None])):
        assert rows is not None
        columns = dict(rows.columns)
        for side in columns.keys() & SIDES:
            goes_on = following is not None and is_range(following.columns[side].between(0, 1))[0]
            if (marked := np.append(is_range(columns[side])[1:], goes_on)).any():
                cells = (columns[side].row(row).tobytes() for row in range(rows.size))
                both = zip(cells, marked, strict=True)
                columns[side] = column_of([_RANGE + b"\n" if mark else it for it, mark in both])
        yield replace(rows, columns=columns)
