"""Sample derivations, a batch at a time (section 4).

The driver takes a batch's customers out of the restaurants and broadcasts what is left. Shards
parse their pairs against that, and the driver seats the results. Each pair has random numbers of
its own, so the shards change nothing. Iteration t leaves `restaurants-t`, which is its checkpoint,
and `sample-t` for each shard if the grammar is to be made from it.
"""

import time
from itertools import pairwise
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from hierox_spark.methods.backoff.choices import Choices
from hierox_spark.methods.backoff.grammar import Sample
from hierox_spark.methods.backoff.hyperparameters import (
    Hyperparameters,
    frozen_model,
    log_likelihood,
    resampled,
)
from hierox_spark.methods.backoff.menu import FrozenModel
from hierox_spark.methods.backoff.parser import Batch, Nodes, Unigrams, draw
from hierox_spark.methods.backoff.restaurants import Restaurants
from hierox_spark.methods.backoff.slices import Slicing
from hierox_spark.methods.backoff.stages.word_model import SampledPairs, load_bitext
from hierox_spark.runtime.numeric.arrays import Array
from hierox_spark.runtime.progress import log, time_left
from hierox_spark.runtime.run import Run, Task
from hierox_spark.runtime.scratch import Scratch
from hierox_spark.runtime.storage.blocks import joined, rebuilt
from hierox_spark.stages.method import Record

if TYPE_CHECKING:
    from hierox_spark.runtime.spark.cluster import Broadcast


class _Broadcast(NamedTuple):
    """What shards are sent for one batch."""

    unigrams: Unigrams
    model: FrozenModel
    slicing: Slicing
    batches: list[Batch]


def load_sample(scratch: Scratch, iteration: int, shard: int) -> Sample:
    """Return a shard's derivations after an iteration."""
    return rebuilt(Sample, scratch.read(f"sample-{iteration}", shard))


def sample(run: Run, choices: Choices, chosen: SampledPairs) -> list[Record]:
    """Run the stage, and return the record of each iteration."""
    history: list[Record] = []
    for number in range(1, choices.iterations + 1):
        start, last = time.perf_counter(), history[-1] if history else None
        record = run.step(f"iteration {number}", _iteration, run, choices, chosen, number, last)
        history.append(record)
        run.discard(f"restaurants-{number - 1}")
        seconds = time.perf_counter() - start
        log.info(
            f"iteration {number}: log likelihood {record['log_likelihood']:,.1f}, "
            f"{record['phrase_pairs']:,} phrase pairs, {record['rules']:,} rules "
            f"({seconds:.1f} s{time_left(seconds * (choices.iterations - number))})"
        )
    return history


def _iteration(
    run: Run, choices: Choices, chosen: SampledPairs, number: int, last: Record | None
) -> Record:
    scratch, variant = run.scratch, choices.variant
    state, hyper = Restaurants.empty(len(chosen.lengths)), Hyperparameters()
    if last is not None:
        state = rebuilt(Restaurants, scratch.read(f"restaurants-{number - 1}"))
        hyper = Hyperparameters(*(last[name] for name in Hyperparameters._fields))
    random = np.random.default_rng([choices.seed, number])
    for pairs in choices.batches(number, len(chosen.lengths), random):
        state, current = state.without(pairs, chosen.lengths[pairs])
        seeds = random.integers(2**64, size=len(pairs), dtype=np.uint64)
        bounds = pairwise(np.searchsorted(pairs, chosen.offsets))
        batches = [
            Batch(pairs[start:stop] - first, seeds[start:stop], current.between(start, stop))
            for first, (start, stop) in zip(chosen.offsets, bounds, strict=False)
        ]
        model = frozen_model(variant, state, hyper)
        order = _Broadcast(chosen.unigrams, model, choices.slicing(number), batches)
        with run.cluster.broadcast(order) as shared:
            *nodes, sizes = joined(run.map(f"iteration {number}", _parse, shared))
        discounts = hyper.phrase_discount, hyper.rule_discount
        state = state.seated(pairs, Nodes(*nodes), sizes, discounts, random)
    hyper = resampled(variant, state, hyper, random)
    scratch.write(f"restaurants-{number}", 0, state)
    if number in choices.samples:
        whole = Sample.of(variant, state, hyper, chosen.lengths)
        for shard, (start, stop) in enumerate(pairwise(chosen.offsets)):
            scratch.write(f"sample-{number}", shard, whole.between(start, stop))
    return {
        "log_likelihood": log_likelihood(variant, state, hyper),
        "types": np.bincount(state.phrases.shape[:, 1], minlength=3).tolist(),
        "phrase_pairs": len(state.phrases.dishes()[0]),
        "rules": len(state.rules.dishes()[0]),
        "phrase_customers": int(state.phrases.customers.sum()),
        "rule_customers": int(state.rules.customers.sum()),
        **hyper._asdict(),
    }


def _parse(task: Task, shared: "Broadcast[_Broadcast]") -> list[Array]:
    unigrams, model, slicing, batches = shared.value
    text = load_bitext(task.scratch, task.number)
    nodes, sizes, _ = draw(text, unigrams, model, slicing, batches[task.number])
    return [*nodes, sizes]
