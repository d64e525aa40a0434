"""The flags of `backoff`, and what follows from them."""

import math
from dataclasses import dataclass, replace

import numpy as np

from hierox_spark.errors import InputError
from hierox_spark.methods.backoff import grammar
from hierox_spark.methods.backoff.hyperparameters import Variant
from hierox_spark.methods.backoff.slices import Slicing
from hierox_spark.rules.sides import best_of_words
from hierox_spark.runtime.numeric.arrays import Array, Ragged
from hierox_spark.settings.options import Options, option
from hierox_spark.settings.training import Learning

_LINK_POWER, _BOX_POWER = 0.3, 0.5
_FIRST_BATCH = 64
_MOST_SYMBOLS = 10
_MORE_TARGET_WORDS = 2
"""A composed rule may have this many more target words than it may have source symbols."""
_COVERAGE = 2.0
"""What a source word's best translation adds to its rank, so that pruning keeps the word known."""
_COMPACT_RANK = 0.6


@dataclass(frozen=True, kw_only=True)
class BackOffSettings(Options):
    """How `backoff` samples, and which rules it takes."""

    heading = "Method: backoff"
    back_off: bool = option(True, "Whether to remember phrase pairs, or to have rules alone.")
    extraction: str = option(
        "compact",
        "The rules to take from the derivations: the frequent ones of all that their nodes can "
        "form, all of those, the paper's, or the heuristic's on their links.",
        choices=("compact", "composed", "tables", "exhaustive"),
    )
    samples: int | None = option(
        None,
        "The last iterations that give rules.  [default: half of them, at most 10]",
        within=(1, 100_000),
    )
    lexical_weights: str = option(
        "links",
        "Where they come from: its word links, or IBM Model 1.",
        choices=("links", "model1"),
    )
    max_length: int = option(40, "Skip a pair with more words on a side.", within=(1, 100))
    beam: float = option(
        2.0, "The phrase pairs to try for a source span, on average.", within=(0.01, math.inf)
    )
    batches: int = option(
        8, "The most times that counts are merged in an iteration.", within=(2, math.inf)
    )


class Choices:
    """What the settings decide. The iterations in `samples` give rules, from `least_rank` up."""

    def __init__(self, shared: Learning, own: BackOffSettings) -> None:
        iterations, holes = shared.iterations, shared.max_nonterminals
        assert iterations is not None
        if not holes or not 2 <= shared.max_source_symbols <= _MOST_SYMBOLS:
            raise InputError(
                "--method backoff derives whole sentences. Give --max-nonterminals 1 or 2, and "
                f"--max-source-symbols from 2 to {_MOST_SYMBOLS}."
            )
        samples = own.samples or min(10, (iterations + 1) // 2)  # the first half is burn-in
        self.own = replace(own, samples=samples)
        self.iterations, self.seed = iterations, shared.seed
        self.variant = Variant(shared.max_source_symbols, holes, own.back_off)
        self.target_words = shared.max_source_symbols + _MORE_TARGET_WORDS
        self.is_exhaustive = own.extraction == "exhaustive"
        self.least_rank = _COMPACT_RANK if own.extraction == "compact" else 0
        last = 1 if self.is_exhaustive else samples
        self.samples = range(1, iterations + 1)[-last:]

    def slicing(self, iteration: int) -> Slicing:
        """The first iteration has no derivation to keep in balance with, and follows Model 1."""
        return Slicing(_LINK_POWER, _BOX_POWER, self.own.beam, balanced=iteration > 1)

    def batches(self, iteration: int, pairs: int, random: np.random.Generator) -> list[Array]:
        """Deal the pairs into batches.

        Pairs of one batch cannot join each other's tables. So the first batches of all, which meet
        empty restaurants, are small.
        """
        count = min(self.own.batches, max(2, pairs // _FIRST_BATCH), pairs)
        ends = np.arange(1, count + 1) * pairs // count
        if iteration == 1:
            small = _FIRST_BATCH << np.arange(int(ends[0] // (2 * _FIRST_BATCH)).bit_length())
            ends = np.append(small, ends)
        return [np.sort(batch) for batch in np.split(random.permutation(pairs), ends[:-1])]

    def uses(self, sample: grammar.Sample) -> grammar.Uses:
        """Return a sample's rules, with their part of the means over all samples."""
        symbols, holes, _ = self.variant
        if self.own.extraction == "tables":
            uses = grammar.at_tables(sample, symbols)
        else:
            uses = grammar.composed(sample, symbols, holes, self.target_words)
        size = len(self.samples)
        return uses._replace(counts=uses.counts / size, weights=uses.weights / size)

    def rank(self, source: Ragged, target: Ragged, counts: Array, weights: Array) -> Array:
        """Return the count, raised for each source word's best translation."""
        counts = counts.round(6)  # so that the shards' order of summing breaks no tie
        rank: Array = counts + _COVERAGE * best_of_words(source, counts, weights.round(6))
        return rank
