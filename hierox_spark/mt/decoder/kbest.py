"""Find the next best derivation lazily, and skip those that repeat a better one's words.

Each item heads a list of interchangeable derivations with distinct words, which grows on demand.
The recursion runs on the derivations' `waiting` links, since it is as deep as a line is long.
"""

from hierox_spark.mt.branches import NONE
from hierox_spark.mt.decoder.chart import FIRST_AXIS, NO_AXIS, UNSEEN, Chart, digest_words, room
from hierox_spark.mt.decoder.heap import pop, push
from hierox_spark.runtime.numeric.arrays import Array, Ragged
from hierox_spark.runtime.numeric.jit import inlined


@inlined
def extend_list(target: Ragged, chart: Chart, goal: int, k: int) -> bool:
    """Grow the goal's list to `k` derivations, or all there are. False if out of room."""
    for _ in range(k - 1):
        if not _find_next(target, chart, goal):
            return False
        goal = chart.derivations[goal].next
        if goal == NONE:
            break
    return True


@inlined
def _find_next(target: Ragged, chart: Chart, index: int) -> bool:
    """Set a derivation's `next`, after that of the holes it waits for. False if out of room."""
    derivations = chart.derivations
    derivations[index].waiting = NONE
    while index != NONE:
        last = derivations[index]
        hole = _unseen_hole(derivations, last.taken)
        if hole != NONE:
            derivations[hole].waiting, index = index, hole
            continue
        if room(chart) < 2:
            return False
        heap = _add_successors(chart, last.rivals, last.taken)
        if heap != NONE:
            last.taken, last.rivals = heap, pop(derivations, heap)
            digest_words(target, derivations, heap)
            new = derivations[heap]
            if _is_listed(derivations, last.item, new.digest):
                continue
            new.item, new.rivals, new.taken, new.next = last.item, last.rivals, heap, UNSEEN
        last.next, index = heap, last.waiting
    return True


@inlined
def _unseen_hole(derivations: Array, index: int) -> int:
    """Return a hole whose `next` is needed for this derivation's successors, or `NONE`."""
    old = derivations[index]
    for axis in range(old.axis, NO_AXIS):
        hole = old.first if axis == FIRST_AXIS else old.second
        if hole != NONE and derivations[hole].next == UNSEEN:
            return int(hole)
    return NONE


@inlined
def _add_successors(chart: Chart, heap: int, index: int) -> int:
    """Push the derivations that differ from this one by taking the `next` in one hole."""
    derivations = chart.derivations
    old = derivations[index]
    for axis in range(old.axis, NO_AXIS):
        hole = old.first if axis == FIRST_AXIS else old.second
        worse = NONE if hole == NONE else derivations[hole].next
        if worse != NONE:
            successor = chart.used[0]
            chart.used[0] += 1
            derivations[successor] = old
            new = derivations[successor]
            new.score += derivations[worse].score - derivations[hole].score
            if axis == FIRST_AXIS:
                new.first = worse
            else:
                new.second = worse
            new.axis = axis
            heap = push(derivations, heap, successor)
    return heap


@inlined
def _is_listed(derivations: Array, index: int, digest: int) -> bool:
    """Return whether the list that starts at `index` already has the words with this digest."""
    while index != UNSEEN and derivations[index].digest != digest:
        index = derivations[index].next
    return index != UNSEEN
