"""Rules, from the derivations of a sample (section 5)."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from hierox_spark.alignment.model1 import Bitext, pair_tables
from hierox_spark.methods.backoff.base_measure import cut_runs, model1, running_sums
from hierox_spark.methods.backoff.hyperparameters import Hyperparameters, Variant
from hierox_spark.methods.backoff.restaurants import NOWHERE, RULE_TABLE, Restaurants
from hierox_spark.rules.boxes import (
    BOX_WIDTH,
    CUT_WIDTH,
    FIRST,
    SECOND,
    WHOLE,
    box_at,
    cut_at,
    cut_columns,
    holes_of,
    length,
    moved,
    whole_of,
)
from hierox_spark.rules.encoding import RuleStatistics, encode, merged, words_to_encode
from hierox_spark.rules.keys import Layout
from hierox_spark.rules.lexicon import BACKWARD, FORWARD, Lexicon
from hierox_spark.rules.pairs import Pairs
from hierox_spark.rules.phrases import Alignment
from hierox_spark.runtime.numeric.arrays import Array, Ragged
from hierox_spark.runtime.numeric.jit import kernel

_PHRASE, _RULE = range(2)


class Sample(NamedTuple):
    """The whole derivations of some pairs.

    Attributes:
        cuts: a row of nodes for each pair.
        shares: of shape (nodes, 2). Each table's c - d is split evenly over the nodes that stand
            for it: this is a node's share for its phrase pair and for its rule, or 0 for neither.
    """

    cuts: Ragged
    shares: Array

    @staticmethod
    def of(
        variant: Variant, state: Restaurants, hyper: Hyperparameters, lengths: Array
    ) -> "Sample":
        """Return the derivations of all pairs."""
        cuts, tables = state.derivations(np.arange(len(lengths)), lengths)
        rules, shares = state.below[tables, RULE_TABLE], np.zeros((len(tables), 2))
        if variant.backs_off:
            shares[:, _PHRASE] = _split(state.phrases.customers - hyper.phrase_discount, tables)
        used = rules != NOWHERE
        shares[used, _RULE] = _split(state.rules.customers - hyper.rule_discount, rules[used])
        return Sample(cuts, shares)

    def between(self, start: int, stop: int) -> "Sample":
        """Return the pairs from `start` up to `stop`."""
        first, last = self.cuts.offsets[[start, stop]]
        return Sample(self.cuts.between(start, stop), self.shares[first:last])


def _split(amounts: Array, tables: Array) -> Array:
    shares: Array = amounts[tables] / np.bincount(tables)[tables]
    return shares


class Uses(NamedTuple):
    """Occurrences of rules: each one's node, its cut, and what it adds to its count and weight."""

    nodes: Array
    cuts: Array
    counts: Array
    weights: Array


def at_tables(sample: Sample, symbols: int) -> Uses:
    """Return the paper's grammar: its rules, and its phrase pairs of up to `symbols` words.

    count = the nodes that use it        weight = c - d t
    """
    cuts = sample.cuts.values
    f, e = cut_columns(cuts).whole
    short = (f.stop - f.start <= symbols) & (e.stop - e.start <= symbols)
    seated = sample.shares > 0
    seated[:, _PHRASE] &= short
    nodes, columns = np.nonzero(seated)
    cuts = cuts[nodes]
    holes_of(cuts)[columns == _PHRASE] = -1
    return Uses(nodes, cuts, np.ones(len(nodes)), sample.shares[nodes, columns])


def composed(sample: Sample, symbols: int, holes: int, target_words: int) -> Uses:
    """Return every rule within the limits whose phrase pair and holes are nodes of one derivation.

    count = Σ_nodes 1 / (the rules of that node)        weight = the nodes that have it
    """
    rows = _composed(*sample.cuts, symbols, holes, target_words)
    boxes = np.concatenate([whole_of(sample.cuts.values), np.full((1, BOX_WIDTH), -1, np.int16)])
    nodes = rows[:, WHOLE]
    counts = 1 / np.bincount(nodes)[nodes]
    return Uses(nodes, boxes[rows].reshape(-1, CUT_WIDTH), counts, np.ones(len(nodes)))


@kernel
def _composed(cuts: Array, offsets: Array, symbols: int, holes: int, target_words: int) -> Array:
    """Return rows of a node and its two holes' nodes, or -1. A node follows all that hold it."""
    found = [(0, 0, 0)][:0]
    for pair in range(len(offsets) - 1):
        end = offsets[pair + 1]
        for top in range(offsets[pair], end):
            whole = box_at(cuts, top)
            f, e = length(whole.source), length(whole.target)
            if f <= symbols and e <= target_words:
                found.append((top, -1, -1))
            for one in range(top + 1, end):
                first = box_at(cuts, one)
                if first.source.start < whole.source.start or first.source.stop > whole.source.stop:
                    continue
                f1, e1 = f - length(first.source), e - length(first.target)
                if f1 + 1 <= symbols and e1 <= target_words:
                    found.append((top, one, -1))
                for two in range(top + 1, end if holes > 1 else 0):
                    source, target = box_at(cuts, two)
                    apart = first.source.stop < source.start and source.stop <= whole.source.stop
                    if (
                        apart
                        and f1 - length(source) + 2 <= symbols
                        and e1 - length(target) <= target_words
                    ):
                        found.append((top, one, two))
    rows = np.empty((len(found), 3), np.int64)
    for row in range(len(found)):
        rows[row, WHOLE], rows[row, FIRST], rows[row, SECOND] = found[row]
    return rows


class WeightedRules(NamedTuple):
    """Rules, with what has been seen of each."""

    keys: Array
    facts: RuleStatistics
    weights: Array

    @staticmethod
    def pooled(parts: Sequence["WeightedRules"]) -> "WeightedRules":
        """Return the distinct rules of all `parts`, sorted."""
        keys, facts, ids = merged([(part.keys, part.facts) for part in parts])
        weights = np.concatenate([part.weights for part in parts])
        totals = np.bincount(np.concatenate(ids), weights).astype(np.float64)
        return WeightedRules(keys, facts, totals)


def encoded(
    layout: Layout, pairs: Pairs, lexicon: Lexicon, sample: Sample, uses: Uses, text: Bitext | None
) -> WeightedRules:
    """Return the rule of each use. Lexical weights are Koehn's, or Model 1's if `text` is given."""
    pair = np.searchsorted(sample.cuts.offsets, uses.nodes, "right") - 1
    cuts = moved(uses.cuts, pairs.source.offsets[pair], pairs.target.offsets[pair])
    alignment = Alignment.of(pairs)
    words = words_to_encode(layout, pairs, alignment, lexicon)
    keys, lexical, links = encode(layout, *words, alignment, cuts, layout.link_width)
    if text is not None:
        lexical = _model1_weights(text, pair, uses.cuts)
    return WeightedRules(keys, RuleStatistics(uses.counts, lexical, links, links), uses.weights)


@kernel
def _model1_weights(text: Bitext, pair: Array, cuts: Array) -> Array:
    """Return P_M1(e|f) and P_M1(f|e) of each cut's words. A pair's cuts are adjacent."""
    weights, source, target = np.empty((len(cuts), 2)), np.empty((0, 0)), np.empty((0, 0))
    for row in range(len(cuts)):
        if row == 0 or pair[row] != pair[row - 1]:
            source, target = pair_tables(text, pair[row])
            source, target = running_sums(source), running_sums(target)
        f, e = cut_runs(cut_at(cuts, row))
        weights[row, FORWARD], weights[row, BACKWARD] = model1(target, e, f), model1(source, f, e)
    return weights
