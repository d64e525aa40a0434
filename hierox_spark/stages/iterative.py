"""What `iterate` asks of a method that works in passes."""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from typing import ClassVar, NamedTuple

import numpy as np

from hierox_spark.rules.derivations import Derivations
from hierox_spark.runtime.numeric.arrays import Array
from hierox_spark.stages.method import Method, Record


class Step(NamedTuple):
    """What is known when a pass begins.

    Attributes:
        number: counted from 1.
        shards: how many there are.
        sums: the method's `sums`, over all rules.
        normaliser: the result of `normaliser`, added up over all shards.
        last: the record of the latest iteration, if there has been one.
        shard: in `expect`, the number of the one at hand.
    """

    number: int
    shards: int
    sums: Array
    normaliser: float
    last: Record | None
    shard: int = 0


class Expectation(NamedTuple):
    """One shard's part of a pass.

    Attributes:
        counts: for each of the shard's rules. They are summed over shards.
        totals: any other figures to sum over shards.
        memory: arrays that the shard gets back in the next pass.
    """

    counts: Array
    totals: Array
    memory: Sequence[Array] = ()


class Passes(Method, ABC):
    """A method that works in passes: map shards to counts, and sum the counts.

    Attributes:
        remembers: whether shards keep a `memory` from one pass to the next.
    """

    also_uses = (*Method.also_uses, "exchange", "broadcast_limit")
    keeps_derivations = fills_holes = True
    remembers: ClassVar[bool] = False

    @property
    def alpha(self) -> float:
        """α, the strength of the rules' prior."""
        assert self.settings.alpha is not None
        return self.settings.alpha

    def passes(self, shards: int) -> int:
        """Return the number of passes."""
        assert self.settings.iterations is not None
        return self.settings.iterations

    def prior(self, link_scores: Array) -> Array:
        """Return u0 = α p0 for each rule, from its mean log w(e|f) and mean log w(f|e)."""
        return self.alpha * mean_of(link_scores, self.settings.rule_mean)

    def normaliser(self, block: Derivations) -> float:
        """Return a shard's part of a sum that every pass needs."""
        return 0.0

    def evidence(self, block: Derivations, shares: Array) -> Array:
        """Return zeros, which take no room: counts come from the passes."""
        return np.zeros(len(shares))

    def sums(self, prior: Array, counts: Array) -> Array:
        """Return figures over some rules, which are added up over all."""
        return np.zeros(0)

    @abstractmethod
    def expect(
        self, step: Step, block: Derivations, prior: Array, counts: Array, memory: Sequence[Array]
    ) -> Expectation:
        """Return one shard's new counts, given the prior and the total count of its rules."""

    @abstractmethod
    def records(self, step: Step, totals: Array, after: Array) -> list[Record]:
        """Return a record for each iteration in a pass. `after` has the next pass's sums."""


def mean_of(link_scores: Array, kind: str | None) -> Array:
    """Return the mean of the forward and the backward score, given their logarithms."""
    forward, backward = link_scores.T
    if kind == "arithmetic":
        mean: Array = (np.exp(forward) + np.exp(backward)) / 2
    else:
        mean = np.exp((forward + backward) / 2)
    return mean
