"""Compute the features that a rule has by itself."""

import numpy as np

from hierox_spark.model.features import DECLARED
from hierox_spark.model.links import linked_words
from hierox_spark.model.model1 import Model1
from hierox_spark.model.rules import Rules
from hierox_spark.rules.patterns import is_monotone
from hierox_spark.rules.sides import group_totals, side_ids
from hierox_spark.runtime.numeric.arrays import Array


class RuleFacts:
    """What features are computed from: a batch, and arrays with an entry for each of its rules."""

    def __init__(self, rules: Rules, model1: Model1) -> None:
        self.rules = rules
        source, target = rules.source, rules.target
        sides = side_ids(source)
        self.source_count = group_totals(sides, rules.count)
        self.model1_score = model1.scores(source, target, sides)
        first, second = _position(rules, -1), _position(rules, -2)
        self.holes = (first >= 0) * 1 + (second >= 0)
        self.second_leads = second < first
        self.is_monotone = is_monotone(source, target)
        self.source_edges = source.values[np.stack([source.offsets[:-1], source.offsets[1:] - 1])]
        linked_source, linked_target = linked_words(rules.links)
        self.unlinked_source = source.lengths - self.holes - linked_source
        self.unlinked_target = target.lengths - self.holes - linked_target


def rule_features(rules: Rules, model1: Model1) -> Array:
    """Return a row of `RULE_FEATURES` for each rule of a batch."""
    facts = RuleFacts(rules, model1)
    columns = [it.values(facts) for it in DECLARED.values() if it.values is not None]
    return np.stack(columns, axis=1, dtype=np.float32)


def _position(rules: Rules, hole: int) -> Array:
    """Return where a nonterminal is among the target symbols, or -1 for a rule that lacks it."""
    found = np.flatnonzero(rules.target.values == hole)
    position = np.full(len(rules), -1)
    position[np.searchsorted(rules.target.offsets, found, side="right") - 1] = found
    return position
