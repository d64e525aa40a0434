"""The text of a built translator: raw on the way in, and finished on the way out."""

from collections.abc import Container, Iterable, Mapping, Sequence
from dataclasses import dataclass
from itertools import groupby

from hierox_spark.mt.text.glossary import Glossary
from hierox_spark.mt.text.language import Language
from hierox_spark.mt.text.tokens import normal


@dataclass(frozen=True)
class RawText:
    """A source and a target language."""

    source: Language
    target: Language

    @property
    def has_pieces(self) -> bool:
        """Whether source words may be cut."""
        return self.source.pieces is not None

    def glossary(self, entries: Iterable[tuple[str, str]]) -> Glossary:
        """Return the glossary of these terms and translations."""
        target, given = self.target, list(entries)
        own = dict(given)
        entries = [*given, *(it for it in self.source.remembered.items() if it[0] not in own)]
        return Glossary(entries, normal, lambda text: target.cut(target.tokenizer.split(text)))

    def tokens(self, line: str | Sequence[str], glossary: Glossary) -> list[str]:
        """Return what the decoder is to translate."""
        line = normal(line if isinstance(line, str) else " ".join(line))
        terms = glossary.spans(line, self.source.tokenizer.boundaries(line)) if glossary else ()
        return self.source.tokens(line, terms)

    def finished(self, words: list[str], source: list[str], terms: Mapping[str, list[str]]) -> str:
        """Return the decoder's `words` for the tokens `source` as cased, detokenised text."""
        copied = {word for token in source for word in terms.get(token, (token,))}
        return self.target.finished(words, copied)

    def mended(self, source: list[str], words: list[str], copied: Container[int]) -> list[str]:
        """Return `source`, with each word whole of which the translation `words` shows a part.

        `copied` has the places of the tokens that the decoder copied. Between two spellings of one
        language, where no script is kept for names, pieces are meant to be copied.
        """
        wholes, owners = self.source.tokenizer.whole_words(source)
        if not self.source.names or len(wholes) == len(source):
            return source
        given, given_owners = self.target.tokenizer.whole_words(words)
        new = {
            it
            for it, at in zip(words, given_owners, strict=True)
            if given[at] not in self.target.known
        }
        mended = []
        for owner, places in groupby(range(len(source)), owners.__getitem__):
            first, *others = places
            has_stem = bool(self.target.known) and len(source[first]) > 3 and source[first] in new
            shows = has_stem or any(at in copied for at in (first, *others))
            if shows and wholes[owner] not in given:
                mended.append(wholes[owner])
            else:
                mended += source[first : first + 1 + len(others)]
        return mended

    def refuse_if_unlike(self, name: str, lines: Sequence[str]) -> None:
        """Raw text may be spelt in any way."""
