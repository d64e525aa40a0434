"""The stages of `backoff`, which needs no links: Model 1, sample, link, gather.

docs/backoff.md gives the equations, and where we depart from the paper.
"""

from collections.abc import Collection, Mapping
from dataclasses import replace
from typing import Any

from hierox_spark.methods.backoff.choices import BackOffSettings, Choices
from hierox_spark.methods.backoff.stages import gather
from hierox_spark.methods.backoff.stages.sample import sample
from hierox_spark.methods.backoff.stages.word_model import choose, train_model1
from hierox_spark.methods.heuristic import Heuristic
from hierox_spark.model.names import IMPLIED_LINKS
from hierox_spark.rules.keys import Layout
from hierox_spark.runtime.numeric.arrays import Array, Ragged
from hierox_spark.runtime.run import Run
from hierox_spark.stages.method import Findings, Method
from hierox_spark.stages.sources import CorpusSource, Source


class BackOff(Method):
    """It leaves a dictionary of its own, whose `evidence` is the weights, and the counts beside it.

    Its rules are learned over whole sentences, so decoders may let them cover more than usual.
    """

    defaults: Mapping[str, Any] = {"max_nonterminals": 2, "iterations": 20, "max_span": 20}
    also_uses: Collection[str] = ("seed",)
    own_settings = (BackOffSettings,)
    needs_links = compiles = False
    ranked_by = "rank"

    def __init__(self, values: Mapping[str, Any]) -> None:
        super().__init__(values)
        self.choices = Choices(self.settings, BackOffSettings.take(values))
        if self.choices.is_exhaustive:
            self.spans = replace(self.spans, max_span=None)
            self.also_uses = (*self.also_uses, "unaligned", "max_derivations")

    def recorded(self) -> dict[str, Any]:
        return super().recorded() | vars(self.choices.own)

    def layout(self, source: Source) -> Layout:
        symbols, holes, _ = self.choices.variant
        return Layout.of(source.vocabulary.words, (symbols, self.choices.target_words + holes))

    def parse(self, run: Run, source: Source, findings: Findings) -> tuple[Source, Method]:
        """Under `--extraction exhaustive`, hand the links on to the heuristic."""
        assert isinstance(source, CorpusSource)
        choices, corpus = self.choices, source.corpus
        with run.stage("model 1"):
            pairs = choose(corpus, choices, run.scratch.shards)
            train_model1(run, corpus, choices)
        with run.stage("sample"):
            findings.iterations = sample(run, choices, pairs)
        with run.stage("link"):
            run.job("link words", gather.link, choices)
            findings.files[IMPLIED_LINKS] = gather.links_text(run.scratch, choices, corpus, pairs)
        if choices.is_exhaustive:
            symbols, holes, _ = choices.variant
            limits = {"max_source_symbols": symbols, "max_nonterminals": holes}
            linked = gather.linked_corpus(run.scratch, choices, corpus, pairs)
            narrowed = source.narrowed(linked, pairs.usable, pairs.skipped)
            return narrowed, Heuristic(vars(self.capacity) | limits)
        with run.stage("gather"):
            seen = gather.gather(run, choices, self.layout(source), corpus)
        findings.statistics = source.narrowed(corpus, pairs.usable, pairs.skipped).pair_counts()
        findings.statistics["phrase_pairs"] = findings.iterations[-1]["phrase_pairs"]
        findings.statistics["rules_seen"] = seen
        return source, self

    def rank(self, source: Ragged, target: Ragged, counts: Array, weights: Array) -> Array:
        return self.choices.rank(source, target, counts, weights)
