"""Collapsed variational Bayes with each sentence left out, and a ranking made for small grammars.

docs/methods.md gives the equations and the reasons.
"""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from hierox_spark.inspection.inspected import InspectedModel
from hierox_spark.inspection.scoring import Holes, Scoring
from hierox_spark.methods.vb_loo import leave_out
from hierox_spark.model.index import Rule
from hierox_spark.rules.derivations import Derivations
from hierox_spark.rules.patterns import is_monotone
from hierox_spark.rules.sides import best_of_words, group_maxima, side_ids
from hierox_spark.runtime.numeric.arrays import Array, Ragged
from hierox_spark.runtime.run import Task
from hierox_spark.stages.iterate import Iterative
from hierox_spark.stages.iterative import Expectation, Step, mean_of
from hierox_spark.stages.method import Record

_SUPPORT_POWER = 0.3
_MONOTONE = 0.05
_COVERAGE = 10.0


def _rule_score(model: InspectedModel, rule: Rule) -> float:
    """q(r | x) ∝ sqrt(1 + n_r / u0_r): a new sentence has no counts of its own to leave out."""
    links = [model.word_scores[rule["source"][i], rule["target"][j]] for i, j in rule["links"]]
    p0 = mean_of(np.log(links).mean(axis=0), model.settings["rule_mean"])
    return float(np.log1p(rule["count"] / (model.settings["alpha"] * p0)) / 2)


class LeaveOneOut(Iterative):
    """The first pass splits counts evenly. A shard remembers its shares."""

    defaults: Mapping[str, Any] = {
        "max_nonterminals": 2,
        "iterations": 3,
        "alpha": 0.1,
        "rule_mean": "geometric",
        "unaligned": "loose",
    }
    fills_holes = False
    remembers = needs_sentences = True
    ranked_by = "rank"
    scoring = Scoring(
        Holes.NOTHING,
        "Estimates of the shares that vb-loo would give the top rules in a new sentence. A rule's "
        "prior comes from its one stored alignment.",
        _rule_score,
    )

    def passes(self, shards: int) -> int:
        """Return one more than the iterations."""
        return super().passes(shards) + 1

    def evidence(self, block: Derivations, shares: Array) -> Array:
        """Return each rule's support."""
        return leave_out.support(block, len(shares))

    def expect(
        self, step: Step, block: Derivations, prior: Array, counts: Array, memory: Sequence[Array]
    ) -> Expectation:
        """Return the counts, with the type counts and how much moved."""
        if step.number == 1:
            sizes = np.diff(block.offsets)
            shares, moved = np.repeat(1 / sizes, sizes), 0.0
        else:
            shares = memory[0]
            moved = leave_out.reshare(block, shares, counts, prior)
        counts, types = leave_out.shared_counts(block, shares, len(prior))
        return Expectation(counts, np.append(types, moved), (shares,))

    def records(self, step: Step, totals: Array, after: Array) -> list[Record]:
        """Report the share of all counts that moved. This update has no bound."""
        record = {
            "share_moved": float(totals[-1] / totals[:-1].sum()),
            "types": totals[:-1].tolist(),
        }
        return [record] if step.number > 1 else []

    def counts_and_weights(self, task: Task, evidence: Array) -> tuple[Array, Array]:
        """Score by support, apart from the counts that select."""
        return task.read("counts")[0], evidence

    def rank(self, source: Ragged, target: Ragged, counts: Array, weights: Array) -> Array:
        """Return the count, times factors for a rule's support, its order and coverage."""
        supported = (weights * weights / group_maxima(side_ids(source), weights)) ** _SUPPORT_POWER
        order = np.where(is_monotone(source, target), _MONOTONE, 1.0)
        # Counts are rounded so that the shards' order of summing breaks no tie.
        coverage = np.where(best_of_words(source, weights, counts.round(6)), _COVERAGE, 1.0)
        rank: Array = counts * (supported * order * coverage)
        return rank
