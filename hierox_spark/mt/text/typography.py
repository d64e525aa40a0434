"""How a language writes numbers, and where it has spaces that do not break. Both are learned."""

import re
from collections import Counter
from collections.abc import Mapping, Sequence
from typing import NamedTuple

_BESIDE_A_SIGN = re.compile(r"[ \xa0\u202f][!?:;%»€]|«[ \xa0\u202f]")
_DECIMAL = re.compile(r"(?<![\d.,])\d+([.,])\d\d?(?![.,]?\d)")
_GROUP = re.compile(r"(?<![\d.,])[1-9]\d{0,2}([.,' \xa0\u202f])\d{3}(?!\d)")
_LEAST_COUNT = 3


class Typography(NamedTuple):
    """`spaces` maps a sign with a plain space to the usual form. A mark is empty if not known."""

    spaces: Mapping[str, str] = {}
    decimal: str = ""
    group: str = ""

    @staticmethod
    def learn(lines: Sequence[str]) -> "Typography":
        """Return the habits of a text."""
        text = "\n".join(lines)
        forms = Counter(_BESIDE_A_SIGN.findall(text))
        usual = {re.sub(r"\s", " ", form): form for form in sorted(forms, key=forms.__getitem__)}
        decimal = _usual(_DECIMAL.findall(text))
        group = _usual([it for it in _GROUP.findall(text) if it != decimal])
        return Typography({plain: it for plain, it in usual.items() if it != plain}, decimal, group)

    def spaced(self, text: str) -> str:
        """Return the text with this language's spaces. Its length stays."""
        return _BESIDE_A_SIGN.sub(lambda it: self.spaces.get(it[0], it[0]), text)

    def number(self, word: str, source: "Typography") -> str:
        """Return a number that is written as in `source` as it is written here, or else `word`."""
        if not self.decimal or source.decimal in ("", self.decimal):
            return word
        # This language's decimal mark can only part thousands in the other.
        groups, point = source.group + self.decimal, re.escape(source.decimal)
        whole = rf"\d+|[1-9]\d{{0,2}}([{re.escape(groups)}]\d{{3}})+"
        if not re.fullmatch(rf"\W?({whole})({point}\d+)?\W?", word):
            return word
        own = (self.group or " ").replace(" ", "\xa0")
        marks = str.maketrans(groups + source.decimal, own * len(groups) + self.decimal)
        return word.translate(marks)


def _usual(marks: Sequence[str]) -> str:
    mark, count = max(Counter(marks).items(), key=lambda it: it[1], default=("", 0))
    return mark if count >= _LEAST_COUNT else ""
