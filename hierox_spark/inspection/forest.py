"""All the ways in which a model's rules derive a phrase pair, packed by the spans they cover."""

from collections.abc import Iterator
from functools import cache
from typing import NamedTuple

from hierox_spark.inspection.gap_fitting import Span, placings, source_sides
from hierox_spark.inspection.given_links import Box, GivenLinks
from hierox_spark.inspection.inspected import InspectedModel
from hierox_spark.inspection.queries import Words
from hierox_spark.inspection.scoring import Holes
from hierox_spark.model.index import Rule, Side


class Edge(NamedTuple):
    """A rule over a box, and the boxes of its nonterminals by their numbers."""

    rule: Rule
    holes: tuple[Box, ...]


class Forest:
    """The edges that stand in some whole derivation.

    With an alignment, a hole is a smaller phrase pair under it, as in training. Without one, a hole
    is any box that the model's rules can derive in turn: every rule of the model was legal under
    some alignment.
    """

    def __init__(
        self,
        inspected: InspectedModel,
        pair: tuple[Words, Words],
        alignment: GivenLinks | None,
        holes: Holes,
    ) -> None:
        self._inspected, self._alignment, self.holes = inspected, alignment, holes
        self._source, self._target = pair
        self.root = Box((0, len(self._source)), (0, len(self._target)))
        self.edges = cache(self._edges)
        self._rules, self._rules_over = cache(self._read_rules), cache(self._list_rules_over)

    def _edges(self, box: Box) -> list[Edge]:
        """Return the ways to begin a derivation of `box`."""
        terminal = self.holes is Holes.TERMINAL_RULE and box != self.root
        return [edge for edge in self._fitting(box, terminal) if self._is_legal(box, edge)]

    def _fitting(self, box: Box, terminal: bool) -> Iterator[Edge]:
        for rule, gaps in self._rules_over(box.source, terminal):
            for spans in placings(rule["target"], self._target, box.target):
                yield Edge(rule, tuple(Box(gap, spans[n]) for n, gap in enumerate(gaps, 1)))

    def _is_legal(self, box: Box, edge: Edge) -> bool:
        if (alignment := self._alignment) is not None:
            if not all(map(alignment.allows_hole, edge.holes)):
                return False
            # A rule that was learned with no links needs none here.
            if edge.rule["links"] and not alignment.leaves_a_link(box, edge.holes):
                return False
            if self.holes is Holes.NOTHING:
                return True
        return all(map(self.edges, edge.holes))

    def _list_rules_over(self, span: Span, terminal: bool) -> list[tuple[Rule, tuple[Span, ...]]]:
        settings = {**self._inspected.settings, **({"max_nonterminals": 0} if terminal else {})}
        sides = source_sides(self._source, span, settings)
        return [(rule, gaps) for side, gaps in sides for rule in self._rules(side)]

    def _read_rules(self, side: Side) -> list[Rule]:
        entry = self._inspected.rules.find(side)
        return [] if entry is None else [entry.rule(n) for n in entry.made_of(self._target)]
