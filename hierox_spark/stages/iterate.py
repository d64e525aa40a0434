"""Make a method's passes: share a vector over rules, map shards to counts, and sum the counts.

Reads `derivations`, `prior` and `rule-ids`. Pass t leaves `counts-t` for each bucket, which is its
checkpoint. Both exchanges add counts in shard order and sums in bucket order, so they give the same
bits, and either can resume the other's work.
"""

import time
from collections.abc import Sequence
from functools import lru_cache, partial
from typing import TYPE_CHECKING, Protocol

import numpy as np

from hierox_spark.core.arrays import Array, offsets_of
from hierox_spark.methods.base import Expectation, Iterative, Record, Step
from hierox_spark.progress import log
from hierox_spark.stages.compile import load_derivations
from hierox_spark.stages.run import Run, Scratch
from hierox_spark.storage.blocks import joined, read_block, read_segments, split, write_block
from hierox_spark.threads import in_order

if TYPE_CHECKING:
    from pyspark import Broadcast

_RESULT_BYTES = 1 << 27
"""The most counts that one job brings to the driver, well inside Spark's default limits."""


class _Exchange(Protocol):
    def share(self, number: int) -> list[Array]:
        """Make the vector ready for a pass, and return the method's sums for each bucket."""

    def gather(self, step: Step) -> list[Array]:
        """Map the shards, store the summed counts, and return each shard's totals."""


def iterate(run: Run, method: Iterative, survey: float, need_basis: bool) -> list[Record]:
    """Run the stage, and return the record of each iteration."""
    exchange: _Exchange = _NeedBasis(run, method) if need_basis else _Broadcast(run, method)
    history: list[Record] = []

    @lru_cache(1)
    def sums(number: int) -> Array:
        total: Array = np.sum(exchange.share(number), axis=0)
        return total

    def one(number: int) -> list[Record]:
        step = Step(number, sums(number), survey, history[-1] if history else None)
        totals = np.sum(exchange.gather(step), axis=0)
        return method.records(step, totals, partial(sums, number + 1))

    for number in range(1, method.passes + 1):
        start = time.perf_counter()
        records = run.step(f"pass {number}", partial(one, number))
        run.scratch.discard(f"counts-{number - 1}", f"memory-{number - 1}")
        seconds = (time.perf_counter() - start) / max(len(records), 1)
        for record in records:
            history.append(record)
            figures = (f"{k.replace('_', ' ')} {v:,.3f}" for k, v in record.items() if k != "types")
            log.info("iteration %d: %s (%.2f s)", len(history), ", ".join(figures), seconds)
    return history


def load_posterior(
    scratch: Scratch, method: Iterative, after: int, bucket: int
) -> tuple[Array, Array]:
    """Return a bucket's prior, and its counts after so many passes."""
    (prior,) = read_block(scratch.file("prior", bucket))
    if after == 0 and method.settings.warm_start is None:
        return prior, np.zeros(len(prior))
    return prior, read_block(scratch.file(f"counts-{after}", bucket))[0]


def _expect(scratch: Scratch, method: Iterative, step: Step, shard: int, u: Array) -> Expectation:
    memory: Sequence[Array] = ()
    if method.remembers and step.number > 1:
        memory = read_block(scratch.file(f"memory-{step.number - 1}", shard))
    result = method.expect(step, shard, load_derivations(scratch, shard), u, memory)
    if method.remembers:
        write_block(scratch.file(f"memory-{step.number}", shard), result.memory)
    return result


def _rule_ids(scratch: Scratch, bucket: int) -> list[Array]:
    """Return where each shard's rules stand in a bucket."""
    return [ids for (ids,) in read_segments(scratch.file("rule-ids", bucket), scratch.shards)]


class _Broadcast:
    """The driver holds u and broadcasts it. Tasks return their counts, and the driver sums them."""

    def __init__(self, run: Run, method: Iterative) -> None:
        self._run, self._method = run, method
        self._buckets = range(run.scratch.shards)
        self._priors: list[Array] = []

    def _load(self, after: int) -> None:
        scratch = self._run.scratch
        loaded = [load_posterior(scratch, self._method, after, each) for each in self._buckets]
        self._priors, self._counts = map(list, zip(*loaded, strict=True))
        self._ids = [_rule_ids(scratch, bucket) for bucket in self._buckets]

    def share(self, number: int) -> list[Array]:
        if not self._priors:
            self._load(number - 1)

        def one(bucket: int) -> tuple[Array, Array]:
            return self._method.share(number, self._priors[bucket], self._counts[bucket])

        self._u, sums = map(list, zip(*in_order(one, self._buckets), strict=True))
        return sums

    def gather(self, step: Step) -> list[Array]:
        scratch, cluster, totals = self._run.scratch, self._run.cluster, []
        entries = sum(len(ids) for bucket in self._ids for ids in bucket)
        jobs = min(8 * entries // _RESULT_BYTES + 1, scratch.shards)
        with cluster.broadcast(self._u) as u:
            for counts in self._counts:
                counts[:] = 0
            task = partial(_from_broadcast, scratch, self._method, step, u)
            for shards in np.array_split(self._buckets, jobs):
                results = cluster.map(f"pass {step.number}", task, shards.tolist())
                for shard, (segments, shard_totals) in zip(shards, results, strict=True):
                    totals.append(shard_totals)
                    for counts, ids, (part,) in zip(self._counts, self._ids, segments, strict=True):
                        np.add.at(counts, ids[shard], part)
        for bucket, counts in enumerate(self._counts):
            write_block(scratch.file(f"counts-{step.number}", bucket), counts)
        return totals


def _from_broadcast(
    scratch: Scratch, method: Iterative, step: Step, u: "Broadcast[list[Array]]", shard: int
) -> tuple[list[list[Array]], Array]:
    received = scratch.shuffle("rule-ids").receive(shard)
    parts = [bucket.take(ids) for bucket, (ids,) in zip(u.value, received, strict=True)]
    result = _expect(scratch, method, step, shard, np.concatenate(parts))
    return split(result.counts, offsets_of([len(part) for part in parts])), result.totals


class _NeedBasis:
    """u stays in its buckets, and each shard is sent the entries it uses (2013 paper, 3.1)."""

    def __init__(self, run: Run, method: Iterative) -> None:
        self._run, self._method = run, method

    def share(self, number: int) -> list[Array]:
        return self._run.map(f"pass {number}: share", _send_needed, self._method, number)

    def gather(self, step: Step) -> list[Array]:
        totals = self._run.map(f"pass {step.number}", _from_needed, self._method, step)
        self._run.map(f"pass {step.number}: sum", _sum_counts, step.number)
        self._run.scratch.discard(f"u-{step.number}", f"shard-counts-{step.number}")
        return totals


def _send_needed(scratch: Scratch, method: Iterative, number: int, bucket: int) -> Array:
    u, sums = method.share(number, *load_posterior(scratch, method, number - 1, bucket))
    scratch.shuffle(f"u-{number}").send(bucket, [u.take(ids) for ids in _rule_ids(scratch, bucket)])
    return sums


def _from_needed(scratch: Scratch, method: Iterative, step: Step, shard: int) -> Array:
    received = scratch.shuffle(f"u-{step.number}").receive(shard)
    result = _expect(scratch, method, step, shard, *joined(received))
    segments = split(result.counts, offsets_of([len(part) for (part,) in received]))
    scratch.shuffle(f"shard-counts-{step.number}").send(shard, segments)
    return result.totals


def _sum_counts(scratch: Scratch, number: int, bucket: int) -> None:
    counts = np.zeros_like(read_block(scratch.file("prior", bucket))[0])
    received = scratch.shuffle(f"shard-counts-{number}").receive(bucket)
    for ids, (part,) in zip(_rule_ids(scratch, bucket), received, strict=True):
        np.add.at(counts, ids, part)
    write_block(scratch.file(f"counts-{number}", bucket), counts)
