"""Make a method's passes: map shards to counts, and sum the counts of the rules that they share.

Reads `derivations`, and what `sharing` distributes. Pass t leaves `own-counts-t` for each shard and
`shared-counts-t` for each bucket, which are its checkpoint. Both exchanges add counts in shard
order and sums in a fixed order, so they give the same bits, and either can resume the other's work.
"""

import time
from collections.abc import Callable, Sequence
from functools import partial
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from hierox_spark.runtime.numeric.arrays import Array
from hierox_spark.runtime.progress import log, time_left
from hierox_spark.runtime.run import Run, Task
from hierox_spark.runtime.scratch import Scratch
from hierox_spark.runtime.storage.blocks import joined, split
from hierox_spark.runtime.threads import in_order
from hierox_spark.stages.compile import load_derivations
from hierox_spark.stages.iterative import Passes, Step
from hierox_spark.stages.method import Findings, Record, Sizes
from hierox_spark.stages.sharing import ShardRules, Shared, collect, distribute, load_shared

if TYPE_CHECKING:
    from hierox_spark.runtime.spark.cluster import Broadcast


class Iterative(Passes):
    """A method that learns by this stage."""

    def learn(self, run: Run, sizes: Sizes, findings: Findings) -> None:
        with run.stage("iterate"):
            findings.iterations = iterate(run, self, sizes.normaliser)

    def counts_and_weights(self, task: Task, evidence: Array) -> tuple[Array, Array]:
        (prior,), (counts,) = task.read("prior"), task.read("counts")
        return counts, prior + counts


class _Figures(NamedTuple):
    """A shard's `Expectation.totals`, and the method's sums over the rules that it alone has."""

    totals: Array
    sums: Array


_Results = tuple[Sequence[_Figures], Sequence[Array]]
"""What an exchange returns: each shard's figures, and each bucket's sums over shared rules."""


def iterate(run: Run, method: Passes, normaliser: float) -> list[Record]:
    """Run the stage, and return the record of each iteration."""
    entries, first_sums = distribute(run, method)
    wanted, is_small = method.capacity.exchange, entries <= method.capacity.broadcast_limit
    broadcasts = wanted == "broadcast" or (wanted == "auto" and is_small)
    exchange = _Broadcast(run, method) if broadcasts else partial(_on_need_basis, run, method)

    def one(number: int, before: Record | None) -> Record:
        sums, records = (before["sums"], before["records"]) if before else (first_sums, [])
        last = records[-1] if records else None
        step = Step(number, run.scratch.shards, np.array(sums), normaliser, last)
        shards, buckets = exchange(step)
        totals = np.sum([shard.totals for shard in shards], axis=0)
        after = np.sum([*(shard.sums for shard in shards), *buckets], axis=0)
        return {"records": method.records(step, totals, after), "sums": after.tolist()}

    passes = method.passes(run.scratch.shards)
    history = make_passes(run, passes, one, "own-counts", "shared-counts", "memory")
    collect(run, passes)
    return history


def make_passes(
    run: Run, passes: int, one: Callable[[int, Record | None], Record], *kinds: str
) -> list[Record]:
    """Make a step of each pass, given the one before, whose blocks of these `kinds` then go.

    Returns the `records` that the passes' results hold, which are logged as they come.
    """
    history, result = [], None
    for number in range(1, passes + 1):
        start = time.perf_counter()
        result = run.step(f"pass {number}", one, number, result)
        run.discard(*(f"{kind}-{number - 1}" for kind in kinds))
        seconds, records = time.perf_counter() - start, result["records"]
        for record in records:
            history.append(record)
            figures = (f"{k.replace('_', ' ')} {v:,.3f}" for k, v in record.items() if k != "types")
            pace = f"{seconds / len(records):.2f} s{time_left(seconds * (passes - number))}"
            log.info("iteration %d: %s (%s)", len(history), ", ".join(figures), pace)
    return history


def _expect(
    task: Task, method: Passes, step: Step, shard_rules: ShardRules, shared_counts: Array
) -> tuple[_Figures, Array]:
    """Map a shard. Returns its figures, and its part of its shared rules' counts."""
    # Writing to the mapped file's own pages would cost a fault for each.
    counts, shared = task.read(f"own-counts-{step.number - 1}")[0].copy(), shard_rules.shared
    counts.put(shared, shared_counts.take(shard_rules.id_places))
    remembers = method.remembers and step.number > 1
    memory = task.read(f"memory-{step.number - 1}") if remembers else ()
    block = load_derivations(task.scratch, task.number)
    step = step._replace(shard=task.number)
    result = method.expect(step, block, shard_rules.prior, counts, memory)
    if method.remembers:
        task.write(f"memory-{step.number}", result.memory)
    parts = np.empty(len(shared))
    parts.put(shard_rules.id_places, result.counts.take(shared))
    result.counts.put(shared, 0)  # Their buckets keep them, and zeros pack well.
    sums = method.sums(shard_rules.prior, result.counts) - shard_rules.shared_sums
    task.write_for_passes(f"own-counts-{step.number}", result.counts)
    return _Figures(result.totals, sums), parts


def _summed(scratch: Scratch, number: int, bucket: int, shared: Shared, parts: Array) -> Array:
    """Reduce a bucket: store and return the sum of the shards' counts."""
    counts = np.bincount(shared.ids, parts).astype(float, copy=False)  # if empty, it has integers
    scratch.write(f"shared-counts-{number}", bucket, counts)
    return counts


class _Broadcast:
    """The driver holds the shared rules' counts. It broadcasts them, and sums the shards' parts."""

    def __init__(self, run: Run, method: Passes) -> None:
        self._run, self._method = run, method
        self._buckets = range(run.scratch.shards)
        self._shared: list[Shared] = []
        self._counts: list[Array] = []

    def _load(self, after: int) -> None:
        scratch = self._run.scratch
        for bucket in self._buckets:  # copies, since each mapped file holds a descriptor open
            self._shared.append(Shared(*map(np.copy, load_shared(scratch, bucket))))
            self._counts.append(scratch.read(f"shared-counts-{after}", bucket)[0].copy())

    def __call__(self, step: Step) -> _Results:
        if not self._shared:
            self._load(step.number - 1)
        run, method = self._run, self._method
        with run.cluster.broadcast(self._counts) as counts:
            results = run.map(f"pass {step.number}", _from_broadcast, method, step, counts)

        def add_up(bucket: int) -> Array:
            shared = self._shared[bucket]
            parts = np.concatenate([part[at[bucket] : at[bucket + 1]] for _, part, at in results])
            self._counts[bucket] = _summed(run.scratch, step.number, bucket, shared, parts)
            return method.sums(shared.prior, self._counts[bucket])

        return [figures for figures, _, _ in results], list(in_order(add_up, self._buckets))


def _from_broadcast(
    task: Task, method: Passes, step: Step, counts: "Broadcast[list[Array]]"
) -> tuple[_Figures, Array, Array]:
    shard_rules = ShardRules(*task.read("shard-rules"))
    by_bucket = zip(counts.value, split(shard_rules.ids, shard_rules.id_offsets), strict=True)
    needed = np.concatenate([bucket.take(ids) for bucket, (ids,) in by_bucket])
    return *_expect(task, method, step, shard_rules, needed), shard_rules.id_offsets


def _on_need_basis(run: Run, method: Passes, step: Step) -> _Results:
    """Counts stay in their buckets, and each shard is sent those it uses (2013 paper, 3.1)."""
    name = f"pass {step.number}"
    run.send(f"{name}: share", _send_needed, step.number - 1)
    figures = run.send(name, _from_needed, method, step)
    return figures, run.map(f"{name}: sum", _sum_counts, method, step.number)


def _send_needed(task: Task, after: int) -> None:
    shared, (counts,) = load_shared(task.scratch, task.number), task.read(f"shared-counts-{after}")
    task.messages.send("counts", split(counts.take(shared.ids), shared.id_offsets))


def _from_needed(task: Task, method: Passes, step: Step) -> _Figures:
    shard_rules = ShardRules(*task.read("shard-rules"))
    (needed,) = joined(task.messages.receive("counts"))
    figures, counts = _expect(task, method, step, shard_rules, needed)
    task.messages.send("parts", split(counts, shard_rules.id_offsets))
    return figures


def _sum_counts(task: Task, method: Passes, number: int) -> Array:
    shared = load_shared(task.scratch, task.number)
    (parts,) = joined(task.messages.receive("parts"))
    return method.sums(shared.prior, _summed(task.scratch, number, task.number, shared, parts))
