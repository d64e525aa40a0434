"""The E-step of variational Bayes."""

import math

import numpy as np

from hierox_spark.rules.derivations import Derivations, most_derivations
from hierox_spark.runtime.numeric.arrays import Array
from hierox_spark.runtime.numeric.elementary import exp
from hierox_spark.runtime.numeric.intrinsics import AHEAD, prefetch
from hierox_spark.runtime.numeric.jit import inlined, kernel

_BATCH = 256
"""Phrase pairs whose derivations go through `exp` in one loop."""


@kernel
def expected_counts(
    block: Derivations, log_weights: Array, log_types: Array
) -> tuple[Array, Array, float]:
    """Return E[r], E[z] and Σ_x f_x log Z_x over a block's phrase pairs x, of frequency f_x.

        p(d | x) = exp(log_types[x, z_d] + Σ_{r in d} log_weights[r]) / Z_x

    The type z_d is the number of holes. `log_weights` has an entry for each rule, and a last one of
    0 for a missing hole. `log_types` is (n_phrases, 3), or (1, 3) for all phrase pairs alike. The
    scores are in log space, since ψ(u) ≈ -1/u makes the weights underflow.
    """
    offsets, frequency = block.offsets, block.frequency
    counts, types, evidence = np.zeros(len(log_weights)), np.zeros(3), 0.0
    room = np.empty(min(_BATCH * most_derivations(offsets), offsets[-1]))
    for first in range(0, len(frequency), _BATCH):
        stop, start = min(first + _BATCH, len(frequency)), offsets[first]
        for phrase in range(first, stop):
            scores = room[offsets[phrase] - start : offsets[phrase + 1] - start]
            best = _score(block, phrase, log_weights, log_types, scores)
            evidence += frequency[phrase] * best
        for index in range(offsets[stop] - start):
            room[index] = exp(room[index])
        for phrase in range(first, stop):
            weights = room[offsets[phrase] - start : offsets[phrase + 1] - start]
            total = _share_out(block, phrase, weights, counts, types)
            evidence += frequency[phrase] * math.log(total)
    return counts[:-1], types, evidence


@inlined
def _score(
    block: Derivations, phrase: int, log_weights: Array, log_types: Array, scores: Array
) -> float:
    """Return the log weight of a phrase pair's best derivation, and put each one's below that."""
    rules, row, best = block.rules, min(phrase, len(log_types) - 1), -np.inf
    for index in range(len(scores)):
        at = block.offsets[phrase] + index
        prefetch(log_weights, rules[min(at + 2 * AHEAD, len(rules) - 1), 0])
        top = log_weights[rules[at, 0]] + log_types[row, block.types[at]]
        scores[index] = top + log_weights[rules[at, 1]] + log_weights[rules[at, 2]]
        best = max(best, scores[index])
    for index in range(len(scores)):
        scores[index] -= best
    return best


@inlined
def _share_out(
    block: Derivations, phrase: int, weights: Array, counts: Array, types: Array
) -> float:
    """Split a phrase pair's frequency over its derivations by weight, and return the total."""
    rules, total = block.rules, 0.0
    for index in range(len(weights)):
        total += weights[index]
    scale = block.frequency[phrase] / total
    for index in range(len(weights)):
        at, share = block.offsets[phrase] + index, weights[index] * scale
        prefetch(counts, rules[min(at + 2 * AHEAD, len(rules) - 1), 0])
        types[block.types[at]] += share
        for place in range(3):
            counts[rules[at, place]] += share
    return total
