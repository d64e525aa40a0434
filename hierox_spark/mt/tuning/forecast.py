"""Tell from a sample of dev how other weights would do, and correct their length.

A long sentence's k-best list hardly varies in length, so the pool misjudges what a step does to it:
by a tenth, at times. Left alone, that error hides whatever else the step has gained.
"""

import math
from collections.abc import Sequence

import numpy as np

from hierox_spark.model.features import LM, WORDS
from hierox_spark.mt.decoder.decoder import Decoder
from hierox_spark.mt.tuning.objectives import Objective
from hierox_spark.mt.tuning.statistics import References
from hierox_spark.runtime.numeric.arrays import Array

SAMPLE = 200
MOST_FALL = 0.5
"""A smaller loss may be the sample's noise."""
_LENGTH_TOLERANCE, _MOST_CORRECTIONS, _LARGEST_CORRECTION = 0.008, 3, 0.5
_FIRST_SLOPE, _LEAST_SLOPE = 0.4, 0.02


class Forecast:
    """Dev's statistics are taken to change as the sample's do."""

    def __init__(
        self,
        decoder: Decoder,
        sources: Sequence[list[str]],
        references: References,
        objective: Objective,
    ) -> None:
        self._decoder, self._references, self._objective = decoder, references, objective
        self._sample = np.arange(0, len(sources), math.ceil(len(sources) / SAMPLE))
        self._sources = [sources[index] for index in self._sample.tolist()]
        self._scale = len(sources) / len(self._sample)
        self._offset: Array | float = 0.0
        self._slope = _FIRST_SLOPE

    def anchor(self, statistics: Array) -> None:
        """Forecast from the weights under which dev's sentences had these statistics."""
        self._offset = statistics.sum(axis=0) - self._scale * statistics[self._sample].sum(axis=0)

    def of_right_length(self, weights: Array) -> tuple[Array, float]:
        """Return weights whose translations have the right length, and their score.

        Only the word bonus moves, by the secant method, and only while that does no harm.
        """
        statistics, tried = self._statistics(weights), None
        for _ in range(_MOST_CORRECTIONS):
            if abs(error := self._objective.length_error(statistics)) < _LENGTH_TOLERANCE:
                break
            change = float(np.clip(-error / self._slope, -_LARGEST_CORRECTION, _LARGEST_CORRECTION))
            corrected = weights.copy()
            corrected[WORDS] += change * abs(weights[LM])
            if corrected[WORDS] == tried:  # it has just been refused
                break
            found, tried = self._statistics(corrected), corrected[WORDS]
            if abs(error) > 2 * _LENGTH_TOLERANCE:
                slope = (self._objective.length_error(found) - error) / change
                self._slope = max(slope, _LEAST_SLOPE)
            if self._objective.score(found) > self._objective.score(statistics) - MOST_FALL:
                weights, statistics = corrected, found
        return weights, self._objective.score(statistics)

    def _statistics(self, weights: Array) -> Array:
        words = self._decoder.decode(self._sources, weights).words
        sample = self._references.statistics(words, self._sample).sum(axis=0, dtype=float)
        statistics: Array = np.maximum(self._offset + self._scale * sample, 0)
        return statistics
