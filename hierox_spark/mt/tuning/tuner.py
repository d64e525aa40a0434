"""Decode and optimise by turns, until the score on dev stops rising.

Near the top, the noise in that score is larger than a round's gain. So a round that is a little
worse is still gone on from, and only a share of each step is taken, which averages the steps.
"""

from collections.abc import Sequence

import numpy as np
from scipy.optimize import minimize

from hierox_spark.model.features import LM, MEAN, PRECISION
from hierox_spark.mt.decoder.decoder import Decoder
from hierox_spark.mt.tuning.forecast import MOST_FALL, Forecast
from hierox_spark.mt.tuning.objectives import OBJECTIVES, Objective
from hierox_spark.mt.tuning.pool import Pool
from hierox_spark.mt.tuning.statistics import References, Spelling
from hierox_spark.runtime.numeric.arrays import Array
from hierox_spark.runtime.progress import log

MOST_ROUNDS, MOST_SENTENCES = 12, 1500
PATIENCE, LEAST_GAIN = 4, 0.1
"""Tuning ends after this many rounds that have not raised the score by this much."""
LARGE_DEV, PATIENCE_IF_LARGE = 25_000, 2
"""With more tokens than this, a round is dear and its score is steady. It gets half the beam."""
K_BEST = 100
JITTER = 0.5
"""The standard deviation of the noise that a seed adds to each starting weight."""
AFTER_GAIN, AFTER_LOSS, LEAST_SHARE = 1.25, 0.7, 0.25
"""What the share of a step is multiplied by after a round, and where that stops."""
MOST_HALVINGS = 3
RADIUS = 0.5
"""The length of the longest step, as a share of the weights' own."""
_EVALUATIONS = 40
_LONGEST_UNIT = 8.0


def tune(
    decoder: Decoder,
    sources: Sequence[list[str]],
    references: Sequence[Sequence[list[str]]],
    seed: int,
    start: Array | None = None,
    objective: Objective = OBJECTIVES["bleu"],
    spelling: Spelling = lambda word: (word, False),
) -> tuple[Array, list[float]]:
    """Tune on sentences that each have one or more references, from `start` or the prior.

    Returns the weights of the best round, and the score on dev in every round.
    """
    if len(sources) > MOST_SENTENCES:
        rows = np.linspace(0, len(sources) - 1, MOST_SENTENCES).astype(int).tolist()
        sources, references = [sources[it] for it in rows], [references[it] for it in rows]
    weights = start
    if weights is None:
        weights = MEAN + np.random.default_rng(seed).normal(0, JITTER, len(MEAN))
    is_large = sum(map(len, sources)) > LARGE_DEV
    patience = PATIENCE_IF_LARGE if is_large else PATIENCE
    whole = decoder.narrowed(weights)
    decoder = whole.with_half_the_beam() if is_large else whole
    wanted = _references_for(decoder, references, spelling, objective)
    pool, forecast = Pool(wanted, objective), Forecast(decoder, sources, wanted, objective)
    weights, _ = forecast.of_right_length(weights)
    share, rounds = 1.0, list[float]()
    while True:
        statistics = pool.add(decoder.decode(sources, weights, K_BEST))
        score, highest = objective.score(statistics.sum(axis=0)), max(rounds, default=-np.inf)
        rounds.append(score)
        log.info("tuning, round %d: dev %s %.2f", len(rounds), objective.name, score)
        if score > highest:
            best, its_statistics = weights, statistics
            share = min(AFTER_GAIN * share, 1.0)
        else:
            share = max(AFTER_LOSS * share, LEAST_SHARE)
        if score > highest - MOST_FALL:
            centre, least = weights, score - MOST_FALL
            forecast.anchor(statistics)
        earlier = max(rounds[:-patience], default=-np.inf)
        if len(rounds) == MOST_ROUNDS or max(rounds) < earlier + LEAST_GAIN:
            break
        centre, step = best_step(pool, centre)
        weights = _moved(forecast, centre, share * step, least)
    if is_large:  # The whole beam finds longer translations than half of it.
        last = Forecast(whole, sources, wanted, objective)
        last.anchor(its_statistics)
        best, _ = last.of_right_length(best)
    return best, rounds


def untuned_bleu(
    decoder: Decoder,
    sources: Sequence[list[str]],
    references: Sequence[Sequence[list[str]]],
    spelling: Spelling,
) -> float:
    """Return about what BLEU the prior's weights give, at the right length."""
    objective = OBJECTIVES["bleu"]
    wanted = _references_for(decoder, references, spelling, objective)
    _, bleu = Forecast(decoder.narrowed(MEAN), sources, wanted, objective).of_right_length(MEAN)
    return bleu


def _references_for(
    decoder: Decoder,
    references: Sequence[Sequence[list[str]]],
    spelling: Spelling,
    objective: Objective,
) -> References:
    words = decoder.table.target_words
    return References(references, words, spelling, objective.order, objective.by_characters)


def _moved(forecast: Forecast, centre: Array, step: Array, least: float) -> Array:
    """Take a step, halved while its forecast is under `least`, which saves a round on it."""
    for halvings in range(MOST_HALVINGS + 1):
        weights, score = forecast.of_right_length(centre + step / 2**halvings)
        if score >= least:
            break
    return weights


def best_step(pool: Pool, centre: Array) -> tuple[Array, Array]:
    """Maximise sentences · log score(E_w[statistics]) - Σ PRECISION · (w - MEAN)² / 2, where

        w = exp(s) · (centre + RADIUS · |centre| · v / sqrt(1 + |v|²))

    The scale s is free, since it changes no translation. Each weight is measured in a unit that
    is longer the less its feature varies, so that those of rare features can move far enough.
    The step is bounded, since k-best lists hold near neighbours of each best translation, and
    mislead far from the weights that made them.

    Returns the centre at the new scale, and the step from there to w.
    """
    spread = pool.spread() + 1e-9
    units = np.clip(spread[LM] / spread, 1 / _LONGEST_UNIT, _LONGEST_UNIT)
    reach = RADIUS * float(np.linalg.norm(centre / units)) * units

    def parts_at(point: Array) -> tuple[Array, Array]:
        scale, v = np.exp(point[0]), point[1:]
        return scale * centre, scale * reach * v / np.sqrt(1 + v @ v)

    def loss(point: Array) -> tuple[float, Array]:
        weights, v = np.add(*parts_at(point)), point[1:]
        value, gradient = pool.expected_log_score(weights)
        away = weights - MEAN
        slope = PRECISION * away - pool.sentences * gradient
        along = np.exp(point[0]) * reach * slope / np.sqrt(1 + v @ v)
        return (
            float(PRECISION @ away**2) / 2 - pool.sentences * value,
            np.append(slope @ weights, along - v * (along @ v) / (1 + v @ v)),
        )

    start = np.zeros(len(centre) + 1)
    bounds = [(-2.0, 2.0), *[(-np.inf, np.inf)] * len(centre)]
    found = minimize(
        loss, start, jac=True, method="L-BFGS-B", bounds=bounds, options={"maxfun": _EVALUATIONS}
    )
    return parts_at(found.x)
