"""What tuning raises: a smooth form of each `--metric`, and the length that goes with it."""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from hierox_spark.runtime.numeric.arrays import Array

_SHARPNESS = 200.0
_MOST_CHARACTERS = math.log(1.02)
"""The log of the translations' characters over the references', past which chrF is penalised."""


class Objective(NamedTuple):
    """A metric, as a function of the summed statistics of n-grams up to an `order`.

    Translations are penalised for less than `least_share` of the references' characters.
    """

    name: str
    order: int
    by_characters: bool
    least_share: float
    log_metric: Callable[[Array, Array, Array], float]

    def log_score(self, statistics: Array) -> float:
        """Return the log of the metric, less a penalty for too few or too many characters."""
        matches, totals, wanted = (statistics[:-2] + 1).reshape(3, self.order)
        ratio = _log_ratio(*statistics[-2:])
        penalty = _ramp(math.log(self.least_share) - ratio)
        if self.by_characters:  # chrF would gain by saying a fifth too much.
            penalty += _ramp(ratio - _MOST_CHARACTERS)
        return self.log_metric(matches, totals, wanted) - penalty

    def slope(self, statistics: Array) -> Array:
        """Return the gradient of `log_score`, by central differences."""
        steps = 1e-3 * np.eye(len(statistics))
        rises = [self.log_score(statistics + it) - self.log_score(statistics - it) for it in steps]
        return np.array([rise / 2e-3 for rise in rises])

    def score(self, statistics: Array) -> float:
        """Return the metric of `log_score`, out of 100."""
        return 100 * float(np.exp(self.log_score(statistics)))

    def length_error(self, statistics: Array) -> float:
        """Return the log of the translations' length over the best one."""
        characters = _log_ratio(*statistics[-2:])
        if self.name == "chrF":
            return characters - _MOST_CHARACTERS / 2
        words = _log_ratio(*statistics[[self.order, 2 * self.order]])
        return min(words, characters - math.log(self.least_share))


def _log_ratio(own: float, wanted: float) -> float:
    return float(np.log((own + 1) / (wanted + 1)))


def _ramp(x: float) -> float:
    """Return max(x, 0), with its corner rounded."""
    return float(np.logaddexp(0, _SHARPNESS * x) / _SHARPNESS)


def _log_bleu(matches: Array, totals: Array, wanted: Array) -> float:
    return float(np.log(matches / totals).mean()) - _ramp(wanted[0] / totals[0] - 1)


def _log_chrf(matches: Array, totals: Array, wanted: Array) -> float:
    precision, recall = (matches / totals).mean(), (matches / wanted).mean()
    return float(np.log(5 * precision * recall / (4 * precision + recall)))


def _log_accuracy(matches: Array, totals: Array, wanted: Array) -> float:
    return float(np.log(matches[0] / wanted[0])) - _ramp(np.log(totals[0] / wanted[0]))


# A translation has shorter words than its reference. So under BLEU, which holds it to as many
# words, a share of 0.96 would add words that match nothing.
OBJECTIVES = {
    "bleu": Objective("BLEU", 4, False, 0.9, _log_bleu),
    "chrf": Objective("chrF", 6, True, 0.96, _log_chrf),
    "accuracy": Objective("word accuracy", 1, False, 0.96, _log_accuracy),
}
