"""Variational Bayes over derivations (Sankaran, Haffari and Sarkar 2013, Algorithm 1).

`vb-unary` is its forerunner: Algorithm 2 of their 2012 paper.
"""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from hierox_spark.inspection.inspected import InspectedModel
from hierox_spark.inspection.scoring import Holes, Scoring
from hierox_spark.methods.vb.expectation import expected_counts
from hierox_spark.model.index import Rule
from hierox_spark.rules.derivations import Derivations
from hierox_spark.rules.prior import HIER_PRIOR
from hierox_spark.runtime.numeric.arrays import Array
from hierox_spark.runtime.numeric.dirichlet import digamma, dirichlet_divergence, dirichlet_terms
from hierox_spark.stages.iterate import Iterative
from hierox_spark.stages.iterative import Expectation, Step, mean_of
from hierox_spark.stages.method import Record


def _rule_score(model: InspectedModel, rule: Rule) -> float:
    """Return log π_r = ψ(u_r) - ψ(Σu)."""
    own, total = digamma(np.array([rule["weight"], model.rules.total_weight]))
    return float(own - total)


def _type_scores(model: InspectedModel) -> list[float]:
    """Return log p(z) = ψ(a_z) - ψ(Σa), with a = α_z + E[z]."""
    a = model.settings["type_alpha"] + np.array(model.manifest["iterations"][-1]["types"], float)
    return list(map(float, digamma(a) - digamma(a.sum(keepdims=True))))


class VariationalBayes(Iterative):
    """Mean-field inference, with Dirichlet posteriors u over rules and a over derivation types."""

    defaults: Mapping[str, Any] = {
        "max_nonterminals": 2,
        "iterations": 10,
        "alpha": 0.5,
        "rule_mean": "geometric",
    }
    also_uses = (*Iterative.also_uses, "warm_start", "type_alpha")
    scoring = Scoring(
        Holes.TERMINAL_RULE,
        "The model's own posteriors, from its final weights and type counts.",
        _rule_score,
        _type_scores,
        estimate=False,
    )

    def sums(self, prior: Array, counts: Array) -> Array:
        """Return the terms of KL(u ‖ u0), for u = u0 + E[r]. The second of those is Σu."""
        return dirichlet_terms(prior, prior + counts)

    def expect(
        self, step: Step, block: Derivations, prior: Array, counts: Array, memory: Sequence[Array]
    ) -> Expectation:
        """Return E[r], E[z] and the evidence, under log π_r = ψ(u_r) - ψ(Σu)."""
        log_weights = np.zeros(len(prior) + 1)
        np.subtract(digamma(prior + counts), digamma(step.sums[1:2]), out=log_weights[1:])
        counts, types, evidence = expected_counts(block, log_weights, self.log_types(step, block))
        return Expectation(counts, np.append(types, evidence))

    def records(self, step: Step, totals: Array, after: Array) -> list[Record]:
        """Report the bound after this E-step: Σ_x f_x log Z_x - KL(u ‖ u0) - KL(a ‖ α_z)."""
        bound = float(totals[-1]) - dirichlet_divergence(step.sums) - self.type_divergence(step)
        return [{"lower_bound": bound, "types": totals[:-1].tolist()}]

    def log_types(self, step: Step, block: Derivations) -> Array:
        """Return log p(z) = ψ(a_z) - ψ(Σa), as one row for all phrase pairs."""
        _, posterior = self._types(step)
        return np.atleast_2d(digamma(posterior) - digamma(posterior.sum(keepdims=True)))

    def type_divergence(self, step: Step) -> float:
        """Return KL(a ‖ α_z)."""
        return dirichlet_divergence(dirichlet_terms(*self._types(step)))

    def _types(self, step: Step) -> tuple[Array, Array]:
        prior = np.full(3, self.settings.type_alpha)
        return prior, prior + (step.last["types"] if step.last else 0)


def _unary_type_scores(model: InspectedModel) -> list[float]:
    """p(TERM) : p(HIER) = l_x : 0.5. The l_x of n phrase pairs sum to 1, so their mean is 1/n."""
    mean = 1 / model.manifest["statistics"]["phrase_pairs_used"]
    return list(map(float, np.log([mean, HIER_PRIOR, HIER_PRIOR])))


class UnaryVariationalBayes(VariationalBayes):
    """The same E-step with one nonterminal, and fixed type probabilities for each phrase pair."""

    defaults: Mapping[str, Any] = {
        **VariationalBayes.defaults,
        "max_nonterminals": 1,
        "rule_mean": "arithmetic",
        "type_mean": "geometric",
        "unaligned": "source",
    }
    also_uses = tuple(name for name in VariationalBayes.also_uses if name != "type_alpha")
    scoring = VariationalBayes.scoring._replace(
        basis="Estimates. The rules' weights are the model's own, but the prior for TERM is that "
        "of an average phrase pair, since the model does not store each one's.",
        types=_unary_type_scores,
        estimate=True,
    )

    def normaliser(self, block: Derivations) -> float:
        """Return the sum of the phrase pairs' lexical scores, which normalises them."""
        return float(mean_of(block.link_scores, self.settings.type_mean).sum())

    def log_types(self, step: Step, block: Derivations) -> Array:
        """Return log p(TERM | x) = log l_x / (l_x + 0.5) and its complement (equation 4)."""
        term = mean_of(block.link_scores, self.settings.type_mean) / step.normaliser
        hier = np.full(len(term), HIER_PRIOR)
        logs: Array = np.log(np.stack([term, hier, hier], axis=1) / (term + hier)[:, np.newaxis])
        return logs

    def type_divergence(self, step: Step) -> float:
        """Return 0: nothing is learned about the types."""
        return 0.0
