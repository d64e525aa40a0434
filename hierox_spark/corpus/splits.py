"""Cut the stored rows of parallel inputs among tasks, at the same line in each."""

from collections.abc import Iterator, Mapping, Sequence
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from hierox_spark.corpus.stored_rows import RowRange, StoredRows
from hierox_spark.runtime.numeric.arrays import Array, offsets_of

SPLIT_BYTES = 1 << 23


class Split(NamedTuple):
    """One task's rows by role, and whether the rows that count go on to its end."""

    ranges: Mapping[str, RowRange]
    goes_on: bool

    @property
    def begun_earlier(self) -> set[str]:
        """The names of the files whose first rows here are not their first."""
        return {it.blocks[0].name for it in self.ranges.values() if it.blocks and it.continues}


def splits_of(inputs: Mapping[str, Sequence[StoredRows]]) -> Iterator[Split]:
    """Yield the splits of one part of a corpus, given the blocks of each of its roles.

    Inputs that differ in length stay whole, since one task must see all to say where they part.
    """
    offsets = {role: offsets_of([it.rows for it in blocks]) for role, blocks in inputs.items()}
    every = [each for role in inputs for each in zip(inputs[role], offsets[role], strict=False)]
    length = int(max((start + block.filled for block, start in every if block.filled), default=0))
    are_even = all(own[-1] >= length for own in offsets.values())
    if not (are_even and all(block.divisible for block, _ in every)):
        whole = {role: RowRange(inputs[role], 0, int(offsets[role][-1]), False) for role in inputs}
        yield Split(whole, goes_on=False)
        return
    count = -(-sum(block.size for block, _ in every) // SPLIT_BYTES)
    cuts = np.unique(np.linspace(0, length, count + 1).astype(np.int64)).tolist()
    for start, stop in pairwise(cuts):
        ranges = {role: _range(inputs[role], offsets[role], start, stop) for role in inputs}
        yield Split(ranges, goes_on=True)


def _range(blocks: Sequence[StoredRows], offsets: Array, start: int, stop: int) -> RowRange:
    first = int(np.searchsorted(offsets, start, "right")) - 1
    last = int(np.searchsorted(offsets, stop))
    skipped = start - int(offsets[first])
    continues = skipped > 0 or (first > 0 and blocks[first - 1].name == blocks[first].name)
    return RowRange(blocks[first:last], skipped, stop - start, continues)
