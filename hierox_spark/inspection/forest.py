"""All the ways in which a model's rules derive a phrase pair, packed by the spans they cover."""

import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cache
from operator import index
from typing import NamedTuple

from hierox_spark.errors import InputError
from hierox_spark.inspection.gap_fitting import Span, placings, source_sides
from hierox_spark.inspection.inspected import InspectedModel, Words
from hierox_spark.inspection.scoring import Holes
from hierox_spark.model.index import Rule, Side

_LINK = re.compile(r"([0-9]{1,9})-([0-9]{1,9})")
_REMEDY = "Write links as source-target, with words counted from 0, such as '0-0 1-2'."


class Box(NamedTuple):
    """A source span and a target span."""

    source: Span
    target: Span


@dataclass(frozen=True)
class GivenLinks:
    """The links that a user gives for a phrase pair, sorted, and the model's `--unaligned`."""

    links: list[tuple[int, int]]
    unaligned: str

    @staticmethod
    def of(links: str | Sequence[Sequence[int]], whole: Box, unaligned: str) -> "GivenLinks":
        """Read Pharaoh text or pairs of positions, which must lie in `whole`."""
        pairs = sorted(set(_parsed(links)))
        if not pairs:
            raise InputError(f"--links is empty, and a phrase pair has a link. {_REMEDY}")
        for pair in pairs:
            for side, at, (_, size) in zip(Box._fields, pair, whole, strict=True):
                if not 0 <= at < size:
                    raise InputError(
                        f"link {pair[0]}-{pair[1]} needs {side} word {at}, but the phrase has "
                        f"words 0-{size - 1}. {_REMEDY}"
                    )
        return GivenLinks(pairs, unaligned)

    def touching(self, box: Box) -> list[tuple[int, int]]:
        """Return the links that have an end in `box`."""
        (s0, s1), (t0, t1) = box
        return [(i, j) for i, j in self.links if s0 <= i < s1 or t0 <= j < t1]

    def allows_hole(self, box: Box) -> bool:
        """Return whether `box` has a link, none that leaves it, and edges as tight as needed."""
        if not (links := self.touching(box)):
            return False
        tight = (self.unaligned == "tight", self.unaligned != "loose")
        for ends, (start, stop), exact in zip(zip(*links, strict=True), box, tight, strict=True):
            low, high = min(ends), max(ends) + 1
            if low < start or high > stop or (exact and (low, high) != (start, stop)):
                return False
        return True

    def leaves_a_link(self, box: Box, holes: Sequence[Box]) -> bool:
        """Return whether the rule that is left of `box` has a link between its own words."""
        return len(self.touching(box)) > sum(len(self.touching(hole)) for hole in holes)


def _parsed(links: str | Sequence[Sequence[int]]) -> list[tuple[int, int]]:
    if isinstance(links, str):
        for text in links.split():
            if not _LINK.fullmatch(text):
                raise InputError(f"--links has {text!r}, which is not a link. {_REMEDY}")
        return [(int(i), int(j)) for i, j in _LINK.findall(links)]
    try:
        return [(index(i), index(j)) for i, j in links]
    except (TypeError, ValueError):
        raise InputError(f"links is {links!r}. Give text, or pairs such as [(0, 0)].") from None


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
