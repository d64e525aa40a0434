"""A model under inspection. Opening it reads the manifest, and the rest is read when needed."""

import os
import unicodedata
from collections.abc import Collection, Iterator, Sequence
from difflib import get_close_matches
from functools import cached_property
from numbers import Integral
from typing import Any

from hierox_spark.corpus.words import recorded_tokenizer, split_line
from hierox_spark.errors import InputError
from hierox_spark.model.index import RuleIndex
from hierox_spark.model.manifest import MODEL, Part, read_manifest
from hierox_spark.model.translators import Tokens
from hierox_spark.runtime.storage.location import Location

Words = tuple[str, ...]

_NEAREST, _LEAST_LIKENESS = 3, 0.7


class InspectedModel:
    """A model's manifest, words and rules, as text. A translator's grammar has its `tokens`."""

    def __init__(
        self, path: str | os.PathLike[str] | Location, tokens: Tokens | None = None
    ) -> None:
        self.tokens = tokens
        self.manifest = read_manifest(Location.of(path), MODEL)
        self.folder = Location.of(path).absolute()
        self.settings = self.manifest["settings"]
        self.rules = RuleIndex(self.folder, self.manifest)

    @cached_property
    def words(self) -> dict[str, set[str]]:
        """The words of the `source` and the `target` side."""
        words: dict[str, set[str]] = {"source": set(), "target": set()}
        for side, word in self._rows("vocabulary", "side", "word"):
            words[side].add(word)
        return words

    @cached_property
    def word_scores(self) -> dict[tuple[str | None, str | None], tuple[float, float]]:
        """w(e|f) and w(f|e), by (f, e)."""
        names = ("source", "target", "p_target_given_source", "p_source_given_target")
        return {row[:2]: row[2:] for row in self._rows("lexicon", *names)}

    def _rows(self, table: str, *names: str) -> Iterator[tuple[Any, ...]]:
        """Yield the named columns of a small table, a row at a time."""
        for part in Part.listed(self.manifest, table):
            columns = part.open(self.folder).read(names, use_threads=False)
            yield from zip(*(columns[name].to_pylist() for name in names), strict=True)


def check_limit(limit: object) -> None:
    """Refuse anything but a positive whole number."""
    if not isinstance(limit, Integral) or isinstance(limit, bool) or int(limit) < 1:
        raise InputError(f"--limit must be a whole number of at least 1, not {limit!r}.")


def words_of(
    inspected: InspectedModel, side: str, phrase: str | Sequence[str], may_tokenise: bool = True
) -> Words:
    """Return a phrase's words, lower-cased if the corpus was.

    If the corpus was tokenised, so is a string, unless the model knows its words as they stand:
    tokenising twice can split them further. A translator prepares any string, unless that would
    change a number of words which must stay.
    """
    preparation = inspected.manifest.get("preparation") or {}

    def split(text: str) -> Words:
        words = split_line(text)
        return tuple(word.lower() if preparation.get("lowercase") else word for word in words)

    if not isinstance(phrase, Sequence) or not all(isinstance(word, str) for word in phrase):
        raise InputError(f"the {side} phrase is {phrase!r}. Give a string or a list of words.")
    words = split(phrase if isinstance(phrase, str) else " ".join(phrase))
    if not words:
        raise InputError(f"the {side} phrase is empty. Give one or more words.")
    if inspected.tokens is not None and isinstance(phrase, str):
        tokens = tuple(inspected.tokens(side, phrase))
        return tokens if tokens and (may_tokenise or len(tokens) == len(words)) else words
    record = preparation.get("tokenizer") if may_tokenise else None
    if record and isinstance(phrase, str) and not inspected.words[side].issuperset(words):
        return split(recorded_tokenizer(record, side)(phrase)) or words
    return words


def unknown_words(inspected: InspectedModel, side: str, words: Words) -> list[dict[str, Any]]:
    """Return each word that the corpus lacks on this side, with the nearest that it has."""
    known = inspected.words[side]
    return [
        {"side": side, "word": word, "nearest": _nearest(word, known)}
        for word in dict.fromkeys(words)
        if word not in known
    ]


def _nearest(word: str, known: Collection[str]) -> list[str]:
    """Another case or Unicode form comes first, and then a like spelling."""
    normal = unicodedata.normalize("NFKC", word)
    forms = [normal, normal.lower(), normal.capitalize(), normal.upper()]
    forms.append(unicodedata.normalize("NFD", word))
    letters = set(normal.lower())
    # A set's test spares difflib most of the vocabulary.
    close = [each for each in known if 2 * len(letters.intersection(each.lower())) > len(letters)]
    spelt = {each.lower(): each for each in sorted(close)}
    matches = get_close_matches(normal.lower(), spelt, _NEAREST, _LEAST_LIKENESS)
    alike = [spelt[each] for each in matches]
    return [form for form in dict.fromkeys(forms + alike) if form in known][:_NEAREST]
