"""What the search reads, and the derivations that it builds.

Derivations of one span and the same language model states are interchangeable. The best of them
is an *item*, and the others are its `rivals`, which only k-best lists need.
"""

from typing import NamedTuple

import numpy as np

from hierox_spark.model.features import LMS
from hierox_spark.mt.lm.trie import Trie
from hierox_spark.runtime.numeric.arrays import Array, Ragged
from hierox_spark.runtime.numeric.jit import inlined

UNSEEN = -2
"""The `next` of a derivation before it has been looked for."""

SECOND_AXIS, FIRST_AXIS, NO_AXIS = range(3)
"""The holes, in the order in which successors vary them."""

DERIVATION = np.dtype(
    [
        ("score", "f8"),
        ("joins", "f8", len(LMS)),  # what the top rule's joins add to each log probability
        ("states", "i8", len(LMS)),
        ("left", "i4"),  # `left` and `right` are its children while it is in a heap
        ("right", "i4"),
        ("rule", "i4"),
        ("first", "i4"),  # `first` and `second` are the derivations in the rule's holes
        ("second", "i4"),
        ("axis", "i4"),  # the first axis that its successors may move along
        ("below", "i4"),  # the next best item of its span
        ("rivals", "i4"),  # the heap of the candidates for `next`
        ("next", "i4"),  # the next best interchangeable derivation with new words
        ("item", "i4"),  # the head of that list
        ("taken", "i4"),  # the last one off the heap, whose successors are not on it yet
        ("waiting", "i4"),  # the derivation that needs this one's `next` to find its own
        ("width", "i4"),  # the source words that it covers, if it is an X
        ("digest", "i8"),  # Σ (word + 1) · base^(words after it), modulo 2^64
        ("scale", "i8"),  # base^words
    ],
    align=True,
)

_BASE = 0x5851F42D4C957F2D


class Scorer(NamedTuple):
    """A rule table under a set of weights. `best[side]` is the best rule of a source side.

    `ranked` and `runs` have a row for each rule. Of `lms`, those that have `lm_weights` are in use.
    `class_weight` is the sum of all those weights but the first.
    """

    ranked: Array
    best: Array
    runs: Array
    target: Ragged
    lms: tuple[Trie, ...]
    lm_weights: Array
    class_weight: float
    margin: float


class Chart(NamedTuple):
    """Working memory: `used[0]` derivations so far, and a `queue` as long as the pop limit.

    The cell that is being filled has `width[0]` source words. `memo` has the latest joins under
    each language model.
    """

    derivations: Array
    used: Array
    queue: Array
    width: Array
    memo: Array


@inlined
def room(chart: Chart) -> int:
    """Return how many more derivations the chart can hold."""
    return int(len(chart.derivations) - chart.used[0])


@inlined
def digest_words(target: Ragged, derivations: Array, index: int) -> None:
    """Set a derivation's `digest` and `scale` from its rule and those of its holes."""
    derivation = derivations[index]
    digest, scale = 0, 1
    for position in range(target.offsets[derivation.rule], target.offsets[derivation.rule + 1]):
        symbol = target.values[position]
        if symbol >= 0:
            digest, scale = digest * _BASE + symbol + 1, scale * _BASE
        else:
            hole = derivations[derivation.first if symbol == -1 else derivation.second]
            digest, scale = digest * hole.scale + hole.digest, scale * hole.scale
    derivation.digest, derivation.scale = digest, scale
