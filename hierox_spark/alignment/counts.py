"""One shard's share of the aligner's counts, and the two steps of EM on them."""

from collections.abc import Iterator
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from hierox_spark.alignment import agreement, hmm
from hierox_spark.alignment.agreement import START, Margins, Parameters, Side
from hierox_spark.alignment.word_pairs import Concordance, StemPairs, add_up, look_up, partners
from hierox_spark.runtime.numeric.arrays import Array, Ragged, offsets_of

_NULL = 0.25
"""The probability that a word comes from NULL."""
_FLOOR, _SMOOTHING, _IDENTICAL = 1e-4, 1.0, 1.0
"""What is added to the count of every pair of words, of every word, and of words spelt alike."""
_NEGLIGIBLE = 1e-3
"""A pair of words with a lower count is dropped. After two passes, nearly all are."""
_JUMP_PRIOR = 50.0
"""The jumps of all words count as so many jumps of each class."""
_BATCH_CELLS = 1 << 23

_DISTANCE = np.abs(np.arange(-hmm.REACH, hmm.REACH + 1) - 1)
_FIRST_JUMPS = 1 / ((1 + _DISTANCE) * np.sqrt(1 + _DISTANCE))
_FIRST_JUMPS[[0, -1]] = 0.2


class Overall(NamedTuple):
    """What a shard needs to know of the whole corpus's counts.

    Attributes:
        unit: the mean count of a word, by which priors are scaled: early products are tiny.
        source_alone, target_alone: how often each side's words went without a link.
    """

    has_counts: bool
    unit: float
    source_alone: float
    target_alone: float

    @staticmethod
    def of(source: Margins, target: Margins) -> "Overall":
        """Return the figures of these margins."""
        unit = float((source.linked.sum() + 1e-9) / (source.seen.sum() + 1e-9))
        # Words that saved tables lack are left out of the sums, so that no line bears on another.
        alone = (_alone(it)[it.seen > 0].sum() or _alone(it).sum() for it in (source, target))
        return Overall(bool(source.seen.any()), unit, *map(float, alone))

    def matters(self, pairs: Array) -> Array:
        """Return which of these counts of word pairs are worth keeping."""
        return pairs > _NEGLIGIBLE * self.unit


def _alone(margins: Margins) -> Array:
    alone: Array = np.maximum(margins.seen - margins.linked, 0) + 0.01
    return alone


class Counts(NamedTuple):
    """Expected counts.

    Attributes:
        table: for each source word, the target words that it may translate in this shard.
        pairs: the count of each entry of `table`.
    """

    table: Ragged
    pairs: Array
    source: Margins
    target: Margins

    @staticmethod
    def zeros(text: StemPairs, source_words: int, target_words: int) -> "Counts":
        """Return no counts, for all pairs of words that meet in `text`."""
        table = partners(Concordance.of(text, source_words, target_words))
        margins = Margins.zeros(source_words), Margins.zeros(target_words)
        return Counts(table, np.zeros(len(table.values)), *margins)

    @property
    def rows(self) -> Array:
        """The source word of each entry."""
        return np.repeat(np.arange(self.table.size, dtype=np.int32), self.table.lengths)

    def pruned(self, overall: Overall, identical: Array) -> "Counts":
        """Return the counts without the entries that neither matter nor are of equal words."""
        matters = overall.matters(self.pairs)
        keep = matters | (identical[self.rows] == self.table.values)
        table = Ragged(self.table.values[keep], offsets_of(keep)[self.table.offsets])
        return self._replace(table=table, pairs=(self.pairs * matters)[keep])


class Estimates(NamedTuple):
    """The parameters for one shard's text. Each entry of `table` has a float32 weight."""

    table: Ragged
    weights: Array
    parameters: Parameters


def estimated(counts: Counts, overall: Overall, identical: Array, is_hmm: bool) -> Estimates:
    """Do the M-step. `identical` has, for each source word, the equal target word, or -1."""
    unit = overall.unit
    weights = counts.pairs + _IDENTICAL * unit * (identical[counts.rows] == counts.table.values)
    if not overall.has_counts:
        weights = np.ones_like(weights)
    source = _side(counts.source, unit, overall.source_alone)
    target = _side(counts.target, unit, overall.target_alone)
    parameters = Parameters(source, target, np.float32(_FLOOR * unit), is_hmm)
    return Estimates(counts.table, weights.astype(np.float32), parameters)


def _side(margins: Margins, unit: float, all_alone: float) -> Side:
    common = margins.jumps[:START].sum(axis=0) + _FIRST_JUMPS
    jumps = margins.jumps + _JUMP_PRIOR * common / common.sum()
    scales, nulls = 1 / (margins.linked + _SMOOTHING * unit), _alone(margins) / all_alone
    return Side(*(it.astype(np.float32) for it in (scales, nulls * _NULL / (1 - _NULL), jumps)))


def expected(text: StemPairs, model: Estimates) -> Counts:
    """Do the E-step. Each count is a multiple of 2⁻²³, so sums do not depend on the shards."""
    margins = [Margins.zeros(len(side.scales)) for side in model.parameters[:2]]
    counts = Counts(model.table, np.zeros(len(model.weights)), *margins)
    for batch, concordance, cells in batches(text, model):
        agreement.expect(batch, model.parameters, cells, *margins)
        add_up(concordance, model.table, cells, counts.pairs)
    return counts


def posteriors(text: StemPairs, model: Estimates) -> Iterator[tuple[StemPairs, Array, Array]]:
    """Yield the text in batches, each with the posteriors of its cells in both directions."""
    for batch, _, cells in batches(text, model):
        others = np.empty_like(cells)
        agreement.posteriors(batch, model.parameters, cells, others)
        yield batch, cells, others


def batches(text: StemPairs, model: Estimates) -> Iterator[tuple[StemPairs, Concordance, Array]]:
    """Yield at least one batch, with the weight of each cell. The next one overwrites those."""
    offsets, sizes = text.cell_offsets, [len(side.scales) for side in model.parameters[:2]]
    cuts = np.searchsorted(offsets, np.arange(_BATCH_CELLS, offsets[-1], _BATCH_CELLS))
    bounds = [0, *cuts, text.source.size]
    room = np.empty(np.diff(offsets[bounds]).max(), np.float32)
    for start, stop in pairwise(bounds):
        batch, cells = text.between(start, stop), room[: offsets[stop] - offsets[start]]
        concordance = Concordance.of(batch, *sizes)
        look_up(concordance, model.table, model.weights, cells)
        yield batch, concordance, cells
