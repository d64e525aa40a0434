"""Fill the chart by cube pruning (Chiang 2007).

A rule that matches a span is a grid, whose axes are the items of its two holes, best first. The
corner of each grid is proposed. Then the span's best candidate is taken and its successors are
proposed, up to the pop limit. A successor moves along its parent's axis or a later one, so that
each point of a grid is reached only once.

Only as many candidates as the pop limit can ever be taken, so the queue holds no more: it is a
short sorted array, and a candidate that falls off its end gives up its place in the chart.
"""

from hierox_spark.model.features import CLASS_SHARE
from hierox_spark.mt.branches import NONE
from hierox_spark.mt.decoder.chart import (
    FIRST_AXIS,
    NO_AXIS,
    SECOND_AXIS,
    Chart,
    Scorer,
    digest_words,
    room,
)
from hierox_spark.mt.decoder.items import recombine
from hierox_spark.mt.decoder.table import EXTEND, FINISH, START
from hierox_spark.mt.lm.fragments import EMPTY, memoised_join
from hierox_spark.runtime.numeric.arrays import Array, Ragged
from hierox_spark.runtime.numeric.intrinsics import AHEAD, prefetch
from hierox_spark.runtime.numeric.jit import inlined

MARGIN = 1.5
"""A corner is not tried if it would miss a full queue even with this gain in log10 probability."""
CLASS_MARGIN = 0.5
"""Nor are the class models asked, if it would miss though they gained this more than expected."""


@inlined
def fill_chart(scorer: Scorer, chart: Chart, matches: Ragged, cells: Array, prefixes: Array) -> int:
    """Return the goal item of a sentence, or `NONE` if the chart is too small.

    `cells` gets the best X item of each cell, and `prefixes[j]` the best S of words 0 to j.
    """
    length = len(prefixes)
    span_limit = len(cells) // length
    for start in range(length - 1, -1, -1):
        for cell in range(start * span_limit, (start + 1) * span_limit):
            if room(chart) <= len(chart.queue):
                return NONE
            chart.width[0] = cell - start * span_limit + 1
            cells[cell] = NONE  # so that a rule with no words cannot fill its own hole
            cells[cell] = _prune(scorer, chart, _propose_rules(scorer, chart, matches, cells, cell))
    for last in range(length):
        if room(chart) <= 2 * len(chart.queue):
            return NONE
        size = 0
        for start in range(last, max(-1, last - span_limit), -1):
            prefix = prefixes[start - 1] if start else NONE
            size = _propose_glue(
                scorer, chart, size, prefix, cells[start * span_limit + last - start]
            )
        prefixes[last] = _prune(scorer, chart, size)
    return _goal(scorer, chart, prefixes[-1])


@inlined
def _propose_rules(scorer: Scorer, chart: Chart, matches: Ragged, cells: Array, cell: int) -> int:
    """Propose each rule that matches a cell, with its best holes. Returns the size of the queue."""
    size, rows = 0, matches.values
    for row in range(matches.offsets[cell], matches.offsets[cell + 1]):
        prefetch(scorer.ranked, scorer.best[rows[min(row + AHEAD, len(rows) - 1), 0]])
        rule, one, other = scorer.best[rows[row, 0]], rows[row, 1], rows[row, 2]
        first = NONE if one == NONE else cells[one]
        second = NONE if other == NONE else cells[other]
        if (one == NONE or first != NONE) and (other == NONE or second != NONE):
            while rule != NONE and _is_within_margin(scorer, chart, size, rule, first, second):
                prefetch(scorer.ranked, scorer.ranked[rule].below)
                prefetch(scorer.runs, scorer.ranked[rule].below)
                size = _propose(scorer, chart, 0, size, rule, first, second, SECOND_AXIS)
                rule = scorer.ranked[rule].below
    return size


@inlined
def _propose_glue(scorer: Scorer, chart: Chart, size: int, prefix: int, item: int) -> int:
    """Propose each item of a cell after the best `prefix`, since its first words decide its fit."""
    while item != NONE:
        if prefix == NONE:
            size = _propose(scorer, chart, 0, size, START, item, NONE, NO_AXIS)
        elif _is_within_margin(scorer, chart, size, EXTEND, prefix, item):
            size = _propose(scorer, chart, 0, size, EXTEND, prefix, item, FIRST_AXIS)
        item = chart.derivations[item].below
    return size


@inlined
def _goal(scorer: Scorer, chart: Chart, item: int) -> int:
    """End each S item of the whole sentence. Nothing follows, so all of them recombine."""
    size = 0
    while item != NONE:
        size = _propose(scorer, chart, 0, size, FINISH, item, NONE, NO_AXIS)
        item = chart.derivations[item].below
    for place in range(size):
        for lm in range(len(scorer.lm_weights)):
            chart.derivations[chart.queue[place]].states[lm] = EMPTY
    return _prune(scorer, chart, size)


@inlined
def _own_score(scorer: Scorer, chart: Chart, rule: int) -> float:
    """Return a rule's score over the cell that is being filled."""
    return float(scorer.ranked[rule].score + scorer.ranked[rule].stretch * (chart.width[0] - 1))


@inlined
def _is_within_margin(
    scorer: Scorer, chart: Chart, size: int, rule: int, first: int, second: int
) -> bool:
    """Return whether the queue has room, or rule + holes + margin beats its last."""
    if size < len(chart.queue):
        return True
    score = _own_score(scorer, chart, rule) + scorer.margin
    for hole in (first, second):
        if hole != NONE:
            score += chart.derivations[hole].score
    return bool(score > chart.derivations[chart.queue[-1]].score)


@inlined
def _propose(
    scorer: Scorer,
    chart: Chart,
    taken: int,
    size: int,
    rule: int,
    first: int,
    second: int,
    axis: int,
) -> int:
    """Queue a candidate behind the `taken` ones, if it is good enough. Returns the new size.

    score = rule + holes + Σ_lm weight · Σ joins of the rule's runs of words and its holes
    """
    derivations, queue = chart.derivations, chart.queue
    new = derivations[chart.used[0] + size]  # the first free one
    score = _own_score(scorer, chart, rule)
    for hole in (first, second):
        if hole != NONE:
            score += derivations[hole].score
    for lm in range(len(new.states)):
        new.joins[lm], new.states[lm] = 0, EMPTY
        if lm < len(scorer.lm_weights):
            if lm == 1 and size == len(queue):
                margin = scorer.class_weight * (CLASS_SHARE * new.joins[0] + CLASS_MARGIN)
                if score + margin <= derivations[queue[-1]].score:
                    return size
            new.joins[lm], new.states[lm] = _joined(scorer, chart, lm, rule, first, second)
            score += scorer.lm_weights[lm] * new.joins[lm]
    new.score, new.width = score, chart.width[0]
    new.rule, new.first, new.second, new.axis = rule, first, second, axis

    if size < len(queue):
        index, size = chart.used[0] + size, size + 1
    elif score > derivations[queue[-1]].score:
        index = queue[-1]
        derivations[index] = new
    else:
        return size
    place = size - 1
    while place > taken and derivations[queue[place - 1]].score < score:
        queue[place] = queue[place - 1]
        place -= 1
    queue[place] = index
    return size


@inlined
def _joined(
    scorer: Scorer, chart: Chart, lm: int, rule: int, first: int, second: int
) -> tuple[float, int]:
    """Return what joining a rule and its holes adds under one model, and the state of the whole."""
    trie, memo, runs = scorer.lms[lm], chart.memo[lm], scorer.runs[rule]
    change, state = 0.0, runs.states[lm, 0]
    for place, hole in enumerate((second, first) if runs.swapped else (first, second)):
        if hole != NONE:
            before, state = memoised_join(trie, memo, state, chart.derivations[hole].states[lm])
            after, state = memoised_join(trie, memo, state, runs.states[lm, place + 1])
            change += before + after
    return change, state


@inlined
def _prune(scorer: Scorer, chart: Chart, size: int) -> int:
    """Take the best candidates of a span. Returns its best item, or `NONE`."""
    derivations, items, taken = chart.derivations, NONE, 0
    while taken < size:
        index, taken = chart.queue[taken], taken + 1
        if taken < len(chart.queue):
            size = _propose_successors(scorer, chart, taken, size, index)
        items = recombine(derivations, items, index)
    chart.used[0] += size
    item = items
    while item != NONE:
        digest_words(scorer.target, derivations, item)
        item = derivations[item].below
    return items


@inlined
def _propose_successors(scorer: Scorer, chart: Chart, taken: int, size: int, index: int) -> int:
    """Propose a derivation with the next best item in one hole. Returns the queue's size."""
    old = chart.derivations[index]
    for axis in range(old.axis, NO_AXIS):
        hole = old.first if axis == FIRST_AXIS else old.second
        below = NONE if hole == NONE else chart.derivations[hole].below
        if below != NONE:
            first = below if axis == FIRST_AXIS else old.first
            second = below if axis == SECOND_AXIS else old.second
            size = _propose(scorer, chart, taken, size, old.rule, first, second, axis)
    return size
