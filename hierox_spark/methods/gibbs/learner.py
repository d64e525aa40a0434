"""Gibbs sampling under a Dirichlet process (Sankaran, Haffari and Sarkar 2011).

The first pass draws a state from the priors, and the last reads the grammar off. Those between are
sweeps. Shards sample against counts that are merged after each sweep, which is approximate. One
shard has nothing to merge, so it is the exact sampler, and makes many sweeps in a pass.
"""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from hierox_spark.inspection.scoring import OF_PICKED_DERIVATIONS
from hierox_spark.methods.gibbs import sampler
from hierox_spark.rules.derivations import Derivations
from hierox_spark.runtime.numeric.arrays import Array
from hierox_spark.runtime.run import Task
from hierox_spark.settings.options import Options, option
from hierox_spark.stages.iterate import Iterative
from hierox_spark.stages.iterative import Expectation, Step, mean_of
from hierox_spark.stages.method import Record

_SWEEPS_ALONE = 200
_MOST_SHARDS_JOINED = 16


@dataclass(frozen=True, kw_only=True)
class GibbsSettings(Options):
    """Which sweeps give the counts."""

    heading = "Method: gibbs"
    burn_in: int = option(200, "Sweeps before counts are kept.", within=(0, math.inf))
    thin: int = option(50, "Sweeps between kept counts.", within=(1, math.inf))


class Gibbs(Iterative):
    """A shard remembers its choices, and the sum of its samples' counts."""

    defaults: Mapping[str, Any] = {
        "max_nonterminals": 1,
        "iterations": 2000,
        "alpha": 0.5,
        "rule_mean": "geometric",
        "type_mean": "arithmetic",
    }
    also_uses = (*Iterative.also_uses, "seed")
    own_settings = (GibbsSettings,)
    remembers = True
    scoring = OF_PICKED_DERIVATIONS

    def __init__(self, values: Mapping[str, Any]) -> None:
        super().__init__(values)
        self._own, self._last_sweep = GibbsSettings.take(values), super().passes(1)

    def recorded(self) -> dict[str, Any]:
        return super().recorded() | vars(self._own)

    @staticmethod
    def default_shards(by_size: int) -> int:
        """Use the exact sampler wherever one task can hold the corpus."""
        return 1 if by_size <= _MOST_SHARDS_JOINED else by_size

    def passes(self, shards: int) -> int:
        """Return the passes that sweep, and two more."""
        return math.ceil(self._last_sweep / _sweeps_in_a_pass(shards)) + 2

    def _sweeps(self, step: Step) -> range:
        """Return the sweeps of a pass, counted from 1. The first and the last pass have none."""
        size = _sweeps_in_a_pass(step.shards)
        first = (step.number - 2) * size + 1
        return range(max(first, 1), min(first + size, self._last_sweep + 1))

    @property
    def _sampled(self) -> range:
        """The sweeps whose counts are kept: the last, and every `thin` back to the burn-in."""
        last = self._last_sweep
        return range(last, min(self._own.burn_in, last - 1), -self._own.thin)

    def sums(self, prior: Array, counts: Array) -> Array:
        """Return N, and the rules' log likelihood."""
        return np.array([counts.sum(), sampler.log_rule_likelihood(prior, counts)])

    def expect(
        self, step: Step, block: Derivations, prior: Array, counts: Array, memory: Sequence[Array]
    ) -> Expectation:
        """Make a pass. The totals have a row for each sweep, and then the types' likelihood."""
        term_prior, alpha = mean_of(block.link_scores, self.settings.type_mean), self.alpha
        if step.number == 1:
            chain = sampler.Chain.of(block, term_prior)
            sampler.initialise(chain, prior / alpha, self._seed(step, 0))
            memory = (chain.choices, np.zeros(len(prior)))
            return Expectation(chain.counts(len(prior)), np.zeros(0), memory)
        choices, kept = memory
        if step.number == self.passes(step.shards):
            return Expectation(np.where(counts > 0, kept / len(self._sampled), 0), np.zeros(0))

        chain = sampler.Chain.of(block, term_prior, choices)
        table, mass = np.stack([counts, prior], axis=1), alpha + step.sums[0]
        rows = []
        for sweep in self._sweeps(step):
            mass, change, types = sampler.sweep(chain, table, mass, self._seed(step, sweep))
            rows.append([*types, change])
            if sweep in self._sampled:
                kept += chain.counts(len(prior))
        totals = np.append(rows, sampler.log_type_likelihood(chain))
        return Expectation(chain.counts(len(prior)), totals, (choices, kept))

    def records(self, step: Step, totals: Array, after: Array) -> list[Record]:
        """Report log p(derivations) after each sweep, working back from the pass's last state."""
        if not self._sweeps(step):
            return []
        size, rules = after
        last = totals[-1] + rules + math.lgamma(self.alpha) - math.lgamma(self.alpha + size)
        rows = totals[:-1].reshape(-1, 4)
        return [
            {"log_likelihood": float(last - rows[index + 1 :, 3].sum()), "types": row[:3].tolist()}
            for index, row in enumerate(rows)
        ]

    def counts_and_weights(self, task: Task, evidence: Array) -> tuple[Array, Array]:
        """Both are the mean counts of the rules in the final state. The others have 0."""
        (counts,) = task.read("counts")
        return counts, counts

    def _seed(self, step: Step, sweep: int) -> np.uint64:
        sequence = np.random.SeedSequence(self.settings.seed, spawn_key=(step.shard, sweep))
        return np.uint64(sequence.generate_state(1, np.uint64)[0])


def _sweeps_in_a_pass(shards: int) -> int:
    return _SWEEPS_ALONE if shards == 1 else 1
