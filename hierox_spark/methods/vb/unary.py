"""Variational Bayes with one nonterminal (Sankaran, Haffari and Sarkar 2012, Algorithm 2)."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from hierox_spark.inspection.inspected import InspectedModel
from hierox_spark.methods.vb.learner import VariationalBayes
from hierox_spark.rules.derivations import Derivations
from hierox_spark.rules.prior import HIER_PRIOR
from hierox_spark.runtime.numeric.arrays import Array
from hierox_spark.stages.iterative import Step, mean_of


def _type_scores(model: InspectedModel) -> list[float]:
    """p(TERM) : p(HIER) = l_x : 0.5. The l_x of n phrase pairs sum to 1, so their mean is 1/n."""
    mean = 1 / model.manifest["statistics"]["phrase_pairs_used"]
    return list(map(float, np.log([mean, HIER_PRIOR, HIER_PRIOR])))


class UnaryVariationalBayes(VariationalBayes):
    """The E-step of `vb`, with fixed type probabilities for each phrase pair."""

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
        types=_type_scores,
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
