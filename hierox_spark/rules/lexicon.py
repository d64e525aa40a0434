"""Word translation tables: relative frequencies of links, both ways.

    w(e|f) = n(f, e) / n(f, ·)        w(f|e) = n(f, e) / n(·, e)

An unaligned word counts once with NULL.
"""

from typing import NamedTuple

import numpy as np

from hierox_spark.rules.boxes import box_columns
from hierox_spark.rules.pairs import Pairs
from hierox_spark.rules.phrases import Alignment, Phrases
from hierox_spark.runtime.numeric.arrays import Array
from hierox_spark.runtime.numeric.jit import kernel

NULL = -1
_SELDOM = 0.01
FORWARD, BACKWARD = range(2)
"""The columns of a figure that is kept both ways: for e given f, and for f given e."""


def word_keys(source: Array | int, target: Array | int) -> Array:
    """Return one int64 for each pair of word ids, in the order of the pairs."""
    keys: Array = (np.asarray(source, np.int64) + 1) << 32 | (np.asarray(target, np.int64) + 1)
    return keys


def words_of(keys: Array) -> tuple[Array, Array]:
    """Undo `word_keys`."""
    return (keys >> 32) - 1, (keys & 0xFFFFFFFF) - 1


class Lexicon(NamedTuple):
    """Both tables, for the sorted `word_keys` in `keys`."""

    keys: Array
    target_given_source: Array
    source_given_target: Array

    @staticmethod
    def from_counts(keys: Array, counts: Array) -> "Lexicon":
        """Return the relative frequencies of the counts n(f, e) of distinct `keys`."""
        order = np.argsort(keys)
        keys, counts = keys[order], counts[order]
        source, target = keys >> 32, keys & 0xFFFFFFFF
        return Lexicon(keys, *(counts / np.bincount(by, counts)[by] for by in (source, target)))

    @property
    def words(self) -> tuple[Array, Array]:
        """The source and the target word of each entry."""
        return words_of(self.keys)

    def untranslated(self, source_words: int) -> Array:
        """Return w(NULL|f) for each source word: how often the corpus leaves it without a link."""
        source, target = self.words
        shares = np.full(source_words, _SELDOM)
        shares[source[target == NULL]] = self.target_given_source[target == NULL].clip(_SELDOM)
        return shares

    def overridden(self, given: "Lexicon", floor: float) -> "Lexicon":
        """Return these entries with the values that `given` has, raised to `floor`."""
        _, ours, theirs = np.intersect1d(self.keys, given.keys, return_indices=True)
        tables = [table.copy() for table in self[1:]]
        for table, values in zip(tables, given[1:], strict=True):
            known = ~np.isnan(values[theirs])
            table[ours[known]] = np.maximum(values[theirs[known]], floor)
        return Lexicon(self.keys, *tables)


def _linked_words(pairs: Pairs, alignment: Alignment) -> Array:
    source, target = pairs.source.values, pairs.target.values
    return word_keys(source[alignment.link_source], target[alignment.link_target])


def link_counts(pairs: Pairs, alignment: Alignment) -> tuple[Array, Array]:
    """Return a word key and a weight for each link and each unaligned word of `pairs`."""
    lone_source, lone_target = np.diff(alignment.first_link) == 0, alignment.highest < 0
    keys = (
        _linked_words(pairs, alignment),
        word_keys(pairs.source.values[lone_source], NULL),
        word_keys(NULL, pairs.target.values[lone_target]),
    )
    weights = (
        np.repeat(pairs.weights, pairs.links.lengths),
        np.repeat(pairs.weights, pairs.source.lengths)[lone_source],
        np.repeat(pairs.weights, pairs.target.lengths)[lone_target],
    )
    return np.concatenate(keys), np.concatenate(weights)


def word_factors(pairs: Pairs, alignment: Alignment, lexicon: Lexicon) -> tuple[Array, Array]:
    """Return each source and each target word's factor in Koehn's lexical weights.

    A target word's factor is the mean of w(e|f) over its links, or w(e|NULL) if it has none. No
    link leaves a phrase pair or a hole, so the factor is the same in every rule that has the word.
    """
    entries = np.searchsorted(lexicon.keys, _linked_words(pairs, alignment))

    def factors(table: Array, linked: Array, with_null: Array) -> Array:
        degree = np.bincount(linked, minlength=len(with_null))
        means = np.bincount(linked, table[entries], len(with_null)) / np.maximum(degree, 1)
        means[degree == 0] = table[np.searchsorted(lexicon.keys, with_null[degree == 0])]
        return means

    source, target = word_keys(pairs.source.values, NULL), word_keys(NULL, pairs.target.values)
    return (
        factors(lexicon.source_given_target, alignment.link_source, source),
        factors(lexicon.target_given_source, alignment.link_target, target),
    )


def phrase_link_scores(phrases: Phrases, lexicon: Lexicon) -> Array:
    """Return the means of log w(e|f) and log w(f|e) over each phrase pair's links."""
    alignment = Alignment.of(phrases.pairs)
    entries = np.searchsorted(lexicon.keys, _linked_words(phrases.pairs, alignment))
    logs = np.log(np.stack([table[entries] for table in lexicon[1:]], axis=1))
    span = box_columns(phrases.boxes).source
    return _means(logs, alignment.first_link[span.start], alignment.first_link[span.stop])


@kernel
def _means(values: Array, starts: Array, stops: Array) -> Array:
    """Return out[i] = the mean of `values[starts[i]:stops[i]]`. Both have two columns."""
    out = np.zeros((len(starts), 2))
    for row in range(len(starts)):
        for column in range(2):
            for index in range(starts[row], stops[row]):
                out[row, column] += values[index, column]
            out[row, column] /= stops[row] - starts[row]
    return out
