"""The collapsed Gibbs sampler of the 2011 paper, over one shard's derivations.

Each occurrence of a phrase pair x holds one derivation. With that occurrence left out,

    p(d) ∝ (n_x[TERM] + l_x  or  n_x[HIER] + 0.5) · Π_{k-th rule r of d} u_r / (α + N + k)

where u_r = n_r + α P0(r), N = Σ n_r, and k counts from 0 (equations 2 to 4).
"""

import math
from typing import NamedTuple

import numpy as np

from hierox_spark.core.arrays import Array, offsets_of
from hierox_spark.core.derivations import Derivations
from hierox_spark.core.jit import inlined, kernel
from hierox_spark.core.keys import mixed
from hierox_spark.core.variational import add_derivation, most_derivations

HIER_PRIOR = 0.5
_STRETCH = 256
"""Phrase pairs are visited in random order by stretches, within which their rules stay in cache."""


class Chain(NamedTuple):
    """A shard's part of the sampler's state.

    Attributes:
        tokens: phrase pair x has the occurrences from `tokens[x]` up to `tokens[x + 1]`.
        choices: each occurrence's derivation, as a row of `rules`.
        term_prior: l_x.
    """

    rules: Array
    offsets: Array
    tokens: Array
    choices: Array
    term_prior: Array

    @staticmethod
    def of(block: Derivations, term_prior: Array, choices: Array | None = None) -> "Chain":
        """Return the chain of a block. A frequency is rounded to a whole number, at least 1."""
        tokens = offsets_of(np.maximum(np.rint(block.frequency), 1).astype(np.int64))
        choices = np.zeros(tokens[-1], np.int32) if choices is None else choices
        return Chain(block.rules, block.offsets, tokens, choices, term_prior)

    def counts(self, n_rules: int) -> Array:
        """Return how often each rule is in use."""
        used = self.rules.take(self.choices, axis=0)
        return np.bincount(used[used >= 0], minlength=n_rules).astype(np.float64)


@inlined
def _uniform(state: np.uint64) -> tuple[np.uint64, float]:
    """Step a SplitMix64 generator, and return a number in [0, 1)."""
    state += np.uint64(0x9E3779B97F4A7C15)
    return state, float(mixed(state) >> np.uint64(11)) * 2.0**-53


@inlined
def _drawn(weights: Array, size: int, threshold: float) -> int:
    """Return the index at which the running sums in `weights` pass `threshold`."""
    index = 0
    for place in range(size - 1):
        index += weights[place] <= threshold
    return index


@kernel
def initialise(chain: Chain, base: Array, seed: np.uint64) -> None:
    """Draw each occurrence's derivation from the priors alone: l_x or 0.5, times each P0(r)."""
    rules, offsets, tokens, choices, term_prior = chain
    sums = np.empty(most_derivations(offsets))
    for phrase in range(len(term_prior)):
        start, size, total = offsets[phrase], offsets[phrase + 1] - offsets[phrase], 0.0
        for index in range(size):
            weight = term_prior[phrase] if rules[start + index, 1] < 0 else HIER_PRIOR
            for rule in rules[start + index]:
                weight *= base[rule] if rule >= 0 else 1.0
            sums[index] = total = total + weight
        for token in range(tokens[phrase], tokens[phrase + 1]):
            seed, chance = _uniform(seed)
            choices[token] = start + _drawn(sums, size, chance * total)


@kernel
def sweep(
    chain: Chain, counts: Array, prior: Array, mass: float, seed: np.uint64
) -> tuple[float, float]:
    """Resample every occurrence. `counts` holds n_r and is kept up to date, and `mass` is α + N.

    Returns the new mass, and the change in the log likelihood.
    """
    rules, offsets, tokens, choices, term_prior = chain
    sums, weights = np.empty((2, most_derivations(offsets)))
    stretches = np.arange(0, len(term_prior), _STRETCH)
    change = 0.0
    for done in range(len(stretches)):
        seed, chance = _uniform(seed)
        other = done + int(chance * (len(stretches) - done))
        first, stretches[other] = stretches[other], stretches[done]
        for phrase in range(first, min(first + _STRETCH, len(term_prior))):
            start, size = offsets[phrase], offsets[phrase + 1] - offsets[phrase]
            if size == 1:
                continue
            others = tokens[phrase + 1] - tokens[phrase] - 1
            terms = _terms(rules, choices, tokens[phrase], tokens[phrase + 1])
            for token in range(tokens[phrase], tokens[phrase + 1]):
                old = choices[token]
                mass -= add_derivation(counts, rules, old, -1.0)
                terms -= rules[old, 1] < 0
                term, hier = terms + term_prior[phrase], (others - terms + HIER_PRIOR) / (mass + 1)
                total = 0.0
                for index in range(size):
                    top, one, two = (
                        rules[start + index, 0],
                        rules[start + index, 1],
                        rules[start + index, 2],
                    )
                    weight = counts[top] + prior[top]
                    weight *= term if one < 0 else hier * (counts[one] + prior[one])
                    if two >= 0:
                        weight *= (counts[two] + prior[two] + (one == two)) / (mass + 2)
                    weights[index] = weight
                    sums[index] = total = total + weight
                seed, chance = _uniform(seed)
                choices[token] = new = start + _drawn(sums, size, chance * total)
                mass += add_derivation(counts, rules, new, 1.0)
                terms += rules[new, 1] < 0
                if new != old:
                    change += math.log(weights[new - start] / weights[old - start])
    return mass, change


@inlined
def _terms(rules: Array, choices: Array, start: int, stop: int) -> int:
    terms = 0
    for token in range(start, stop):
        terms += rules[choices[token], 1] < 0
    return terms


@kernel
def type_counts(chain: Chain) -> Array:
    """Return the number of occurrences of each derivation type."""
    types = np.zeros(3)
    for row in chain.choices:
        types[(chain.rules[row, 1] >= 0) + (chain.rules[row, 2] >= 0)] += 1
    return types


@kernel
def log_type_likelihood(chain: Chain) -> float:
    """Return Σ_x log B(l_x + n_x[TERM], 0.5 + n_x[HIER]) / B(l_x, 0.5)."""
    rules, _, tokens, choices, term_prior = chain
    total = 0.0
    for phrase in range(len(term_prior)):
        terms = 0
        for seen in range(tokens[phrase + 1] - tokens[phrase]):
            is_term = rules[choices[tokens[phrase] + seen], 1] < 0
            own = terms + term_prior[phrase] if is_term else seen - terms + HIER_PRIOR
            total += math.log(own / (seen + term_prior[phrase] + HIER_PRIOR))
            terms += is_term
    return total


@kernel
def log_rule_likelihood(prior: Array, counts: Array) -> float:
    """Return Σ_r log Γ(α P0(r) + n_r) / Γ(α P0(r))."""
    total = 0.0
    for rule in range(len(prior)):
        if counts[rule] == 1:
            total += math.log(prior[rule])
        elif counts[rule] > 0:
            total += math.lgamma(prior[rule] + counts[rule]) - math.lgamma(prior[rule])
    return total
