"""The links that a user gives for a phrase pair, and the holes that they allow."""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from operator import index
from typing import NamedTuple

from hierox_spark.errors import InputError
from hierox_spark.inspection.gap_fitting import Span

_LINK = re.compile(r"([0-9]{1,9})-([0-9]{1,9})")
_REMEDY = "Write links as source-target, with words counted from 0, such as '0-0 1-2'."


class Box(NamedTuple):
    """A source span and a target span."""

    source: Span
    target: Span


@dataclass(frozen=True)
class GivenLinks:
    """Sorted links, and the model's `--unaligned`."""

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
