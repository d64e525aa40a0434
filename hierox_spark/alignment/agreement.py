"""Run both directions over a text, and count what they agree on (Liang, Taskar and Klein 2006).

The count of a link is the product of its two posteriors. So both directions share one count for
each pair of words, and differ only in what they divide it by.
"""

from typing import NamedTuple

import numpy as np

from hierox_spark.alignment import hmm
from hierox_spark.alignment.hmm import Trellis, exact
from hierox_spark.alignment.word_pairs import StemPairs
from hierox_spark.runtime.numeric.arrays import Array
from hierox_spark.runtime.numeric.jit import inlined, kernel

OWN_CLASSES = 100
"""The words with the lowest ids, which are the most frequent, each have jumps of their own."""
START, _OTHERS = OWN_CLASSES + 1, OWN_CLASSES
CLASSES = OWN_CLASSES + 2


class Side(NamedTuple):
    """The float32 parameters of one language.

    Attributes:
        scales: for each word, what turns the weight of a pair into t(other word | this word).
        nulls: for each word, t(word | NULL) times the odds of NULL.
        jumps: the weights of jumps within this language, of shape (CLASSES, JUMPS).
    """

    scales: Array
    nulls: Array
    jumps: Array


class Margins(NamedTuple):
    """The counts of one language: how often each word was seen and linked, and the jumps."""

    seen: Array
    linked: Array
    jumps: Array

    @staticmethod
    def zeros(words: int) -> "Margins":
        """Return no counts, for a vocabulary of this size."""
        return Margins(np.zeros(words), np.zeros(words), np.zeros((CLASSES, hmm.JUMPS)))


class Parameters(NamedTuple):
    """All but the weights of word pairs. `floor` is added to each of those."""

    source: Side
    target: Side
    floor: np.float32
    is_hmm: bool


@kernel
def expect(
    text: StemPairs, model: Parameters, cells: Array, source: Margins, target: Margins
) -> None:
    """Replace each cell's weight with its link's count, and add to the margins."""
    forward, backward = _trellises(text)
    at = 0
    for pair in range(len(text.source.offsets) - 1):
        f, e = _words(text, pair)
        n, m = len(f), len(e)
        _infer(f, e, model, cells[at:], forward, backward)
        if model.is_hmm and n:
            hmm.count_jumps(forward, _classes(f), m, source.jumps)
            hmm.count_jumps(backward, _classes(e), n, target.jumps)
        columns = forward.spare
        columns[:m] = hmm.ZERO
        for i in range(n):
            row, total = cells[at + i * m :], hmm.ZERO
            for j in range(m):
                row[j] = count = exact(forward.posteriors[j, i] * backward.posteriors[i, j])
                total += count
                columns[j] += count
            source.seen[f[i]] += 1
            source.linked[f[i]] += total
        for j in range(m):
            target.seen[e[j]] += 1
            target.linked[e[j]] += columns[j]
        at += n * m


@kernel
def posteriors(text: StemPairs, model: Parameters, cells: Array, others: Array) -> None:
    """Replace each cell's weight with its posterior given the source; `others` get the reverse."""
    forward, backward = _trellises(text)
    at = 0
    for pair in range(len(text.source.offsets) - 1):
        f, e = _words(text, pair)
        _infer(f, e, model, cells[at:], forward, backward)
        for i in range(len(f)):
            row, other = cells[at:], others[at:]
            for j in range(len(e)):
                row[j], other[j] = forward.posteriors[j, i], backward.posteriors[i, j]
            at += len(e)


@kernel
def _trellises(text: StemPairs) -> tuple[Trellis, Trellis]:
    """Return room for the direction that is given the source, and for the other."""
    longest = 0
    for pair in range(len(text.source.offsets) - 1):
        f, e = _words(text, pair)
        longest = max(longest, len(f), len(e))
    return hmm.trellis_for(longest), hmm.trellis_for(longest)


@kernel
def _words(text: StemPairs, pair: int) -> tuple[Array, Array]:
    (f, starts), (e, others) = text
    return f[starts[pair] : starts[pair + 1]], e[others[pair] : others[pair + 1]]


@kernel
def _classes(words: Array) -> Array:
    """Return the class of each place in a sentence."""
    classes = np.full(len(words) + 1, START)
    for i in range(len(words)):
        classes[i + 1] = min(words[i], _OTHERS)
    return classes


@kernel
def _infer(
    f: Array, e: Array, model: Parameters, weights: Array, forward: Trellis, backward: Trellis
) -> None:
    """Fill both directions' posteriors for one pair, whose cells begin `weights`."""
    _emit(f, e, model, weights, forward, backward)
    if not model.is_hmm:
        hmm.model1_posteriors(forward, len(f), len(e))
        hmm.model1_posteriors(backward, len(e), len(f))
        return
    hmm.set_jumps(forward, _classes(f), model.source.jumps)
    hmm.hmm_posteriors(forward, len(f), len(e))
    hmm.set_jumps(backward, _classes(e), model.target.jumps)
    hmm.hmm_posteriors(backward, len(e), len(f))


@inlined
def _emit(
    f: Array, e: Array, model: Parameters, weights: Array, forward: Trellis, backward: Trellis
) -> None:
    """Fill both directions' emissions and nulls."""
    m, scales, floor = len(e), forward.spare, model.floor
    for j in range(m):
        forward.nulls[j], scales[j] = model.target.nulls[e[j]], model.target.scales[e[j]]
    for i in range(len(f)):
        backward.nulls[i], scale = model.source.nulls[f[i]], model.source.scales[f[i]]
        row, across, down = weights[i * m :], backward.emissions[i], forward.emissions[:, i]
        for j in range(m):
            across[j] = (row[j] + floor) * scales[j]
        for j in range(m):
            down[j] = (row[j] + floor) * scale
