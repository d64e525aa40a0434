"""The text of a built translator: raw on the way in, and finished on the way out."""

import re
from bisect import bisect_left, bisect_right
from collections.abc import Container, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from html import escape
from itertools import accumulate, groupby

from hierox_spark.mt.text.glossary import Glossary
from hierox_spark.mt.text.language import Language
from hierox_spark.mt.text.markup import CLOSE, LITERAL, MARK, Sentence, parts_of
from hierox_spark.mt.text.placing import Placed, with_marks
from hierox_spark.mt.text.source import Finished, Source, Vocabulary
from hierox_spark.mt.text.tokens import FIRST_STAND_IN, TERM_END, normal

_HTML = re.compile(r"</\w+>|&#?\w+;")
_OTHER_APOSTROPHE = str.maketrans("'’", "’'")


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
        for part in parts_of(line, self.source.tokenizer.language, as_one):
            yield part if isinstance(part, str) else self._source(part, glossary, grammar, is_html)

    def _source(
        self, sentence: Sentence, glossary: Glossary, grammar: Vocabulary, is_html: bool
    ) -> Source:
        """A literal is taken out if the sentence reads on without it. Otherwise it is a word."""
        line, *texts = normal(sentence.text).split(MARK)
        literals, taken = {}, []
        for number, (mark, after) in enumerate(zip(sentence.marks, texts, strict=True)):
            if mark.kind == LITERAL and not self._reads_on(line, after, grammar):
                literals[FIRST_STAND_IN + number] = mark.text
                line += chr(FIRST_STAND_IN + number) + after
            else:
                taken.append((mark, _letters(line)))
                line += after
        line, tokenizer = normal(line), self.source.tokenizer
        terms = glossary.spans(line, tokenizer.boundaries(line)) if glossary else ()
        given = [self._spelt_as_known(it, grammar) for it in tokenizer.split(line, terms)]
        style = self._style_of(given)
        words = [self._in_usual_case(it, style, grammar) for it in given]
        shouted = frozenset(at for at, it in enumerate(words) if it != given[at] and not style)
        tokens = self.source.cut(self.source.casing.plain(words))
        ends = list(
            accumulate(
                _letters(tokenizer.spelling(it)[0]) for it in tokenizer.whole_words(tokens)[0]
            )
        )
        marks = []
        for mark, before in taken:
            # A pair that starts or ends within a word takes in all of it.
            at = (
                bisect_left([0, *ends], before)
                if mark.kind == CLOSE
                else bisect_right(ends, before)
            )
            marks.append(Placed(mark, min(at, len(ends))))
        small = frozenset(it for it in given if not it[0].isupper())
        return Source(tokens, marks, literals, style, shouted, is_html, small)

    def _reads_on(self, before: str, after: str, grammar: Vocabulary) -> bool:
        if not (before[-1:].isspace() and after[:1].isspace() and before.strip() and after.strip()):
            return False
        first, second = (self.source.tokens(it) for it in (before.split()[-1], after.split()[0]))
        return bool(first and second) and grammar.has_phrase([first[-1], second[0]])

    def _is_known(self, word: str, grammar: Vocabulary) -> bool:
        return word in self.source.known or grammar.has_phrase([word])

    def _spelt_as_known(self, token: str, grammar: Vocabulary) -> str:
        """Return the token with the corpus's kind of apostrophe."""
        if (other := token.translate(_OTHER_APOSTROPHE)) == token or self._is_known(token, grammar):
            return token
        is_known = any(
            self._is_known(it, grammar) for it in (other, self.source.casing.lower(other))
        )
        return other if is_known else token

    def _style_of(self, tokens: list[str]) -> str:
        """Return the `style` of a `Source`."""
        casing = self.source.casing
        cased = [it for it in tokens if it[0].isalpha() and it.lower() != it.upper()]
        ordinary = [it for it in cased if casing.lower(it) in casing.common]
        if ordinary and all(map(str.isupper, cased)) and len("".join(cased)) > 3:
            return "upper"
        capitals = sum(it[0].isupper() and not it.isupper() for it in ordinary[1:])
        return "title" if capitals > max(1, 0.55 * (len(ordinary) - 1)) else ""

    def _in_usual_case(self, token: str, style: str, grammar: Vocabulary) -> str:
        """Return a token as the corpus has it, if its capitals are only a matter of style."""
        casing = self.source.casing
        lower = casing.lower(token)
        if lower == token or token.endswith(TERM_END):
            return token
        if not style:
            is_shouted = token.isupper() and len(token) > 2 and lower in casing.common
            return lower if is_shouted and not self._is_known(token, grammar) else token
        if lower in casing.common and self._is_known(lower, grammar):
            return lower
        forms = (token, casing.capital(lower), lower)
        return next((it for it in forms if self._is_known(it, grammar)), token)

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


def _letters(text: str) -> int:
    return len("".join(text.split()))


def _spans(text: str, words: Sequence[str]) -> list[tuple[int, int]]:
    """Return where each word stands in the text that they were joined to."""
    spans, at = [], 0
    for word in words:
        at = max(text.find(word, at), at)
        spans.append((at, at := at + len(word)))
    return spans
