"""Find phrase pairs: boxes of source and target words that no link leaves.

A box's positions are in a block's flat word arrays, so a phrase pair needs no copy of its words.
"""

from typing import NamedTuple

import numpy as np

from hierox_spark.errors import InputError
from hierox_spark.rules.boxes import BOX_WIDTH, WHOLE, Box, box_at, box_columns, box_of, put_box
from hierox_spark.rules.pairs import Pairs
from hierox_spark.runtime.numeric.arrays import Array, Ragged, offsets_of
from hierox_spark.runtime.numeric.hashing import GOLDEN, mixed
from hierox_spark.runtime.numeric.jit import inlined, kernel

_MOST_IN_SHARD = 20_000_000


class Alignment(NamedTuple):
    """A block's links, by position in its flat word arrays.

    Attributes:
        link_source, link_target: the two ends of each link, sorted.
        first_link: source word i has the links from `first_link[i]` up to `first_link[i + 1]`.
        lowest, highest: the first and last source word linked to each target word. For an
            unaligned word, `highest` is -1 and `lowest` is past every position.
    """

    link_source: Array
    link_target: Array
    first_link: Array
    lowest: Array
    highest: Array

    @staticmethod
    def of(pairs: Pairs) -> "Alignment":
        """Index the links of `pairs`."""
        source, target = (
            (pairs.links.values[:, side] + np.repeat(words.offsets[:-1], pairs.links.lengths))
            for side, words in enumerate((pairs.source, pairs.target))
        )
        lowest = np.full(len(pairs.target.values), len(pairs.source.values), np.int64)
        highest = np.full(len(pairs.target.values), -1, np.int64)
        np.minimum.at(lowest, target, source)
        np.maximum.at(highest, target, source)
        first_link = offsets_of(np.bincount(source, minlength=len(pairs.source.values)))
        return Alignment(source, target, first_link, lowest, highest)


class Phrases(NamedTuple):
    """Phrase pairs, as boxes over the words of `pairs`.

    Attributes:
        boxes: int32, of shape (n, 4).
        frequency: float64, how often each phrase pair stands in the corpus.
        sentence: int64, the number of the pair in which each was first found. It never falls.
    """

    pairs: Pairs
    boxes: Array
    frequency: Array
    sentence: Array

    def where(self, keep: Array | slice) -> "Phrases":
        """Return the phrase pairs that `keep` selects."""
        return Phrases(self.pairs, *(np.ascontiguousarray(column[keep]) for column in self[1:]))


def whole_boxes(pairs: Pairs) -> Array:
    """Return the box of each whole pair."""
    source, target = pairs.source.offsets, pairs.target.offsets
    return np.stack([source[:-1], source[1:], target[:-1], target[1:]], axis=1).astype(np.int32)


def allowed(boxes: Array, alignment: Alignment, max_span: int, loose: bool) -> Array:
    """Return which boxes are short enough and, unless `loose`, have linked words at every edge."""
    (s0, s1), (t0, t1) = box_columns(boxes)
    keep: Array = (s1 - s0 <= max_span) & (t1 - t0 <= max_span)
    if not loose:
        source, target = np.diff(alignment.first_link) > 0, alignment.highest >= 0
        keep &= source[s0] & source[s1 - 1] & target[t0] & target[t1 - 1]
    return keep


@inlined
def boxes_within(
    alignment: Alignment,
    outer: Box,
    max_span: int,
    loose_source: bool,
    loose_target: bool,
    out: Array,
) -> int:
    """Write the phrase pairs inside the box `outer` to `out`, in order of their source spans.

    Returns their number, or -1 if `out` is too short. A loose side may begin or end on an
    unaligned word.
    """
    _, link_target, first_link, lowest, highest = alignment
    found = 0
    for s0 in range(outer.source.start, outer.source.stop):
        if not loose_source and first_link[s0] == first_link[s0 + 1]:
            continue
        t0, t1 = outer.target.stop, outer.target.start
        for s1 in range(s0 + 1, min(s0 + max_span, outer.source.stop) + 1):
            if first_link[s1 - 1] < first_link[s1]:
                t0 = min(t0, link_target[first_link[s1 - 1]])
                t1 = max(t1, link_target[first_link[s1] - 1] + 1)
            elif not loose_source or t1 <= t0:
                continue
            if t1 - t0 > max_span:
                break
            if _leaks(lowest, highest, s0, s1, t0, t1):
                continue
            first, last = t0, t1
            while (
                loose_target
                and first > max(outer.target.start, t1 - max_span)
                and highest[first - 1] < 0
            ):
                first -= 1
            while (
                loose_target and last < min(outer.target.stop, t0 + max_span) and highest[last] < 0
            ):
                last += 1
            for start in range(first, t0 + 1):
                for stop in range(t1, min(last, start + max_span) + 1):
                    if found == len(out):
                        return -1
                    put_box(out, found, WHOLE, box_of(s0, s1, start, stop))
                    found += 1
    return found


@inlined
def _leaks(lowest: Array, highest: Array, s0: int, s1: int, t0: int, t1: int) -> bool:
    """Return whether a link leaves the target span for a word outside the source span."""
    leaks = False
    for word in range(t0, t1):
        leaks |= (lowest[word] < s0) | (highest[word] >= s1)
    return leaks


def phrase_boxes(pairs: Pairs, alignment: Alignment, max_span: int, loose: bool) -> Array:
    """Return the box of every phrase pair of a shard, in order."""
    out = np.empty((_MOST_IN_SHARD, BOX_WIDTH), np.int32)  # memory is taken only as it is written
    if (found := _fill(alignment, whole_boxes(pairs), max_span, loose, out)) < 0:
        raise InputError(
            f"one shard has over {_MOST_IN_SHARD:,} phrase pairs. Raise --shards, lower "
            "--max-span, or use --unaligned tight."
        )
    return out[:found]


@kernel
def _fill(alignment: Alignment, sentences: Array, max_span: int, loose: bool, out: Array) -> int:
    """Write the phrase pairs of each of `sentences` (n, 4) to `out`, as `boxes_within` does."""
    found = 0
    for sentence in range(len(sentences)):
        added = boxes_within(
            alignment, box_at(sentences, sentence), max_span, loose, loose, out[found:]
        )
        if added < 0:
            return -1
        found += added
    return found


@kernel
def fingerprints(source: Array, target: Array, alignment: Alignment, boxes: Array) -> Array:
    """Return a 128-bit hash of each phrase pair's words and links, of shape (n, 2)."""
    link_source, link_target, first_link, _, _ = alignment
    out = np.empty((len(boxes), 2), np.uint64)
    for row in range(len(boxes)):
        (s0, s1), (t0, t1) = box_at(boxes, row)
        state = _absorb((np.uint64(1), np.uint64(2)), (s1 - s0) << 16 | (t1 - t0))
        for word in range(s0, s1):
            state = _absorb(state, source[word])
        for word in range(t0, t1):
            state = _absorb(state, target[word])
        for link in range(first_link[s0], first_link[s1]):
            state = _absorb(state, (link_source[link] - s0) << 16 | (link_target[link] - t0))
        out[row, 0], out[row, 1] = state
    return out


@inlined
def _absorb(state: tuple[np.uint64, np.uint64], value: int) -> tuple[np.uint64, np.uint64]:
    """Step a 128-bit state. For a given value the step is a bijection, so no state is lost."""
    low = mixed(state[0] ^ np.uint64(value)) + state[1]
    return low, mixed(state[1] + GOLDEN) ^ low


def as_pairs(phrases: Phrases) -> Pairs:
    """Return the phrase pairs with their own copies of their words and links."""
    pairs, alignment = phrases.pairs, Alignment.of(phrases.pairs)
    (s0, s1), (t0, t1) = box_columns(phrases.boxes)
    links = Ragged.spans(alignment.first_link[s0], alignment.first_link[s1])
    ends = [
        end[links.values] - np.repeat(start, links.lengths)
        for end, start in ((alignment.link_source, s0), (alignment.link_target, t0))
    ]
    return Pairs(
        Ragged.spans(s0, s1).lookup(pairs.source.values),
        Ragged.spans(t0, t1).lookup(pairs.target.values),
        Ragged(np.stack(ends, axis=1).astype(np.int32), links.offsets),
        phrases.frequency,
    )
