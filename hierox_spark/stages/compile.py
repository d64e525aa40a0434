"""Enumerate each shard's derivations once, and build the rule dictionary.

Reads `phrases` and `lexicon`. Leaves, for each bucket, `rules` (its sorted `Dictionary`). A method
that learns also gets `rule-ids` (a segment for each shard: where the shard's rules stand in this
bucket) and each shard's `derivations` and `rule-order` (its ids for the rules, in the order in
which it sent them). One that iterates gets each bucket's `prior`.
"""

from collections import Counter
from collections.abc import Callable, Sequence
from typing import Any, NamedTuple, TypeVar

import numpy as np

from hierox_spark.errors import InputError
from hierox_spark.rules import derivations
from hierox_spark.rules.cuts import Limits
from hierox_spark.rules.encoding import RuleStatistics, merged
from hierox_spark.rules.keys import Layout
from hierox_spark.rules.phrases import Phrases
from hierox_spark.rules.prior import link_scores
from hierox_spark.runtime.numeric.arrays import Array
from hierox_spark.runtime.numeric.hashing import distinct
from hierox_spark.runtime.numeric.sorting import sorted_order
from hierox_spark.runtime.run import Run, Task
from hierox_spark.runtime.scratch import Scratch
from hierox_spark.runtime.storage.blocks import DamagedScratch
from hierox_spark.stages import oversized
from hierox_spark.stages.extract import load_phrases
from hierox_spark.stages.iterative import Passes
from hierox_spark.stages.method import Findings, Method, Sizes
from hierox_spark.stages.sources import Source
from hierox_spark.stages.splitters import choose_splitters, sample_of, send_to_buckets
from hierox_spark.stages.word_tables import load_lexicon

T = TypeVar("T")

_SAMPLED_PHRASES = 1500


class Dictionary(NamedTuple):
    """A bucket's rules, sorted. `evidence` is the method's; the rest are `RuleStatistics`."""

    keys: Array
    evidence: Array
    lexical: Array
    links: Array


class Plan(NamedTuple):
    """How rules are made, and whether oversized phrase pairs are skipped."""

    method: Method
    layout: Layout
    limits: Limits
    skips: bool


def load_derivations(scratch: Scratch, shard: int) -> derivations.Derivations:
    """Return a shard's derivations."""
    return derivations.Derivations(*scratch.read("derivations", shard))


def load_rule_ids(scratch: Scratch, bucket: int) -> list[Array]:
    """Return where each shard's rules stand in a bucket."""
    block = scratch.block("rule-ids", bucket)
    return [block.segment(shard)[0] for shard in range(scratch.shards)]


def compile_rules(run: Run, method: Method, source: Source, findings: Findings) -> Sizes:
    """Run the stage."""
    assert method.settings.max_nonterminals is not None
    limits = Limits(
        source.shape.max_span,
        method.settings.max_source_symbols,
        method.settings.max_nonterminals,
        loose_source=source.spans.unaligned != "tight",
        loose_target=source.shape.loose,
        max_derivations=method.capacity.max_derivations,
    )
    plan = Plan(method, method.layout(source), limits, source.skips_bad_lines)
    try:
        expected = run.step("sample rules", _sample_rules, run, plan)
        made = run.step("compile rules", _make_rules, run, plan, expected)
    except oversized.Oversized as error:
        problem = oversized.problem(source.place_of(*error.args), limits.max_derivations)
        raise InputError(
            f"{problem}. Pass --skip-bad-lines to leave such phrase pairs out, use --unaligned "
            "tight, lower --max-span, or raise --max-derivations."
        ) from None
    if made["oversized"] and (made["limit"], True) != (limits.max_derivations, plan.skips):
        raise DamagedScratch.at(run.scratch.file("rules"), "from a run that left other lines out")
    run.discard("phrases")
    if not any(made["buckets"]):
        raise InputError(
            "no phrase pair gives a legal rule. Check the links with `hierox check`, raise "
            "--max-span or --max-source-symbols, or lower --min-frequency."
        )
    findings.statistics |= made["statistics"] | {"rules_seen": sum(made["buckets"])}
    findings.left_out += [
        oversized.problem(source.place_of(pair), made["limit"]) for pair in made["oversized"]
    ]
    return Sizes(made["statistics"]["derivations"], made["normaliser"], made["buckets"])


def _sample_rules(run: Run, plan: Plan) -> int:
    """Choose the splitters, and return about how many derivations there are."""
    samples, sizes = zip(*run.map("sample rules", _sample, plan), strict=True)
    choose_splitters(run.scratch, samples)
    return int(sum(sizes))


def _make_rules(run: Run, plan: Plan, expected: int) -> dict[str, Any]:
    oversized.check_disk(run.scratch.folder, expected)
    sent = run.send("enumerate rules", _enumerate, plan)
    buckets = run.map("merge rules", _merge, plan)
    counts, normalisers, left_out = zip(*sent, strict=True)
    statistics: Counter[str] = Counter()
    for each in counts:
        statistics.update(each)
    return {
        "statistics": dict(statistics),
        "normaliser": sum(normalisers),
        "oversized": sorted(set().union(*left_out)),
        "limit": plan.limits.max_derivations,
        "buckets": buckets,
    }


def _phrases(task: Task, plan: Plan) -> tuple[Phrases, int]:
    """Return the phrase pairs that the frequency threshold keeps, and how many it drops."""
    every, settings = load_phrases(task), plan.method.settings
    kept = derivations.frequent(
        every, settings.min_frequency, settings.coverage, plan.limits.max_span
    )
    return kept, len(every.boxes) - len(kept.boxes)


def _on_phrases(
    work: Callable[..., T], task: Task, plan: Plan, phrases: Phrases
) -> tuple[T, Sequence[int]]:
    """Call a function of `derivations`. Also returns the usable pair of each oversized phrase."""
    rest = load_lexicon(task.scratch), plan.layout, plan.limits, plan.method.fills_holes
    return oversized.within_limit(
        lambda fit: work(fit, *rest), phrases, plan.limits, plan.method.fills_holes, plan.skips
    )


def _sample(task: Task, plan: Plan) -> tuple[tuple[Array, Array], int]:
    """Return some source sides, how many rules each stands for, and the derivations to expect."""

    def some_keys(*arguments: Any) -> list[tuple[Array, int]]:
        batches = derivations.encoded_batches(*arguments)
        return [
            (distinct(keys)[0][::8].copy(), len(cuts.derivations)) for cuts, keys, *_ in batches
        ]

    phrases, _ = _phrases(task, plan)
    stride = len(phrases.boxes) // _SAMPLED_PHRASES + 1
    found, _ = _on_phrases(some_keys, task, plan, phrases.where(slice(None, None, stride)))
    keys = np.concatenate([np.empty((0, plan.layout.width), np.uint64), *(it for it, _ in found)])
    sides, weights = sample_of(plan.layout, keys)
    return (sides, stride * weights), stride * sum(count for _, count in found)


def _enumerate(task: Task, plan: Plan) -> tuple[dict[str, int], float, Sequence[int]]:
    method, (phrases, rare) = plan.method, _phrases(task, plan)
    (keys, facts, block), left_out = _on_phrases(derivations.compile_shard, task, plan, phrases)
    # Most rules have one set of links, so this difference packs to almost nothing.
    facts = facts._replace(
        count=method.evidence(block, facts.count), all_links=facts.all_links ^ facts.links
    )
    order = sorted_order(keys)
    send_to_buckets(task, [column.take(order, axis=0) for column in (keys, *facts)])
    if method.keeps_derivations:
        task.write("rule-order", order)
        task.write_for_passes("derivations", block)
    statistics = {
        "phrase_pairs_rare": rare,
        "phrase_pairs_used": len(block.frequency),
        "phrase_pairs_skipped": len(phrases.boxes) - len(block.frequency),
        "derivations": int(block.offsets[-1]),
    }
    if left_out:
        statistics["phrase_pairs_oversized"] = len(left_out)
    return statistics, method.normaliser(block) if isinstance(method, Passes) else 0.0, left_out


def _merge(task: Task, plan: Plan) -> int:
    keys, facts, ids = merged(
        [
            (keys, RuleStatistics(count, lexical, links, other_links ^ links))
            for keys, count, lexical, links, other_links in task.messages.receive("rules")
        ]
    )
    task.write("rules", (keys, facts.count, facts.lexical, facts.links), pack=True)
    if isinstance(plan.method, Passes):
        scores = link_scores(plan.layout, keys, facts.all_links, load_lexicon(task.scratch))
        task.write("prior", plan.method.prior(scores), pack=True)
    if plan.method.keeps_derivations:
        task.write("rule-ids", *ids)
    return len(keys)
