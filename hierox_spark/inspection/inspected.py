"""A model under inspection. Opening it reads the manifest, and the rest is read when needed."""

import os
from collections.abc import Iterator
from functools import cached_property
from typing import Any

from hierox_spark.model.index import RuleIndex
from hierox_spark.model.manifest import MODEL, Part, read_manifest
from hierox_spark.model.translators import Tokens
from hierox_spark.runtime.storage.location import Location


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
