"""Phrase pairs in a table with the columns of docs/formats.md, whoever wrote it."""

import re
from dataclasses import replace

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from hierox_spark.corpus.readers.cells import (
    as_bytes,
    is_list,
    is_text,
    list_offsets,
    rows_of,
    with_spaces,
)
from hierox_spark.corpus.report import BAD_RECORD, quoted
from hierox_spark.corpus.rows import Rows
from hierox_spark.errors import InputError
from hierox_spark.runtime.numeric.arrays import Array
from hierox_spark.settings.corpus import CorpusSettings

_ROLES = ("source", "target", "links")
_PARTITION = re.compile(r"\b(frequency|sentence)=([^/]+)/")  # Spark moved it into folders' names.


def phrase_rows(file: str, batch: pa.RecordBatch, first: int, settings: CorpusSettings) -> Rows:
    """Return the rows of a batch, numbered from `first`."""
    source, target, links = _chosen(file, batch, settings)
    for name, value in _PARTITION.findall(file):
        if name not in batch.schema.names:
            batch = batch.append_column(name, pa.repeat(value, batch.num_rows))
    problems: dict[str, Array] = {}
    cells = {
        "source": _words(file, "source", source, problems),
        "target": _words(file, "target", target, problems),
        "links": _links(file, links),
    }
    weights = sentences = None
    if "frequency" in batch.schema.names:
        weights = _numbers(file, batch, "frequency", pa.float64())
        problems["its frequency is not a positive number"] = ~(np.isfinite(weights) & (weights > 0))
    if "sentence" in batch.schema.names:
        sentences = _numbers(file, batch, "sentence", pa.int64())
        problems["its sentence is null"] = np.array(batch["sentence"].is_null())
    rows = rows_of(file, cells, first)
    faults = dict(rows.faults)
    for problem, marked in problems.items():
        for row in np.flatnonzero(marked).tolist():
            faults.setdefault(row, rows.fault(row, BAD_RECORD, problem, "Mend the row."))
    return replace(rows, faults=faults, weights=weights, sentences=sentences)


def _chosen(file: str, batch: pa.RecordBatch, settings: CorpusSettings) -> list[pa.Array]:
    names, present = [*settings.column_names, *_ROLES[len(settings.column_names) :]], batch.schema
    if "p_target_given_source" in present.names:
        raise InputError(
            f"{file}: it holds rules or word tables, and no phrase pairs. Give rules to `hierox "
            "prune --rules`, and word tables as --lexicon."
        )
    for name in names:
        if present.get_field_index(name) < 0 and not (
            name.isdigit() and 0 < int(name) <= len(present)
        ):
            raise InputError(
                f"{file}: it has no column {quoted(name)}, only "
                f"{quoted(', '.join(present.names))}. "
                "Phrase pairs need source, target and links, or three that --columns names."
            )
    return [batch[name if name in present.names else int(name) - 1] for name in names]


def _words(file: str, role: str, column: pa.Array, problems: dict[str, Array]) -> pa.Array:
    """Return a side as strings, and note which rows have an item that would shift the links."""
    if is_text(column.type):
        return column
    if not (is_list(column.type) and is_text(column.type.value_type)):
        raise _wrong_type(file, role, column, "lists of words, or strings")
    words, offsets = as_bytes(column.flatten()), list_offsets(column)
    is_odd = np.array(pc.match_substring_regex(words, r"^$|[ \t\n]"))
    odd_before = np.append(0, np.cumsum(is_odd))[offsets]
    problems[f"a word of its {role} is empty, or holds a space"] = np.diff(odd_before) > 0
    return with_spaces(words, offsets)


def _links(file: str, column: pa.Array) -> pa.Array:
    """Return links as Pharaoh text, in which a position that is null is malformed."""
    if is_text(column.type):
        return column
    if is_list(column.type):
        links, offsets = column.flatten(), list_offsets(column)
        if is_text(links.type):
            return with_spaces(links, offsets)
        if pa.types.is_struct(links.type) and {"source", "target"} <= set(links.type.names):
            ends = (pc.struct_field(links, side).cast(pa.string()) for side in _ROLES[:2])
            return with_spaces(pc.binary_join_element_wise(*ends, "-").fill_null("null"), offsets)
        if is_list(links.type) and pa.types.is_integer(links.type.value_type):
            ends = pc.binary_join(links.cast(pa.list_(pa.string())), "-")
            return with_spaces(ends.fill_null("null"), offsets)
    raise _wrong_type(file, "links", column, "lists of {source, target}, or text such as 0-0 1-2")


def _numbers(file: str, batch: pa.RecordBatch, name: str, kind: pa.DataType) -> Array:
    """Return a column of numbers, with 0 for null."""
    try:
        return np.array(batch[name].cast(kind).fill_null(0))
    except pa.ArrowException:
        wanted = "whole numbers" if pa.types.is_integer(kind) else "numbers"
        raise _wrong_type(file, name, batch[name], wanted) from None


def _wrong_type(file: str, name: str, column: pa.Array, wanted: str) -> InputError:
    return InputError(f"{file}: its column {name} has the type {column.type}. Give {wanted}.")
