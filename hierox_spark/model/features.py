"""The features of a derivation. Each is a sum over its rules; logarithms are to base 10."""

from collections.abc import Mapping

import numpy as np

from hierox_spark.runtime.numeric.arrays import Array

_OF_A_RULE = {
    "p_target_given_source": 0.5,
    "p_source_given_target": 0.5,
    "lex_target_given_source": 0.3,
    "lex_source_given_target": 0.3,
    "count": 0.0,
    "rarity": 0.0,
    "source_count": 0.0,
    "source_rarity": 0.0,
    "one_hole": 0.0,
    "two_holes": 0.0,
    "swaps": 0.0,
    "rules": -0.1,
    "reorders": 0.0,
    "open_edges": 0.0,
    "unlinked_source": 0.0,
    "unlinked_target": 0.0,
    "weight": 0.0,
    "model1": 0.0,
}
_OF_THE_DECODER = {"glue": 0.0, "pass_through": -2.0, "words": 1.0, "lm": 1.0, "lm_unknown": -1.0}
_OF_CLASSES = {"coarse_class_lm": 0.0, "fine_class_lm": 0.0}
_OF_A_SPAN = {"reach": 0.0, "reordering_reach": 0.0}

RULE_FEATURES = tuple(_OF_A_RULE)
"""Those that a grammar file can hold. They come first."""
FEATURES = (*_OF_A_RULE, *_OF_THE_DECODER, *_OF_CLASSES, *_OF_A_SPAN)
GLUE, PASS_THROUGH, WORDS, LM, LM_UNKNOWN = map(FEATURES.index, _OF_THE_DECODER)
CLASS_FEATURES = tuple(_OF_CLASSES)
LMS = (LM, *map(FEATURES.index, CLASS_FEATURES))
"""The log probabilities under the model of words, and under those of its classes."""
CLASS_SHARE = 0.7
"""About how much a class model's log probability changes, when that of the words changes by 1."""
FIRST_OF_A_SPAN = len(FEATURES) - len(_OF_A_SPAN)
"""These come last. A rule has them once for every `USUAL_WIDTH` source words that it covers."""
USUAL_WIDTH = 6
REACHES = {"reach": ("one_hole", "two_holes"), "reordering_reach": ("reorders",)}
"""The rules that have each, by their other features."""


def default_weights() -> Array:
    """Return the weights to use before any tuning, in the order of `FEATURES`."""
    return np.array([*(_OF_A_RULE | _OF_THE_DECODER | _OF_CLASSES | _OF_A_SPAN).values()])


def weighs_classes(weights: Array) -> bool:
    """Return whether these weights need the class models."""
    return bool(weights.take(LMS[1:]).any())


def without_classes(weights: Array) -> Array:
    """Return weights under which the model of words stands in for the class models."""
    folded = weights.copy()
    folded[LM] += CLASS_SHARE * weights.take(LMS[1:]).sum()
    folded.put(LMS[1:], 0)
    return folded


def at_usual_width(weights: Mapping[str, float]) -> dict[str, float]:
    """Return weights for a decoder that has no features of a span."""
    more = {name: weights[reach] for reach, names in REACHES.items() for name in names}
    return {name: it + more.get(name, 0) for name, it in weights.items() if name not in REACHES}
