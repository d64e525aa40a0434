"""Spans, boxes and cuts, and the rows of integers in which arrays hold them.

A box takes 4 columns, and a cut the 12 of its three boxes. Only this module knows their order.
A kernel reads one row with `box_at` or `cut_at`; numpy code gets whole columns under the same
names from `box_columns` or `cut_columns`.
"""

from typing import Any, NamedTuple

import numpy as np

from hierox_spark.runtime.numeric.arrays import Array
from hierox_spark.runtime.numeric.jit import inlined, kernel

BOX_WIDTH, CUT_WIDTH = 4, 12
WHOLE, FIRST, SECOND = range(3)
"""The places of a cut's boxes."""


class Span(NamedTuple):
    """The words from `start` up to `stop`. Each is a position, or a column of positions."""

    start: Any
    stop: Any


class Box(NamedTuple):
    """A span on each side of a sentence pair."""

    source: Span
    target: Span


class Cut(NamedTuple):
    """A rule before it is encoded: a phrase pair, and its holes in source order.

    A hole that it lacks has -1 for every position.
    """

    whole: Box
    first: Box
    second: Box


def box_columns(boxes: Array) -> Box:
    """Return views of the columns of `boxes`."""
    return Box(Span(*boxes.T[:2]), Span(*boxes.T[2:]))


def cut_columns(cuts: Array) -> Cut:
    """Return views of the columns of `cuts`."""
    return Cut(*map(box_columns, np.hsplit(cuts, 3)))


def whole_of(cuts: Array) -> Array:
    """Return a view of the phrase pairs' boxes."""
    return cuts[:, :BOX_WIDTH]


def holes_of(cuts: Array) -> Array:
    """Return a view of the two holes' boxes, side by side."""
    return cuts[:, BOX_WIDTH:]


@kernel
def moved(boxes: Array, source: Array, target: Array) -> Array:
    """Return rows of one or more boxes, moved by so many words. Missing boxes stay missing."""
    out = np.empty(boxes.shape, np.int32)
    for row in range(len(boxes)):
        for column in range(boxes.shape[1]):
            step = source[row] if column % BOX_WIDTH < 2 else target[row]
            out[row, column] = boxes[row, column] + step if boxes[row, column] >= 0 else -1
    return out


@inlined
def box_of(source_start: int, source_stop: int, target_start: int, target_stop: int) -> Box:
    """Return the box with these edges."""
    return Box(Span(source_start, source_stop), Span(target_start, target_stop))


@inlined
def box_in(rows: Array, row: int, place: int) -> Box:
    """Return one of the boxes that stand side by side in a row, which is not negative."""
    own, at = rows[np.uint64(row)], BOX_WIDTH * place
    return box_of(own[at], own[at + 1], own[at + 2], own[at + 3])


@inlined
def box_at(boxes: Array, row: int) -> Box:
    """Return a row of `boxes`, or the phrase pair in a row of cuts."""
    return box_in(boxes, row, WHOLE)


@inlined
def cut_at(cuts: Array, row: int) -> Cut:
    """Return a row of `cuts`."""
    return Cut(box_in(cuts, row, WHOLE), box_in(cuts, row, FIRST), box_in(cuts, row, SECOND))


@inlined
def put_box(rows: Array, row: int, place: int, box: Box) -> None:
    """Write one of the boxes of a row."""
    at = BOX_WIDTH * place
    rows[row, at], rows[row, at + 1] = box.source
    rows[row, at + 2], rows[row, at + 3] = box.target


@inlined
def no_box() -> Box:
    """Return what stands for a hole that a cut lacks."""
    return box_of(-1, -1, -1, -1)


@inlined
def length(span: Span) -> int:
    """Return the number of words in a span."""
    return int(span.stop - span.start)


@inlined
def hole_count(cut: Cut) -> int:
    """Return the number of a cut's holes."""
    return int((cut.first.source.start >= 0) + (cut.second.source.start >= 0))
