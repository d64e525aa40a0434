"""Class rules by their patterns: each side with every run of words written as one `w`."""

from functools import cache

import numpy as np

from hierox_spark.core.arrays import Array, Ragged
from hierox_spark.core.patterns import patterns

SHAPES = (
    "terminal",
    "X1, monotone",
    "X1, reordering",
    "X1 X2, monotone",
    "X1 X2, reordering",
    "X1 X2, swapped",
)
"""Monotone means the same pattern on both sides, and swapped that X2 comes first in the target."""

_SIDE_PATTERNS = 4**5  # the longest is `w X1 w X2 w`
_SYMBOLS = {"1": "X1", "2": "X2", "3": "w"}


def rule_patterns(source: Ragged, target: Ragged) -> Array:
    """Return one number for each rule's two patterns."""
    both: Array = patterns(source) * _SIDE_PATTERNS + patterns(target)
    return both


def pattern_sides(pattern: int) -> list[str]:
    """Return the source and the target of a rule's pattern, such as `X1 w` and `w X1`."""
    digits = (np.base_repr(side, 4).lstrip("0") for side in divmod(pattern, _SIDE_PATTERNS))
    return [" ".join(_SYMBOLS[digit] for digit in side) for side in digits]


@cache
def shape_of(pattern: int) -> int:
    """Return the place in `SHAPES` of a rule's pattern."""
    source, target = pattern_sides(pattern)
    if "X1" not in source:
        return 0
    if "X2" not in source:
        return 1 if source == target else 2
    if target.index("X2") < target.index("X1"):
        return 5
    return 3 if source == target else 4
