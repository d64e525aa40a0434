"""Terms that must be translated in a given way."""

from collections.abc import Callable, Iterable, Sequence

from hierox_spark.runtime.progress import log

_ALIKE = str.maketrans("’ʼ\xa0\u202f\u2011", "''  -")


class Glossary:
    """Finds terms in a line. One in lower case matches in any case, and any other only as it is."""

    def __init__(
        self,
        entries: Iterable[tuple[str, str]],
        spelt: Callable[[str], str],
        target_tokens: Callable[[str], list[str]],
        lower: Callable[[str], str] = str.lower,
    ) -> None:
        self._lower = lower
        self._translations: dict[str, str] = {}
        for term, translation in entries:
            first = self._translations.setdefault(spelt(term).translate(_ALIKE), translation)
            if first != translation:
                log.warning("the glossary has several translations of %r. The first is used.", term)
        self._target_tokens = target_tokens
        self._lengths = sorted({len(term) for term in self._translations if term}, reverse=True)

    def __bool__(self) -> bool:
        return bool(self._translations)

    def spans(self, line: str, boundaries: Sequence[int]) -> list[tuple[int, int]]:
        """Return where terms stand between `boundaries`. The first wins, and then the longest."""
        found, ends = [(0, 0)], set(boundaries)
        for start in boundaries:
            for stop in (start + length for length in self._lengths):
                if start >= found[-1][1] and stop in ends and self._translation(line[start:stop]):
                    found.append((start, stop))
        return found[1:]

    def translation(self, term: str) -> list[str]:
        """Return the target tokens for the text of one of the `spans`."""
        return self._target_tokens(self._translation(term))

    def _translation(self, text: str) -> str:
        text = text.translate(_ALIKE)
        return self._translations.get(text) or self._translations.get(self._lower(text), "")
