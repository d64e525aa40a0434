"""The translations of the dev set that tuning has seen, and their expected score."""

import numpy as np

from hierox_spark.model.features import FEATURES, LM
from hierox_spark.mt.decoder.search import Hypotheses
from hierox_spark.mt.tuning.objectives import Objective
from hierox_spark.mt.tuning.statistics import References
from hierox_spark.runtime.numeric.arrays import Array, offsets_of
from hierox_spark.runtime.numeric.jit import kernel


class Pool:
    """Distinct translations, grouped by sentence, as features and statistics."""

    def __init__(self, references: References, objective: Objective) -> None:
        self._references, self._objective = references, objective
        self._sentence = np.zeros(0, np.int64)
        self._features = np.zeros((0, len(FEATURES)), np.float32)
        self._statistics = np.zeros((0, 3 * objective.order + 2), np.float32)
        self._offsets = offsets_of([])

    @property
    def sentences(self) -> int:
        """The number of sentences that it has translations of."""
        return len(self._offsets) - 1

    def add(self, found: Hypotheses) -> Array:
        """Take in k-best lists. Returns the statistics of each one's first entry."""
        sentence = np.repeat(np.arange(len(found.sizes)), found.sizes)
        statistics = self._references.statistics(found.words, sentence)
        firsts: Array = statistics[offsets_of(found.sizes)[:-1]].astype(np.float64)

        sentence = np.concatenate([sentence, self._sentence])
        features = np.concatenate([found.features, self._features], dtype=np.float32)
        statistics = np.concatenate([statistics, self._statistics])
        # Translations that agree in these are as good as the same. The newest derivation stays.
        matches = statistics[:, : self._objective.order].sum(axis=1)
        key = np.column_stack([sentence, features[:, LM].round(3), matches, statistics[:, -2]])
        order = np.lexsort(key.T[::-1])
        kept = order[np.append(True, np.diff(key[order], axis=0).any(axis=1))]
        self._sentence, self._features = sentence[kept], features[kept]
        self._statistics = statistics[kept]
        self._offsets = offsets_of(np.bincount(self._sentence))
        return firsts

    def spread(self) -> Array:
        """Return the standard deviation of each feature among the translations of one sentence."""
        sizes = np.diff(self._offsets)
        means = np.add.reduceat(self._features, self._offsets[:-1]) / sizes[:, None]
        away = self._features - np.repeat(means.astype(np.float32), sizes, axis=0)
        spread: Array = np.sqrt(np.square(away).mean(axis=0, dtype=np.float64))
        return spread

    def expected_log_score(self, weights: Array) -> tuple[float, Array]:
        """Return the log score of the expected statistics, and its gradient in the weights.

        Within a sentence, p(h) ∝ exp(weights · features[h]).
        """
        p, expected = _expectations(self._features, self._statistics, self._offsets, weights)
        value, slope = self._objective.log_score(expected), self._objective.slope(expected)
        return value, _covariance(self._features, self._statistics, self._offsets, p, slope)


@kernel
def _expectations(
    features: Array, statistics: Array, offsets: Array, weights: Array
) -> tuple[Array, Array]:
    """Return p(h) ∝ exp(weights · features[h]) within each sentence, and Σ_h p(h) · statistics[h].

    `offsets` groups the rows of `features` and of `statistics` by sentence.
    """
    p = np.empty(len(features))
    expected = np.zeros(statistics.shape[1])
    for sentence in range(len(offsets) - 1):
        rows = range(offsets[sentence], offsets[sentence + 1])
        best, total = -np.inf, 0.0
        for row in rows:
            score = 0.0
            for column in range(len(weights)):
                score += weights[column] * features[row, column]
            p[row], best = score, max(best, score)
        for row in rows:
            p[row] = np.exp(p[row] - best)
            total += p[row]
        for row in rows:
            p[row] /= total
            for column in range(len(expected)):
                expected[column] += p[row] * statistics[row, column]
    return p, expected


@kernel
def _covariance(
    features: Array, statistics: Array, offsets: Array, p: Array, slope: Array
) -> Array:
    """Return Σ_h p(h) · (g(h) - E[g]) · features[h], where g(h) = slope · statistics[h]."""
    gradient = np.zeros(features.shape[1])
    gain = np.empty(len(p))
    for sentence in range(len(offsets) - 1):
        rows = range(offsets[sentence], offsets[sentence + 1])
        mean = 0.0
        for row in rows:
            total = 0.0
            for column in range(len(slope)):
                total += slope[column] * statistics[row, column]
            gain[row] = total
            mean += p[row] * total
        for row in rows:
            share = p[row] * (gain[row] - mean)
            for column in range(len(gradient)):
                gradient[column] += share * features[row, column]
    return gradient
