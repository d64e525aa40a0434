"""A bucket's part of the table of rules. It has all rules of its source sides, by their keys."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from hierox_spark.methods.vb_forest.edges import ONE_WORD, WORDS, shapes, source_sides
from hierox_spark.rules.sides import group_maxima, group_totals
from hierox_spark.runtime.numeric.arrays import Array, offsets_of
from hierox_spark.runtime.numeric.hashing import distinct
from hierox_spark.runtime.numeric.jit import kernel

_SHARE_OF_SUPPORT = 1 / 64
_LEAST_COUNT = 0.01


class Seen(NamedTuple):
    """A shard's rules, with their support, and whether each stands in several of its pairs."""

    keys: Array
    support: Array
    recurs: Array


class Estimates(NamedTuple):
    """A rule's probability is its smoothed count, less that of the pair at hand, over its scale."""

    totals: Array
    scales: Array


def smoothed(counts: Array, support: Array) -> Array:
    """Return the counts and a little of the support, so that a rule that lost can win again."""
    return counts + _SHARE_OF_SUPPORT * support


def recurring(sketches: Sequence[Array]) -> list[Array]:
    """Return of each shard's sorted sketches those that stand twice among all."""
    every = np.concatenate(sketches)
    every.sort()
    twice = every[1:][every[1:] == every[:-1]]
    return [_also_in(own, twice) for own in sketches]


@kernel
def _also_in(values: Array, others: Array) -> Array:
    """Return the `values` that `others` has too. Both are sorted."""
    found, size, at, other = np.empty_like(values), 0, 0, 0
    while at < len(values) and other < len(others):
        value, rival = values[at], others[other]
        found[size] = value
        size += value == rival
        at += value <= rival
        other += value >= rival
    return found[:size]


class Table(NamedTuple):
    """A bucket's rules.

    Attributes:
        support: 0 for a rule with holes that only seemed to recur, by its sketch or by the filter.
        sources: a number for each source side.
        ids: the rules that each shard sent, from its place in `offsets` on.
    """

    keys: Array
    support: Array
    recurs: Array
    sources: Array
    ids: Array
    offsets: Array

    @staticmethod
    def of(parts: Sequence[Seen]) -> "Table":
        """Join what the shards have seen."""
        seen = Seen(*map(np.concatenate, zip(*parts, strict=True)))
        keys, ids = distinct(seen.keys)
        recurs = np.bincount(ids, 1.0 + seen.recurs) > 1
        support = np.bincount(ids, seen.support) * (recurs | (shapes(keys) <= WORDS)) * 1.0
        offsets = offsets_of([len(part.keys) for part in parts])
        return Table(keys, support, recurs, distinct(source_sides(keys))[1], ids, offsets)

    def estimates(self, counts: Array, of_targets: Array) -> Estimates:
        """Return what weighs the rules, given the smoothed counts of their target sides."""
        totals = smoothed(counts, self.support)
        scales = np.sqrt((group_totals(self.sources, totals) + 1) * (of_targets + 1))
        return Estimates(totals, scales)

    def worth_keeping(self, counts: Array) -> Array:
        """Return which rules are used, or are a word's best supported translation."""
        is_best = self.support == group_maxima(self.sources, self.support)
        kept: Array = (counts >= _LEAST_COUNT) | (is_best & (shapes(self.keys) == ONE_WORD))
        return kept

    def types(self, counts: Array) -> Array:
        """Return the counts of the rules with no hole, with one and with two."""
        return np.bincount(np.maximum(shapes(self.keys) - WORDS, 0), counts, 3)
