"""Order the rules of each source side under a set of weights."""

import numpy as np

from hierox_spark.model.features import FIRST_OF_A_SPAN
from hierox_spark.mt.branches import NONE
from hierox_spark.runtime.numeric.arrays import Array
from hierox_spark.runtime.numeric.jit import kernel

_RANKED = np.dtype(
    [
        ("score", "f8"),
        ("stretch", "f4"),  # what each source word after the first adds to that
        ("below", "i4"),  # the next best rule of its source side, or NONE
    ]
)


@kernel
def rank(features: Array, sides: Array, weights: Array, limit: int) -> tuple[Array, Array]:
    """Set score = weights · features, and chain the best `limit` rules of each side by `below`.

    Returns a record for each rule, and the best rule of each side. In a tie, the earlier wins.

    `features` is (n_rules, n_features), and `sides` holds the offsets of each side's rules.
    """
    rules = np.empty(len(features), _RANKED)
    best = np.empty(len(sides) - 1, np.int64)
    top = np.empty(limit + 1, np.int64)
    for side in range(len(best)):
        size = 0
        for index in range(sides[side], sides[side + 1]):
            score = stretch = 0.0
            for feature in range(len(weights)):
                score += weights[feature] * features[index, feature]
            for feature in range(FIRST_OF_A_SPAN, len(weights)):
                stretch += weights[feature] * features[index, feature]
            rules[index].score, rules[index].stretch = score, stretch
            place = size
            while place > 0 and rules[top[place - 1]].score < score:
                top[place] = top[place - 1]
                place -= 1
            top[place] = index
            size = min(size + 1, limit)
        top[size] = NONE
        for place in range(size):
            rules[top[place]].below = top[place + 1]
        best[side] = top[0]
    return rules, best


def among_best(scores: Array, sides: Array, limit: int) -> Array:
    """Return which rules are among the best `limit` of their side."""
    keep = np.ones(len(scores), np.bool_)
    for side in np.flatnonzero(np.diff(sides) > limit):
        own = slice(sides[side], sides[side + 1])
        keep[own][np.argsort(-scores[own], kind="stable")[limit:]] = False
    return keep
