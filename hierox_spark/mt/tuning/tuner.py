"""Decode and optimise by turns, in steps no longer than the k-best lists can be trusted for.

The lists hold near neighbours of each best translation. Far from the weights that made them they
mislead: a long sentence's list hardly varies in length, say, so it asks for a huge word bonus.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from scipy.optimize import minimize

from hierox_spark.model.features import LM, default_weights
from hierox_spark.mt.decoder.decoder import Decoder
from hierox_spark.mt.tuning.bleu import References
from hierox_spark.mt.tuning.pool import Pool
from hierox_spark.runtime.numeric.arrays import Array, offsets_of
from hierox_spark.runtime.progress import log

MOST_ROUNDS = 25
PATIENCE, LEAST_GAIN = 4, 0.05
"""Tuning ends after this many rounds that have not raised dev BLEU by this much."""
K_BEST = 100
JITTER = 0.1
"""The standard deviation of the noise that a seed adds to each starting weight."""
PENALTY = 0.25
"""λ: it keeps the softmax soft, and holds a weight at its default where dev says little."""
FIRST_RADIUS, LARGEST_RADIUS = 0.3, 0.6
"""The length of a step, as a share of the weights' own."""
SAMPLE, MOST_FALL, MOST_HALVINGS = 200, 0.5, 3
"""A step is tried on so many sentences first, and halved while their BLEU falls by more."""
STEPS = 40
_LONGEST_UNIT = 8.0


class Tuned(NamedTuple):
    """The weights of the best round, and dev BLEU in every round."""

    weights: Array
    rounds: list[float]


def tune(
    decoder: Decoder,
    sources: Sequence[list[str]],
    references: Sequence[Sequence[list[str]]],
    seed: int,
    start: Array | None = None,
) -> Tuned:
    """Tune on sentences that each have one or more references, from `start` or the defaults."""
    if (weights := start) is None:
        weights = default_weights()
        weights += np.random.default_rng(seed).normal(0, JITTER, len(weights)) * (weights != 0)
    words = decoder.table.target_ids([words for each in references for words in each])
    pool = Pool(References(words, offsets_of([len(each) for each in references])))
    stride = -(-len(sources) // SAMPLE)

    def on_sample(weights: Array) -> float:
        sample = np.arange(0, len(sources), stride)
        return pool.bleu(decoder.decode(sources[::stride], weights), sample)

    best, radius, rounds = weights, FIRST_RADIUS, list[float]()
    least = on_sample(best) - MOST_FALL
    while True:
        bleu = pool.add(decoder.decode(sources, weights, K_BEST))
        log.info("tuning, round %d: dev BLEU %.2f", len(rounds) + 1, bleu)
        if rounds and bleu <= max(rounds):
            radius /= 2
        elif rounds:
            best, radius = weights, min(1.25 * radius, LARGEST_RADIUS)
            least = on_sample(best) - MOST_FALL
        rounds.append(bleu)
        earlier = max(rounds[:-PATIENCE], default=-np.inf)
        if len(rounds) == MOST_ROUNDS or max(rounds) < earlier + LEAST_GAIN:
            return Tuned(best, rounds)
        weights = _step(pool, len(sources), best, radius)
        for _ in range(MOST_HALVINGS):
            if on_sample(weights) >= least:
                break
            radius /= 2
            weights = _step(pool, len(sources), best, radius)


def _step(pool: Pool, sentences: int, centre: Array, radius: float) -> Array:
    """Maximise sentences · log BLEU(E_w[statistics]) - λ · |w - defaults|² / 2 near `centre`.

        w = exp(s) · (centre + radius · |centre| · v / sqrt(1 + |v|²))

    The scale s is free, since it changes no translation. Each weight is measured in a unit that
    is longer the less its feature varies, so that those of rare features can move far enough.
    """
    spread, defaults = pool.spread() + 1e-9, default_weights()
    units = np.clip(spread[LM] / spread, 1 / _LONGEST_UNIT, _LONGEST_UNIT)
    reach = radius * float(np.linalg.norm(centre / units)) * units

    def weights_at(point: Array) -> Array:
        scale, v = np.exp(point[0]), point[1:]
        weights: Array = scale * (centre + reach * v / np.sqrt(1 + v @ v))
        return weights

    def loss(point: Array) -> tuple[float, Array]:
        weights, v = weights_at(point), point[1:]
        value, gradient = pool.expected_log_bleu(weights)
        away = weights - defaults
        slope = PENALTY * away - sentences * gradient
        along = np.exp(point[0]) * reach * slope / np.sqrt(1 + v @ v)
        return (
            PENALTY * float(away @ away) / 2 - sentences * value,
            np.append(slope @ weights, along - v * (along @ v) / (1 + v @ v)),
        )

    start = np.zeros(len(centre) + 1)
    bounds = [(-2.0, 2.0), *[(-np.inf, np.inf)] * len(centre)]
    found = minimize(
        loss, start, jac=True, method="L-BFGS-B", bounds=bounds, options={"maxfun": STEPS}
    )
    return weights_at(found.x)
