"""The digamma function, and the divergence between two Dirichlet distributions."""

import math

import numpy as np

from hierox_spark.runtime.numeric.arrays import Array
from hierox_spark.runtime.numeric.elementary import log
from hierox_spark.runtime.numeric.jit import inlined, kernel

_ASYMPTOTIC = 10.0
"""From here on, the series for ψ and ln Γ are exact to about 1e-15."""
_NEGLIGIBLE = 1e-6
"""If u = a (1 + ε), its term of the divergence is at most about (1 + a) ε² / 2."""


@inlined
def _shifted(x: float) -> tuple[float, float, float]:
    """Return x + n ≥ 10, the product P = x (x + 1) ... (x + n - 1), and P' / P = Σ 1 / (x + k)."""
    base = x * (x + 9.0)  # (x + k)(x + 9 - k) = base + k (9 - k)
    product, slope = base, 1.0
    for k in range(1, 5):
        slope = slope * (base + k * (9 - k)) + product
        product *= base + k * (9 - k)
    reciprocals = (2.0 * x + 9.0) * slope / product
    return (x, 1.0, 0.0) if x >= _ASYMPTOTIC else (x + 10.0, product, reciprocals)


@inlined
def _digamma_tail(x: float) -> float:
    """Return ln x - ψ(x), for large x."""
    z = 1.0 / (x * x)
    series = 1 / 240 - z * (1 / 132 - z * (691 / 32760 - z / 12))
    return z * (0.5 * x + 1 / 12 - z * (1 / 120 - z * (1 / 252 - z * series)))


@inlined
def _log_gamma_tail(x: float) -> float:
    """Return ln Γ(x) - (x - 1/2) ln x + x - ln(2π) / 2, for large x."""
    z = 1.0 / (x * x)
    series = 1 / 1680 - z * (1 / 1188 - z * 691 / 360360)
    return z * x * (1 / 12 - z * (1 / 360 - z * (1 / 1260 - z * series)))


@kernel
def digamma(values: Array) -> Array:
    """Return ψ of each positive value: ψ(x) = ψ(x + n) - Σ_{k<n} 1 / (x + k), by the series."""
    out = np.empty(len(values))
    for index in range(len(values)):
        x, _, reciprocals = _shifted(values[index])
        out[index] = log(x) - _digamma_tail(x) - reciprocals
    return out


def dirichlet_terms(prior: Array, posterior: Array) -> Array:
    """Return the three sums that `dirichlet_divergence` needs. They add up over parts of a vector.

    They are Σ a, Σ u and Σ [ln Γ(a) - ln Γ(u) + (u - a) ψ(u)], for the prior a and posterior u.
    """
    terms = _terms(*_where_apart(prior, posterior))
    return np.array([prior.sum(), posterior.sum(), terms.sum()])


@kernel
def _where_apart(prior: Array, posterior: Array) -> tuple[Array, Array]:
    """Leave out the entries whose terms are negligible. That saves 4% of a `vb` run."""
    a, u, size = np.empty_like(prior), np.empty_like(prior), 0
    for index in range(len(prior)):
        a[size], u[size] = prior[index], posterior[index]
        size += posterior[index] - prior[index] > _NEGLIGIBLE * prior[index]
    return a[:size], u[:size]


@kernel
def _terms(prior: Array, posterior: Array) -> Array:
    terms = np.empty(len(prior))
    for index in range(len(prior)):
        a, a_product, _ = _shifted(prior[index])
        u, u_product, reciprocals = _shifted(posterior[index])
        log_u = log(u)
        terms[index] = (
            ((a - 0.5) * log(a) - a + _log_gamma_tail(a))
            - ((u - 0.5) * log_u - u + _log_gamma_tail(u))
            + log(u_product / a_product)
            + (posterior[index] - prior[index]) * (log_u - _digamma_tail(u) - reciprocals)
        )
    return terms


def dirichlet_divergence(sums: Array) -> float:
    """Return KL(Dirichlet(u) ‖ Dirichlet(a)) from the summed `dirichlet_terms`.

    ln Γ(Σu) - ln Γ(Σa) + Σ [ln Γ(a) - ln Γ(u) + (u - a) ψ(u)] - (Σu - Σa) ψ(Σu)
    """
    prior, posterior, terms = map(float, sums)
    log_normaliser = float(digamma(np.array([posterior]))[0])
    return (
        math.lgamma(posterior) - math.lgamma(prior) + terms - (posterior - prior) * log_normaliser
    )
