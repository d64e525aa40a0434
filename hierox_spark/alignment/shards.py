"""A shard's text, with its stems numbered anew.

A shard has few of a large corpus's stems. With numbers of its own, its work does not grow with the
corpus's vocabulary.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from hierox_spark.alignment.agreement import OWN_CLASSES
from hierox_spark.alignment.word_pairs import StemPairs
from hierox_spark.corpus.blocks import Blocks
from hierox_spark.corpus.rows import spread
from hierox_spark.runtime.numeric.arrays import Array, Ragged
from hierox_spark.runtime.run import Task
from hierox_spark.runtime.scratch import Scratch
from hierox_spark.runtime.storage.blocks import rebuilt

_KIND = "shard-text"


class ShardRows(NamedTuple):
    """A shard's rows: the corpus's number for its first pair, and two flags for each row."""

    number: int
    first: int
    is_kept: Array
    is_chosen: Array


class ShardText(NamedTuple):
    """A shard's pairs. A row that is not chosen is empty.

    Attributes:
        source_stems, target_stems: the corpus's id for each of the shard's, in rising order.
        identical: for each source stem, the equal target stem, or -1.
    """

    pairs: StemPairs
    source_stems: Array
    target_stems: Array
    identical: Array

    @staticmethod
    def of(task: Task) -> "ShardText":
        """Return what `write_text` has left."""
        return rebuilt(ShardText, task.read(_KIND))


def write_text(
    scratch: Scratch, blocks: Blocks, stems: Sequence[Array], identical: Array, rows: ShardRows
) -> None:
    """Store a shard's text, given the corpus's stem for each word and its identical stems."""
    pairs = blocks.between(rows.first, rows.first + int(rows.is_kept.sum()))
    chosen = pairs.where(rows.is_chosen[rows.is_kept])
    source, source_stems = _renumbered(chosen.source.lookup(stems[0]))
    target, target_stems = _renumbered(chosen.target.lookup(stems[1]))
    twins = identical[source_stems]
    own_twins = np.where(np.isin(twins, target_stems), np.searchsorted(target_stems, twins), -1)
    text = StemPairs(spread(source, rows.is_chosen), spread(target, rows.is_chosen))
    scratch.write(_KIND, rows.number, ShardText(text, source_stems, target_stems, own_twins))


def _renumbered(side: Ragged) -> tuple[Ragged, Array]:
    """Stems that have jumps of their own keep their ids."""
    is_used = np.bincount(side.values, minlength=1) > 0
    is_used[:OWN_CLASSES] = True
    own_ids = np.cumsum(is_used, dtype=np.int32) - 1
    return side.lookup(own_ids), np.flatnonzero(is_used).astype(np.int32)
