"""Find a forest's nodes: the boxes that the links' probabilities make likely phrase pairs."""

from decimal import Context, Decimal
from typing import NamedTuple

import numpy as np

from hierox_spark.rules.boxes import BOX_WIDTH, WHOLE, Box, box_of, put_box
from hierox_spark.rules.pairs import Pairs
from hierox_spark.runtime.numeric.arrays import Array, Ragged
from hierox_spark.runtime.numeric.jit import inlined, kernel

NAT = 100
"""Costs and penalties are whole numbers, and so many make one unit of -ln p."""
MOST_PENALTY = 2 * NAT
"""For a node, and for the nodes of an edge together."""

_LOOSE_WORD = NAT // 2
_SUREST = 0.98
_REACH = 4
"""How far each end of a target span may lie from that of the source span's best one."""
_BEAM_FOR_A_WORD, _BEAM_FOR_A_PAIR = 6, 16
_BEAM_PENALTY_OF_LENGTH = NAT / 2


class Nodes(NamedTuple):
    """Each pair's nodes, by the start of the source span, and of those the longer first.

    Attributes:
        boxes: a row for each pair, of boxes that are counted from the pair's first words.
        costs: uint8. -ln of the probability that a box has a link, and none that leaves it.
        penalties: uint8. The cost, and more for each unlinked word at the box's edges.
    """

    boxes: Ragged
    costs: Array
    penalties: Array

    def between(self, start: int, stop: int) -> "Nodes":
        """Return the nodes of the pairs from `start` up to `stop`."""
        own = slice(*self.boxes.offsets[[start, stop]])
        return Nodes(self.boxes.between(start, stop), self.costs[own], self.penalties[own])


def likely_nodes(pairs: Pairs, candidates: Ragged, probabilities: Array, max_span: int) -> Nodes:
    """Return the nodes that `candidates` give. The links of `pairs` say which words have none."""
    # The last bit decides on some nodes, and numpy's depends on the processor. A task that runs
    # twice must find the same nodes. Probabilities are thousandths, so few are distinct.
    values, places = np.unique(_SUREST * probabilities, return_inverse=True)
    logs = [Context().ln(Context().subtract(1, Decimal(value))) for value in values]
    strengths = -NAT * np.array(logs, float)[places]
    return _nodes(pairs, candidates, strengths, max_span)


@kernel
def _nodes(pairs: Pairs, candidates: Ragged, strengths: Array, max_span: int) -> Nodes:
    """Return those of each pair's boxes that its beam has room for."""
    source_lengths, target_lengths = np.diff(pairs.source.offsets), np.diff(pairs.target.offsets)
    links = pairs.links
    most = _BEAM_FOR_A_WORD * source_lengths.sum() + _BEAM_FOR_A_PAIR * len(source_lengths)
    boxes, offsets = np.empty((most, BOX_WIDTH), np.int32), np.zeros(len(links.offsets), np.int64)
    costs, penalties, size = np.empty(most, np.uint8), np.empty(most, np.uint8), 0
    for pair in range(len(source_lengths)):
        sure = links.values[links.offsets[pair] : links.offsets[pair + 1]]
        first, last = candidates.offsets[pair], candidates.offsets[pair + 1]
        found = _boxes(
            candidates.values[first:last],
            strengths[first:last],
            _unlinked_runs(sure[:, 0], source_lengths[pair]),
            _unlinked_runs(sure[:, 1], target_lengths[pair]),
            max_span,
        )
        badness = np.empty(len(found))
        for row, (box, _, penalty) in enumerate(found):
            words = box.source.stop - box.source.start
            badness[row] = penalty + _BEAM_PENALTY_OF_LENGTH * np.log(words)
        beam = _BEAM_FOR_A_WORD * source_lengths[pair] + _BEAM_FOR_A_PAIR
        kept = np.zeros(len(found), np.bool_)
        for row in np.argsort(badness, kind="mergesort")[:beam]:
            kept[row] = True
        for row in range(len(found) - 1, -1, -1):
            if kept[row]:
                box, costs[size], penalties[size] = found[row]
                put_box(boxes, size, WHOLE, box)
                size += 1
        offsets[pair + 1] = size
    return Nodes(Ragged(boxes[:size], offsets), costs[:size], penalties[:size])


class _Runs(NamedTuple):
    """For each word, the length of the run of unlinked words that begins there, and that ends."""

    beginning: Array
    ending: Array


@kernel
def _unlinked_runs(linked: Array, words: int) -> _Runs:
    beginning, ending = np.ones(words, np.int64), np.ones(words, np.int64)
    for word in linked:
        beginning[word] = ending[word] = 0
    for word in range(1, words):
        ending[word] *= 1 + ending[word - 1]
        beginning[words - 1 - word] *= 1 + beginning[words - word]
    return _Runs(beginning, ending)


@kernel
def _boxes(
    links: Array, strengths: Array, source: _Runs, target: _Runs, max_span: int
) -> list[tuple[Box, int, int]]:
    """Return one pair's boxes within `MOST_PENALTY`, in reverse order, with costs and penalties.

    A link's strength is -ln(1 - p). So cost = Σ_{links that leave} strength - ln(1 - exp(-Σ_{links
    inside} strength)).
    """
    sources, targets = len(source.ending), len(target.ending)
    found = [(box_of(0, 0, 0, 0), 0, 0)][:0]
    of_target, with_span = np.zeros(targets), np.zeros(targets)
    for link in range(len(links)):
        of_target[links[link, 1]] += strengths[link]
    # Running sums over target words: what taking one in adds to the strength that leaves the box,
    # and to the strength inside it.
    leaving, inside = np.zeros(targets + 1), np.zeros(targets + 1)
    first_link = len(links)
    for start in range(sources - 1, -1, -1):
        while first_link > 0 and links[first_link - 1, 0] >= start:
            first_link -= 1
        link, of_span, with_span[:] = first_link, 0.0, 0.0
        for stop in range(start + 1, min(start + max_span, sources) + 1):
            while link < len(links) and links[link, 0] < stop:
                with_span[links[link, 1]] += strengths[link]
                of_span += strengths[link]
                link += 1
            leaves = stays = 0.0
            for word in range(targets):
                leaves = leaves + of_target[word] - 2 * with_span[word]
                stays += with_span[word]
                leaving[word + 1], inside[word + 1] = leaves, stays
            low, high = _steepest_fall(leaving)
            if of_span + leaving[high] - leaving[low] > MOST_PENALTY:
                continue
            loose = source.beginning[start] + source.ending[stop - 1]
            for first in range(max(low - _REACH, 0), min(low + _REACH + 1, targets)):
                longest = min(high + _REACH, first + max_span, targets)
                for last in range(max(high - _REACH, first + 1), longest + 1):
                    cost = max(of_span + leaving[last] - leaving[first], 0.0)
                    extra = _LOOSE_WORD * (
                        loose + target.beginning[first] + target.ending[last - 1]
                    )
                    if cost + extra <= MOST_PENALTY:
                        cost -= NAT * np.log(-np.expm1((inside[first] - inside[last]) / NAT))
                        if cost + extra <= MOST_PENALTY:
                            box, whole = box_of(start, stop, first, last), int(cost + 0.5)
                            found.append((box, whole, whole + extra))
    return found


@inlined
def _steepest_fall(values: Array) -> tuple[int, int]:
    """Return the i < j with the lowest `values[j] - values[i]`, and of those the shortest."""
    low, high, fall = 0, 1, values[1] - values[0]
    peak, highest = 0, values[0]
    for place in range(1, len(values)):
        if values[place] - highest < fall:
            low, high, fall = peak, place, values[place] - highest
        if values[place] >= highest:
            peak, highest = place, values[place]
    return low, high
