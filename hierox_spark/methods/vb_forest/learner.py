"""The stages of `vb-forest`, in order."""

import math
from collections.abc import Collection, Mapping
from dataclasses import replace
from typing import Any

from hierox_spark.inspection.inspected import InspectedModel
from hierox_spark.inspection.scoring import Holes, Scoring
from hierox_spark.methods.vb_forest import grammar, stages
from hierox_spark.methods.vb_forest.edges import Limits
from hierox_spark.methods.vb_forest.shard import WORD_PRIOR
from hierox_spark.model.index import Rule
from hierox_spark.rules.keys import Layout
from hierox_spark.runtime.numeric.arrays import Array, Ragged
from hierox_spark.runtime.run import Run
from hierox_spark.stages.method import Findings, Method
from hierox_spark.stages.sources import CorpusSource, Source


def _rule_score(model: InspectedModel, rule: Rule) -> float:
    """Return the log of p_r, plus for a rule with no hole its prior, Π_words 0.3 sqrt(w)."""
    symbols = [*rule["source"], *rule["target"]]
    lexical = math.sqrt(rule["lex_target_given_source"] * rule["lex_source_given_target"])
    is_terminal = all(isinstance(symbol, str) for symbol in symbols)
    prior = WORD_PRIOR ** len(symbols) * lexical if is_terminal else 0
    return math.log(rule["p_rule"] + prior)


class VariationalForest(Method):
    """It leaves a dictionary whose `evidence` is the support, and the counts beside it."""

    defaults: Mapping[str, Any] = {"max_nonterminals": 2, "iterations": 3, "max_span": 20}
    also_uses: Collection[str] = ()
    compiles, weighs_links = False, True
    ranked_by, extra_columns = "rank", ("p_rule",)
    scoring = Scoring(
        Holes.ANY_DERIVATION,
        "The model's own posteriors, from the rules' probabilities at the end of training, as for "
        "a pair that it has not seen and whose links are certain.",
        _rule_score,
        estimate=False,
    )

    def __init__(self, values: Mapping[str, Any]) -> None:
        super().__init__(values)
        self.spans = replace(self.spans, unaligned="loose")

    def _limits(self, source: Source) -> Limits:
        symbols, holes = self.settings.max_source_symbols, self.settings.max_nonterminals
        assert holes is not None
        return Limits(source.shape.max_span, symbols, holes, target_words=symbols + 1)

    def layout(self, source: Source) -> Layout:
        _, symbols, holes, target_words = self._limits(source)
        return Layout.of(source.vocabulary.words, (symbols, target_words + holes))

    def parse(self, run: Run, source: Source, findings: Findings) -> tuple[Source, Method]:
        limits, passes = self._limits(source), self.settings.iterations
        assert isinstance(source, CorpusSource) and passes is not None
        with run.stage("forests"):
            findings.statistics = source.pair_counts()
            findings.statistics |= stages.build_forests(run, source.corpus, limits)
        with run.stage("iterate"):
            findings.iterations = stages.iterate(run, passes)
        with run.stage("gather"):
            stages.gather(run, self.layout(source), passes)
        return source, self

    def rank(self, source: Ragged, target: Ragged, counts: Array, weights: Array) -> Array:
        return grammar.rank(source, counts, weights)
