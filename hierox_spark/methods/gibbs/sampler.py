"""The collapsed Gibbs sampler of the 2011 paper, over one shard's derivations.

Each occurrence of a phrase pair x holds one derivation. With that occurrence left out,

    p(d) ∝ (n_x[TERM] + l_x  or  n_x[HIER] + 0.5) · Π_{k-th rule r of d} u_r / (α + N + k)

where u_r = n_r + α P0(r), N = Σ n_r, and k counts from 0 (equations 2 to 4).
"""

import math
from typing import NamedTuple

import numpy as np

from hierox_spark.rules.derivations import Derivations, most_derivations
from hierox_spark.rules.prior import HIER_PRIOR
from hierox_spark.runtime.numeric.arrays import Array, offsets_of
from hierox_spark.runtime.numeric.intrinsics import AHEAD, prefetch
from hierox_spark.runtime.numeric.jit import inlined, kernel
from hierox_spark.runtime.numeric.splitmix import stepped

_STRETCH = 256
"""Phrase pairs are visited in random order by stretches, within which their rules stay in cache."""


class Chain(NamedTuple):
    """A shard's part of the sampler's state.

    Attributes:
        rules, types, offsets: as in `Derivations`.
        tokens: phrase pair x has the occurrences from `tokens[x]` up to `tokens[x + 1]`.
        choices: each occurrence's derivation, as a row of `rules`.
        term_prior: l_x.
    """

    rules: Array
    types: Array
    offsets: Array
    tokens: Array
    choices: Array
    term_prior: Array

    @staticmethod
    def of(block: Derivations, term_prior: Array, choices: Array | None = None) -> "Chain":
        """Return the chain of a block. A frequency is rounded to a whole number, at least 1."""
        tokens = offsets_of(np.maximum(np.rint(block.frequency), 1).astype(np.int64))
        choices = np.zeros(tokens[-1], np.int32) if choices is None else choices
        return Chain(block.rules, block.types, block.offsets, tokens, choices, term_prior)

    def counts(self, n_rules: int) -> Array:
        """Return how often each rule is in use."""
        used = self.rules.take(self.choices, axis=0)
        return np.bincount(used[used >= 0], minlength=n_rules).astype(np.float64)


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
    rules, types, offsets, tokens, choices, term_prior = chain
    sums = np.empty(most_derivations(offsets))
    for phrase in range(len(term_prior)):
        start, size, total = offsets[phrase], offsets[phrase + 1] - offsets[phrase], 0.0
        for index in range(size):
            weight = term_prior[phrase] if types[start + index] == 0 else HIER_PRIOR
            for rule in rules[start + index]:
                weight *= base[rule] if rule >= 0 else 1.0
            sums[index] = total = total + weight
        for token in range(tokens[phrase], tokens[phrase + 1]):
            seed, chance = stepped(seed)
            choices[token] = start + _drawn(sums, size, chance * total)


@kernel
def sweep(chain: Chain, table: Array, mass: float, seed: np.uint64) -> tuple[float, float, Array]:
    """Resample every occurrence.

    `table` (n_rules, 2) holds n_r and α P0(r), and is kept up to date. `mass` is α + N. Returns
    the new mass, the change in the log likelihood, and the occurrences of each derivation type.
    """
    rules, types, offsets, tokens, choices, term_prior = chain
    sums, weights = np.empty((2, most_derivations(offsets)))
    stretches, by_type = np.arange(0, len(term_prior), _STRETCH), np.zeros(3)
    change, ratio = 0.0, 1.0
    for done in range(len(stretches)):
        seed, chance = stepped(seed)
        other = done + int(chance * (len(stretches) - done))
        first, stretches[other] = stretches[other], stretches[done]
        for phrase in range(first, min(first + _STRETCH, len(term_prior))):
            start, size = offsets[phrase], offsets[phrase + 1] - offsets[phrase]
            others = tokens[phrase + 1] - tokens[phrase] - 1
            if size == 1:
                by_type[types[start]] += others + 1
                continue
            terms = _terms(types, choices, tokens[phrase], tokens[phrase + 1]) if others else 0
            for token in range(tokens[phrase], tokens[phrase + 1]):
                old = choices[token]
                _use(table, rules, old, -1.0)
                mass -= 1 + types[old]
                terms -= (types[old] == 0) & (others > 0)
                # Each weight is multiplied by (α + N)(α + N + 1), which saves dividing.
                term, hier = (terms + term_prior[phrase]) * (mass + 1), others - terms + HIER_PRIOR
                total = _weigh(table, rules, start, size, term, hier, mass, weights, sums)
                seed, chance = stepped(seed)
                choices[token] = new = start + _drawn(sums, size, chance * total)
                _use(table, rules, new, 1.0)
                mass += 1 + types[new]
                terms += types[new] == 0
                by_type[types[new]] += 1
                ratio *= weights[new - start] / weights[old - start]
                if not 1e-100 < ratio < 1e100:
                    change, ratio = change + math.log(ratio), 1.0
    return mass, change + math.log(ratio), by_type


@inlined
def _use(table: Array, rules: Array, row: int, amount: float) -> None:
    """Add `amount` to the count of each rule of a derivation."""
    top, one, two = rules[row, 0], rules[row, 1], rules[row, 2]
    table[np.uint64(top), 0] += amount
    table[np.uint64(max(one, 0)), 0] += amount * (one >= 0)  # a branch would mispredict
    if two >= 0:
        table[two, 0] += amount


@inlined
def _weigh(
    table: Array,
    rules: Array,
    start: int,
    size: int,
    term: float,
    hier: float,
    mass: float,
    weights: Array,
    sums: Array,
) -> float:
    """Write the weight of each of a phrase pair's derivations, and their running sums.

    TERM:     term · u_top
    HIER-A1:  hier · u_top · u_one
    HIER-A2:  hier · u_top · u_one · (u_two + [one = two]) / (mass + 2)
    """
    total = 0.0
    for index in range(size):
        row = np.uint64(start + index)
        soon = np.uint64(min(start + index + 2 * AHEAD, len(rules) - 1))
        prefetch(table, rules[soon, 0])
        prefetch(table, rules[soon, 1])
        top, one, two = np.uint64(rules[row, 0]), rules[row, 1], rules[row, 2]
        hole = table[np.uint64(max(one, 0)), 0] + table[np.uint64(max(one, 0)), 1]
        weight = (table[top, 0] + table[top, 1]) * (term * (one < 0) + hier * hole * (one >= 0))
        if two >= 0:
            weight *= (table[two, 0] + table[two, 1] + (one == two)) / (mass + 2)
        weights[index] = weight
        sums[index] = total = total + weight
    return total


@inlined
def _terms(types: Array, choices: Array, start: int, stop: int) -> int:
    """Return n_x[TERM], for the occurrences from `start` up to `stop`."""
    terms = 0
    for token in range(start, stop):
        terms += types[choices[token]] == 0
    return terms


@kernel
def log_type_likelihood(chain: Chain) -> float:
    """Return Σ_x log B(l_x + n_x[TERM], 0.5 + n_x[HIER]) / B(l_x, 0.5)."""
    _, types, _, tokens, choices, term_prior = chain
    total = 0.0
    for phrase in range(len(term_prior)):
        terms = 0
        for seen in range(tokens[phrase + 1] - tokens[phrase]):
            is_term = types[choices[tokens[phrase] + seen]] == 0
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
