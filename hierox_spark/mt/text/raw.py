"""The text of a built translator: raw on the way in, and finished on the way out."""

import re
from collections.abc import Container, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from html import escape
from itertools import groupby

from hierox_spark.mt.text.glossary import Glossary
from hierox_spark.mt.text.language import Language
from hierox_spark.mt.text.markup import parts_of
from hierox_spark.mt.text.placing import with_marks
from hierox_spark.mt.text.raw_source import SourceReader
from hierox_spark.mt.text.source import Finished, Source, Vocabulary
from hierox_spark.mt.text.tokens import normal

_HTML = re.compile(r"</\w+>|&#?\w+;")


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
        return Glossary(
            entries,
            normal,
            lambda text: target.cut(target.tokenizer.split(text)),
            self.source.casing.lower,
        )

    def parts(
        self, line: str | Sequence[str], glossary: Glossary, grammar: Vocabulary, as_one: bool
    ) -> Iterator[str | Source]:
        """Yield what the decoder is to translate, and the text between. See `parts_of`."""
        line = line if isinstance(line, str) else " ".join(line)
        is_html = _HTML.search(line) is not None
        reader = SourceReader(self.source, glossary, grammar)
        for part in parts_of(line, self.source.tokenizer.language, as_one):
            yield part if isinstance(part, str) else reader.source(part, is_html)

    def finished(
        self,
        source: Source,
        words: list[str],
        terms: Mapping[str, list[str]],
        links: Sequence[set[int]] | None,
    ) -> Finished:
        """Return the decoder's `words` as text. `links` has the source tokens of each."""
        tokenizer, casing = self.target.tokenizer, self.target.casing
        given, given_owners = self.source.tokenizer.whole_words(source.tokens)
        wholes, owners = tokenizer.whole_words(words)
        sources: list[set[int]] = [set() for _ in wholes]
        for owner, linked in zip(owners, links or (), strict=False):
            sources[owner].update(given_owners[at] for at in linked)
        # A word that was copied keeps its case, unless it is an ordinary one.
        copied = {word for it in source.small for word in terms.get(it, (it,))}
        wholes = casing.capitalised(wholes, copied - casing.common)
        for at, word in enumerate(wholes):
            if source.style == "upper" or sources[at] & source.shouted:
                word = casing.upper(word)
            elif source.style == "title":
                word = casing.capital(word)
            if word in given and any(map(str.isdigit, word)):
                word = self.target.typography.number(word, self.source.typography)
            wholes[at] = escape(word, quote=False) if source.is_html and word not in given else word
        text = self.target.typography.spaced(tokenizer.join(wholes))
        shown = [tokenizer.join([word]) for word in wholes]
        if source.marks:
            text = with_marks(text, _spans(text, shown), source.marks, sources, len(given))
        given = [self.source.tokenizer.join([word]) for word in given]
        given, shown = ([it.translate(source.literals) for it in side] for side in (given, shown))
        return Finished(text.translate(source.literals), given, shown, sources)

    def mended(self, source: list[str], words: list[str], copied: Container[int]) -> list[str]:
        """Return `source`, with each word whole of which the translation `words` shows a part.

        `copied` has the places of the tokens that the decoder copied. Between two spellings of one
        language, where no script is kept for names, pieces are meant to be copied.
        """
        wholes, owners = self.source.tokenizer.whole_words(source)
        if not self.source.names or len(wholes) == len(source):
            return source
        given, given_owners = self.target.tokenizer.whole_words(words)
        in_whole_words = zip(words, (given[owner] for owner in given_owners), strict=True)
        new = {piece for piece, word in in_whole_words if word not in self.target.known}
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


def _spans(text: str, words: Sequence[str]) -> list[tuple[int, int]]:
    """Return where each word stands in the text that they were joined to."""
    spans, at = [], 0
    for word in words:
        start = max(text.find(word, at), at)
        at = start + len(word)
        spans.append((start, at))
    return spans
