"""The text of a built translator: raw on the way in, and finished on the way out."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from itertools import pairwise

from hierox_spark.mt.text.glossary import Glossary
from hierox_spark.mt.text.language import Language
from hierox_spark.mt.text.tokens import is_later_piece, normal


@dataclass(frozen=True)
class RawText:
    """A source and a target language."""

    source: Language
    target: Language

    def glossary(self, entries: Iterable[tuple[str, str]]) -> Glossary:
        """Return the glossary of these terms and translations."""
        target = self.target
        return Glossary(entries, normal, lambda text: target.cut(target.tokenizer.split(text)))

    def tokens(self, line: str | Sequence[str], glossary: Glossary) -> list[str]:
        """Return what the decoder is to translate."""
        line = normal(line if isinstance(line, str) else " ".join(line))
        terms = glossary.spans(line, self.source.tokenizer.boundaries(line)) if glossary else ()
        return self.source.tokens(line, terms)

    def finished(self, words: list[str], source: list[str], terms: Mapping[str, list[str]]) -> str:
        """Return the decoder's `words` for the tokens `source` as cased, detokenised text."""
        copied = {word for token in source for word in terms.get(token, (token,))}
        pieces = {it for it in source if is_later_piece(it)}
        neighbours = set(pairwise(source))
        # A piece that was copied must not stick to the translation of the piece before it.
        words = [
            word[1:] if word in pieces and (before, word) not in neighbours else word
            for before, word in pairwise(["", *words])
        ]
        return self.target.finished(words, copied)

    def refuse_if_unlike(self, name: str, lines: Sequence[str]) -> None:
        """Raw text may be spelt in any way."""
