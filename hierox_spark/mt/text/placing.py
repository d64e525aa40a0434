"""Put a sentence's marks into its translation, by the links between their words."""

import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from math import inf
from typing import NamedTuple

from hierox_spark.mt.text.markup import CLOSE, OPEN, Piece

_COST_OF_A_STRANGER, _COST_OF_AN_UNLINKED_WORD = 0.61, 0.01
_JOINS_WORDS = re.compile(r"\S['’-]|['’-]\S")


class Placed(NamedTuple):
    """A mark that stood before the source word `at`."""

    piece: Piece
    at: int


@dataclass
class _Element:
    """A pair of marks around the source words from `start` up to `stop`, or one mark alone."""

    start: int
    stop: int
    first: str = ""
    last: str = ""
    children: list["_Element"] = field(default_factory=list)


def with_marks(
    text: str,
    spans: Sequence[tuple[int, int]],
    marks: Sequence[Placed],
    sources: Sequence[set[int]],
    size: int,
) -> str:
    """Return a translation with the marks of a sentence of `size` words, nested as they were.

    Each word of `text` has its characters in `spans`, and those it translates in `sources`.
    """
    stack = [_Element(0, size)]
    for piece, at in marks:
        if piece.kind == CLOSE:
            element = stack.pop()
            element.stop, element.last = at, piece.text
        else:
            element = _Element(at, at, piece.text)
            stack[-1].children.append(element)
            if piece.kind == OPEN:
                stack.append(element)

    # No mark stands alone within `l’eau` or `est-il`.
    edges = (text[start - 1 : start + 1] if start else "" for start, _ in spans)
    joints = {gap for gap, edge in enumerate(edges) if _JOINS_WORDS.fullmatch(edge)}

    def ends_a_clause(gap: int) -> bool:
        """Return whether the word after a gap is punctuation that touches the one before."""
        start = spans[gap][0]
        return spans[gap - 1][1] == start and text[start : start + 1] in tuple(".,;:!?)")

    def inner(element: _Element, low: int, high: int) -> Iterator[str]:
        """Yield the words from `low` up to `high`, with the element's children among them."""
        at = spans[low][0] if low < high else 0
        for start, stop, child in _arranged(element, sources, low, high, joints):
            is_last = start == high or (low < start == stop and ends_a_clause(start))
            if low == high:
                before = at
            elif is_last:
                before = spans[start - 1][1]
                yield text[at:before] + " "
            else:
                before = spans[start][0]
                yield text[at:before]
            yield from (child.first, *inner(child, start, stop), child.last)
            if start == stop and not is_last:
                yield " "
            at = spans[stop - 1][1] if start < stop else before
        if low < high:
            yield text[at : spans[high - 1][1]]

    return "".join(inner(stack[0], 0, len(spans)))


def _arranged(
    parent: _Element, sources: Sequence[set[int]], low: int, high: int, joints: set[int]
) -> list[tuple[int, int, _Element]]:
    """Return the words from `low` up to `high` that each child gets, in their order."""
    found: dict[int, tuple[int, int]] = {}
    for number, child in enumerate(parent.children):
        own = set(range(child.start, child.stop))
        gains = [_gain(linked, own) for linked in sources[low:high]]
        if own and len(own) == parent.stop - parent.start:
            gains = [1.0] * (high - low)
        for start, stop in found.values():
            gains[start - low : stop - low] = [-inf] * (stop - start)
        if run := _best_run(gains):
            found[number] = low + run[0], low + run[1]
    taken = list(found.values())
    for number, child in enumerate(parent.children):
        if number not in found:
            at = _place_before(child.start, parent, sources, low, high, joints)
            at = next((start for start, stop in taken if start < at < stop), at)
            found[number] = at, at
    in_order = sorted(found, key=lambda number: (found[number], number))
    return [(*found[number], parent.children[number]) for number in in_order]


def _gain(linked: set[int], marked: set[int]) -> float:
    """Return what it is worth to mark a word that translates the `linked` source words."""
    if linked & marked:
        return len(linked & marked)
    return -_COST_OF_A_STRANGER if linked else -_COST_OF_AN_UNLINKED_WORD


def _best_run(gains: Sequence[float]) -> tuple[int, int] | None:
    """Return the stretch with the highest sum, if that is positive."""
    best, run, start, total = 0.0, None, 0, 0.0
    for at, gain in enumerate(gains):
        if total <= 0:
            start, total = at, 0
        if (total := total + gain) > best:
            best, run = total, (start, at + 1)
    return run


def _place_before(
    word: int, parent: _Element, sources: Sequence[set[int]], low: int, high: int, joints: set[int]
) -> int:
    """Return the gap that best parts the translations of the words before one from the others."""
    if word in (parent.start, parent.stop):
        return low if word == parent.start else high
    pulls = [sum(1 / (it - word + 0.5) for it in each) for each in sources[low:high]]
    return min(range(low, high + 1), key=lambda gap: (gap in joints, sum(pulls[: gap - low])))
