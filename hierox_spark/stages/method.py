"""What the stages ask of a method."""

from collections.abc import Collection, Mapping
from dataclasses import dataclass, field, replace
from typing import Any, ClassVar, NamedTuple

from hierox_spark.inspection.scoring import OF_ANY_METHOD, Scoring
from hierox_spark.rules.derivations import Derivations
from hierox_spark.rules.keys import Layout
from hierox_spark.runtime.numeric.arrays import Array, Ragged
from hierox_spark.runtime.run import Run, Task
from hierox_spark.settings.options import Options
from hierox_spark.settings.training import Capacity, Learning, Spans
from hierox_spark.stages.sources import Source

Record = dict[str, Any]
"""What the manifest keeps of one iteration. `types` is the count of each derivation type."""


@dataclass
class Findings:
    """What the stages add to the manifest, any other files of the model, and faulty lines."""

    statistics: dict[str, Any] = field(default_factory=dict)
    iterations: list[Record] = field(default_factory=list)
    files: dict[str, bytes] = field(default_factory=dict)
    left_out: list[str] = field(default_factory=list)


class Sizes(NamedTuple):
    """What `compile` made: the sum of the method's `normaliser`, and each bucket's rules."""

    derivations: int
    normaliser: float
    buckets: list[int]


class Method:
    """A method that keeps the counts that compiling gives. Others override its hooks.

    Attributes:
        defaults: its values for the shared settings that the user leaves open.
        also_uses: the other shared settings that bear on it.
        own_settings: the groups of flags that only it has.
        needs_links: whether text without links has to be aligned first.
        weighs_links: whether it takes the aligner's likely links too, with their probabilities.
        needs_sentences: whether it must know which sentence pair each phrase pair came from.
        compiles: whether its rules are cut from phrase pairs, by `extract` and `compile`.
        keeps_derivations: whether it reads the derivations after `compile`.
        fills_holes: whether a derivation is a top rule and each hole's terminal rule, all legal,
            and not a top rule alone.
        ranked_by: the column that pruning goes by: `count`, or `rank` if the method has its own.
        extra_columns: more for the model, which it leaves in each bucket's block `extras`. Such a
            method drops no rule in `counts_and_weights`.
        scoring: how `explain` weighs the derivations of a model that it trained.
    """

    defaults: Mapping[str, Any] = {"max_nonterminals": 2}
    also_uses: Collection[str] = ("unaligned", "min_frequency", "coverage", "max_derivations")
    own_settings: ClassVar[tuple[type[Options], ...]] = ()
    needs_links = compiles = True
    weighs_links = keeps_derivations = fills_holes = needs_sentences = False
    ranked_by = "count"
    extra_columns: tuple[str, ...] = ()
    scoring: ClassVar[Scoring] = OF_ANY_METHOD

    def __init__(self, values: Mapping[str, Any]) -> None:
        self.settings = replace(Learning.take(self.defaults), **Learning.take(values).changed())
        self.capacity, self.spans = Capacity.take(values), Spans.take(self.defaults)

    def recorded(self) -> dict[str, Any]:
        """Return the settings that the manifest keeps."""
        return {name: value for name, value in vars(self.settings).items() if value is not None}

    @staticmethod
    def default_shards(by_size: int) -> int:
        """Return the number of shards, given the number that the input's size suggests."""
        return by_size

    def layout(self, source: Source) -> Layout:
        """Return a layout with room for every rule."""
        span = source.shape.max_span
        return Layout.of(
            source.vocabulary.words, (min(self.settings.max_source_symbols, span), span)
        )

    def parse(self, run: Run, source: Source, findings: Findings) -> tuple[Source, "Method"]:
        """Work on whole sentence pairs. Returns the input and the method of the later stages."""
        return source, self

    def evidence(self, block: Derivations, shares: Array) -> Array:
        """Return a figure for each of a shard's rules, to be summed over shards and kept.

        `shares` holds the heuristic's counts, which are the default.
        """
        return shares

    def learn(self, run: Run, sizes: Sizes, findings: Findings) -> None:
        """Run the method's own stages on the compiled rules."""

    def counts_and_weights(self, task: Task, evidence: Array) -> tuple[Array, Array]:
        """Return a bucket's counts, and the weights that its probabilities come from.

        A rule of weight 0 is dropped. A method that does not compile leaves a block `counts`.
        """
        return evidence if self.compiles else task.read("counts")[0], evidence

    def rank(self, source: Ragged, target: Ragged, counts: Array, weights: Array) -> Array:
        """Return what each rule is worth. All rules of a source side are given together."""
        return counts
