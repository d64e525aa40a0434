"""A model's rules a row group at a time, each with its pattern and its shape."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from hierox_spark.inspection.report.shapes import rule_patterns, shape_of
from hierox_spark.model.reader import RowGroup, StoredModel
from hierox_spark.model.rules import Rules
from hierox_spark.runtime.numeric.arrays import Array
from hierox_spark.runtime.threads import in_order


@dataclass(frozen=True)
class Batch:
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
    each = rule_patterns(rules.source, rules.target)
    distinct = np.flatnonzero(np.bincount(each))
    pattern = np.searchsorted(distinct, each)
    shapes = np.array([shape_of(code) for code in distinct.tolist()])
    return Batch(rules, distinct.tolist(), pattern, shapes[pattern])
