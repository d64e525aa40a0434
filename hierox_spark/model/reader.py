"""Open a model without Spark, and read its rules a row group at a time."""

import os
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
import pyarrow as pa

from hierox_spark.model.latest import followed
from hierox_spark.model.manifest import MODEL, Manifest, Part, parquet_file, read_manifest
from hierox_spark.model.model1 import Model1
from hierox_spark.model.names import own_files
from hierox_spark.model.rules import SCORES, Rules
from hierox_spark.model.tables import Vocabulary, read_lexicon, single_array
from hierox_spark.model.translators import TranslatorFolder
from hierox_spark.runtime.numeric.arrays import Array, Ragged
from hierox_spark.runtime.storage.location import Location


@dataclass(frozen=True)
class RowGroup:
    """Some rules, with every rule of their source sides. Columns are decoded when asked for.

    Attributes:
        start: the number of the model's rules before these.
        content, place: its file, and its number there.
    """

    start: int
    size: int
    content: pa.Buffer
    place: int
    vocabulary: Vocabulary

    @property
    def stop(self) -> int:
        """The number of the model's rules up to the last of these."""
        return self.start + self.size

    def _read(self, *names: str) -> pa.Table:
        return parquet_file(self.content).read_row_group(self.place, names, use_threads=False)

    def numbers(self, name: str) -> Array:
        """Return a column of numbers."""
        return np.array(self._read(name)[name])

    def columns(self, names: Sequence[str]) -> dict[str, pa.Array]:
        """Return some columns as they are stored."""
        table = self._read(*names)
        return {name: single_array(table[name]) for name in names}

    def side(self, name: str) -> Ragged:
        """Return the `source` or `target` sides."""
        symbols = self.vocabulary.source if name == "source" else self.vocabulary.target
        return symbols.rows(self._read(name)[name])

    def rules(self) -> Rules:
        """Return every column."""
        table = self._read(*SCORES, "links", "target_id")
        return Rules(
            source=self.side("source"),
            target=self.side("target"),
            links=single_array(table["links"]),
            **{name: np.array(table[name]) for name in (*SCORES, "target_id")},
        )


@dataclass(frozen=True)
class StoredModel:
    """A finished model directory, which may be the grammar of a `translator`."""

    folder: Location
    manifest: Manifest
    vocabulary: Vocabulary
    translator: TranslatorFolder | None = None

    @staticmethod
    def open(path: str | os.PathLike[str] | Location) -> "StoredModel":
        """Open the model at a path or URL."""
        folder = Location.of(path)
        return StoredModel.described(folder, read_manifest(folder, MODEL))

    @staticmethod
    def within(path: str | os.PathLike[str]) -> "StoredModel":
        """Open a model, or the grammar of a built translator."""
        if (translator := TranslatorFolder.at(folder := followed(path))) is None:
            return StoredModel.open(folder)
        return replace(StoredModel.open(translator.grammar()), translator=translator)

    @staticmethod
    def described(folder: Location, manifest: Manifest) -> "StoredModel":
        """Open the model whose manifest has been read."""
        return StoredModel(folder, manifest, Vocabulary.of(folder, manifest))

    @property
    def source_words(self) -> list[str]:
        """The source words, by id."""
        return self.vocabulary.source.words

    @property
    def target_words(self) -> list[str]:
        """The target words, by id."""
        return self.vocabulary.target.words

    @cached_property
    def parts(self) -> list[Part]:
        """The files of the `rules` table."""
        return Part.listed(self.manifest, "rules")

    @property
    def size(self) -> int:
        """The number of rules."""
        return sum(part.rows for part in self.parts)

    def files(self) -> Iterator[Location]:
        """Yield its files and its translator's, which a command that reads it must not replace."""
        yield from self.translator.files() if self.translator else own_files(self.folder)

    def model1(self) -> Model1:
        """Read the word translation table."""
        lexicon = read_lexicon(self.folder, self.manifest, self.vocabulary)
        return Model1(lexicon, len(self.source_words), len(self.target_words))

    def row_groups(self) -> Iterator[RowGroup]:
        """Yield the rules in order. Each file is checked before its first row group."""
        for file in range(len(self.parts)):
            yield from self.groups_of(file)

    def groups_of(self, file: int) -> Iterator[RowGroup]:
        """Yield the row groups of one of `parts`, checked."""
        parts = self.parts
        start = sum(part.rows for part in parts[:file])
        return row_groups(parts[file].content(self.folder), self.vocabulary, start)


def row_groups(content: pa.Buffer, vocabulary: Vocabulary, start: int = 0) -> Iterator[RowGroup]:
    """Yield the row groups of one file of rules, which has `start` rules before it."""
    metadata = parquet_file(content).metadata
    for place in range(metadata.num_row_groups):
        size = metadata.row_group(place).num_rows
        yield RowGroup(start, size, content, place, vocabulary)
        start += size
