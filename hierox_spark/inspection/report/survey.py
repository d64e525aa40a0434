"""Count a model's rules by shape, pattern and threshold, in one pass over its row groups."""

from collections import defaultdict
from collections.abc import Iterator, Sequence

import numpy as np

from hierox_spark.inspection.report.batches import Batch, batches
from hierox_spark.inspection.report.overlap import overlap
from hierox_spark.inspection.report.shapes import SHAPES
from hierox_spark.inspection.report.top import TopRules
from hierox_spark.model.reader import StoredModel
from hierox_spark.runtime.numeric.arrays import Array
from hierox_spark.runtime.progress import meter

THRESHOLDS = np.array(
    [float(f"{step}e{power}") for power in range(-4, 10) for step in (1, 1.5, 2, 2.5, 3, 5, 7.5)]
)
"""Values of `--min-count`, each exactly as it would be typed."""


class Selection:
    """Some of a model's rules: their number and the sum of their counts by shape, and the best."""

    def __init__(self, model: StoredModel) -> None:
        self.rules, self.counts = np.zeros(len(SHAPES), np.int64), np.zeros(len(SHAPES))
        self.top = TopRules(model)

    def add(self, batch: Batch, among: Array) -> None:
        """Add the rules for which the boolean `among` is true."""
        shapes = batch.shape[among]
        self.rules += np.bincount(shapes, minlength=len(SHAPES))
        self.counts += np.bincount(shapes, batch.rules.count[among], len(SHAPES))
        self.top.add(batch, among)


class Survey:
    """What a pass over one model found.

    Attributes:
        whole, only: all its rules, and those that the other model lacks, if there is one.
        pattern_rules, pattern_counts: the number of each pattern's rules, and their counts' sum.
    """

    def __init__(self, model: StoredModel) -> None:
        self.model, self.whole, self.only = model, Selection(model), Selection(model)
        self.pattern_rules: dict[int, int] = defaultdict(int)
        self.pattern_counts: dict[int, float] = defaultdict(float)
        self._by_thresholds_met = np.zeros((len(SHAPES), len(THRESHOLDS) + 1), np.int64)

    def add(self, batch: Batch, shared: Array | None) -> None:
        """Add a batch. `shared` says which of its rules the other model has too."""
        counts, table = batch.rules.count, self._by_thresholds_met
        self.whole.add(batch, np.ones(len(counts), np.bool_))
        if shared is not None:
            self.only.add(batch, ~shared)
        cells = batch.shape * table.shape[1] + np.searchsorted(THRESHOLDS, counts, "right")
        table += np.bincount(cells, minlength=table.size).reshape(table.shape)
        sums = np.bincount(batch.pattern).tolist(), np.bincount(batch.pattern, counts).tolist()
        for pattern, rules, count in zip(batch.patterns, *sums, strict=True):
            self.pattern_rules[pattern] += rules
            self.pattern_counts[pattern] += count

    def kept(self) -> Array:
        """Return how many rules have at least each count. The shape is (shapes, thresholds)."""
        return np.cumsum(self._by_thresholds_met[:, :0:-1], axis=1)[:, ::-1]


def surveys(models: Sequence[StoredModel]) -> list[Survey]:
    """Survey one model, or two side by side."""
    found, done = [Survey(model) for model in models], 0
    stream: Iterator[tuple[int, Batch, Array | None]] = (
        overlap(models) if len(models) == 2 else ((0, it, None) for it in batches(models[0]))
    )
    with meter("read rules", sum(model.size for model in models)) as show:
        for side, batch, shared in stream:
            found[side].add(batch, shared)
            show(done := done + len(batch.rules))
    return found
