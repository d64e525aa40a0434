"""The greedy minimal grammar (Sankaran, Haffari and Sarkar 2012, Algorithm 1).

It must see all derivations at once, so the driver gathers them. Reads `derivations`, `rule-order`
and `rule-ids`. Leaves `counts` for each bucket.
"""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from hierox_spark.errors import InputError
from hierox_spark.inspection.scoring import OF_PICKED_DERIVATIONS
from hierox_spark.methods.greedy.cover import covering_derivations
from hierox_spark.rules.derivations import Derivations, renumbered
from hierox_spark.runtime.numeric.arrays import Array, offsets_of
from hierox_spark.runtime.numeric.sorting import places_in
from hierox_spark.runtime.run import Run, Task
from hierox_spark.runtime.scratch import Scratch
from hierox_spark.runtime.storage.blocks import joined
from hierox_spark.settings.options import Options, option
from hierox_spark.stages.compile import load_derivations, load_rule_ids
from hierox_spark.stages.method import Findings, Method, Sizes

_MOST_DERIVATIONS = 2**31 - 1
_BYTES_PER_DERIVATION, _BYTES_PER_RULE = 60, 40


@dataclass(frozen=True, kw_only=True)
class GreedySettings(Options):
    """How much the driver may hold."""

    heading = "Method: greedy"
    changes_results = False
    driver_gigabytes: float = option(
        4.0, "The memory that it may use on the driver.", within=(0, math.inf)
    )


class Greedy(Method):
    """Choose one derivation for each phrase pair, so that few rules are used in all."""

    defaults: Mapping[str, Any] = {"max_nonterminals": 1}
    own_settings = (GreedySettings,)
    keeps_derivations = fills_holes = True
    scoring = OF_PICKED_DERIVATIONS

    def __init__(self, values: Mapping[str, Any]) -> None:
        super().__init__(values)
        self._gigabytes = GreedySettings.take(values).driver_gigabytes

    def learn(self, run: Run, sizes: Sizes, findings: Findings) -> None:
        derivations, rules = sizes.derivations, sum(sizes.buckets)
        needed = _BYTES_PER_DERIVATION * derivations + _BYTES_PER_RULE * rules
        if needed > self._gigabytes * 1e9 or max(derivations, rules) > _MOST_DERIVATIONS:
            raise InputError(
                f"--method greedy holds all {derivations:,} derivations on the driver, which would "
                f"take {needed / 1e9:.3g} GB. Raise --driver-gigabytes (now {self._gigabytes:g}), "
                f"or use --min-frequency; {_MOST_DERIVATIONS:,} is its limit."
            )
        with run.stage("select"):
            run.step("select rules", _select, run.scratch, sizes.buckets)
        run.discard("derivations", "rule-order", "rule-ids")

    def counts_and_weights(self, task: Task, evidence: Array) -> tuple[Array, Array]:
        (counts,) = task.read("counts")
        return counts, counts


def chosen_counts(graph: Derivations, rules: int) -> Array:
    """Give each rule of a phrase pair's chosen derivation that phrase pair's frequency."""
    chosen = graph.rules[covering_derivations(graph.rules, graph.offsets, rules)]
    frequency = np.broadcast_to(graph.frequency[:, np.newaxis], chosen.shape)
    return np.bincount(chosen[chosen >= 0], frequency[chosen >= 0], rules)


def _select(scratch: Scratch, bucket_sizes: Sequence[int]) -> None:
    starts, blocks = offsets_of(bucket_sizes), []
    by_bucket = [
        [ids + np.int32(start) for ids in load_rule_ids(scratch, bucket)]
        for bucket, start in enumerate(starts[:-1])
    ]
    for shard, ids in enumerate(zip(*by_bucket, strict=True)):
        block = load_derivations(scratch, shard)
        (order,) = scratch.read("rule-order", shard)
        rules = renumbered(block.rules, np.concatenate(ids)[places_in(order)])
        blocks.append(block._replace(rules=rules, offsets=np.diff(block.offsets)))
    graph = Derivations(*joined(blocks))
    del blocks, by_bucket
    counts = chosen_counts(graph._replace(offsets=offsets_of(graph.offsets)), starts[-1])
    for bucket, part in enumerate(np.split(counts, starts[1:-1])):
        scratch.write("counts", bucket, part, pack=True)
