"""Variational Bayes over derivations (Sankaran, Haffari and Sarkar 2013, Algorithm 1)."""

from collections.abc import Mapping, Sequence
from typing import Any, ClassVar

import numpy as np

from hierox_spark.core.arrays import Array
from hierox_spark.core.derivations import Derivations
from hierox_spark.core.variational import (
    digamma,
    dirichlet_divergence,
    dirichlet_terms,
    expected_counts,
)
from hierox_spark.methods.base import Expectation, Iterative, Record, Step


class Learner(Iterative):
    """Mean-field inference, with Dirichlet posteriors u over rules and a over derivation types."""

    defaults: ClassVar[Mapping[str, Any]] = {"max_nonterminals": 2, "iterations": 10, "alpha": 0.5}

    def prior(self, link_scores: Array) -> Array:
        """Return u0 = α p0, with p0 the geometric mean of w(e|f) and w(f|e) over a rule's links."""
        prior: Array = self.settings.alpha * np.exp((link_scores[:, 0] + link_scores[:, 1]) / 2)
        return prior

    def summarise(self, prior: Array, u: Array) -> Array:
        """Return the terms of KL(u ‖ u0). The second is Σu."""
        return dirichlet_terms(prior, u)

    def expect(
        self, step: Step, shard: int, block: Derivations, u: Array, memory: Sequence[Array]
    ) -> Expectation:
        """Return E[r], E[z] and the evidence, under log π_r = ψ(u_r) - ψ(Σu) and the like for z."""
        log_weights = digamma(u)
        log_weights -= digamma(step.sums[1:2])
        _, posterior = self._types(step)
        log_types = digamma(posterior) - digamma(posterior.sum(keepdims=True))
        counts, types, evidence = expected_counts(block, log_weights, log_types[np.newaxis])
        return Expectation(counts, np.append(types, evidence))

    def record(self, step: Step, totals: Array) -> Record:
        """Report the bound after this E-step: Σ_x f_x log Z_x - KL(u ‖ u0) - KL(a ‖ α_z)."""
        divergence = dirichlet_divergence(step.sums)
        divergence += dirichlet_divergence(dirichlet_terms(*self._types(step)))
        return {"lower_bound": float(totals[-1]) - divergence, "types": totals[:-1].tolist()}

    def _types(self, step: Step) -> tuple[Array, Array]:
        prior = np.full(3, self.settings.type_alpha)
        return prior, prior + (step.history[-1]["types"] if step.history else 0)
