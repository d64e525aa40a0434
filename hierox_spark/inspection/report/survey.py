"""Count a model's rules by shape, pattern and threshold, in one pass over its row groups."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from hierox_spark.inspection.report.batches import SHAPES, Batch, batches
from hierox_spark.inspection.report.overlap import overlap
from hierox_spark.model.reader import StoredModel
from hierox_spark.runtime.numeric.arrays import Array
from hierox_spark.runtime.progress import meter

RULES_PER_SHAPE = 500
THRESHOLDS = np.array(
    [float(f"{step}e{power}") for power in range(-4, 10) for step in (1, 1.5, 2, 2.5, 3, 5, 7.5)]
)
"""Values of `--min-count`, each exactly as it would be typed."""


class Rule(NamedTuple):
    """A row of the page's table. A symbol is a word, or 1 or 2 for a nonterminal."""

    source: list[str | int]
    target: list[str | int]
    links: str
    expected_count: float
    p_target_given_source: float
    p_source_given_target: float


class Selection:
    """Some of a model's rules: by shape, their number, the sum of their counts, and the best.

    Each list of `top` has the highest counts first. Of equals, the model's first stay.
    """

    def __init__(self, model: StoredModel) -> None:
        self._model = model
        self.rules, self.counts = np.zeros(len(SHAPES), np.int64), np.zeros(len(SHAPES))
        self.top: list[list[Rule]] = [[] for _ in SHAPES]
        self._floors = np.full(len(SHAPES), -np.inf)

    def add(self, batch: Batch, among: Array) -> None:
        """Add the rules for which the boolean `among` is true."""
        counts, shapes = batch.rules.count, batch.shape[among]
        self.rules += np.bincount(shapes, minlength=len(SHAPES))
        self.counts += np.bincount(shapes, counts[among], len(SHAPES))
        hopeful = np.flatnonzero(among & (counts > self._floors[batch.shape]))
        hopeful = hopeful[np.argsort(-counts[hopeful], kind="stable")]
        for shape, best in enumerate(self.top):
            rows = hopeful[batch.shape[hopeful] == shape][:RULES_PER_SHAPE]
            best += [self._rule(batch, row) for row in rows.tolist()]
            best.sort(key=lambda rule: -rule.expected_count)
            del best[RULES_PER_SHAPE:]
            if len(best) == RULES_PER_SHAPE:
                self._floors[shape] = best[-1].expected_count

    def _rule(self, batch: Batch, row: int) -> Rule:
        rules = batch.rules
        return Rule(
            _decoded(rules.source.row(row), self._model.source_words),
            _decoded(rules.target.row(row), self._model.target_words),
            rules.links[row].as_py() or "",
            float(rules.count[row]),
            float(rules.p_target_given_source[row]),
            float(rules.p_source_given_target[row]),
        )


def _decoded(symbols: Array, words: list[str]) -> list[str | int]:
    return [words[symbol] if symbol >= 0 else -symbol for symbol in symbols.tolist()]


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
