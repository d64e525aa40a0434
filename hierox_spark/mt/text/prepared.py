"""The text of a trained model: prepared as its corpus was, on the way in and on the way out."""

from collections.abc import Container, Iterable, Iterator, Sequence
from dataclasses import dataclass
from itertools import accumulate

from hierox_spark.corpus.normalising import Normaliser
from hierox_spark.corpus.words import split_line
from hierox_spark.mt.text.glossary import Glossary
from hierox_spark.mt.text.source import Finished, Source
from hierox_spark.mt.text.tokens import TERM_END

_MOST_WORDS = 250


@dataclass(frozen=True)
class PreparedText:
    """The spelling of both sides."""

    source: Normaliser
    target: Normaliser
    has_pieces = False

    def glossary(self, entries: Iterable[tuple[str, str]]) -> Glossary:
        """Return the glossary of these terms and translations."""
        return Glossary(entries, lambda term: " ".join(self.source.words(term)), split_line)

    def parts(
        self, line: str | Sequence[str], glossary: Glossary, grammar: object, as_one: bool
    ) -> Iterator[str | Source]:
        """Yield what the decoder is to translate. A very long line is cut, with a space between."""
        tokens = self._tokens(line, glossary)
        for start in range(0, len(tokens), _MOST_WORDS):
            if start:
                yield " "
            yield Source(tokens[start : start + _MOST_WORDS])

    def _tokens(self, line: str | Sequence[str], glossary: Glossary) -> list[str]:
        """A list of words is taken as it is."""
        words = self.source.words(line) if isinstance(line, str) else list(line)
        if not glossary:
            return words
        text, starts = " ".join(words), [0, *accumulate(len(word) + 1 for word in words)]
        boundaries = sorted({*starts[:-1], *(start - 1 for start in starts[1:])})
        for start, stop in reversed(glossary.spans(text, boundaries)):
            words[starts.index(start) : starts.index(stop + 1)] = [text[start:stop] + TERM_END]
        return words

    def finished(
        self, source: Source, words: list[str], terms: object, links: Sequence[set[int]] | None
    ) -> Finished:
        """Return the decoder's `words` with spaces between them."""
        given = [token.removesuffix(TERM_END) for token in source.tokens]
        return Finished(" ".join(words), given, words, list(links or ()))

    def mended(self, source: list[str], words: list[str], copied: Container[int]) -> list[str]:
        """Return `source`, since it has no pieces."""
        return source

    def refuse_if_unlike(self, name: str, lines: Sequence[str]) -> None:
        """Refuse input that is not spelt as the corpus was."""
        self.source.refuse_if_unlike(name, lines, self.target.known)
