"""Iterate: share u = u0 + E[r], map each shard's derivations to counts, and sum the counts.

Reads `derivations`, `prior` and `rule-ids`. Iteration t leaves `counts-t` for each bucket, which
is its checkpoint. Both exchanges add counts in shard order and sums in bucket order, so they give
the same bits, and either can resume the other's work.
"""

import time
from collections.abc import Sequence
from functools import partial
from typing import TYPE_CHECKING, Protocol

import numpy as np

from hierox_spark.core.arrays import Array, offsets_of
from hierox_spark.core.derivations import Derivations
from hierox_spark.methods.base import Expectation, Iterative, Record, Step
from hierox_spark.progress import log
from hierox_spark.stages.run import Run, Scratch
from hierox_spark.storage.blocks import joined, read_block, read_segments, split, write_block
from hierox_spark.threads import in_order

if TYPE_CHECKING:
    from pyspark import Broadcast

_RESULT_BYTES = 1 << 27
"""The most counts that one job brings to the driver, well inside Spark's default limits."""


class _Exchange(Protocol):
    def share(self, number: int) -> list[Array]:
        """Make u ready for iteration `number`, and return the method's sums for each bucket."""

    def gather(self, step: Step) -> list[Array]:
        """Do the E-step, store the summed counts, and return each shard's totals."""


def iterate(run: Run, method: Iterative, need_basis: bool) -> list[Record]:
    """Run the stage, and return the record of each iteration."""
    exchange: _Exchange = _NeedBasis(run, method) if need_basis else _Broadcast(run, method)
    history: list[Record] = []

    def one(number: int) -> Record:
        step = Step(number, np.sum(exchange.share(number), axis=0), history)
        return method.record(step, np.sum(exchange.gather(step), axis=0))

    assert method.settings.iterations is not None
    for number in range(1, method.settings.iterations + 1):
        start = time.perf_counter()
        history.append(run.step(f"iteration {number}", partial(one, number)))
        run.scratch.discard(f"counts-{number - 1}", f"memory-{number - 1}")
        figures = (
            f"{k.replace('_', ' ')} {v:,.3f}" for k, v in history[-1].items() if k != "types"
        )
        elapsed = time.perf_counter() - start
        log.info("iteration %d: %s (%.2f s)", number, ", ".join(figures), elapsed)
    return history


def load_posterior(
    scratch: Scratch, method: Iterative, after: int, bucket: int
) -> tuple[Array, Array]:
    """Return a bucket's prior, and its counts after so many iterations."""
    (prior,) = read_block(scratch.file("prior", bucket))
    if after == 0 and method.settings.warm_start is None:
        return prior, np.zeros(len(prior))
    return prior, read_block(scratch.file(f"counts-{after}", bucket))[0]


def _expect(scratch: Scratch, method: Iterative, step: Step, shard: int, u: Array) -> Expectation:
    block = Derivations(*read_block(scratch.file("derivations", shard)))
    memory: Sequence[Array] = ()
    if method.remembers and step.number > 1:
        memory = read_block(scratch.file(f"memory-{step.number - 1}", shard))
    result = method.expect(step, shard, block, u, memory)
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
        self._offsets = offsets_of([len(prior) for prior in self._priors])
        self._u = np.empty(self._offsets[-1])

    def share(self, number: int) -> list[Array]:
        if not self._priors:
            self._load(number - 1)

        def update(bucket: int) -> Array:
            prior, u = (
                self._priors[bucket],
                self._u[self._offsets[bucket] : self._offsets[bucket + 1]],
            )
            return self._method.summarise(prior, np.add(prior, self._counts[bucket], out=u))

        return list(in_order(update, self._buckets))

    def gather(self, step: Step) -> list[Array]:
        scratch, cluster, totals = self._run.scratch, self._run.cluster, []
        for counts in self._counts:
            counts[:] = 0
        entries = sum(len(ids) for bucket in self._ids for ids in bucket)
        jobs = min(8 * entries // _RESULT_BYTES + 1, scratch.shards)
        with cluster.broadcast(self._u) as u:
            task = partial(_from_broadcast, scratch, self._method, step, u, self._offsets)
            for shards in np.array_split(self._buckets, jobs):
                results = cluster.map(f"iteration {step.number}", task, shards.tolist())
                for shard, (segments, shard_totals) in zip(shards, results, strict=True):
                    totals.append(shard_totals)
                    for counts, ids, (part,) in zip(self._counts, self._ids, segments, strict=True):
                        np.add.at(counts, ids[shard], part)
        for bucket, counts in enumerate(self._counts):
            write_block(scratch.file(f"counts-{step.number}", bucket), counts)
        return totals


def _from_broadcast(
    scratch: Scratch,
    method: Iterative,
    step: Step,
    u: "Broadcast[Array]",
    starts: Array,
    shard: int,
) -> tuple[list[list[Array]], Array]:
    received = scratch.shuffle("rule-ids").receive(shard)
    parts = [u.value[start:].take(ids) for start, (ids,) in zip(starts, received, strict=False)]
    result = _expect(scratch, method, step, shard, np.concatenate(parts))
    return split(result.counts, offsets_of([len(part) for part in parts])), result.totals


class _NeedBasis:
    """u stays in its buckets, and each shard is sent the entries it uses (2013 paper, 3.1)."""

    def __init__(self, run: Run, method: Iterative) -> None:
        self._run, self._method = run, method

    def share(self, number: int) -> list[Array]:
        return self._run.map(f"iteration {number}: share", _send_needed, self._method, number)

    def gather(self, step: Step) -> list[Array]:
        totals = self._run.map(f"iteration {step.number}", _from_needed, self._method, step)
        self._run.map(f"iteration {step.number}: sum", _sum_counts, step.number)
        self._run.scratch.discard(f"u-{step.number}", f"shard-counts-{step.number}")
        return totals


def _send_needed(scratch: Scratch, method: Iterative, number: int, bucket: int) -> Array:
    prior, counts = load_posterior(scratch, method, number - 1, bucket)
    u = prior + counts
    scratch.shuffle(f"u-{number}").send(bucket, [u.take(ids) for ids in _rule_ids(scratch, bucket)])
    return method.summarise(prior, u)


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
