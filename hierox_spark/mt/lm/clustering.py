"""Sort words into classes by the exchange algorithm (Kneser and Ney 1993).

Each word in turn moves to the class that most raises the likelihood of a class bigram model:

    Σ_cd f(n(c, d)) - Σ_c f(n(c, ·)) - Σ_d f(n(·, d))        where f(n) = n ln n
"""

from typing import NamedTuple

import numpy as np

from hierox_spark.mt.lm.ngrams import MARKERS
from hierox_spark.runtime.numeric.arrays import Array, Ragged, offsets_of
from hierox_spark.runtime.numeric.jit import inlined

PASSES = 3
_FIXED = len(MARKERS)
_TABULATED = 1 << 16


class Bigrams(NamedTuple):
    """For each word, rows of (another word, count): of those `after` it, and those `before` it."""

    after: Ragged
    before: Ragged

    @staticmethod
    def of(first: Array, second: Array, counts: Array, words: int) -> "Bigrams":
        """Return the bigrams of these word ids, which are below `words`."""

        def grouped(own: Array, other: Array) -> Ragged:
            rows = np.column_stack([other, counts])[np.argsort(own, kind="stable")]
            return Ragged(rows, offsets_of(np.bincount(own, minlength=words)))

        return Bigrams(grouped(first, second), grouped(second, first))


def cluster(bigrams: Bigrams, size: int, passes: int = PASSES) -> Array:
    """Return each word's class. The markers keep their ids, and `size` classes follow those."""
    rows, offsets = bigrams.before
    frequency = np.diff(offsets_of(rows[:, 1])[offsets])
    order = _FIXED + np.argsort(-frequency[_FIXED:], kind="stable")
    classes = np.arange(len(frequency))
    classes[order] = _FIXED + np.arange(len(order)) % size

    counts = np.zeros((2, _FIXED + size, _FIXED + size), np.int64)
    seconds = np.repeat(classes, bigrams.before.lengths)
    np.add.at(counts[0], (classes[rows[:, 0]], seconds), rows[:, 1])
    counts[1] = counts[0].T
    totals, n = counts.sum(axis=2), np.arange(_TABULATED)
    table = n * np.log(np.maximum(n, 1))
    own, gains = np.empty_like(totals), np.empty(_FIXED + size)
    for _ in range(passes):
        _exchange(bigrams, order, classes, counts, totals, table, own, gains)
    return classes


@inlined
def _exchange(
    bigrams: Bigrams,
    order: Array,
    classes: Array,
    counts: Array,
    totals: Array,
    table: Array,
    own: Array,
    gains: Array,
) -> None:
    """Move each word of `order` to its best class.

    `counts[0]` is n(c, d), and `counts[1]` its transpose. `totals` has the sums of their rows, and
    `table` the first values of f. `own` and `gains` are working memory.
    """
    for word in order:
        repeats = _neighbours(bigrams.after, classes, word, own[0])
        _neighbours(bigrams.before, classes, word, own[1])
        _add(counts, totals, own, repeats, classes[word], -1)
        _find_gains(counts, totals, table, own, repeats, gains)
        for other in range(_FIXED, len(gains)):
            if gains[other] > gains[classes[word]]:
                classes[word] = other
        _add(counts, totals, own, repeats, classes[word], 1)


@inlined
def _neighbours(side: Ragged, classes: Array, word: int, out: Array) -> int:
    """Count a word's neighbours by class. Returns how often it is its own, which is left out."""
    for each in range(len(out)):
        out[each] = 0
    repeats = 0
    for row in range(side.offsets[word], side.offsets[word + 1]):
        other, count = side.values[row, 0], side.values[row, 1]
        if other == word:
            repeats += count
        else:
            out[classes[other]] += count
    return repeats


@inlined
def _add(counts: Array, totals: Array, own: Array, repeats: int, to: int, sign: int) -> None:
    """Put a word's bigrams in the class `to`, or take them out."""
    for side in range(2):
        for other in range(own.shape[1]):
            count = sign * own[side, other]
            if count:
                counts[side, to, other] += count
                counts[1 - side, other, to] += count
                totals[side, to] += count
        counts[side, to, to] += sign * repeats
        totals[side, to] += sign * repeats


@inlined
def _find_gains(
    counts: Array, totals: Array, table: Array, own: Array, repeats: int, gains: Array
) -> None:
    """Set what the likelihood would gain in each class from a word that is in none."""
    for to in range(len(gains)):  # n(to, to) takes both sides at once, not one by one as below
        both, after, before = counts[0, to, to], own[0, to], own[1, to]
        gains[to] = _rise(table, both + after, before + repeats) - _rise(table, both, before)
    for side in range(2):
        total = repeats
        for other in range(len(gains)):
            count = own[side, other]
            if count:
                total += count
                for to in range(len(gains)):
                    gains[to] += _rise(table, counts[1 - side, other, to], count)
        for to in range(len(gains)):
            gains[to] -= _rise(table, totals[side, to], total)


@inlined
def _rise(table: Array, n: int, more: int) -> float:
    """Return f(n + more) - f(n)."""
    if n + more < len(table):
        return float(table[n + more] - table[n])
    return float((n + more) * np.log(n + more) - n * np.log(max(n, 1))) if more else 0.0
