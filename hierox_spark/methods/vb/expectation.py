"""The E-step of variational Bayes."""

import math

import numpy as np

from hierox_spark.rules.derivations import Derivations, most_derivations
from hierox_spark.runtime.numeric.arrays import Array
from hierox_spark.runtime.numeric.elementary import exp
from hierox_spark.runtime.numeric.jit import inlined, kernel

_BATCH = 256
"""Phrase pairs whose derivations go through `exp` in one loop."""


@kernel
def expected_counts(
    block: Derivations, log_weights: Array, log_types: Array
) -> tuple[Array, Array, float]:
    """Return E[r], E[z] and Σ_x f_x log Z_x over a block's phrase pairs x, of frequency f_x.

        p(d | x) = exp(log_types[x, z_d] + Σ_{r in d} log_weights[r]) / Z_x

    The type z_d is the number of holes. `log_weights` begins with a 0 for a missing hole, and then
    has an entry for each rule. `log_types` is (n_phrases, 3), or (1, 3) for all phrase pairs alike.
    The scores are in log space, since ψ(u) ≈ -1/u makes the weights underflow.
    """
    rules, kinds, offsets, frequency = block.rules, block.types, block.offsets, block.frequency
    counts, types, evidence = np.zeros(len(log_weights)), np.zeros(3), 0.0
    room = np.empty(min(_BATCH * most_derivations(offsets), offsets[-1]))
    for first in range(0, len(frequency), _BATCH):
        stop, start = min(first + _BATCH, len(frequency)), offsets[first]
        for phrase in range(first, stop):
            rows = slice(offsets[phrase], offsets[phrase + 1])
            scores = room[rows.start - start : rows.stop - start]
            of_types = log_types[min(phrase, len(log_types) - 1)]
            best = _score(rules[rows], kinds[rows], log_weights, of_types, scores)
            evidence += frequency[phrase] * best
        for index in range(offsets[stop] - start):
            room[index] = exp(room[index])
        for phrase in range(first, stop):
            rows = slice(offsets[phrase], offsets[phrase + 1])
            weights = room[rows.start - start : rows.stop - start]
            total = _share_out(rules[rows], kinds[rows], weights, frequency[phrase], counts, types)
            evidence += frequency[phrase] * math.log(total)
    return counts[1:], types, evidence


@inlined
def _entry(rule: int) -> np.uint32:
    """Return a rule's place in `log_weights`. numba would test a signed one for being negative."""
    return np.uint32(rule + 1)


@inlined
def _score(rules: Array, kinds: Array, log_weights: Array, log_types: Array, out: Array) -> float:
    """Return the log weight of a phrase pair's best derivation, and put each one's below that."""
    best = -np.inf
    for row in range(len(out)):
        score = log_types[np.uint8(kinds[row])]
        for place in range(3):
            score += log_weights[_entry(rules[row, place])]
        out[row], best = score, max(best, score)
    for row in range(len(out)):
        out[row] -= best
    return best


@inlined
def _share_out(
    rules: Array, kinds: Array, weights: Array, frequency: float, counts: Array, types: Array
) -> float:
    """Split a phrase pair's frequency over its derivations by weight, and return the total."""
    total = 0.0
    for row in range(len(weights)):
        total += weights[row]
    scale = frequency / total
    for row in range(len(weights)):
        share = weights[row] * scale
        types[np.uint8(kinds[row])] += share
        for place in range(3):
            counts[_entry(rules[row, place])] += share
    return total
