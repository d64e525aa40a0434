"""Spell words so that a decoder takes them for words, and distinct words stay distinct.

An unsafe character becomes the format's own escape, or else an XML character reference. Text that
is already escaped holds no unsafe character, so it is not escaped twice.
"""

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from functools import partial
from itertools import count

SEPARATORS = r"[\x00\x0b\x0c\r]"
"""What some decoders split on, though aligners do not."""
SENTENCE_MARKS = r"^<(?=/?s>\Z)|(?<=^<s)>\Z|(?<=^</s)>\Z"
FIELD_MARK = r"\|(?=\|\|)|(?<=\|)\|(?=\|)|(?<=\|\|)\|"


@dataclass(frozen=True)
class Escaping:
    """`unsafe` matches one character at a time, and `escapes` holds the format's own escapes."""

    unsafe: re.Pattern[str]
    escapes: Mapping[str, str] = field(default_factory=dict)

    def usual(self, word: str) -> str:
        """Return the spelling of a word that meets no other."""
        return self.unsafe.sub(lambda found: self.escapes.get(found[0]) or _reference(found), word)

    def spellings(self, words: Sequence[str]) -> list[str]:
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


def _reference(found: re.Match[str], zeros: int = 0) -> str:
    return f"&#{'0' * zeros}{ord(found[0])};"
