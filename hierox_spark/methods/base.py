"""What the stages ask of a method. A method is arithmetic on arrays, and knows nothing of Spark."""

from abc import ABC, abstractmethod
from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any, ClassVar, NamedTuple

from hierox_spark.core.arrays import Array
from hierox_spark.core.derivations import Derivations
from hierox_spark.settings import Learning

Record = dict[str, Any]
"""What the manifest keeps of one iteration."""


class Method:
    """A method that keeps the counts that compiling gives. It has no prior."""

    defaults: ClassVar[Mapping[str, Any]] = {"max_nonterminals": 2}

    def __init__(self, settings: Learning) -> None:
        missing = {
            name: self.defaults[name] for name in self.defaults if vars(settings)[name] is None
        }
        self.settings = replace(settings, **missing)


class Step(NamedTuple):
    """What is known when an iteration begins.

    Attributes:
        number: counted from 1.
        sums: the method's `summarise`, added up over all rules.
        history: the records of the iterations before.
    """

    number: int
    sums: Array
    history: Sequence[Record]


class Expectation(NamedTuple):
    """One shard's part of an iteration.

    Attributes:
        counts: for each of the shard's rules. They are summed over shards.
        totals: any other figures to sum over shards.
        memory: arrays that the shard gets back in the next iteration.
    """

    counts: Array
    totals: Array
    memory: Sequence[Array] = ()


class Iterative(Method, ABC):
    """A method that weighs whole derivations: map shards to counts, sum, and share u = u0 + E[r]."""

    remembers: ClassVar[bool] = False
    """Whether shards keep a `memory` from one iteration to the next."""

    @abstractmethod
    def prior(self, link_scores: Array) -> Array:
        """Return u0 for each rule, from its mean log w(e|f) and mean log w(f|e)."""

    @abstractmethod
    def summarise(self, prior: Array, u: Array) -> Array:
        """Return figures about some of the rules that can be added to those of the others."""

    @abstractmethod
    def expect(
        self, step: Step, shard: int, block: Derivations, u: Array, memory: Sequence[Array]
    ) -> Expectation:
        """Return one shard's counts. `u` has an entry for each of the shard's rules."""

    @abstractmethod
    def record(self, step: Step, totals: Array) -> Record:
        """Return the record of an iteration. `types` holds the count of each derivation type."""
