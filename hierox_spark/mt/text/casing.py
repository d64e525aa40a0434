"""Take off the capitals that a word owes to its place in a sentence, and put them on again.

Both are learned from text: which words are usually in lower case, and after which punctuation
such a word gets a capital. So `said, Behold` and `e.g. the` come out as the corpus has them.
"""

from collections import Counter
from collections.abc import Container, Iterator, Sequence
from dataclasses import dataclass
from itertools import islice

from hierox_spark.mt.text.tokens import FIRST_STAND_IN, JOINER, is_address

_TURKIC, _TURKIC_LOWER = ("tr", "az", "crh", "gag"), str.maketrans("İI", "iı")
_LINE_START = "<s>"
_PRIOR_COUNT = 2
"""How many observations the verdict of a more general context is worth."""


@dataclass(frozen=True)
class Casing:
    """The habits of one language.

    Attributes:
        common: the words that are usually in lower case.
        contexts: whether such a word gets a capital in a context, if a more general one differs.
    """

    common: frozenset[str]
    contexts: dict[str, bool]
    language: str = ""

    def lower(self, text: str) -> str:
        """Return text in lower case. Turkic languages have an i with a dot, and one without."""
        return (text.translate(_TURKIC_LOWER) if self.language in _TURKIC else text).lower()

    def upper(self, text: str) -> str:
        """Return text in capitals."""
        return (text.replace("i", "İ") if self.language in _TURKIC else text).upper()

    def capital(self, word: str) -> str:
        """Return a word with a capital. In Dutch, ij is one letter."""
        size = 2 if self.language == "nl" and word.startswith("ij") else 1
        return (self.upper(word[:size]) if word[0] == "i" else word[0].title()) + word[size:]

    def uncapitalised(self, word: str) -> str:
        """Undo `capital`."""
        size = 2 if self.language == "nl" and word.startswith("IJ") else 1
        return self.lower(word[:size]) + word[size:]

    @staticmethod
    def learn(sentences: Sequence[list[str]], language: str = "") -> "Casing":
        """Return the habits of a tokenised text."""
        letters = Casing(frozenset(), {}, language)
        inside: Counter[str] = Counter()
        words: set[str] = set()
        for tokens in sentences:
            words.update(tokens)
            inside.update(tokens[at] for at, contexts in _places(tokens) if not contexts)
        lower = {
            word
            for word in words
            if word.islower() and inside[word] >= inside[letters.capital(word)]
        }
        # A word that has only been seen at a start is far more often no name.
        at_starts = {
            letters.uncapitalised(word) for word in words if word.istitle() and not inside[word]
        }
        common = frozenset(lower | at_starts)
        seen: Counter[tuple[str, ...]] = Counter()
        capitals: Counter[tuple[str, ...]] = Counter()
        for tokens in sentences:
            for at, contexts in _places(tokens):
                if contexts and letters.uncapitalised(tokens[at]) in lower:
                    for depth in range(1, len(contexts) + 1):
                        seen[contexts[:depth]] += 1
                        capitals[contexts[:depth]] += tokens[at] not in lower
        shares: dict[tuple[str, ...], float] = {(): 0.0}
        verdicts = {}
        for chain in sorted(seen):
            prior = shares[chain[:-1]]
            shares[chain] = (capitals[chain] + _PRIOR_COUNT * prior) / (seen[chain] + _PRIOR_COUNT)
            if (shares[chain] > 0.5) != (prior > 0.5):
                verdicts[chain[-1]] = shares[chain] > 0.5
        return Casing(common, verdicts, language)

    def plain(self, tokens: list[str]) -> list[str]:
        """Return the tokens without the capitals that `capitalised` would give them.

        The first word loses its capital also if the corpus had none, as new text may well have.
        """
        tokens = list(tokens)
        first_word = [at for at, _ in islice(_places(tokens), 1)]
        for at in (*first_word, *self._starts(tokens)):
            if (lower := self.uncapitalised(tokens[at])) in self.common:
                tokens[at] = lower
        return tokens

    def capitalised(self, tokens: list[str], exact: Container[str] = ()) -> list[str]:
        """Return the tokens with a capital at each start, but for `exact` words and addresses."""
        tokens = list(tokens)
        for at in self._starts(tokens):
            if (word := tokens[at]).islower() and word not in exact and not is_address(word):
                tokens[at] = self.capital(word)
        return tokens

    def _starts(self, tokens: list[str]) -> Iterator[int]:
        for at, contexts in _places(tokens):
            if next((self.contexts[it] for it in contexts[::-1] if it in self.contexts), False):
                yield at


def _places(tokens: list[str]) -> Iterator[tuple[int, tuple[str, ...]]]:
    """Yield each word's position and its contexts, from the general to the particular.

    They are the first mark since the last word, all of those marks, and the marks with that word.
    A word that follows a word has none.
    """
    word, marks = "", [_LINE_START]
    for at, token in enumerate(tokens):
        if token[0].isalnum() or ord(token[0]) >= FIRST_STAND_IN:
            run = " ".join(marks)
            yield at, (f"{marks[0]}\t", run, f"{word.lower()}\t{run}") if marks else ()
            word, marks = token, []
        elif not token.lstrip(JOINER)[1:2].isalpha():  # `’s` counts as part of its word
            marks.append(token)
