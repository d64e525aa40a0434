"""One side of a built translator: how its raw text becomes tokens, and tokens finished text."""

import unicodedata
from collections import Counter
from collections.abc import Container, Mapping, Sequence
from dataclasses import asdict, dataclass, replace

import numpy as np

from hierox_spark.mt.mapped import Mapped
from hierox_spark.mt.text.casing import Casing
from hierox_spark.mt.text.pieces import Pieces, learn_pieces
from hierox_spark.mt.text.tokens import (
    JOINER,
    TERM_END,
    Tokenizer,
    has_spaces,
    is_address,
    is_dense,
)


@dataclass(frozen=True)
class Language:
    """What was learned from one side of a corpus.

    Attributes:
        pieces: cuts text that has no spaces and, if it has, the words that are not `whole`.
        names: the scripts, such as LATIN, in which a word with a capital is never cut.
    """

    tokenizer: Tokenizer
    casing: Casing
    pieces: Pieces | None = None
    whole: frozenset[str] = frozenset()
    names: frozenset[str] = frozenset()

    @staticmethod
    def learn(code: str, lines: Sequence[str]) -> "Language":
        """Return the language of a text. It cuts no words, if the text has spaces."""
        tokenizer = Tokenizer(code, has_spaces(lines))
        language = Language(tokenizer, Casing.learn([tokenizer.split(line) for line in lines]))
        if tokenizer.spaced:
            return language
        runs = Counter(
            token for line in lines for token in language.tokens(line) if is_dense(token)
        )
        letters = sum(len(run) * count for run, count in runs.items())
        return replace(language, pieces=learn_pieces(runs, int(5 * letters**0.5), spaced=False))

    def cutting(
        self, counts: Mapping[str, int], names: frozenset[str], least: int, size: int
    ) -> "Language":
        """Return a language that cuts words seen under `least` times, into about `size` pieces."""
        language = replace(self, names=names)
        words = {word: count for word, count in counts.items() if language._can_cut(word)}
        whole = frozenset(word for word, count in words.items() if count >= least)
        rare = {word: min(count, least) for word, count in words.items()}
        return replace(language, whole=whole, pieces=learn_pieces(rare, size, spaced=True))

    def tokens(self, line: str, terms: Sequence[tuple[int, int]] = ()) -> list[str]:
        """Return the tokens of a line, as the grammar has them. Each span of `terms` is one."""
        return self.cut(self.casing.plain(self.tokenizer.split(line, terms)))

    def cut(self, tokens: list[str]) -> list[str]:
        """Return the tokens with those that call for it in pieces."""
        if (pieces := self.pieces) is None:
            return tokens
        return [
            it for word in tokens for it in ([word] if self.is_whole(word) else pieces.of(word))
        ]

    def is_whole(self, word: str) -> bool:
        """Return whether a word is never cut."""
        return self.pieces is None or word in self.whole or not self._can_cut(word)

    def _can_cut(self, token: str) -> bool:
        if not token[0].isalpha() or token[-1] in (JOINER, TERM_END):
            return False
        if not self.tokenizer.spaced:
            return is_dense(token)
        if any(map(str.isdigit, token)) or is_address(token):
            return False
        return token == token.lower() or script_of(token[0]) not in self.names

    def finished(self, tokens: list[str], copied: Container[str] = ()) -> str:
        """Return text for people. `copied` words keep their case, unless they are ordinary ones."""
        exact = {token for token in tokens if token in copied} - self.casing.common
        return self.tokenizer.join(self.casing.capitalised(tokens, exact))

    def stored(self) -> Mapped:
        """Return all of it, for a file."""
        values = asdict(self.tokenizer) | {
            "common": sorted(self.casing.common),
            "contexts": self.casing.contexts,
            "whole": sorted(self.whole),
            "names": sorted(self.names),
        }
        model = self.pieces.model if self.pieces else b""
        return Mapped(values, {"pieces": np.frombuffer(model, np.uint8)})

    @staticmethod
    def restored(stored: Mapped) -> "Language":
        """Undo `stored`."""
        values, model = stored.values, stored.arrays["pieces"].tobytes()
        return Language(
            Tokenizer(values["language"], values["spaced"]),
            Casing(frozenset(values["common"]), values["contexts"]),
            Pieces(model, values["spaced"]) if model else None,
            frozenset(values["whole"]),
            frozenset(values["names"]),
        )


def script_of(letter: str) -> str:
    """Return the first word of a letter's name in Unicode, such as LATIN."""
    return unicodedata.name(letter, "").partition(" ")[0]
