"""Parquet and Arrow: one row a pair. Messages give the row's number, from 1, in place of a line.

Strings, and phrase pairs with the columns of docs/formats.md, need no Python object for a row.
"""

import re
import tempfile
from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager, suppress
from dataclasses import replace
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from hierox_spark.corpus.files import InputFile
from hierox_spark.corpus.formats import table_format
from hierox_spark.corpus.frames import FramePiece
from hierox_spark.corpus.readers.columns import SAMPLE
from hierox_spark.corpus.readers.records import RecordReader
from hierox_spark.corpus.report import BAD_RECORD, quoted
from hierox_spark.corpus.rows import Rows, numbered_rows, peeked
from hierox_spark.errors import InputError
from hierox_spark.runtime.numeric.arrays import Array, Ragged, offsets_of
from hierox_spark.runtime.storage.faults import explained
from hierox_spark.runtime.storage.tables import BATCH_ROWS
from hierox_spark.settings.corpus import CorpusSettings
from hierox_spark.settings.options import flag

_ROLES = ("source", "target", "links")
_PARTITION = re.compile(r"\b(frequency|sentence)=([^/]+)/")  # Spark moved it into folders' names.


def columnar_rows(
    kind: str, file: InputFile, chunks: Iterable[bytes], settings: CorpusSettings
) -> Iterator[Rows]:
    """Read a file of "Parquet" or "Arrow"."""
    with _opened_table(kind, file, chunks) as table:
        head = table.head(SAMPLE, batch_size=SAMPLE, use_threads=False)
        yield from _table_rows(file, head, _batches(table), settings)


def frame_rows(piece: FramePiece, settings: CorpusSettings) -> Iterator[Rows]:
    """Read some rows of a table that was in memory."""
    return _table_rows(piece, piece.head(), batches_of(piece), settings)


def batches_of(file: InputFile) -> Iterator[pa.RecordBatch]:
    """Yield the rows of an input that must be a table."""
    if isinstance(file, FramePiece):
        yield from file.file.read().to_batches(BATCH_ROWS)
        return
    head, chunks = peeked(file.chunks(), b"")
    if (kind := table_format(head)) is None:
        raise InputError(f"{file.name}: it is not Parquet. Give {flag(file.role)} a table.")
    with _opened_table(kind.title(), file, chunks) as table:
        yield from _batches(table)


def _batches(table: Any) -> Iterator[pa.RecordBatch]:
    ahead = {"batch_readahead": 0, "use_threads": False}
    return (it for it in table.to_batches(batch_size=BATCH_ROWS, **ahead) if it.num_rows)


def _table_rows(
    file: InputFile, head: pa.Table, batches: Iterable[pa.RecordBatch], settings: CorpusSettings
) -> Iterator[Rows]:
    """Yield the rows of `batches`. The `head` shows which columns count."""
    first = file.before + 1
    if file.role == "phrases":
        for batch in batches:
            yield _phrase_rows(file.name, batch, first, settings)
            first += batch.num_rows
    elif sample := _sample(head):
        reader = RecordReader(file, sample, settings)
        strings = {field.name for field in head.schema if _is_text(field.type)}
        if reader.keys and set(reader.keys.values()) <= strings:  # Python need not see each row.
            for batch in batches:
                cells = {role: batch[name] for role, name in reader.keys.items()}
                yield replace(_rows_of(file.name, cells, first), sides=reader.sides)
                first += batch.num_rows
        else:
            records = (it for batch in batches for it in batch.select(reader.needed).to_pylist())
            yield from reader.rows(enumerate(records, first))


@contextmanager
def _opened_table(kind: str, file: InputFile, chunks: Iterable[bytes]) -> Iterator[Any]:
    """Open "Parquet" or "Arrow" from a scratch copy: the index is last, and a pipe cannot seek."""
    with tempfile.NamedTemporaryFile() as copy:
        with explained(tempfile.gettempdir(), "write in"):
            copy.writelines(chunks)
            copy.flush()
        try:
            yield _dataset(kind, file, copy.name)
        except (pa.ArrowException, OSError, ValueError, LookupError, OverflowError) as error:
            reason = " ".join(str(error).replace(copy.name, file.name).split())[:100]
            if isinstance(error, pa.ArrowNotImplementedError):
                problem = f"pyarrow does not support all that this {kind} file uses ({reason})"
                raise InputError(f"{file.name}: {problem}. Write it as JSON lines.") from None
            raise InputError(
                f"{file.name}: it is not a sound {kind} file ({reason}). Copy or write it again."
            ) from None


def _dataset(kind: str, file: InputFile, path: str) -> Any:
    """Open a file, once it is known not to expand too far."""
    from pyarrow.dataset import dataset

    from hierox_spark.corpus.readers import expansion

    if kind == "Parquet":
        expansion.check_parquet(file, path)
        return dataset(path, format="parquet")
    content = pa.memory_map(path).read_buffer()
    expansion.check_compressed_buffers(file, content)
    # Feather is Arrow's file format, and Hugging Face saves its stream format.
    opened = pa.ipc.open_file if content[:6] == b"ARROW1" else pa.ipc.open_stream
    table = opened(content).read_all()
    table.validate()
    expansion.check_arrays(file, (array for column in table.columns for array in column.chunks))
    table.validate(full=True)  # Arrow itself trusts the offsets in a file
    return dataset(table)


def _sample(table: Any) -> list[dict[str, Any]]:
    """Return the rows, less the index of a pandas frame and what Python has no type for."""
    columns = {}
    for name, column in zip(table.column_names, table.columns, strict=True):
        if not name.startswith("__index_level_") and not pa.types.is_temporal(column.type):
            with suppress(pa.ArrowException):
                columns[name] = column.to_pylist()
    return [dict(zip(columns, it, strict=True)) for it in zip(*columns.values(), strict=True)]


def _is_text(kind: pa.DataType) -> bool:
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
    return offsets_of(np.array(pc.list_value_length(lists).fill_null(0), np.int64))


def _with_spaces(words: pa.Array, offsets: Array) -> pa.Array:
    """Return each row's words as one string."""
    return pc.binary_join(pa.LargeListArray.from_arrays(offsets, _as_bytes(words)), _bytes(b" "))


def _rows_of(file: str, cells: Mapping[str, pa.Array], first: int) -> Rows:
    """Return columns of strings as rows, from number `first` on. A line break becomes a space."""
    return numbered_rows(file, {role: _column(strings) for role, strings in cells.items()}, first)


def _column(strings: pa.Array) -> Ragged:
    flat = pc.replace_substring(pc.replace_substring(_as_bytes(strings), "\r\n", " "), "\n", " ")
    lines = pc.binary_join_element_wise(flat, _bytes(b"\n"), _bytes(b""))
    _, ends, content = lines.buffers()
    offsets = np.frombuffer(ends, np.int64, len(lines) + 1).copy()
    return Ragged(np.frombuffer(content, np.uint8, offsets[-1]).copy(), offsets)


def _bytes(text: bytes) -> pa.Scalar:
    return pa.scalar(text, pa.large_binary())


def _phrase_rows(file: str, batch: pa.RecordBatch, first: int, settings: CorpusSettings) -> Rows:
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
    rows = _rows_of(file, cells, first)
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
    if _is_text(column.type):
        return column
    if not (_is_list(column.type) and _is_text(column.type.value_type)):
        raise _wrong_type(file, role, column, "lists of words, or strings")
    words, offsets = _as_bytes(column.flatten()), _list_offsets(column)
    is_odd = np.array(pc.match_substring_regex(words, r"^$|[ \t\n]"))
    odd_before = offsets_of(is_odd)[offsets]
    problems[f"a word of its {role} is empty, or holds a space"] = np.diff(odd_before) > 0
    return _with_spaces(words, offsets)


def _links(file: str, column: pa.Array) -> pa.Array:
    """Return links as Pharaoh text, in which a position that is null is malformed."""
    if _is_text(column.type):
        return column
    if _is_list(column.type):
        links, offsets = column.flatten(), _list_offsets(column)
        if _is_text(links.type):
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
