"""Turn arrays into the Parquet tables that models and phrase sets share, and back.

On disk a side is a list of strings, so that any Parquet reader shows words. A word never holds a
space, so the nonterminals are spelt with one: `[X 1]` and `[X 2]`.
"""

from collections.abc import Iterable, Sequence
from functools import cached_property
from itertools import count
from typing import Any, NamedTuple

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.parquet as pq

from hierox_spark.model.manifest import CODED_COLUMNS, Manifest, Part
from hierox_spark.model.rules import GAPS, SCORES, Rules
from hierox_spark.rules.keys import UNKNOWN
from hierox_spark.rules.lexicon import NULL, Lexicon, word_keys
from hierox_spark.runtime.numeric.arrays import Array, Ragged
from hierox_spark.runtime.storage.location import Location

_NONTERMINALS = list(reversed(GAPS))  # the symbols -2 and -1


class Symbols:
    """One side's sorted words, between their ids and their text."""

    def __init__(self, words: Sequence[str]) -> None:
        self.words = list(words)
        self._text = pa.array([*_NONTERMINALS, *self.words], pa.string())

    def column(self, sides: Ragged) -> pa.ListArray:
        """Return rows of symbols as lists of strings, with a dictionary of those in use."""
        places = sides.values + 2
        used = np.zeros(len(self._text), np.bool_)
        used[places] = True
        indexes = (np.cumsum(used, dtype=np.int32) - 1).take(places)
        values = pa.DictionaryArray.from_arrays(indexes, self._text.filter(used), safe=False)
        return pa.ListArray.from_arrays(sides.offsets.astype(np.int32), values)

    def rows(self, column: pa.ChunkedArray) -> Ragged:
        """Undo `column`."""
        lists = single_array(column)
        ids = self.ids(lists.values.dictionary)
        return Ragged(ids.take(lists.values.indices.to_numpy()), np.array(lists.offsets, np.int64))

    def text(self, ids: Array) -> pa.Array:
        """Return each word, or null for `NULL`."""
        return self._text.take(pa.array(ids + 2, mask=ids == NULL))

    def ids(self, text: pa.Array) -> Array:
        """Return the id of each symbol: `NULL` for null, and `UNKNOWN` for any other word."""
        known = self._ids
        return np.array([known.get(word, UNKNOWN) for word in text.to_pylist()], np.int32)

    @cached_property
    def _ids(self) -> dict[str | None, int]:
        return {None: NULL, **dict(zip([*_NONTERMINALS, *self.words], count(-2), strict=False))}


class Vocabulary(NamedTuple):
    """The words of both sides."""

    source: Symbols
    target: Symbols

    @property
    def words(self) -> tuple[list[str], list[str]]:
        """The source and the target words, by id."""
        return self.source.words, self.target.words

    def table(self) -> pa.Table:
        """Return the `vocabulary` table."""
        sides = ["source"] * len(self.source.words) + ["target"] * len(self.target.words)
        return pa.table({"side": sides, "word": self.source.words + self.target.words})

    @staticmethod
    def of(folder: Location, manifest: Manifest) -> "Vocabulary":
        """Return the vocabulary of a model or phrase set. This undoes `table`."""
        table = read_parts(folder, Part.listed(manifest, "vocabulary"))
        words = (table.filter(pc.field("side") == side)["word"] for side in ("source", "target"))
        return Vocabulary(*(Symbols(side.to_pylist()) for side in words))


def rule_columns(rules: Rules, vocabulary: Vocabulary) -> dict[str, Any]:
    """Return the columns that every model's `rules` table has, in their stored order."""
    return {
        "source": vocabulary.source.column(rules.source),
        "target": vocabulary.target.column(rules.target),
        **{name: getattr(rules, name) for name in ("links", *SCORES, "target_id")},
    }


def lexicon_table(lexicon: Lexicon, vocabulary: Vocabulary) -> pa.Table:
    """Return the `lexicon` table: both word translation tables, with null for NULL."""
    source, target = lexicon.words
    return pa.table(
        {
            "source": vocabulary.source.text(source),
            "target": vocabulary.target.text(target),
            "p_target_given_source": lexicon.target_given_source,
            "p_source_given_target": lexicon.source_given_target,
        }
    )


def read_lexicon(folder: Location, manifest: Manifest, vocabulary: Vocabulary) -> Lexicon:
    """Undo `lexicon_table`."""
    table = read_parts(folder, Part.listed(manifest, "lexicon"))
    return Lexicon(
        word_keys(vocabulary.source.ids(table["source"]), vocabulary.target.ids(table["target"])),
        np.array(table["p_target_given_source"]),
        np.array(table["p_source_given_target"]),
    )


def read_parts(folder: Location, parts: Sequence[Part]) -> pa.Table:
    """Return a whole table."""
    return pa.concat_tables(part.open(folder).read() for part in parts)


def single_array(column: pa.ChunkedArray) -> pa.Array:
    """Return a column in one piece, without a copy if it is one already."""
    return column.chunk(0) if column.num_chunks == 1 else column.combine_chunks()


def store_table(folder: Location, name: str, index: int, groups: Iterable[pa.Table]) -> Part:
    """Write one file of the table `name`, with a row group for each of `groups` (at least one)."""
    sink, writer, rows = pa.BufferOutputStream(), None, 0
    for group in groups:
        writer = writer or pq.ParquetWriter(
            sink,
            group.schema,
            compression="snappy",
            use_dictionary=CODED_COLUMNS,
            dictionary_pagesize_limit=1 << 30,
            write_statistics=False,
            write_batch_size=1 << 14,
            store_schema=False,  # so that readers see plain strings
        )
        if group.num_rows:
            writer.write_table(group, row_group_size=group.num_rows)
        rows += group.num_rows
    assert writer is not None
    writer.close()
    return Part.store(folder, name, index, rows, sink.getvalue())
