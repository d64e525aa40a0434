"""Turn a raw sentence into the decoder's tokens, and note what its translation must get back."""

from bisect import bisect_left, bisect_right
from collections.abc import Iterator, Sequence
from itertools import accumulate

from hierox_spark.mt.text.glossary import Glossary
from hierox_spark.mt.text.language import Language
from hierox_spark.mt.text.markup import CLOSE, LITERAL, MARK, Piece, Sentence
from hierox_spark.mt.text.placing import Placed
from hierox_spark.mt.text.source import Source, Vocabulary
from hierox_spark.mt.text.tokens import FIRST_STAND_IN, TERM_END, normal

_OTHER_APOSTROPHE = str.maketrans("'’", "’'")
_TITLE_SHARE = 0.55
"""In Title Case, more than this share of the ordinary words have a capital."""

Taken = tuple[Piece, int]
"""A mark that was taken out, and the number of letters before it."""


class SourceReader:
    """Spells a sentence as the grammar's corpus would have."""

    def __init__(self, language: Language, glossary: Glossary, grammar: Vocabulary) -> None:
        self._language, self._glossary, self._grammar = language, glossary, grammar

    def source(self, sentence: Sentence, is_html: bool) -> Source:
        """Return what the decoder is to translate."""
        line, literals, taken = self._without_marks(sentence)
        language, tokenizer = self._language, self._language.tokenizer
        terms = self._glossary.spans(line, tokenizer.boundaries(line)) if self._glossary else ()
        given = [self._spelt_as_known(it) for it in tokenizer.split(line, terms)]
        style = self._style_of(given)
        words = [self._in_usual_case(it, style) for it in given]
        shouted = frozenset(at for at, it in enumerate(words) if it != given[at] and not style)
        small = frozenset(it for it in given if not it[0].isupper())
        tokens = language.cut(language.casing.plain(words))
        marks = list(self._placed(taken, tokens))
        return Source(tokens, marks, literals, style, shouted, is_html, small)

    def _without_marks(self, sentence: Sentence) -> tuple[str, dict[int, str], list[Taken]]:
        """A literal is taken out if the sentence reads on without it. Otherwise it is a word."""
        line, *texts = normal(sentence.text).split(MARK)
        literals, taken = {}, []
        for number, (mark, after) in enumerate(zip(sentence.marks, texts, strict=True)):
            if mark.kind == LITERAL and not self._reads_on(line, after):
                literals[FIRST_STAND_IN + number] = mark.text
                line += chr(FIRST_STAND_IN + number)
            else:
                taken.append((mark, _letters(line)))
            line += after
        return normal(line), literals, taken

    def _placed(self, taken: Sequence[Taken], tokens: list[str]) -> Iterator[Placed]:
        """A pair of marks that starts or ends within a word takes in all of it."""
        tokenizer = self._language.tokenizer
        wholes, _ = tokenizer.whole_words(tokens)
        ends = list(accumulate(_letters(tokenizer.spelling(it)[0]) for it in wholes))
        starts = [0, *ends]
        for mark, before in taken:
            at = bisect_left(starts, before) if mark.kind == CLOSE else bisect_right(ends, before)
            yield Placed(mark, min(at, len(ends)))

    def _reads_on(self, before: str, after: str) -> bool:
        if not before.strip():  # The sentence proper may start after it, with a capital.
            return after[:1].isspace() and after.strip()[:1].isupper()
        stands_apart = before[-1:].isspace() and after[:1].isspace()
        if not (stands_apart and after.strip()):
            return False
        first, second = (self._language.tokens(it) for it in (before.split()[-1], after.split()[0]))
        return bool(first and second) and self._grammar.has_phrase([first[-1], second[0]])

    def _is_known(self, word: str) -> bool:
        return word in self._language.known or self._grammar.has_phrase([word])

    def _spelt_as_known(self, token: str) -> str:
        """Return the token with the corpus's kind of apostrophe."""
        if (other := token.translate(_OTHER_APOSTROPHE)) == token or self._is_known(token):
            return token
        is_known = any(self._is_known(it) for it in (other, self._language.casing.lower(other)))
        return other if is_known else token

    def _style_of(self, tokens: list[str]) -> str:
        """Return the `style` of a `Source`."""
        casing = self._language.casing
        cased = [it for it in tokens if it[0].isalpha() and it.lower() != it.upper()]
        ordinary = [it for it in cased if casing.lower(it) in casing.common]
        if ordinary and all(map(str.isupper, cased)) and len("".join(cased)) > 3:
            return "upper"
        capitals = sum(it[0].isupper() and not it.isupper() for it in ordinary[1:])
        return "title" if capitals > max(1, _TITLE_SHARE * (len(ordinary) - 1)) else ""

    def _in_usual_case(self, token: str, style: str) -> str:
        """Return a token as the corpus has it, if its capitals are only a matter of style."""
        casing = self._language.casing
        lower = casing.lower(token)
        if lower == token or token.endswith(TERM_END):
            return token
        if not style:
            is_shouted = token.isupper() and len(token) > 2 and lower in casing.common
            return lower if is_shouted and not self._is_known(token) else token
        if lower in casing.common and self._is_known(lower):
            return lower
        forms = (token, casing.capital(lower), lower)
        return next((it for it in forms if self._is_known(it)), token)


def _letters(text: str) -> int:
    return len("".join(text.split()))
