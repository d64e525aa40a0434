"""A model's rules a row group at a time, each with its pattern and its shape.

A pattern is a rule with every run of words written as one `w`.
"""

from collections.abc import Iterator
from functools import cache
from typing import NamedTuple

import numpy as np

from hierox_spark.model.reader import RowGroup, StoredModel
from hierox_spark.model.rules import Rules
from hierox_spark.rules.patterns import patterns
from hierox_spark.runtime.numeric.arrays import Array
from hierox_spark.runtime.threads import in_order


class Shape(NamedTuple):
    """A class of rules. `arity` is their number of nonterminals."""

    name: str
    arity: int
    reorders: bool = False


SHAPES = (
    Shape("terminal", 0),
    Shape("X1, monotone", 1),
    Shape("X1, reordering", 1, reorders=True),
    Shape("X1, deleting", 1),
    Shape("X1 X2, monotone", 2),
    Shape("X1 X2, reordering", 2, reorders=True),
    Shape("X1 X2, deleting", 2),
    Shape("X1 X2, swapped", 2, reorders=True),
)

_SIDE_PATTERNS = 4**5  # the longest is `w X1 w X2 w`
_SYMBOLS = {"1": "X1", "2": "X2", "3": "w"}


def pattern_sides(pattern: int) -> list[str]:
    """Return the source and the target of a rule's pattern, such as `X1 w` and `w X1`."""
    digits = (np.base_repr(side, 4).lstrip("0") for side in divmod(pattern, _SIDE_PATTERNS))
    return [" ".join(_SYMBOLS[digit] for digit in side) for side in digits]


@cache
def shape_of(pattern: int) -> int:
    """Return the place in `SHAPES` of a rule's pattern."""
    return [shape.name for shape in SHAPES].index(_shape_name(*pattern_sides(pattern)))


def _shape_name(source: str, target: str) -> str:
    gaps = target.replace("w", "").split()
    if not gaps:
        return "terminal"
    if gaps == ["X2", "X1"]:
        return "X1 X2, swapped"
    kind = "monotone"
    if source != target:
        kind = "reordering" if "w" in target else "deleting"
    return f"{' '.join(gaps)}, {kind}"


class Batch(NamedTuple):
    """Some rules.

    Attributes:
        patterns: the distinct patterns among them.
        pattern, shape: each rule's place in `patterns`, and in `SHAPES`.
    """

    rules: Rules
    patterns: list[int]
    pattern: Array
    shape: Array


def batches(model: StoredModel) -> Iterator[Batch]:
    """Yield the model's rules in order, decoded on several threads."""
    return in_order(_batch, (group for group in model.row_groups() if group.size))


def _batch(group: RowGroup) -> Batch:
    rules = group.rules()
    each = patterns(rules.source) * _SIDE_PATTERNS + patterns(rules.target)
    distinct = np.flatnonzero(np.bincount(each))
    pattern = np.searchsorted(distinct, each)
    shapes = np.array([shape_of(code) for code in distinct.tolist()])
    return Batch(rules, distinct.tolist(), pattern, shapes[pattern])
