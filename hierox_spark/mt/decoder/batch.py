"""Rules as the decoder takes them: grouped by source side, with their features."""

from collections.abc import Iterable, Iterator, Sequence
from typing import Any, NamedTuple

import numpy as np

from hierox_spark.runtime.numeric.arrays import Array, Ragged


class Batch(NamedTuple):
    """Some source sides, each with its `sizes[side]` rules.

    Attributes:
        source: a row for each side.
        target, features: a row for each rule. The features are the `RULE_FEATURES`.
    """

    source: Ragged
    sizes: Array
    target: Ragged
    features: Array

    @property
    def side_of_rule(self) -> Array:
        """The number of each rule's source side."""
        return np.repeat(np.arange(len(self.sizes)), self.sizes)

    def where(self, keep: Array) -> "Batch":
        """Return the rules for which the boolean `keep` is true, and the sides that have any."""
        sizes = np.bincount(self.side_of_rule[keep], minlength=len(self.sizes))
        source, target = self.source.where(sizes > 0), self.target.where(keep)
        return Batch(source, sizes[sizes > 0], target, self.features[keep])

    @staticmethod
    def joined(parts: Sequence["Batch"]) -> "Batch":
        """Return the rules of all `parts`, in order."""
        return Batch(*joined_fields(parts))


def joined_fields(parts: Sequence[Iterable[Any]]) -> Iterator[Any]:
    """Yield each field of `parts`, an array or ragged rows, with the rows of them all."""
    for field in zip(*parts, strict=True):
        yield Ragged.joined(field) if isinstance(field[0], Ragged) else np.concatenate(field)
