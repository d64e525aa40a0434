"""Cut the rules into buckets: ranges of source sides with about as many rules each."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from hierox_spark.rules.keys import Layout
from hierox_spark.runtime.numeric.arrays import Array
from hierox_spark.runtime.numeric.sorting import by_range, sorted_order
from hierox_spark.runtime.run import Task
from hierox_spark.runtime.scratch import Scratch
from hierox_spark.runtime.storage.blocks import joined, split

_SAMPLED_RULES = 2000
"""The most that a shard's sample has."""


def sample_of(layout: Layout, keys: Array) -> tuple[Array, Array]:
    """Return some source sides of a shard's rules, and how many rules each stands for."""
    stride = len(keys) // _SAMPLED_RULES + 1
    sides = layout.source_keys(keys[::stride])
    return sides, np.full(len(sides), float(stride))


def choose_splitters(scratch: Scratch, samples: Sequence[tuple[Array, Array]]) -> None:
    """Store the splitters, given some source sides and how many rules each stands for."""
    keys, weights = joined(samples)
    splitters = np.zeros((scratch.shards - 1, keys.shape[1]), np.uint64)
    if len(keys):
        order = sorted_order(keys)
        below = np.cumsum(weights[order])
        wanted = np.arange(1, scratch.shards) * below[-1] / scratch.shards
        splitters = keys[order[np.searchsorted(below, wanted)]]
    scratch.write("splitters", 0, splitters)


def send_to_buckets(task: Task, rules: Sequence[Any]) -> None:
    """Send each bucket its `rules`, from columns of which the first has the sorted keys."""
    offsets = by_range(rules[0], task.scratch.read("splitters")[0])
    task.messages.send("rules", split(rules, offsets), pack=True)


def send_encoded(task: Task) -> None:
    """Send on the rules that a shard kept as `encoded` until there were splitters."""
    send_to_buckets(task, task.messages.kept("encoded"))
