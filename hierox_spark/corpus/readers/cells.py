"""Turn whole Arrow columns into rows, with no Python object for each.

They hold text, or phrase pairs with the columns of docs/formats.md, whoever wrote those.
"""

import re
from collections.abc import Mapping
from dataclasses import replace

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from hierox_spark.corpus.decoding import undecodable
from hierox_spark.corpus.report import BAD_BYTES, BAD_RECORD, Fault, quoted
from hierox_spark.corpus.rows import Rows
from hierox_spark.errors import InputError
from hierox_spark.runtime.numeric.arrays import Array, Ragged
from hierox_spark.settings.corpus import CorpusSettings

_ROLES = ("source", "target", "links")
_PARTITION = re.compile(r"\b(frequency|sentence)=([^/]+)/")  # Spark moved it into folders' names.


def is_text(kind: pa.DataType) -> bool:
    """Return whether a column of this type holds strings, or nothing."""
    kind = kind.value_type if pa.types.is_dictionary(kind) else kind
    return kind in (pa.string(), pa.large_string(), pa.string_view(), pa.null())


def _is_list(kind: pa.DataType) -> bool:
    """Return whether a column of this type holds lists."""
    kinds = pa.types.is_list, pa.types.is_large_list, pa.types.is_fixed_size_list
    return any(is_kind(kind) for is_kind in kinds)


def _as_bytes(strings: pa.Array) -> pa.Array:
    """Return the UTF-8 of each string. A null is empty."""
    if pa.types.is_dictionary(strings.type):
        strings = strings.dictionary_decode()
    return strings.cast(pa.large_binary()).fill_null(b"")


def _list_offsets(lists: pa.Array) -> Array:
    """Return where each list begins among the items of `lists.flatten()`. A null has none."""
    return np.append(0, np.cumsum(pc.list_value_length(lists).fill_null(0), dtype=np.int64))


def _with_spaces(words: pa.Array, offsets: Array) -> pa.Array:
    """Return each row's words as one string."""
    return pc.binary_join(pa.LargeListArray.from_arrays(offsets, _as_bytes(words)), _bytes(b" "))


def rows_of(file: str, cells: Mapping[str, pa.Array], first: int) -> Rows:
    """Return columns of strings as rows, from number `first` on. A line break becomes a space."""
    columns = {role: _column(strings) for role, strings in cells.items()}
    faults: dict[int, Fault] = {}
    for column in columns.values():
        for row in range(column.size if undecodable(column.values.tobytes()) else 0):
            if problem := undecodable(column.row(row).tobytes()):
                faults.setdefault(row, Fault(BAD_BYTES, file, first + row, problem))
    return Rows(file, first + np.arange(column.size), columns, faults)


def _column(strings: pa.Array) -> Ragged:
    flat = pc.replace_substring(pc.replace_substring(_as_bytes(strings), "\r\n", " "), "\n", " ")
    lines = pc.binary_join_element_wise(flat, _bytes(b"\n"), _bytes(b""))
    _, ends, content = lines.buffers()
    offsets = np.frombuffer(ends, np.int64, len(lines) + 1).copy()
    return Ragged(np.frombuffer(content, np.uint8, offsets[-1]).copy(), offsets)


def _bytes(text: bytes) -> pa.Scalar:
    return pa.scalar(text, pa.large_binary())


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
    if not (_is_list(column.type) and is_text(column.type.value_type)):
        raise _wrong_type(file, role, column, "lists of words, or strings")
    words, offsets = _as_bytes(column.flatten()), _list_offsets(column)
    is_odd = np.array(pc.match_substring_regex(words, r"^$|[ \t\n]"))
    odd_before = np.append(0, np.cumsum(is_odd))[offsets]
    problems[f"a word of its {role} is empty, or holds a space"] = np.diff(odd_before) > 0
    return _with_spaces(words, offsets)


def _links(file: str, column: pa.Array) -> pa.Array:
    """Return links as Pharaoh text, in which a position that is null is malformed."""
    if is_text(column.type):
        return column
    if _is_list(column.type):
        links, offsets = column.flatten(), _list_offsets(column)
        if is_text(links.type):
            return _with_spaces(links, offsets)
        if pa.types.is_struct(links.type) and {"source", "target"} <= set(links.type.names):
            ends = (pc.struct_field(links, side).cast(pa.string()) for side in _ROLES[:2])
            return _with_spaces(pc.binary_join_element_wise(*ends, "-").fill_null("null"), offsets)
        if _is_list(links.type) and pa.types.is_integer(links.type.value_type):
            ends = pc.binary_join(links.cast(pa.list_(pa.string())), "-")
            return _with_spaces(ends.fill_null("null"), offsets)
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
