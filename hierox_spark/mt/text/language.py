"""One side of a built translator: how its raw text becomes tokens, and tokens finished text."""

import unicodedata
from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import asdict, dataclass, field, replace

import numpy as np

from hierox_spark.mt.mapped import Mapped
from hierox_spark.mt.text.casing import Casing
from hierox_spark.mt.text.markup import without_tags
from hierox_spark.mt.text.pieces import Pieces, learn_pieces
from hierox_spark.mt.text.tokens import (
    JOINER,
    TERM_END,
    Tokenizer,
    has_spaces,
    is_address,
    is_dense,
    signs_in,
)
from hierox_spark.mt.text.typography import Typography

_SIGN_SAMPLE, _SHORTEST_STEM = 20_000, 4


@dataclass(frozen=True)
class Language:
    """What was learned from one side of a corpus.

    Attributes:
        pieces: cuts text that has no spaces and, if it has, the words that are not `whole`.
        names: the scripts, such as LATIN, in which a word with a capital is never cut.
        known: the corpus's words, if any are cut.
        remembered: the usual translation of each word, if the corpus is a list of words.
    """

    tokenizer: Tokenizer
    casing: Casing
    pieces: Pieces | None = None
    whole: frozenset[str] = frozenset()
    names: frozenset[str] = frozenset()
    known: frozenset[str] = frozenset()
    remembered: Mapping[str, str] = field(default_factory=dict)
    typography: Typography = field(default_factory=Typography)

    @staticmethod
    def learn(code: str, lines: Sequence[str]) -> "Language":
        """Return the language of a text. It cuts no words, if the text has spaces."""
        tokenizer = Tokenizer(code, has_spaces(lines), signs_in(lines[:_SIGN_SAMPLE]))
        casing = Casing.learn([tokenizer.split(without_tags(line)) for line in lines], code)
        language = Language(tokenizer, casing, typography=Typography.learn(lines))
        if tokenizer.spaced:
            return language
        runs = Counter(
            token for line in lines for token in language.tokens(line) if is_dense(token)
        )
        letters = sum(len(run) * count for run, count in runs.items())
        return replace(language, pieces=learn_pieces(runs, int(5 * letters**0.5), "unigram", False))

    def tokens(self, line: str) -> list[str]:
        """Return the tokens of a line, as the grammar has them."""
        return self.cut(self.casing.plain(self.tokenizer.split(without_tags(line))))

    def cut(self, tokens: list[str]) -> list[str]:
        """Return the tokens with those that call for it in pieces."""
        if self.pieces is None:
            return tokens
        return [piece for word in tokens for piece in self.pieces_of(word)]

    def pieces_of(self, word: str) -> list[str]:
        """Return a word's pieces. A new word that could be copied needs a long one to be cut."""
        if self.pieces is None or word in self.whole or not self.can_cut(word):
            return [word]
        pieces = self.pieces.of(word)
        if self.known and word not in self.known and script_of(word[0]) in self.names:
            longest = max(len(piece.strip(JOINER)) for piece in pieces)
            return pieces if longest >= max(_SHORTEST_STEM, len(word) / 2) else [word]
        return pieces

    def can_cut(self, token: str) -> bool:
        """Return whether a token is a word, and no number, address or name."""
        if not self.tokenizer.is_letter(token[0]) or token[-1] in (JOINER, TERM_END):
            return False
        if not self.tokenizer.spaced:
            return is_dense(token)
        has_digit = any(map(str.isdigit, set(token) - set(self.tokenizer.signs)))
        if has_digit or token.isdigit() or is_address(token):
            return False
        return token == token.lower() or script_of(token[0]) not in self.names

    def stored(self) -> Mapped:
        """Return all of it, for a file."""
        values = asdict(self.tokenizer) | {
            "common": sorted(self.casing.common),
            "contexts": self.casing.contexts,
            "whole": sorted(self.whole),
            "names": sorted(self.names),
            "known": sorted(self.known),
            "remembered": self.remembered,
            "typography": self.typography,
        }
        model = self.pieces.model if self.pieces else b""
        return Mapped(values, {"pieces": np.frombuffer(model, np.uint8)})

    @staticmethod
    def restored(stored: Mapped) -> "Language":
        """Undo `stored`."""
        values, model = stored.values, stored.arrays["pieces"].tobytes()
        return Language(
            Tokenizer(values["language"], values["spaced"], values.get("signs", "")),
            Casing(frozenset(values["common"]), values["contexts"], values["language"]),
            Pieces(model, values["spaced"]) if model else None,
            frozenset(values["whole"]),
            frozenset(values["names"]),
            frozenset(values.get("known", ())),
            values.get("remembered", {}),
            Typography(*values.get("typography", ())),
        )


def script_of(letter: str) -> str:
    """Return the first word of a letter's name in Unicode, such as LATIN."""
    return unicodedata.name(letter, "").partition(" ")[0]
