"""Find a forest's edges: the rules whose phrase pair and holes are nodes.

Until it is known to be worth encoding, a rule goes by a key of two 64-bit hashes: of its source
side, and of its target side.
"""

from functools import partial
from typing import NamedTuple

import numpy as np

from hierox_spark.methods.vb_forest.nodes import MOST_PENALTY, Nodes
from hierox_spark.rules.boxes import (
    BOX_WIDTH,
    CUT_WIDTH,
    FIRST,
    SECOND,
    WHOLE,
    Box,
    Span,
    box_at,
    box_columns,
    length,
    moved,
)
from hierox_spark.rules.pairs import Pairs
from hierox_spark.runtime.numeric.arrays import Array, Ragged, offsets_of
from hierox_spark.runtime.numeric.hashing import GOLDEN, mixed
from hierox_spark.runtime.numeric.jit import inlined, kernel

NO_HOLE = -1
KEY_WIDTH = 2
SOURCE, TARGET = range(KEY_WIDTH)
ONE_WORD, WORDS, ONE_HOLE, TWO_HOLES = range(4)
"""The shapes of a source side, which are the lowest bits of its hash."""

_SHAPE, _SWAPS = np.uint64(3), np.uint64(1)
_RUN_BASE = np.uint64(0xD6E8FEB86659FD93)
"""A side's hash is a polynomial in this, and the hash of each run of words one in `GOLDEN`."""
_USUAL_EDGES_OF_A_NODE = 100


class Limits(NamedTuple):
    """The most that a node and a rule may have."""

    span: int
    source_symbols: int
    holes: int
    target_words: int


class Forest(NamedTuple):
    """The forests of some pairs.

    Attributes:
        boxes: all nodes, by position in the pairs' flat word arrays. A hole follows its parent.
        node_offsets: where each pair's nodes begin.
        starting: the nodes whose source span starts at word i are those from `starting[i]` up to
            `starting[i + 1]`.
        edges: rows of a node and its two holes, or `NO_HOLE`, in the nodes' order.
    """

    pairs: Pairs
    boxes: Array
    costs: Array
    node_offsets: Array
    starting: Array
    edges: Array

    @staticmethod
    def of(pairs: Pairs, nodes: Nodes, edges: Array) -> "Forest":
        """Return the forests that have these nodes and edges."""
        firsts = (np.repeat(side.offsets[:-1], nodes.boxes.lengths) for side in pairs[:2])
        boxes = moved(nodes.boxes.values, *firsts)
        starts = box_columns(boxes).source.start
        starting = offsets_of(np.bincount(starts, minlength=len(pairs.source.values)))
        edges = edges.astype(np.int32)
        return Forest(pairs, boxes, nodes.costs, nodes.boxes.offsets, starting, edges)

    @staticmethod
    def whole(pairs: Pairs, nodes: Nodes, limits: Limits) -> "Forest":
        """Return the forests that have every edge between these nodes."""
        forest = Forest.of(pairs, nodes, np.empty((0, 3)))
        find = partial(_edges, forest.boxes, nodes.penalties, forest.starting, limits)
        edges, size = find(_USUAL_EDGES_OF_A_NODE * len(forest.boxes))
        if size >= len(edges):
            edges, _ = find(size)
        return forest._replace(edges=edges[:size])

    def rule_keys(self) -> Array:
        """Return the key of each edge's rule."""
        source, target = _prefixes(self.pairs.source), _prefixes(self.pairs.target)
        return _keys(self.boxes, self.edges, source, target)

    def cuts(self) -> Array:
        """Return the edges as cuts."""
        boxes = np.concatenate([self.boxes, np.full((1, BOX_WIDTH), NO_HOLE, np.int32)])
        cuts: Array = boxes[self.edges].reshape(-1, CUT_WIDTH)
        return cuts


def shapes(keys: Array) -> Array:
    """Return the shape of each rule's source side."""
    return (keys[:, SOURCE] & _SHAPE).astype(np.int8)


def source_sides(keys: Array) -> Array:
    """Return a key for each rule's source side."""
    return np.ascontiguousarray(keys[:, SOURCE, None])


def target_sides(keys: Array) -> Array:
    """Return a key for each rule's target side, whichever way its holes are numbered."""
    sides: Array = keys[:, TARGET, None] & ~_SWAPS
    return sides


@kernel
def _edges(
    boxes: Array, penalties: Array, starting: Array, limits: Limits, room: int
) -> tuple[Array, int]:
    """Return the edges, as far as there is room for them, and their number."""
    edges, size, symbols = np.empty((room + 1, 3), np.int32), 0, limits.source_symbols
    for node in range(len(boxes)):
        whole = box_at(boxes, node)
        (start, stop), words = whole.source, length(whole.target)
        if stop - start <= symbols and words <= limits.target_words:
            size = _put(edges, size, node, NO_HOLE, NO_HOLE)
        for one in range(node + 1, starting[min(start + symbols, stop)] if limits.holes else 0):
            first, spare = box_at(boxes, one), MOST_PENALTY - penalties[node] - penalties[one]
            if spare < 0 or not _holds(whole, first):
                continue
            before, after = first.source.start - start, stop - first.source.stop
            left = words - length(first.target)
            if 0 < before + after < symbols and left <= limits.target_words:
                size = _put(edges, size, node, one, NO_HOLE)
            if limits.holes < 2 or after < 2:
                continue
            too_far = min(first.source.stop + symbols - 1 - before, stop)
            for two in range(starting[first.source.stop + 1], starting[too_far]):
                second = box_at(boxes, two)
                if (
                    penalties[two] <= spare
                    and before + after - length(second.source) + 2 <= symbols
                    and left - length(second.target) <= limits.target_words
                    and _holds(whole, second)
                    and are_apart(first.target, second.target)
                ):
                    size = _put(edges, size, node, one, two)
    return edges, size


@inlined
def _put(edges: Array, size: int, node: int, first: int, second: int) -> int:
    """Count an edge and write it. Those that do not fit go to the last row."""
    row = min(size, len(edges) - 1)
    edges[row, WHOLE], edges[row, FIRST], edges[row, SECOND] = node, first, second
    return size + 1


@inlined
def _holds(whole: Box, part: Box) -> bool:
    """Return whether a box lies within `whole`, given that its source span starts there."""
    (start, stop), inner = whole.target, part.target
    return bool(
        part.source.stop <= whole.source.stop and start <= inner.start and inner.stop <= stop
    )


@inlined
def are_apart(one: Span, other: Span) -> bool:
    """Return whether two spans share no word."""
    return bool(one.stop <= other.start or other.stop <= one.start)


class _Prefixes(NamedTuple):
    """A polynomial hash of the words before each place, and the powers of its base."""

    hashes: Array
    powers: Array


@kernel
def _prefixes(side: Ragged) -> _Prefixes:
    words = side.values
    hashes, powers = np.zeros(len(words) + 1, np.uint64), np.ones(len(words) + 1, np.uint64)
    for place in range(len(words)):
        hashes[place + 1] = hashes[place] * GOLDEN + mixed(np.uint64(words[place] + 1))
        powers[place + 1] = powers[place] * GOLDEN
    return _Prefixes(hashes, powers)


@inlined
def _with_run(state: np.uint64, side: _Prefixes, start: int, stop: int) -> np.uint64:
    """Return a hash of `state` and of the words from `start` up to `stop`."""
    before, after = side.hashes[np.uint64(start)], side.hashes[np.uint64(stop)]
    run = after - before * side.powers[np.uint64(stop - start)]
    hashed: np.uint64 = (state + _RUN_BASE) * _RUN_BASE + run
    return hashed


@kernel
def _keys(boxes: Array, edges: Array, source: _Prefixes, target: _Prefixes) -> Array:
    """Return the key of each edge's rule. A side's hash is that of its runs of words, in turn."""
    keys = np.empty((len(edges), KEY_WIDTH), np.uint64)
    for row in range(len(edges)):
        whole, one, two = box_at(boxes, edges[row, WHOLE]), edges[row, FIRST], edges[row, SECOND]
        shape, swaps = WORDS if length(whole.source) > 1 else ONE_WORD, False
        f, e = np.uint64(0), np.uint64(0)
        i, j = whole.source.start, whole.target.start
        if two != NO_HOLE:
            first, second = box_at(boxes, one), box_at(boxes, two)
            shape, swaps = TWO_HOLES, second.target.start < first.target.start
            left, right = (second.target, first.target) if swaps else (first.target, second.target)
            f = _with_run(f, source, i, first.source.start)
            f = _with_run(f, source, first.source.stop, second.source.start)
            e = _with_run(e, target, j, left.start)
            e = _with_run(e, target, left.stop, right.start)
            i, j = second.source.stop, right.stop
        elif one != NO_HOLE:
            shape, hole = ONE_HOLE, box_at(boxes, one)
            f = _with_run(f, source, i, hole.source.start)
            e = _with_run(e, target, j, hole.target.start)
            i, j = hole.source.stop, hole.target.stop
        f = _with_run(f, source, i, whole.source.stop)
        e = _with_run(e, target, j, whole.target.stop)
        keys[row, SOURCE], keys[row, TARGET] = f & ~_SHAPE | np.uint64(shape), e & ~_SWAPS | swaps
    return keys
