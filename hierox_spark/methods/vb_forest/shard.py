"""A shard's forests, and what is counted in them.

A *use* is a rule in one sentence pair, however many edges have it there. What a use adds to a sum
is a multiple of `_GRAIN`, so sums are exact, in any order and for any shards.
"""

from collections.abc import Iterator, Sequence
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from hierox_spark.methods.vb_forest.edges import KEY_WIDTH, NO_HOLE, Forest, Limits, source_sides
from hierox_spark.methods.vb_forest.nodes import MOST_PENALTY, NAT, Nodes
from hierox_spark.methods.vb_forest.posteriors import posteriors
from hierox_spark.methods.vb_forest.table import Estimates, Seen, smoothed
from hierox_spark.rules.boxes import FIRST, SECOND, WHOLE, box_columns
from hierox_spark.rules.lexicon import Lexicon, word_factors
from hierox_spark.rules.pairs import Pairs
from hierox_spark.rules.phrases import Alignment
from hierox_spark.runtime.numeric.arrays import Array, Ragged, offsets_of
from hierox_spark.runtime.numeric.hashing import Numbering, buckets_of, distinct, hashes
from hierox_spark.runtime.numeric.jit import kernel

WORD_PRIOR = 0.3
"""A word's prior is this times the square root of its lexical weight."""
_GRAIN = 2.0**-10
_BATCH_WORDS = 500
"""So few that a batch's edges stay in the processor's cache."""
_LEAST_WORD_PRIOR = 1e-3
"""It keeps the product over a node's words within a float's range."""
_SKETCH_BITS, _BUCKET_BITS = 32, 12


class ShardRules(NamedTuple):
    """A shard's rules that have an entry in the table, numbered by their first edges.

    Attributes:
        marks: for each batch of pairs, a packed bit for each edge: whether it has such a rule.
        buckets: of each rule.
    """

    marks: Ragged
    buckets: Array


class Shard(NamedTuple):
    """Sentence pairs, and their nodes."""

    pairs: Pairs
    nodes: Nodes

    def forests(self, limits: Limits, marks: Ragged | None = None) -> Iterator[Forest]:
        """Yield the forests, a few pairs at a time, with all edges or those of `ShardRules`."""
        offsets = self.pairs.source.offsets
        bounds = np.searchsorted(offsets, np.arange(0, offsets[-1], _BATCH_WORDS))
        for batch, some in enumerate(pairwise(np.union1d(bounds, self.pairs.size))):
            own = None if marks is None else marks.row(batch)
            yield Forest.of(self.pairs.between(*some), self.nodes.between(*some), limits, own)

    def sketches(self, limits: Limits, buckets: int) -> list[Array]:
        """Return for each bucket 32 bits of each use's rule, sorted, and no value over twice."""
        parts: list[Array] = [np.zeros(0, np.uint64)]
        bits = _SKETCH_BITS + _BUCKET_BITS
        for forest in self.forests(limits):
            sizes = np.diff(np.searchsorted(forest.edges[:, WHOLE], forest.node_offsets))
            pairs = np.repeat(np.arange(len(sizes), dtype=np.uint64) << bits, sizes)
            uses, _ = distinct((pairs | _sketched(forest.keys, buckets))[:, None])
            parts.append(uses[:, 0] & (1 << bits) - 1)
        every = np.concatenate(parts)
        every.sort()
        every = np.append(every[:2], every[2:][every[2:] != every[:-2]])
        starts = np.arange(1, buckets, dtype=np.uint64) << _SKETCH_BITS
        return np.split(every.astype(np.uint32), np.searchsorted(every, starts))

    def seen(self, limits: Limits, recurring: Ragged) -> tuple[Seen, ShardRules]:
        """Return the rules that have no hole, and those whose sketch is among the `recurring`."""
        buckets = np.repeat(np.arange(recurring.size, dtype=np.uint64), recurring.lengths)
        sketches = Numbering.of((buckets << _SKETCH_BITS | recurring.values)[:, None])
        numbering, used, support = Numbering(KEY_WIDTH), [np.zeros(0, np.int32)], [np.zeros(0)]
        marks: list[Array] = []
        for forest in self.forests(limits):
            wanted = sketches.find(_sketched(forest.keys, recurring.size)[:, None]) >= 0
            wanted |= forest.edges[:, FIRST] == NO_HOLE
            marks.append(np.packbits(wanted))
            uses = _uses(forest.where(np.flatnonzero(wanted)), numbering)
            used.append(uses.rules)
            support.append(uses.support)
        ids = np.concatenate(used)
        totals = np.bincount(ids, np.concatenate(support)).astype(np.float64, copy=False)
        shard_rules = ShardRules(
            Ragged.of(marks, np.uint8), buckets_of(source_sides(numbering.keys), recurring.size)
        )
        return Seen(numbering.keys, totals, np.bincount(ids) > 1), shard_rules

    def expected(
        self,
        limits: Limits,
        priors: Sequence[Array],
        estimates: Estimates,
        shard_rules: ShardRules,
        own: Array | None,
    ) -> tuple[Array, Array]:
        """Return the count of each of the shard's rules and uses. `own` has the uses' last ones."""
        counts, parts, done = np.zeros(len(shard_rules.buckets)), [np.zeros(0, np.float32)], 0
        numbering = Numbering(
            KEY_WIDTH, len(counts) + 8 * int(shard_rules.marks.lengths.max(initial=0))
        )
        for forest in self.forests(limits, shard_rules.marks):
            of_edges, rules, support = _uses(forest, numbering)
            last = support if own is None else own[done : done + len(rules)]
            others = np.maximum(estimates.totals.take(rules) - smoothed(last, support), 0)
            probabilities = (others / estimates.scales.take(rules)).take(of_edges)
            found = posteriors(forest, probabilities, _of_nodes(forest, priors))
            sides = zip(priors, forest.pairs[:2], strict=True)
            priors = [side[len(words.values) :] for side, words in sides]
            new = _rounded(np.bincount(of_edges, found, len(rules)))
            np.add.at(counts, rules, new)
            parts.append(new.astype(np.float32))
            done += len(rules)
        return counts, np.concatenate(parts)


def _sketched(keys: Array, buckets: int) -> Array:
    """Return each key's bucket, followed by `_SKETCH_BITS` other bits of its hash."""
    hashed = hashes(keys)
    bucket = (hashed >> _SKETCH_BITS) * buckets >> _SKETCH_BITS
    sketches: Array = bucket << _SKETCH_BITS | hashed.astype(np.uint32)
    return sketches


def word_priors(pairs: Pairs, lexicon: Lexicon) -> list[Array]:
    """Return the log prior of each source word and of each target word, in grains."""
    factors = word_factors(pairs, Alignment.of(pairs), lexicon)
    priors = (np.maximum(WORD_PRIOR * np.sqrt(side), _LEAST_WORD_PRIOR) for side in factors)
    return [np.rint(np.log(side) / _GRAIN).astype(np.int16) for side in priors]


def _of_nodes(forest: Forest, priors: Sequence[Array]) -> Array:
    """Return the product of each node's `word_priors`, given those from the forest's start on."""
    grains = np.zeros(len(forest.boxes), np.int64)
    sides = zip(priors, forest.pairs[:2], box_columns(forest.boxes), strict=True)
    for side, words, (start, stop) in sides:
        sums = offsets_of(side[: len(words.values)].astype(np.int64))
        grains += sums.take(stop) - sums.take(start)
    products: Array = np.exp(grains * _GRAIN)
    return products


def _rounded(values: Array) -> Array:
    rounded: Array = np.rint(values / _GRAIN) * _GRAIN
    return rounded


_SUPPORT_BY_COST = _rounded(np.exp(np.arange(MOST_PENALTY + 1) / -NAT))


class _Uses(NamedTuple):
    """The uses in a forest.

    Attributes:
        of_edges: the use that each edge belongs to.
        rules: each use's rule.
        support: the probability of the nodes of its likeliest edge.
    """

    of_edges: Array
    rules: Array
    support: Array


def _uses(forest: Forest, numbering: Numbering) -> _Uses:
    return _grouped(forest, numbering.ids(forest.keys), numbering.size)


@kernel
def _grouped(forest: Forest, rules: Array, known: int) -> _Uses:
    """Group a forest's edges, given each one's rule among so many."""
    edges, costs, size = forest.edges, forest.costs, len(rules)
    of_edges = np.empty(size, np.int32)
    used, support, latest = np.empty(size, np.int32), np.empty(size), np.full(known, -1, np.int32)
    uses = pair = first_use = 0
    for row in range(size):
        rule = rules[row]
        node, first, second = edges[row, WHOLE], edges[row, FIRST], edges[row, SECOND]
        while node >= forest.node_offsets[pair + 1]:
            pair, first_use = pair + 1, uses
        if latest[rule] < first_use:
            latest[rule], used[uses], support[uses] = uses, rule, 0
            uses += 1
        use = of_edges[row] = latest[rule]
        cost = costs[node] + (first != NO_HOLE) * costs[first] + (second != NO_HOLE) * costs[second]
        support[use] = max(support[use], _SUPPORT_BY_COST[cost])
    return _Uses(of_edges, used[:uses].copy(), support[:uses].copy())
