"""Sum weights by key over all shards, and tell each shard the totals of its own keys.

It takes three jobs of one step: shards `send`, buckets `add_up`, and shards `receive`.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from hierox_spark.runtime.numeric.arrays import Array, offsets_of
from hierox_spark.runtime.numeric.hashing import buckets_of, by_bucket, distinct, first_appearances
from hierox_spark.runtime.numeric.sorting import places_in
from hierox_spark.runtime.shuffle import Messages
from hierox_spark.runtime.storage.blocks import joined, split


class Totals(NamedTuple):
    """For each key that a shard sent.

    Attributes:
        total: the key's sum over all shards, added in shard order.
        id: a number that only this key has: its bucket, plus the buckets times its place there.
        first: whether this is the key's first appearance in any shard.
    """

    total: Array
    id: Array
    first: Array


@dataclass(frozen=True)
class Tally:
    """One such sum.

    Attributes:
        topic: of its messages.
        replies: whether shards will `receive`.
        pack: whether its keys are worth packing.
    """

    topic: str
    replies: bool = True
    pack: bool = False

    def send(self, messages: Messages, keys: Array, weights: Array) -> None:
        """Sum a shard's weights by key, and send each sum to the key's bucket."""
        unique, ids = distinct(keys)
        order, offsets = by_bucket(buckets_of(unique, messages.tasks), messages.tasks)
        sums = unique.take(order, axis=0), np.bincount(ids, weights, len(unique)).take(order)
        messages.send(self.topic, split(sums, offsets), self.pack)
        if self.replies:
            messages.keep(
                f"{self.topic}-places", (places_in(order).take(ids), first_appearances(ids))
            )

    def add_up(self, messages: Messages) -> tuple[Array, Array]:
        """Return a bucket's distinct keys and their totals, and reply to the shards."""
        segments = messages.receive(self.topic)
        keys, weights = joined(segments)
        unique, ids = distinct(keys)
        totals = np.bincount(ids, weights, len(unique)).astype(np.float64, copy=False)
        if self.replies:
            offsets = offsets_of([len(segment[0]) for segment in segments])
            replies = split((totals.take(ids), ids, first_appearances(ids)), offsets)
            messages.send(f"{self.topic}-totals", replies)
        return unique, totals

    def receive(self, messages: Messages) -> Totals:
        """Return the totals for the rows that a shard sent."""
        place, first_here = messages.kept(f"{self.topic}-places")
        replies = messages.receive(f"{self.topic}-totals")
        totals, ids, first = joined(replies)
        bucket = np.repeat(np.arange(messages.tasks), [len(reply[0]) for reply in replies])
        ids = ids.astype(np.int64) * messages.tasks + bucket
        return Totals(totals.take(place), ids.take(place), first.take(place) & first_here)
