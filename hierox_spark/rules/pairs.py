"""Word-aligned pairs of sentences, as integer arrays."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from hierox_spark.runtime.numeric.arrays import Array, Ragged


class Pairs(NamedTuple):
    """A block of aligned pairs. Each has words on both sides, and a link unless none has.

    Attributes:
        source, target: int32 word ids.
        links: int32 values of shape (n_links, 2), as (source position, target position) within
            the pair, counted from 0. A pair's links are in range, distinct and sorted. For a method
            that weighs links, a third column may have each one's probability, in thousandths.
        weights: float64, how often each pair was seen. It is 1 for running text.
    """

    source: Ragged
    target: Ragged
    links: Ragged
    weights: Array

    @property
    def size(self) -> int:
        """The number of pairs."""
        return len(self.weights)

    def between(self, start: int, stop: int) -> "Pairs":
        """Return the pairs from `start` up to `stop`."""
        source, target, links = (rows.between(start, stop) for rows in self[:3])
        return Pairs(source, target, links, self.weights[start:stop])

    def where(self, keep: Array) -> "Pairs":
        """Return the pairs for which the boolean `keep` is true."""
        source, target, links = (rows.where(keep) for rows in self[:3])
        return Pairs(source, target, links, self.weights[keep])

    def take(self, order: Array) -> "Pairs":
        """Return the pairs that have these indexes."""
        source, target, links = (rows.take(order) for rows in self[:3])
        return Pairs(source, target, links, self.weights[order])

    @staticmethod
    def joined(parts: Sequence["Pairs"]) -> "Pairs":
        """Return the pairs of all `parts`, in order."""
        if not parts:
            words, offsets = np.empty(0, np.int32), np.zeros(1, np.int64)
            side, links = Ragged(words, offsets), Ragged(words.reshape(0, 2), offsets)
            return Pairs(side, side, links, np.empty(0))
        return Pairs(
            Ragged.joined([part.source for part in parts]),
            Ragged.joined([part.target for part in parts]),
            Ragged.joined([part.links for part in parts]),
            np.concatenate([part.weights for part in parts]),
        )
