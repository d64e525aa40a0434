"""Score how much the two sides of a pair look like translations of each other.

Each word is usually linked with some probability p, which the tables tell. In a pair that is no
translation, it is taken to be linked with the probability `_BY_CHANCE` · p. A side's score is the
natural log of the odds between the two, given which of its words are linked.
"""

import numpy as np

from hierox_spark.alignment import agreement
from hierox_spark.alignment.agreement import Margins, Parameters
from hierox_spark.alignment.counts import Counts, Estimates, batches
from hierox_spark.alignment.word_pairs import StemPairs
from hierox_spark.runtime.numeric.arrays import Array, Ragged
from hierox_spark.runtime.numeric.jit import kernel

LOWEST = -999.0
"""The score of a line that is no pair, or whose target is a copy of its source."""
_BY_CHANCE, _SUREST = 0.4, 0.97


def pair_scores(text: StemPairs, counts: Counts, model: Estimates, is_counted: bool) -> Array:
    """Return for each pair the lower side's score, the target's, and the source's.

    A pair that `is_counted` is first taken out of the counts, or its rare words would vouch for it.
    """
    parts = []
    for batch, _, weights in batches(text, model):
        own = [np.zeros(len(side.values)) for side in batch]
        if is_counted:
            cells, *own = _links(batch, model.parameters, weights.copy())
            weights = np.maximum(weights - cells, 0)
        _, *linked = _links(batch, model.parameters, weights)
        source, target = (
            _log_odds(*each, is_counted)
            for each in zip(batch, counts[2:], own, linked, strict=True)
        )
        scores = np.column_stack([np.minimum(source, target), target, source]).clip(LOWEST)
        scores[batch.source.lengths == 0] = LOWEST
        parts.append(scores)
    return np.concatenate(parts).round(2)


def _links(text: StemPairs, model: Parameters, cells: Array) -> tuple[Array, Array, Array]:
    """Turn weights into counts of links. Returns those, and their sum for each side's words."""
    others = np.empty_like(cells)
    agreement.posteriors(text, model, cells, others)
    cells *= others
    return cells, *_sums(text, cells)


@kernel
def _sums(text: StemPairs, cells: Array) -> tuple[Array, Array]:
    source, target, at = np.zeros(len(text.source.values)), np.zeros(len(text.target.values)), 0
    for pair in range(len(text.source.offsets) - 1):
        for i in range(text.source.offsets[pair], text.source.offsets[pair + 1]):
            for j in range(text.target.offsets[pair], text.target.offsets[pair + 1]):
                source[i] += cells[at]
                target[j] += cells[at]
                at += 1
    return source, target


def _log_odds(side: Ragged, margins: Margins, own: Array, linked: Array, is_counted: bool) -> Array:
    seen = margins.seen[side.values] - is_counted
    usual = np.clip((margins.linked[side.values] - own) / (seen + 1), 0, _SUREST)
    linked = np.minimum(linked, 1)
    odds = (1 - linked) * np.log((1 - usual) / (1 - _BY_CHANCE * usual))
    odds -= linked * np.log(_BY_CHANCE)
    return np.bincount(np.repeat(np.arange(side.size), side.lengths), odds, side.size)


def is_one_language(source: Margins, target: Margins, identical: Array) -> bool:
    """Between two spellings most words are the same, and a copy is often right."""
    in_target = np.where(identical >= 0, target.seen[identical], 0)
    return bool(np.minimum(source.seen, in_target).sum() > source.seen.sum() / 2)


def copies(text: StemPairs, identical: Array) -> Array:
    """Return the pairs whose sides have the same stems."""
    rows = np.flatnonzero(text.source.lengths == text.target.lengths)
    source, target = text.source.take(rows), text.target.take(rows)
    differing = np.repeat(rows, source.lengths)[identical[source.values] != target.values]
    return np.setdiff1d(rows, differing)
