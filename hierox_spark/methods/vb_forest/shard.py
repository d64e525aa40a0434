"""A shard's forests, and what is counted in them.

A *use* is a rule in one sentence pair, however many edges have it there. What a use adds to a sum
is a multiple of `_GRAIN`, so sums are exact, in any order and for any shards.
"""

from collections.abc import Iterator, Sequence
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from hierox_spark.methods.vb_forest.edges import KEY_WIDTH, NO_HOLE, SOURCE, TARGET, Forest, Limits
from hierox_spark.methods.vb_forest.nodes import MOST_PENALTY, NAT, Nodes
from hierox_spark.methods.vb_forest.posteriors import posteriors
from hierox_spark.methods.vb_forest.table import Estimates, Seen, smoothed
from hierox_spark.rules.boxes import FIRST, SECOND, WHOLE, box_columns
from hierox_spark.rules.lexicon import Lexicon, word_factors
from hierox_spark.rules.pairs import Pairs
from hierox_spark.rules.phrases import Alignment
from hierox_spark.runtime.numeric.arrays import Array, Ragged, offsets_of
from hierox_spark.runtime.numeric.bloom import bloom_filter, may_have
from hierox_spark.runtime.numeric.hashing import GOLDEN, Numbering, first_appearances, mixed
from hierox_spark.runtime.numeric.intrinsics import AHEAD, prefetch
from hierox_spark.runtime.numeric.jit import kernel

WORD_PRIOR = 0.3
"""A word's prior is this times the square root of its lexical weight."""
_GRAIN = 2.0**-10
_BATCH_WORDS = 500
"""So few that a batch's edges stay in the processor's cache."""
_LEAST_WORD_PRIOR = 1e-3
"""It keeps the product over a node's words within a float's range."""
_SKETCH_BITS = np.uint64(32)


class KeptEdges(NamedTuple):
    """The edges of a shard whose rules have an entry in the table.

    Attributes:
        batches: a row of edges for each batch of pairs, whose nodes are counted from its first.
        rules: each edge's rule. A shard's rules are numbered by their first edges.
    """

    batches: Ragged
    rules: Array


class Shard(NamedTuple):
    """Sentence pairs, and their nodes."""

    pairs: Pairs
    nodes: Nodes

    def _bounds(self) -> Array:
        """Return the pairs at which batches begin, and the end."""
        offsets = self.pairs.source.offsets
        starts = np.searchsorted(offsets, np.arange(0, offsets[-1], _BATCH_WORDS))
        return np.union1d(starts, self.pairs.size)

    def _batches(self) -> Iterator[tuple[Pairs, Nodes]]:
        for start, stop in pairwise(self._bounds()):
            yield self.pairs.between(start, stop), self.nodes.between(start, stop)

    def sketches(self, limits: Limits, buckets: int) -> list[Array]:
        """Return for each bucket 32 bits of each use's rule, sorted, and no value over twice."""
        parts: list[Array] = [np.zeros(0, np.uint64)]
        for pairs, nodes in self._batches():
            forest = Forest.whole(pairs, nodes, limits)
            sketches = _sketched(forest.rule_keys(), buckets)
            ends = np.searchsorted(forest.edges[:, WHOLE], forest.node_offsets[1:-1])
            parts += [_at_most(1, np.sort(of_a_pair)) for of_a_pair in np.split(sketches, ends)]
        every = np.concatenate(parts)
        every.sort()
        every = _at_most(2, every)
        starts = np.arange(1, buckets, dtype=np.uint64) << _SKETCH_BITS
        return np.split(every.astype(np.uint32), np.searchsorted(every, starts))

    def seen(self, limits: Limits, recurring: Ragged) -> tuple[Seen, KeptEdges]:
        """Return the rules that have no hole, and those whose sketch may be `recurring`."""
        buckets = np.repeat(np.arange(recurring.size, dtype=np.uint64), recurring.lengths)
        sketches = bloom_filter(buckets << _SKETCH_BITS | recurring.values)
        numbering = Numbering(KEY_WIDTH, 2 * len(buckets) + len(self.nodes.costs))
        batches, rules = [], []
        for pairs, nodes in self._batches():
            forest = Forest.whole(pairs, nodes, limits)
            keys = forest.rule_keys()
            recurs = may_have(sketches, _sketched(keys, recurring.size))
            wanted = np.flatnonzero(recurs | (forest.edges[:, FIRST] == NO_HOLE))
            narrowest = np.min_scalar_type(-len(forest.boxes) - 1)
            batches.append(forest.edges.take(wanted, axis=0).astype(narrowest))
            rules.append(numbering.ids(keys.take(wanted, axis=0)))
        edges = np.concatenate([np.empty((0, 3), np.int8), *batches])
        of_edges = Ragged.of(rules, np.int32)
        kept = KeptEdges(Ragged(edges, of_edges.offsets), of_edges.values)
        support, pair_counts = np.zeros(numbering.size), np.zeros(numbering.size)
        for _, uses in self._uses(kept):
            np.add.at(support, uses.rules, uses.support)
            np.add.at(pair_counts, uses.rules, 1.0)
        return Seen(numbering.keys, support, pair_counts > 1), kept

    def _uses(self, kept: KeptEdges) -> Iterator[tuple[Forest, "_Uses"]]:
        """Yield the forests of the kept edges, a few pairs at a time, with their uses."""
        latest, done = np.full(kept.rules.max(initial=0) + 1, -1, np.int32), 0
        rules = Ragged(kept.rules, kept.batches.offsets)
        for batch, (pairs, nodes) in enumerate(self._batches()):
            forest = Forest.of(pairs, nodes, kept.batches.row(batch))
            uses = _grouped(forest, rules.row(batch), latest, done)
            done += len(uses.rules)
            yield forest, uses

    def expected(
        self, kept: KeptEdges, priors: Sequence[Array], estimates: Estimates, own: Array | None
    ) -> tuple[Array, Array]:
        """Return the count of each of the shard's rules and uses. `own` has the uses' last ones."""
        counts, parts, done = np.zeros(len(estimates.totals)), [np.zeros(0, np.float32)], 0
        for forest, (of_edges, rules, support) in self._uses(kept):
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

    def cuts(self, kept: KeptEdges, rules: Array) -> Array:
        """Return a cut that gives each of these rules."""
        rows = np.flatnonzero(first_appearances(kept.rules))[rules]
        batches = np.searchsorted(kept.batches.offsets, rows, side="right") - 1
        first_nodes = self.nodes.boxes.offsets[self._bounds()][batches]
        edges = kept.batches.values[rows]
        edges = np.where(edges == NO_HOLE, NO_HOLE, edges + first_nodes[:, None])
        return Forest.of(self.pairs, self.nodes, edges).cuts()


@kernel
def _at_most(times: int, values: Array) -> Array:
    """Return sorted values with none repeated more than so many times."""
    kept, size = np.empty_like(values), 0
    for index in range(len(values)):
        kept[size] = values[index]
        size += index < times or values[index] != values[index - times]
    return kept[:size].copy()


@kernel
def _sketched(keys: Array, buckets: int) -> Array:
    """Return each key's bucket, followed by `_SKETCH_BITS` other bits of its hash."""
    sketches = np.empty(len(keys), np.uint64)
    for row in range(len(keys)):
        hashed = mixed(keys[row, SOURCE] + GOLDEN * keys[row, TARGET])
        bucket = (hashed >> _SKETCH_BITS) * np.uint64(buckets) >> _SKETCH_BITS
        sketches[row] = bucket << _SKETCH_BITS | np.uint32(hashed)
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


@kernel
def _grouped(forest: Forest, rules: Array, latest: Array, before: int) -> _Uses:
    """Group a forest's edges, given each one's rule.

    The shard has so many uses `before` this forest's, and `latest` holds each rule's last one.
    """
    edges, costs, size = forest.edges, forest.costs, len(rules)
    of_edges, used, support = np.empty(size, np.int32), np.empty(size, np.int32), np.empty(size)
    uses = pair = first_use = 0
    for row in range(size):
        prefetch(latest, rules[min(row + AHEAD, size - 1)])
        rule = rules[row]
        node, first, second = edges[row, WHOLE], edges[row, FIRST], edges[row, SECOND]
        while node >= forest.node_offsets[pair + 1]:
            pair, first_use = pair + 1, uses
        if latest[rule] < before + first_use:
            latest[rule], used[uses], support[uses] = before + uses, rule, 0
            uses += 1
        use = of_edges[row] = latest[rule] - before
        cost = costs[node] + (first != NO_HOLE) * costs[first] + (second != NO_HOLE) * costs[second]
        support[use] = max(support[use], _SUPPORT_BY_COST[cost])
    return _Uses(of_edges, used[:uses], support[:uses])
