"""Find the weights that the pool likes best, within a trust region.

The k-best lists hold near neighbours of each best translation, and mislead far from the weights
that made them.
"""

import numpy as np
from scipy.optimize import minimize

from hierox_spark.model.features import LM, MEAN, PRECISION
from hierox_spark.mt.tuning.pool import Pool
from hierox_spark.runtime.numeric.arrays import Array

RADIUS = 0.5
"""The length of the longest step, as a share of the weights' own."""
_EVALUATIONS = 40
_LONGEST_UNIT = 8.0


def best_step(pool: Pool, centre: Array) -> tuple[Array, Array]:
    """Maximise sentences · log BLEU(E_w[statistics]) - Σ PRECISION · (w - MEAN)² / 2 near `centre`.

        w = exp(s) · (centre + RADIUS · |centre| · v / sqrt(1 + |v|²))

    The scale s is free, since it changes no translation. Each weight is measured in a unit that
    is longer the less its feature varies, so that those of rare features can move far enough.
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
        value, gradient = pool.expected_log_bleu(weights)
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
