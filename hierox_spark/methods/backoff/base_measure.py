"""The base measures of phrase pairs and rules (section 3.3), and their keys.

    G0(x) = P(shape of x) · sqrt( P_uni(f) P_M1(e|f) · P_uni(e) P_M1(f|e) )

where f and e are the words of x.
"""

import math
from typing import NamedTuple

import numpy as np

from hierox_spark.rules.boxes import Cut, Span
from hierox_spark.runtime.numeric.arrays import Array
from hierox_spark.runtime.numeric.hashing import GOLDEN, mixed
from hierox_spark.runtime.numeric.jit import inlined, kernel

MEAN_LENGTH = 0.1
"""The mean of the Poisson distribution of a side's length."""
LEAST_MEAN = 0.01
"""λ0, which is added to a rule's source words to give the mean of its target words."""
UNTRANSLATED = 0.01
"""What stands for Model 1 in a rule that has no target word."""


class Runs(NamedTuple):
    """One side of a cut, as the three runs of words around its holes. Some may be empty."""

    start: int
    stop1: int
    start2: int
    stop2: int
    start3: int
    stop: int


class Side(NamedTuple):
    """One sentence of a pair.

    Attributes:
        hashes: of the words from i up to j, at [i, j].
        frequency: P_uni of each word.
        sums: t(word i | NULL) plus t(word i | each of the other side's first j words), at [i, j].
    """

    hashes: Array
    frequency: Array
    sums: Array


@kernel
def side_of(words: Array, unigrams: Array, table: Array) -> Side:
    """Return a sentence's `Side`, given its half of `pair_tables`."""
    size = len(words)
    hashes, frequency = np.zeros((size + 1, size + 1), np.uint64), np.empty(size)
    for start in range(size):
        frequency[start] = unigrams[words[start]]
        for last in range(start, size):
            word = np.uint64(words[last] + 1) * GOLDEN
            hashes[start, last + 1] = mixed(hashes[start, last] + word)
    return Side(hashes, frequency, running_sums(table))


@kernel
def running_sums(rows: Array) -> Array:
    """Return the cumulative sums along each row."""
    sums = np.empty(rows.shape)
    for row in range(len(rows)):
        total = 0.0
        for column in range(rows.shape[1]):
            total += rows[row, column]
            sums[row, column] = total
    return sums


@inlined
def runs_of(start: int, stop: int, start1: int, stop1: int, start2: int, stop2: int) -> Runs:
    """Return the runs of a span around two holes in either order. A missing hole starts at -1."""
    if start1 < 0:
        return Runs(start, stop, stop, stop, stop, stop)
    if start2 < 0:
        return Runs(start, start1, stop1, stop, stop, stop)
    if start1 < start2:
        return Runs(start, start1, stop1, start2, stop2, stop)
    return Runs(start, start2, stop2, start1, stop1, stop)


@inlined
def cut_runs(cut: Cut) -> tuple[Runs, Runs]:
    """Return the runs of a cut's source side and of its target side."""
    whole, first, second = cut
    source = _around(whole.source, first.source, second.source)
    return source, _around(whole.target, first.target, second.target)


@inlined
def _around(whole: Span, first: Span, second: Span) -> Runs:
    return runs_of(whole.start, whole.stop, first.start, first.stop, second.start, second.stop)


@inlined
def word_count(runs: Runs) -> int:
    """Return the number of words in the runs."""
    return runs.stop1 - runs.start + runs.stop2 - runs.start2 + runs.stop - runs.start3


@inlined
def word_at(runs: Runs, index: int) -> int:
    """Return the position of one of the runs' words. It does not branch, as three loops would."""
    position = runs.start + index
    position += (position >= runs.stop1) * (runs.start2 - runs.stop1)
    return position + (position >= runs.stop2) * (runs.start3 - runs.stop2)


@inlined
def mass(sums: Array, word: int, other: Runs) -> float:
    """Return the sum of a word's row over NULL and the words of `other`, given its running sums."""
    at = np.uint64  # an unsigned index needs no check of its sign
    row = at(word)
    first = sums[row, at(other.stop1)] - sums[row, at(other.start)]
    second = sums[row, at(other.stop2)] - sums[row, at(other.start2)]
    third = sums[row, at(other.stop)] - sums[row, at(other.start3)]
    return float((sums[row, 0] + first) + (second + third))


@inlined
def model1(sums: Array, own: Runs, other: Runs) -> float:
    """Return P_M1(own|other) = Π_{w in own} Σ_{v in other, NULL} t(w|v) / (|other| + 1)."""
    product, share = 1.0, 1 / (word_count(other) + 1)
    for index in range(word_count(own)):
        product *= mass(sums, word_at(own, index), other) * share
    return product


@inlined
def _one_way(side: Side, own: Runs, other: Runs) -> float:
    """Return P_uni(own) P_M1(own|other), or P_uni(own) alone if `other` is empty."""
    product, share = 1.0, 1 / (word_count(other) + 1)
    for index in range(word_count(own)):
        word = word_at(own, index)
        product *= side.frequency[np.uint64(word)]
        product *= mass(side.sums, word, other) * share if share < 1 else 1.0
    return product


@inlined
def word_measure(source: Side, target: Side, f: Runs, e: Runs) -> float:
    """Return the words' factor of G0 (equation 8), or 0.01 · P_uni(f) if e is empty."""
    if word_count(e) == 0:
        return UNTRANSLATED * _one_way(source, f, e)
    return math.sqrt(_one_way(source, f, e) * _one_way(target, e, f))


@inlined
def side_key(hashes: Array, runs: Runs, form: int) -> np.uint64:
    """Return the hash of a side. `form` is its number of holes, or 3 for two that are swapped."""
    key = hashes[runs.start, runs.stop1] + np.uint64(form)
    key += hashes[runs.start2, runs.stop2] * np.uint64(0xD1342543DE82EF95)
    return np.uint64(key + hashes[runs.start3, runs.stop] * np.uint64(0xAF251AF3B0F025B5))


@inlined
def joint_key(source_key: np.uint64, target_key: np.uint64) -> np.uint64:
    """Return the first half of a 128-bit key. The second is the source side's hash."""
    return mixed(mixed(source_key) + target_key)


def _poisson(count: Array, mean: Array | float) -> Array:
    probability: Array = np.exp(-mean) * mean**count / np.vectorize(math.factorial)(count)
    return probability


def phrase_shapes(most: int) -> Array:
    """Return Poisson(|f|; 0.1) · Poisson(|e|; 0.1) at [|f|, |e|], up to `most` words a side."""
    lengths = _poisson(np.arange(most + 1), MEAN_LENGTH)
    return np.outer(lengths, lengths)


def rule_shapes(most: int, phi: float) -> Array:
    """Return the probability of a rule's shape, at [source words f, holes h, target words e].

        Poisson(f + h; 0.1) · p^f (1 - p)^h · Poisson(e; f + λ0) · e! / (e + h)!,    p = φ^(f + h)

    The last factor places the nonterminals among the target words.
    """
    f, h, e = np.ogrid[: most + 1, :3, : most + 1]
    word = phi ** (f + h)
    source = _poisson(f + h, MEAN_LENGTH) * word**f * (1 - word) ** h
    places = np.where(h > 0, e + 1, 1) * np.where(h > 1, e + 2, 1)
    shapes: Array = source * _poisson(e, f + LEAST_MEAN) / places
    return shapes
