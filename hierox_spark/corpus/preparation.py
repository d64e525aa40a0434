"""Tokenise and lower-case text, if the settings ask for it."""

from collections.abc import Callable
from importlib.metadata import version
from typing import Any

from hierox_spark.corpus.rows import column_of
from hierox_spark.corpus.tokens import Tokens, tokens_of
from hierox_spark.corpus.words import tokenizer_for
from hierox_spark.runtime.numeric.arrays import Ragged
from hierox_spark.runtime.refusals import refuse_unless
from hierox_spark.settings.corpus import CorpusSettings


class Preparation:
    """Turns the text of either side into its tokens."""

    def __init__(self, settings: CorpusSettings) -> None:
        self._lowercase = settings.lowercase
        self._languages = settings.language_pair
        self._tokenizers: dict[str, Callable[[str], str]] = {}
        if settings.tokenize:
            if not self._languages:
                refuse_unless(
                    settings.insist,
                    "--tokenize would cut both sides by the rules of English. Name their languages "
                    "with --languages, such as de,en.",
                )
                self._languages = ["en", "en"]
            source, target = map(tokenizer_for, self._languages)
            self._tokenizers = {"source": source, "target": target}

    def record(self) -> dict[str, Any]:
        """Describe the preparation for a manifest."""
        tokenizer = None
        if self._tokenizers:
            tokenizer = {
                "name": "sacremoses",
                "version": version("sacremoses"),
                "languages": self._languages,
                "whole_words": True,
            }
        return {"tokenizer": tokenizer, "lowercase": self._lowercase}

    def tokens(self, side: str, text: Ragged) -> Tokens:
        """Return the tokens of each row."""
        if tokenizer := self._tokenizers.get(side):
            lines = (text.row(row).tobytes().decode(errors="replace") for row in range(text.size))
            text = column_of([tokenizer(line).encode() for line in lines])
        tokens = tokens_of(text)
        if self._lowercase:
            return Tokens(tokens.rows, [word.lower() for word in tokens.words])
        return tokens
