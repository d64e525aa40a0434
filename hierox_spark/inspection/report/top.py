"""Keep the rules of each shape that have the highest counts."""

from typing import NamedTuple

import numpy as np

from hierox_spark.inspection.report.batches import Batch
from hierox_spark.inspection.report.shapes import SHAPES
from hierox_spark.model.reader import StoredModel
from hierox_spark.runtime.numeric.arrays import Array

RULES_PER_SHAPE = 500


class Rule(NamedTuple):
    """A row of the page's table. A symbol is a word, or 1 or 2 for a nonterminal."""

    source: list[str | int]
    target: list[str | int]
    links: str
    expected_count: float
    p_target_given_source: float
    p_source_given_target: float


class TopRules:
    """`by_shape` holds the best so far, best first. Of equals, the model's first stay."""

    def __init__(self, model: StoredModel) -> None:
        self._model = model
        self.by_shape: list[list[Rule]] = [[] for _ in SHAPES]
        self._floors = np.full(len(SHAPES), -np.inf)

    def add(self, batch: Batch, among: Array) -> None:
        """Consider the rules for which the boolean `among` is true."""
        counts = batch.rules.count
        hopeful = np.flatnonzero(among & (counts > self._floors[batch.shape]))
        hopeful = hopeful[np.argsort(-counts[hopeful], kind="stable")]
        for shape, best in enumerate(self.by_shape):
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
