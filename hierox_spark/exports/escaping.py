"""Spell words so that a decoder takes them for words, and distinct words stay distinct.

An unsafe character becomes the format's own escape, or else an XML character reference. Text that
is already escaped holds no unsafe character, so it is not escaped twice.
"""

import json
import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from functools import partial
from itertools import count

SEPARATORS = r"[\x00\x0b\x0c\r]"
"""What some decoders split on, though aligners do not."""
SENTENCE_MARKS = r"^<(?=/?s>\Z)|(?<=^<s)>\Z|(?<=^</s)>\Z"
FIELD_MARK = r"\|(?=\|\|)|(?<=\|)\|(?=\|)|(?<=\|\|)\|"
_LINE_ENDS = re.compile("[\x85\u2028\u2029]")
"""JSON allows these in a string, but some readers end a line at them."""


@dataclass(frozen=True)
class Escaping:
    """`unsafe` matches one character at a time, and `escapes` holds the format's own escapes."""

    unsafe: re.Pattern[str]
    escapes: Mapping[str, str] = field(default_factory=dict)

    def usual(self, word: str) -> str:
        """Return the spelling of a word that meets no other."""
        return self.unsafe.sub(lambda found: self.escapes.get(found[0]) or _reference(found), word)

    def undone(self, spelling: str) -> str:
        """Return the word whose `usual` spelling this is."""
        characters = {escape: character for character, escape in self.escapes.items()}
        pattern = "|".join([r"&#(\d{1,3});", *map(re.escape, characters)])
        word = re.sub(pattern, lambda m: characters.get(m[0]) or chr(int(m[1])), spelling)
        return word if self.usual(word) == spelling else spelling

    def escaped_words(self, words: Sequence[str]) -> list[str]:
        """Return the spelling of each word of a vocabulary.

        If a corpus has both `&` and `&amp;`, the escaped word keeps its spelling, and the other
        takes numeric references, with as many leading zeros as make it new: `&#038;`.
        """
        spelt, taken = list(words), set(words)
        for index, word in enumerate(words):
            if self.unsafe.search(word):
                spelling, zeros = self.usual(word), count(1)
                while spelling in taken:
                    spelling = self.unsafe.sub(partial(_reference, zeros=next(zeros)), word)
                taken.add(spelling)
                spelt[index] = spelling
        return spelt


class Escaper:
    """Spells text as the export of a model with these `words` does, whether it has them or not.

    `others` are the words of the other side, which a decoder may copy into its output.
    """

    def __init__(
        self, escaping: Escaping, words: Sequence[str], others: Sequence[str] = ()
    ) -> None:
        self._escaping = escaping
        self.spellings = dict(zip(words, escaping.escaped_words(words), strict=True))
        self._words = dict(zip(escaping.escaped_words(others), others, strict=True))
        self._words |= {spelling: word for word, spelling in self.spellings.items()}
        kept = [word for spelling, word in self._words.items() if spelling == word]
        has_escapes = any(escaping.undone(word) != word for word in kept)
        self._is_of_escaped_text = has_escapes and len(kept) == len(self._words)

    def escaped(self, word: str) -> str:
        """Return a word for the decoder."""
        return self.spellings.get(word) or self._escaping.usual(word)

    def unescaped(self, spelling: str) -> str:
        """Return a word of the decoder's as the corpus has it, or would have."""
        if spelling in self._words or self._is_of_escaped_text:
            return self._words.get(spelling, spelling)
        return self._escaping.undone(spelling)


def _reference(found: re.Match[str], zeros: int = 0) -> str:
    return f"&#{'0' * zeros}{ord(found[0])};"


def json_strings(words: Sequence[str]) -> list[str]:
    """Return each word as a JSON string."""
    quoted = (json.dumps(word, ensure_ascii=False) for word in words)
    return [_LINE_ENDS.sub(lambda found: f"\\u{ord(found[0]):04x}", word) for word in quoted]
