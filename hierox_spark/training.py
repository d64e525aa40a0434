"""Chain the stages from phrase pairs to a model: compile, learn, score."""

from collections.abc import Mapping
from typing import Any

from hierox_spark.core.cuts import Limits
from hierox_spark.core.layout import Layout
from hierox_spark.errors import InputError
from hierox_spark.methods import method_class
from hierox_spark.methods.base import Central, Iterative, Method
from hierox_spark.model.manifest import MANIFEST, MODEL, Part, digest_of
from hierox_spark.model.reader import Model
from hierox_spark.pipeline import Made, Product, Request, carry_out
from hierox_spark.settings import Capacity, Learning
from hierox_spark.stages.compile import Plan, compile_rules
from hierox_spark.stages.iterate import iterate
from hierox_spark.stages.run import Clock, Run
from hierox_spark.stages.score import score
from hierox_spark.stages.select import select
from hierox_spark.stages.sources import Source
from hierox_spark.stages.warm_start import warm_start
from hierox_spark.summary import Summary


def train(request: Request) -> Summary:
    """Write a model."""
    return carry_out(request, _Training(request.values))


class _Training(Product):
    kind = MODEL

    def __init__(self, values: Mapping[str, Any]) -> None:
        learning, self._capacity = Learning.take(values), Capacity.take(values)
        self._method_class = method_class(learning.method)
        self._learning = self._method_class(learning).settings
        self.unaligned = self._method_class.unaligned
        settings = {
            name: value for name, value in vars(self._learning).items() if value is not None
        }
        self._earlier = None
        if learning.warm_start is not None:
            if not self._method_class.starts_warm:
                raise InputError(
                    f"--method {learning.method} cannot start from counts. Leave out --warm-start."
                )
            self._earlier = Model.open(learning.warm_start)
            settings["warm_start"] = digest_of(self._earlier.manifest["tables"])
            self.needed = [self._earlier.folder.absolute() / MANIFEST]
        self.settings = settings
        # Only what differs from the defaults, so that a new setting does not outdate checkpoints.
        self.identity = {k: v for k, v in settings.items() if v != getattr(Learning, k)}

    def default_shards(self, by_size: int) -> int:
        return self._method_class.default_shards(by_size)

    def make(self, run: Run, clock: Clock, source: Source, vocabulary: Part) -> Made:
        method, capacity = self._method_class(self._learning, run.scratch.shards), self._capacity
        plan, history = self._plan(method, source), []
        with clock.stage("compile"):
            statistics, survey, buckets = compile_rules(run, plan)
            if self._earlier is not None:
                matched = warm_start(run, self._earlier, vocabulary, plan.layout)
                statistics["rules_warm_started"] = matched
        if isinstance(method, Iterative):
            too_large = capacity.exchange == "auto" and sum(buckets) > capacity.broadcast_limit
            with clock.stage("iterate"):
                history = iterate(run, method, survey, too_large or capacity.exchange == "need")
        elif isinstance(method, Central):
            with clock.stage("select"):
                select(run, method, statistics["derivations"], buckets, capacity.driver_gigabytes)
        with clock.stage("score"):
            parts, target_id_limit = score(run, plan, vocabulary)
        statistics |= {"rules_seen": sum(buckets), "rules": sum(part.rows for part in parts)}
        details = {
            "iterations": history,
            "ranked_by": method.ranked_by,
            "target_id_limit": target_id_limit,
        }
        return Made({"rules": parts}, statistics, details)

    def _plan(self, method: Method, source: Source) -> Plan:
        span, unaligned, settings = source.spans.max_span, source.spans.unaligned, method.settings
        assert span is not None and settings.max_nonterminals is not None
        words = source.vocabulary.source.words, source.vocabulary.target.words
        limits = Limits(
            span,
            settings.max_source_symbols,
            settings.max_nonterminals,
            loose_source=unaligned != "tight",
            loose_target=unaligned == "loose",
            max_derivations=self._capacity.max_derivations,
        )
        return Plan(
            method, Layout.of(words, (min(settings.max_source_symbols, span), span)), limits
        )
