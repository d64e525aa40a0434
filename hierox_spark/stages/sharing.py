"""Distribute the rules to the shards before the passes, and collect their counts after.

Most rules stand in one shard only. That shard keeps their counts, which never travel in a pass.
The others are shared: their buckets add up their counts.

`distribute` reads `prior`, `rule-ids`, `rule-order` and a warm start's `counts-0`. It leaves each
shard's `shard-rules` and `own-counts-0`, and each bucket's `shared` and `shared-counts-0`.
`collect` turns the last pass's counts into each bucket's `counts`.
"""

from typing import NamedTuple

import numpy as np

from hierox_spark.runtime.numeric.arrays import Array, offsets_of
from hierox_spark.runtime.numeric.sorting import places_in
from hierox_spark.runtime.run import Run, Task
from hierox_spark.runtime.scratch import Scratch
from hierox_spark.runtime.storage.blocks import joined, split
from hierox_spark.stages.compile import load_rule_ids
from hierox_spark.stages.iterative import Passes


class ShardRules(NamedTuple):
    """A shard's rules.

    Attributes:
        prior: of each.
        offsets: where each bucket's begin in the shard's `rule-order`.
        shared: those that stand in another shard too, in rising order.
        shared_sums: the method's `sums` over those, with counts of 0.
        ids: the shared rules again, bucket by bucket, by their places among the bucket's.
        id_offsets: where each bucket's `ids` begin.
        id_places: where each of `shared` stands in `ids`.
    """

    prior: Array
    offsets: Array
    shared: Array
    shared_sums: Array
    ids: Array
    id_offsets: Array
    id_places: Array


class Shared(NamedTuple):
    """A bucket's shared rules.

    Attributes:
        rules: where each stands in the bucket.
        prior: of each.
        ids: which of them the shards have, shard by shard.
        id_offsets: where each shard's `ids` begin.
    """

    rules: Array
    prior: Array
    ids: Array
    id_offsets: Array


def load_shared(scratch: Scratch, bucket: int) -> Shared:
    """Return a bucket's shared rules."""
    return Shared(*scratch.read("shared", bucket))


def distribute(run: Run, method: Passes) -> tuple[int, list[float]]:
    """Run the step. Returns the shared rules of all shards, counted, and the method's `sums`."""

    def jobs() -> tuple[int, list[float]]:
        sent = run.send("distribute rules", _distribute, method)
        run.map("take rules", _take, method)
        entries, sums = zip(*sent, strict=True)
        return sum(entries), np.sum(sums, axis=0).tolist()

    distributed = run.step("distribute rules", jobs)
    run.discard("counts-0")
    return distributed


def _distribute(task: Task, method: Passes) -> tuple[int, Array]:
    (prior,) = task.read("prior")
    is_fresh = method.settings.warm_start is None
    counts = np.zeros(len(prior)) if is_fresh else task.read("counts-0")[0]
    by_shard = load_rule_ids(task.scratch, task.number)
    is_shared = np.bincount(np.concatenate(by_shard), minlength=len(prior)) > 1
    places = np.cumsum(is_shared, dtype=np.int32) - np.int32(1)
    marks = [is_shared.take(rules) for rules in by_shard]
    ids = [places.take(rules[marked]) for rules, marked in zip(by_shard, marks, strict=True)]
    segments = [
        (prior.take(rules), counts.take(rules), *rest)
        for rules, *rest in zip(by_shard, marks, ids, strict=True)
    ]
    task.messages.send("shard-rules", segments, pack=True)
    shared = np.flatnonzero(is_shared).astype(np.int32)
    offsets = offsets_of([len(each) for each in ids])
    task.write("shared", Shared(shared, prior[shared], np.concatenate(ids), offsets))
    task.write("shared-counts-0", counts[shared])
    return int(offsets[-1]), method.sums(prior, counts)


def _take(task: Task, method: Passes) -> None:
    parts = task.messages.receive("shard-rules")
    prior, counts, is_shared, ids = joined(parts)
    offsets = offsets_of([len(prior) for prior, *_ in parts])
    id_offsets = offsets_of([len(ids) for *_, ids in parts])
    (order,) = task.read("rule-order")
    places, shared = places_in(order), order[is_shared]
    id_places = np.argsort(shared).astype(np.int32)
    sums = method.sums(prior[is_shared], np.zeros(len(shared)))
    rules = ShardRules(
        prior.take(places), offsets, shared[id_places], sums, ids, id_offsets, id_places
    )
    task.write("shard-rules", rules)
    task.write("own-counts-0", counts.take(places), pack=True)


def collect(run: Run, passes: int) -> None:
    """Run the step, and discard all that the passes needed."""

    def jobs() -> None:
        run.send("send counts", _send_counts, passes)
        run.map("collect counts", _collect_counts, passes)

    run.discard("derivations", f"memory-{passes}")
    run.step("collect counts", jobs)
    run.discard("shard-rules", "shared", "rule-order", "rule-ids")
    run.discard(f"own-counts-{passes}", f"shared-counts-{passes}")


def _send_counts(task: Task, passes: int) -> None:
    offsets = ShardRules(*task.read("shard-rules")).offsets
    (order,), (counts,) = task.read("rule-order"), task.read(f"own-counts-{passes}")
    task.messages.send("counts", split(counts.take(order), offsets), pack=True)


def _collect_counts(task: Task, passes: int) -> None:
    rules = np.concatenate(load_rule_ids(task.scratch, task.number))
    counts = np.empty(rules.max(initial=-1) + 1)
    (counts[rules],) = joined(task.messages.receive("counts"))
    (counts[load_shared(task.scratch, task.number).rules],) = task.read(f"shared-counts-{passes}")
    task.write("counts", counts, pack=True)
