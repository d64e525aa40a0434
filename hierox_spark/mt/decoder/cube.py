"""Fill the chart by cube pruning (Chiang 2007).

A match is a cube with three axes: the rules of its source side, and the items of its two holes,
each best first. The candidates of all of a span's cubes share a heap. A candidate's successors
move along its own axis or a later one, so that each point of a cube is reached only once.
"""

from hierox_spark.core.arrays import Array, Ragged
from hierox_spark.mt.bare import bare
from hierox_spark.mt.branches import NONE
from hierox_spark.mt.decoder.chart import (
    FIRST_AXIS,
    RULE_AXIS,
    SECOND_AXIS,
    UNSEEN,
    Chart,
    Scorer,
    digest_words,
    pop,
    push,
    room,
    store,
)
from hierox_spark.mt.decoder.table import EXTEND, FINISH, START
from hierox_spark.mt.lm.fragments import join

Frontier = tuple[int, int]
"""The heap of a span's candidates, and how many have been made."""


@bare
def fill_chart(
    scorer: Scorer, chart: Chart, matches: Ragged, cells: Array, prefixes: Array, pop_limit: int
) -> int:
    """Return the goal item of a sentence, or `NONE` if the chart is too small.

    `cells` gets the best X item of each cell, and `prefixes[j]` the best S of words 0 to j.
    """
    length = len(prefixes)
    span_limit = len(cells) // length
    chart.used[0] = 0
    for start in range(length - 1, -1, -1):
        for cell in range(start * span_limit, (start + 1) * span_limit):
            if room(chart) < pop_limit:
                return NONE
            cells[cell] = NONE  # so that a rule with no words cannot fill its own hole
            frontier = _corners(scorer, chart, matches, cells, cell)
            cells[cell] = _prune(scorer, chart, frontier, pop_limit)
    for last in range(length):
        if room(chart) < 2 * pop_limit:
            return NONE
        frontier = (NONE, 0)
        for start in range(max(0, last + 1 - span_limit), last + 1):
            item = cells[start * span_limit + last - start]
            if item != NONE:
                rule, first, second = (
                    (EXTEND, prefixes[start - 1], item) if start else (START, item, NONE)
                )
                frontier = _propose(scorer, chart, frontier, rule, first, second, FIRST_AXIS)
        prefixes[last] = _prune(scorer, chart, frontier, pop_limit)
    return _goal(scorer, chart, prefixes[-1], pop_limit)


@bare
def _corners(scorer: Scorer, chart: Chart, matches: Ragged, cells: Array, cell: int) -> Frontier:
    """Propose the best corner of each match of a cell whose holes can be filled."""
    frontier, rows = (NONE, 0), matches.values
    for row in range(matches.offsets[cell], matches.offsets[cell + 1]):
        side, one, other = rows[row, 0], rows[row, 1], rows[row, 2]
        first = NONE if one == NONE else cells[one]
        second = NONE if other == NONE else cells[other]
        if (one == NONE or first != NONE) and (other == NONE or second != NONE):
            rule = scorer.best[side]
            frontier = _propose(scorer, chart, frontier, rule, first, second, RULE_AXIS)
    return frontier


@bare
def _goal(scorer: Scorer, chart: Chart, sentence: int, pop_limit: int) -> int:
    """End each S item of the whole sentence. Nothing follows, so all of them recombine."""
    frontier = (NONE, 0)
    while sentence != NONE:
        frontier = _propose(scorer, chart, frontier, FINISH, sentence, NONE, SECOND_AXIS)
        chart.candidates[frontier[1] - 1].state = 0
        sentence = chart.derivations[sentence].below
    return _prune(scorer, chart, frontier, pop_limit)


@bare
def _propose(
    scorer: Scorer, chart: Chart, frontier: Frontier, rule: int, first: int, second: int, axis: int
) -> Frontier:
    """Add a candidate: score = rule + holes + lm_weight · Σ joins of its runs and holes."""
    top = scorer.rules[rule]
    score, joins, state = top.score, 0.0, top.runs[0]
    for place, hole in enumerate((second, first) if top.swapped else (first, second)):
        if hole != NONE:
            item = chart.derivations[hole]
            before, state = join(scorer.lm, state, item.state)
            after, state = join(scorer.lm, state, top.runs[place + 1])
            score += item.score
            joins += before + after
    heap, index = frontier
    new = chart.candidates[index]
    new.score, new.joins, new.state = score + scorer.lm_weight * joins, joins, state
    new.rule, new.first, new.second, new.axis = rule, first, second, axis
    return push(chart.candidates, heap, index), index + 1


@bare
def _prune(scorer: Scorer, chart: Chart, frontier: Frontier, pop_limit: int) -> int:
    """Take the best candidates of a span. Returns its best item, or `NONE`."""
    derivations, items = chart.derivations, NONE
    for _ in range(pop_limit):
        heap, made = frontier
        if heap == NONE:
            break
        frontier = pop(chart.candidates, heap), made
        taken = chart.candidates[heap]
        rule, first, second = int(taken.rule), int(taken.first), int(taken.second)
        below = scorer.rules[rule].below
        if below != NONE and taken.axis <= RULE_AXIS:
            frontier = _propose(scorer, chart, frontier, below, first, second, RULE_AXIS)
        below = _below(derivations, first)
        if below != NONE and taken.axis <= FIRST_AXIS:
            frontier = _propose(scorer, chart, frontier, rule, below, second, FIRST_AXIS)
        below = _below(derivations, second)
        if below != NONE:
            frontier = _propose(scorer, chart, frontier, rule, first, below, SECOND_AXIS)
        items = _recombine(derivations, items, store(chart, taken))
    item = items
    while item != NONE:
        digest_words(scorer.target, derivations, item)
        item = derivations[item].below
    return items


@bare
def _below(derivations: Array, item: int) -> int:
    return NONE if item == NONE else int(derivations[item].below)


@bare
def _recombine(derivations: Array, items: int, index: int) -> int:
    """Add a derivation to a span's sorted items, as an item or a rival. Returns the first."""
    new = derivations[index]
    new.axis, new.rivals, new.next, new.item, new.taken = FIRST_AXIS, NONE, UNSEEN, index, index
    better, previous, item = NONE, NONE, items
    while item != NONE and derivations[item].state != new.state:
        if derivations[item].score >= new.score:
            better = item
        previous, item = item, derivations[item].below
    if item != NONE:
        old = derivations[item]
        if old.score >= new.score:
            old.rivals = push(derivations, old.rivals, index)
            return items
        new.rivals = push(derivations, old.rivals, item)
        items = _link(derivations, items, previous, old.below)
    new.below = items if better == NONE else derivations[better].below
    return _link(derivations, items, better, index)


@bare
def _link(derivations: Array, items: int, previous: int, item: int) -> int:
    """Put `item` after `previous`, or first if that is `NONE`. Returns the list."""
    if previous == NONE:
        return item
    derivations[previous].below = item
    return items
