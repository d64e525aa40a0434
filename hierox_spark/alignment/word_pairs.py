"""Move numbers between a table of word pairs and the cells of a text, without hashing.

A pair of n source and m target words has n × m *cells*, row by row. The kernels visit the text by
source word. They spread that word's row of the table over an array as long as the target
vocabulary, so a cell costs one look-up that is in the cache.
"""

from typing import NamedTuple

import numpy as np

from hierox_spark.runtime.numeric.arrays import Array, Ragged, offsets_of
from hierox_spark.runtime.numeric.intrinsics import prefetch
from hierox_spark.runtime.numeric.jit import inlined, kernel

_ROWS_AHEAD, _USUAL_WORDS, _ITEMS_IN_A_CACHE_LINE = 6, 48, 16


class StemPairs(NamedTuple):
    """Pairs of sentences as int32 ids. A pair that is skipped has no words on either side."""

    source: Ragged
    target: Ragged

    @property
    def cell_offsets(self) -> Array:
        """Where each pair's cells begin."""
        return offsets_of(self.source.lengths * self.target.lengths)

    def between(self, start: int, stop: int) -> "StemPairs":
        """Return the pairs from `start` up to `stop`."""
        return StemPairs(self.source.between(start, stop), self.target.between(start, stop))


class Concordance(NamedTuple):
    """A text, by source word.

    Attributes:
        rows: for each source word, the rows of cells in which it stands. Each is its first cell,
            and the start and the stop of its words in `target`.
        target_words: the size of the target vocabulary.
    """

    rows: Ragged
    target: Array
    target_words: int

    @staticmethod
    def of(text: StemPairs, source_words: int, target_words: int) -> "Concordance":
        """Index a text whose vocabularies have these sizes."""
        offsets = offsets_of(np.bincount(text.source.values, minlength=source_words))
        rows = _rows(*text.source, text.target.offsets, offsets[:-1].copy())
        return Concordance(Ragged(rows, offsets), text.target.values, target_words)


@kernel
def _rows(source: Array, offsets: Array, target_offsets: Array, free: Array) -> Array:
    """Return the values of `Concordance.rows`, given where each word's begin."""
    rows, cell = np.empty((len(source), 3), np.int64), 0
    for pair in range(len(offsets) - 1):
        start, stop = target_offsets[pair], target_offsets[pair + 1]
        for word in source[offsets[pair] : offsets[pair + 1]]:
            at = free[word]
            rows[at, 0], rows[at, 1], rows[at, 2] = cell, start, stop
            free[word] += 1
            cell += stop - start
    return rows


@kernel
def partners(text: Concordance) -> Ragged:
    """Return, for each source word, the distinct target words of the pairs that have it."""
    rows, row_offsets = text.rows
    last_seen = np.full(text.target_words, -1, np.int32)
    found, size = np.empty(text.target_words + 1, np.int32), 0
    offsets = np.zeros(len(row_offsets), np.int64)
    for word in range(len(offsets) - 1):
        if size + text.target_words >= len(found):
            found = np.concatenate((found, np.empty_like(found)))
        for row in range(row_offsets[word], row_offsets[word + 1]):
            for other in text.target[rows[row, 1] : rows[row, 2]]:
                found[size] = other
                size += last_seen[other] != word
                last_seen[other] = word
        offsets[word + 1] = size
    return Ragged(found[:size].copy(), offsets)


@inlined
def _prefetch_ahead(rows: Array, row: int, target: Array, cells: Array) -> None:
    """Start loading a later row's words and cells, which are far off. That saves 4% of a run."""
    cell, start, _ = rows[min(row + _ROWS_AHEAD, len(rows) - 1)]
    for place in range(0, _USUAL_WORDS, _ITEMS_IN_A_CACHE_LINE):
        prefetch(target, start + place)
        prefetch(cells, cell + place)


@kernel
def look_up(text: Concordance, table: Ragged, weights: Array, cells: Array) -> None:
    """Set each cell to the weight of its words' entry in `table`, or to 0 if they have none."""
    rows, row_offsets = text.rows
    spread = np.zeros(text.target_words, np.float32)
    for word in range(len(row_offsets) - 1):
        if row_offsets[word] == row_offsets[word + 1]:
            continue
        for entry in range(table.offsets[word], table.offsets[word + 1]):
            spread[table.values[entry]] = weights[entry]
        for row in range(row_offsets[word], row_offsets[word + 1]):
            _prefetch_ahead(rows, row, text.target, cells)
            others, own = text.target[rows[row, 1] : rows[row, 2]], cells[rows[row, 0] :]
            for j in range(len(others)):
                own[j] = spread[np.uint32(others[j])]
        for entry in range(table.offsets[word], table.offsets[word + 1]):
            spread[table.values[entry]] = 0


@kernel
def add_up(text: Concordance, table: Ragged, cells: Array, counts: Array) -> None:
    """Add each cell to the count of its words' entry in `table`, if they have one."""
    rows, row_offsets = text.rows
    spread = np.zeros(text.target_words)
    for word in range(len(row_offsets) - 1):
        if row_offsets[word] == row_offsets[word + 1]:
            continue
        for entry in range(table.offsets[word], table.offsets[word + 1]):
            spread[table.values[entry]] = 0
        for row in range(row_offsets[word], row_offsets[word + 1]):
            _prefetch_ahead(rows, row, text.target, cells)
            others, own = text.target[rows[row, 1] : rows[row, 2]], cells[rows[row, 0] :]
            for j in range(len(others)):
                spread[np.uint32(others[j])] += own[j]
        for entry in range(table.offsets[word], table.offsets[word + 1]):
            counts[entry] += spread[table.values[entry]]
