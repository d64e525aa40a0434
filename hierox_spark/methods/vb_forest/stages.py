"""The Spark jobs of `vb-forest`.

`build_forests` leaves each shard's `forests`, `edges`, `buckets` (of its rules) and `priors`, each
bucket's `table` and `counts-0`, and the `lexicon`. Pass t leaves `uses-t` for each shard and
`counts-t` for each bucket. `gather` leaves what `score` reads.
"""

from typing import NamedTuple

import numpy as np

from hierox_spark.alignment.decoding import Links, grown
from hierox_spark.corpus.blocks import Blocks
from hierox_spark.corpus.corpus import Corpus
from hierox_spark.errors import InputError
from hierox_spark.methods.vb_forest import grammar
from hierox_spark.methods.vb_forest.edges import Limits, source_sides, target_sides
from hierox_spark.methods.vb_forest.nodes import likely_nodes
from hierox_spark.methods.vb_forest.shard import KeptEdges, Shard, word_priors
from hierox_spark.methods.vb_forest.table import Estimates, Seen, Table, recurring, smoothed
from hierox_spark.rules.encoding import keys_of
from hierox_spark.rules.keys import Layout
from hierox_spark.runtime.numeric.arrays import Array, Ragged
from hierox_spark.runtime.numeric.hashing import buckets_of, by_bucket, first_appearances
from hierox_spark.runtime.numeric.sorting import places_in, sorted_order
from hierox_spark.runtime.run import Run, Task
from hierox_spark.runtime.storage.blocks import joined, rebuilt, split
from hierox_spark.runtime.tally import Tally
from hierox_spark.stages import word_tables
from hierox_spark.stages.compile import Dictionary
from hierox_spark.stages.iterate import make_passes
from hierox_spark.stages.method import Record
from hierox_spark.stages.splitters import choose_splitters, sample_of, send_encoded

_TARGETS = Tally("target-counts")
_OF_A_WORD_RULE = 0.01
"""The support of a rule that only the word tables give."""


class _Rules(NamedTuple):
    """Rules on their way into the model."""

    keys: Array
    counts: Array
    support: Array
    probabilities: Array

    def where(self, rows: Array) -> "_Rules":
        return _Rules(*(column.take(rows, axis=0) for column in self))


def build_forests(run: Run, corpus: Corpus, limits: Limits) -> dict[str, int]:
    """Find the nodes, and the rules that get an entry in the table. Returns statistics."""

    def jobs() -> dict[str, int]:
        offsets = corpus.shard_offsets(run.scratch.shards)
        nodes = run.send("find nodes", _find_nodes, corpus.blocks, offsets, limits)
        link_counts = run.send("find recurring rules", _find_recurring)
        word_tables.make(run.scratch, link_counts, corpus)
        run.send("list rules", _list_rules, limits)
        return {"phrase_pairs": sum(nodes), "rules_seen": sum(run.map("join rules", _join_rules))}

    statistics = run.step("build forests", jobs)
    if not statistics["rules_seen"]:
        raise InputError(
            "the input has no phrase pair within the limits. Check the links with `hierox check`, "
            "or raise --max-span or --max-source-symbols."
        )
    return statistics


def _find_nodes(task: Task, blocks: Blocks, offsets: Array, limits: Limits) -> int:
    pairs = blocks.between(offsets[task.number], offsets[task.number + 1])
    candidates = Links.of(pairs.links)
    pairs = pairs._replace(links=grown(candidates).rows)
    shard = Shard(pairs, likely_nodes(pairs, *candidates, limits.span))
    task.write("forests", shard, pack=True)
    word_tables.send(task, pairs)
    task.messages.send("sketches", shard.sketches(limits, task.messages.tasks))
    return len(shard.nodes.costs)


def _find_recurring(task: Task) -> tuple[Array, Array]:
    task.messages.send("recurring", recurring([it for (it,) in task.messages.receive("sketches")]))
    return word_tables.add_up(task)


def _list_rules(task: Task, limits: Limits) -> None:
    sketches = Ragged.of([it for (it,) in task.messages.receive("recurring")], np.uint32)
    shard = rebuilt(Shard, task.read("forests"))
    seen, edges = shard.seen(limits, sketches)
    buckets = buckets_of(source_sides(seen.keys), task.messages.tasks)
    task.write_for_passes("edges", edges)
    task.write("buckets", buckets, pack=True)
    task.write("priors", word_priors(shard.pairs, word_tables.load_lexicon(task.scratch)))
    order, offsets = by_bucket(buckets, task.messages.tasks)
    task.messages.send("seen", split([it.take(order, axis=0) for it in seen], offsets), pack=True)


def _load_shard(task: Task) -> tuple[Shard, KeptEdges]:
    return rebuilt(Shard, task.read("forests")), rebuilt(KeptEdges, task.read("edges"))


def _as_sent(task: Task) -> tuple[Array, Array]:
    """Return the order in which a shard sent its rules, and where each bucket's begin in it."""
    return by_bucket(task.read("buckets")[0], task.messages.tasks)


def _join_rules(task: Task) -> int:
    table = Table.of([Seen(*part) for part in task.messages.receive("seen")])
    task.write("table", table, pack=True)
    task.write("counts-0", table.support, pack=True)
    return int(np.count_nonzero(table.support))


def iterate(run: Run, passes: int) -> list[Record]:
    """Make the passes, and return the record of each."""

    def jobs(number: int, _before: Record | None) -> Record:
        _sum_by_target(run, f"pass {number}", number - 1)
        run.send(f"pass {number}: share", _share, number - 1)
        run.send(f"pass {number}", _expect, number)
        moved, both, *types = np.sum(run.map(f"pass {number}: sum", _sum_counts, number), axis=0)
        return {"records": [{"share_moved": moved / both, "types": types}]}

    history = make_passes(run, passes, jobs, "uses", "counts")
    run.discard(f"uses-{passes}", "priors")
    return history


def _load(task: Task, after: int) -> tuple[Table, Array]:
    return Table(*task.read("table")), task.read(f"counts-{after}")[0]


def _sum_by_target(run: Run, name: str, after: int) -> None:
    run.send(f"{name}: sum by target", _send_targets, after)
    run.send(f"{name}: total by target", _add_targets)


def _send_targets(task: Task, after: int) -> None:
    table, counts = _load(task, after)
    _TARGETS.send(task.messages, target_sides(table.keys), smoothed(counts, table.support))


def _add_targets(task: Task) -> None:
    _TARGETS.add_up(task.messages)


def _share(task: Task, after: int) -> None:
    table, counts = _load(task, after)
    totals, scales = table.estimates(counts, _TARGETS.receive(task.messages).total)
    narrow = (it.astype(np.float32).take(table.ids) for it in (totals * table.recurs, scales))
    task.messages.send("estimates", split(narrow, table.offsets))


def _expect(task: Task, number: int) -> None:
    shard, edges = _load_shard(task)
    order, offsets = _as_sent(task)
    places = places_in(order)
    estimates = Estimates(*(it.take(places) for it in joined(task.messages.receive("estimates"))))
    own = task.read(f"uses-{number - 1}")[0] if number > 1 else None
    counts, own = shard.expected(edges, task.read("priors"), estimates, own)
    task.write_for_passes(f"uses-{number}", own)
    task.messages.send("counts", split(counts.take(order), offsets), pack=True)


def _sum_counts(task: Task, number: int) -> Array:
    """Returns how much the counts moved, their sum before and after, and those of the types."""
    table, old = _load(task, number - 1)
    new = np.bincount(table.ids, *joined(task.messages.receive("counts"))).astype(np.float64)
    task.write(f"counts-{number}", new, pack=True)
    return np.array([np.abs(new - old).sum(), (new + old).sum(), *table.types(new)])


def gather(run: Run, layout: Layout, passes: int) -> None:
    """Choose the rules, have the first shard that has each encode it, and sort them."""

    def jobs() -> None:
        _sum_by_target(run, "gather", passes)
        run.send("choose rules", _choose, passes)
        choose_splitters(run.scratch, run.send("encode rules", _encode, layout))
        run.send("send rules", send_encoded)
        run.map("merge rules", _merge, layout)

    run.step("gather rules", jobs)
    run.discard("forests", "edges", "buckets", "table", f"counts-{passes}")


def _choose(task: Task, passes: int) -> None:
    table, counts = _load(task, passes)
    totals, scales = table.estimates(counts, _TARGETS.receive(task.messages).total)
    places = np.flatnonzero(first_appearances(table.ids) & table.worth_keeping(counts)[table.ids])
    senders = np.searchsorted(table.offsets, places, side="right") - 1
    figures = (it[table.ids[places]] for it in (counts, table.support, totals / scales))
    chosen = places - table.offsets[senders], *figures
    task.messages.send("chosen", split(chosen, np.searchsorted(places, table.offsets)))


def _encode(task: Task, layout: Layout) -> tuple[Array, Array]:
    """Each bucket has named its chosen rules by their places among those that this shard sent."""
    shard, edges = _load_shard(task)
    order, offsets = _as_sent(task)
    chosen = task.messages.receive("chosen")
    places, *figures = joined(chosen)
    places += np.repeat(offsets[:-1], [len(part[0]) for part in chosen])
    keys = keys_of(layout, shard.pairs, shard.cuts(edges, order[places]))
    lexicon = word_tables.load_lexicon(task.scratch)
    more = grammar.word_rules(layout, lexicon, task.number, task.scratch.shards)
    rules = _Rules(*joined([[keys, *figures], [more, *np.zeros((3, len(more)))]]))
    rules = rules.where(sorted_order(rules.keys))
    task.messages.keep("encoded", rules, pack=True)
    return sample_of(layout, rules.keys)


def _merge(task: Task, layout: Layout) -> None:
    rules = _Rules(*joined(task.messages.receive("rules")))
    rules = rules.where(sorted_order(rules.keys))
    lexicon = word_tables.load_lexicon(task.scratch)
    is_faithful = grammar.faithful(layout, rules.keys, rules.support, lexicon)
    keys, counts, support, probabilities = rules.where(np.flatnonzero(is_faithful))
    support[support == 0] = _OF_A_WORD_RULE
    lexical, links = grammar.lexical_weights_and_links(layout, keys, lexicon)
    task.write("rules", Dictionary(keys, support, lexical, links), pack=True)
    task.write("counts", counts)
    task.write("extras", probabilities)
