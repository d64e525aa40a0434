"""Compute the features that a rule has by itself."""

import numpy as np

from hierox_spark.model.features import RULE_FEATURES
from hierox_spark.model.links import linked_words
from hierox_spark.model.model1 import Model1
from hierox_spark.model.rules import Rules
from hierox_spark.rules.patterns import is_monotone
from hierox_spark.rules.sides import group_totals, side_ids
from hierox_spark.runtime.numeric.arrays import Array

SMALLEST_PROBABILITY = 1e-99


def rule_features(rules: Rules, model1: Model1) -> Array:
    """Return a row of `RULE_FEATURES` for each rule of a batch."""
    sides = side_ids(rules.source)
    source_count = group_totals(sides, rules.count)
    first, second = (_position(rules, hole) for hole in (-1, -2))
    (symbols, offsets), holes = rules.source, (first >= 0) * 1 + (second >= 0)
    linked_source, linked_target = linked_words(rules.links)
    columns = {
        name: np.log10(np.maximum(getattr(rules, name), SMALLEST_PROBABILITY, dtype=np.float64))
        for name in RULE_FEATURES[:4]
    } | {
        "count": np.log10(1 + rules.count),
        "rarity": np.exp(-rules.count),
        "source_count": np.log10(1 + source_count),
        "source_rarity": np.exp(-source_count),
        "one_hole": (first >= 0) & (second < 0),
        "two_holes": second >= 0,
        "swaps": (second >= 0) & (second < first),
        "rules": np.ones(len(rules)),
        "reorders": (first >= 0) & ~is_monotone(rules.source, rules.target),
        "open_edges": (symbols[offsets[:-1]] < 0) * 1 + (symbols[offsets[1:] - 1] < 0),
        "unlinked_source": rules.source.lengths - holes - linked_source,
        "unlinked_target": rules.target.lengths - holes - linked_target,
        "weight": np.log10(1 + rules.weight),
        "model1": model1.scores(rules.source, rules.target, sides),
    }
    return np.stack([columns[name] for name in RULE_FEATURES], axis=1, dtype=np.float32)


def _position(rules: Rules, hole: int) -> Array:
    """Return where a nonterminal is among the target symbols, or -1 for a rule that lacks it."""
    found = np.flatnonzero(rules.target.values == hole)
    position = np.full(len(rules), -1)
    position[np.searchsorted(rules.target.offsets, found, side="right") - 1] = found
    return position
