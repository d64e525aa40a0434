"""Chain the stages: from input to a published phrase set or model."""

from collections.abc import Callable, Mapping, Sequence
from contextlib import ExitStack
from dataclasses import dataclass, field, replace
from typing import Any, NamedTuple

from hierox_spark.core.cuts import Limits
from hierox_spark.core.layout import Layout
from hierox_spark.corpus.settings import CorpusSettings
from hierox_spark.errors import DamagedError, InputError
from hierox_spark.methods import method_class
from hierox_spark.methods.base import Central, Iterative, Method
from hierox_spark.model.manifest import (
    MANIFEST,
    MODEL,
    PHRASES,
    Manifest,
    Part,
    digest_of,
    json_bytes,
)
from hierox_spark.model.output import LEFT_OUT, TIMINGS, Output, claimed
from hierox_spark.model.reader import Model
from hierox_spark.model.tables import lexicon_table, store_table
from hierox_spark.progress import log
from hierox_spark.settings import Capacity, Destination, Learning, Running, Spans
from hierox_spark.spark.cluster import Cluster
from hierox_spark.spark.reach import check_executors, ship_package
from hierox_spark.spark.session import spark_context
from hierox_spark.stages import extract as extraction
from hierox_spark.stages.compile import Plan, compile_rules
from hierox_spark.stages.iterate import iterate
from hierox_spark.stages.run import Clock, Run, Scratch
from hierox_spark.stages.score import score
from hierox_spark.stages.select import select
from hierox_spark.stages.sources import Source, source_of
from hierox_spark.stages.warm_start import warm_start
from hierox_spark.storage.blocks import FORMAT_VERSION
from hierox_spark.storage.location import Location
from hierox_spark.summary import Summary


@dataclass(frozen=True)
class Request:
    """What the user asked for.

    Attributes:
        values: settings by name.
        properties: for Spark, if it has to be started.
        parts: the corpus's files, in place of those that `values` name.
    """

    values: Mapping[str, Any]
    properties: Mapping[str, str] = field(default_factory=dict)
    parts: Sequence[Mapping[str, str]] | None = None


class _Product(NamedTuple):
    """What the stages after extraction add to the manifest."""

    tables: dict[str, list[Part]]
    statistics: dict[str, Any]
    details: Manifest


class _Work(NamedTuple):
    """The stages after extraction.

    Attributes:
        settings: those that the manifest records.
        identity: all that the result depends on, besides the input and the spans.
        needed: files that executors must be able to read.
    """

    kind: str
    settings: dict[str, Any]
    identity: dict[str, Any]
    needed: Sequence[Location]
    stages: Callable[[Run, Clock, Source, Part], _Product]
    default_shards: Callable[[int], int] = Method.default_shards


def extract(request: Request) -> Summary:
    """Write a phrase set."""

    def stages(run: Run, clock: Clock, _: Source, vocabulary: Part) -> _Product:
        with clock.stage("write"):
            return _Product({"phrases": extraction.store(run, vocabulary)}, {}, {})

    return _carry_out(request, _Work(PHRASES, {}, {}, [], stages))


def train(request: Request) -> Summary:
    """Write a model."""
    learning, capacity = Learning.take(request.values), Capacity.take(request.values)
    kind = method_class(learning.method)
    settings = {k: v for k, v in vars(kind(learning).settings).items() if v is not None}
    if request.values.get("unaligned") is None:
        request = replace(request, values={**request.values, "unaligned": kind.unaligned})
    # Only what differs from the defaults, so that a new setting does not outdate checkpoints.
    identity = {name: value for name, value in settings.items() if value != getattr(Learning, name)}
    earlier, needed = None, []
    if learning.warm_start is not None:
        if not issubclass(kind, Iterative) or kind.remembers:
            raise InputError(
                f"--method {learning.method} cannot start from counts. Leave out --warm-start."
            )
        earlier = Model.open(learning.warm_start)
        settings["warm_start"] = identity["warm_start"] = digest_of(earlier.manifest["tables"])
        needed = [earlier.folder.absolute() / MANIFEST]

    def stages(run: Run, clock: Clock, source: Source, vocabulary: Part) -> _Product:
        method = kind(learning, run.scratch.shards)
        plan, history = _plan(method, source, capacity), []
        with clock.stage("compile"):
            statistics, survey, buckets = compile_rules(run, plan)
            if earlier is not None:
                statistics["rules_warm_started"] = warm_start(run, earlier, vocabulary, plan.layout)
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
        details = {"iterations": history, "ranked_by": "count", "target_id_limit": target_id_limit}
        return _Product({"rules": parts}, statistics, details)

    return _carry_out(
        request, _Work(MODEL, settings, identity, needed, stages, kind.default_shards)
    )


def _plan(method: Method, source: Source, capacity: Capacity) -> Plan:
    span, unaligned, settings = source.spans.max_span, source.spans.unaligned, method.settings
    assert span is not None and settings.max_nonterminals is not None
    words = source.vocabulary.source.words, source.vocabulary.target.words
    limits = Limits(
        span,
        settings.max_source_symbols,
        settings.max_nonterminals,
        loose_source=unaligned != "tight",
        loose_target=unaligned == "loose",
        max_derivations=capacity.max_derivations,
    )
    return Plan(method, Layout.of(words, (min(settings.max_source_symbols, span), span)), limits)


def _carry_out(request: Request, work: _Work) -> Summary:
    values, clock = request.values, Clock()
    destination, running = Destination.take(values), Running.take(values)
    if destination.output is None:
        raise InputError("--output is missing. Give the folder to write.")
    folder = Location.of(destination.output)
    source = source_of(CorpusSettings.take(values), Spans.take(values), folder, request.parts)
    with ExitStack() as stack:
        output = stack.enter_context(
            claimed(folder, work.kind, destination.overwrite, running.scratch)
        )
        with clock.stage("read"):
            source.read(output.scratch)
        layout = {
            **vars(source.spans),
            "shards": running.shards or work.default_shards(source.shards),
        }
        fingerprint = digest_of([FORMAT_VERSION, work.kind, source.digest, layout, work.identity])
        if (manifest := output.already_published(fingerprint)) is None:
            with clock.stage("start Spark"):
                context = stack.enter_context(spark_context(running.master, request.properties))
                ship_package(context)
                check_executors(context, output.scratch, [*source.needed, *work.needed])
            run = Run(Cluster(context), Scratch(output.scratch / fingerprint, layout["shards"]))
            head = {"fingerprint": fingerprint, "settings": work.settings | layout}
            try:
                manifest = _produce(run, clock, source, work, output, head)
            except DamagedError as error:
                if not error.url.startswith(str(run.scratch.folder)):
                    raise
                log.warning("%s: %s. Starting again without checkpoints.", error.url, error.problem)
                run.forget()
                manifest = _produce(run, clock, source, work, output, head)
    return Summary(str(folder), manifest, clock.seconds)


def _produce(
    run: Run, clock: Clock, source: Source, work: _Work, output: Output, head: Manifest
) -> Manifest:
    staged = run.scratch.folder
    with clock.stage("extract"):
        vocabulary = store_table(staged, "vocabulary", 0, [source.vocabulary.table()])
        statistics = source.phrase_pairs(run, vocabulary)
        if statistics["phrase_pairs"] == 0:
            raise InputError(
                "the input has no phrase pair within the limits. Check the links with `hierox "
                "check`, raise --max-span, or use --unaligned loose."
            )
        words = lexicon_table(extraction.load_lexicon(run.scratch), source.vocabulary)
        tables = {
            "vocabulary": [vocabulary],
            "lexicon": [store_table(staged, "lexicon", 0, [words])],
        }
    product = work.stages(run, clock, source, vocabulary)
    details = {**head, **source.provenance, "statistics": statistics | product.statistics}
    extras = {TIMINGS: json_bytes(clock.seconds)}
    if source.left_out:
        extras[LEFT_OUT] = "".join(f"{line}\n" for line in source.left_out).encode(errors="replace")
    with clock.stage("publish"):
        return output.publish(staged, tables | product.tables, details | product.details, extras)
