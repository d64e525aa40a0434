"""Lay a rule's side over a span of words. A gap covers one word or more."""

from collections.abc import Iterator, Mapping, Sequence
from typing import Any

from hierox_spark.model.index import Side

Span = tuple[int, int]
"""The words from the first position up to the second."""


def source_sides(
    words: Sequence[str], span: Span, settings: Mapping[str, Any]
) -> Iterator[tuple[Side, tuple[Span, ...]]]:
    """Yield each source side within a model's limits that covers the span, with its gaps' spans.

    The side with no gap comes first. A side comes once for each way in which it fits.
    """
    (start, stop), most_gaps = span, settings.get("max_nonterminals", 2)

    def grown(
        side: Side, gaps: tuple[Span, ...], at: int, room: int
    ) -> Iterator[tuple[Side, tuple[Span, ...]]]:
        if stop - at <= room:
            yield (*side, *words[at:stop]), gaps
        if len(gaps) < most_gaps:
            earliest = at + 1 if gaps else at  # Gaps do not touch.
            for first in range(earliest, min(at + room, stop)):
                longer = (*side, *words[at:first], len(gaps) + 1)
                for last in range(first + 1, stop + 1):
                    if (first, last) != span:
                        yield from grown(
                            longer, (*gaps, (first, last)), last, room + at - first - 1
                        )

    return grown((), (), start, settings.get("max_source_symbols", stop - start))


def placings(
    side: Sequence[str | int], words: Sequence[str], span: Span
) -> Iterator[dict[int, Span]]:
    """Yield each way in which `side` covers the span, as the span of each gap by its number."""
    at, stop = span
    for place, symbol in enumerate(side):
        if isinstance(symbol, int):
            rest = side[place + 1 :]
            for end in range(at + 1 if rest else max(stop, at + 1), stop - len(rest) + 1):
                for others in placings(rest, words, (end, stop)):
                    yield {symbol: (at, end), **others}
            return
        if at == stop or words[at] != symbol:
            return
        at += 1
    if at == stop:
        yield {}
