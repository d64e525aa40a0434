"""Turn whole Arrow columns into cells of text, with no Python object for a row."""

from collections.abc import Mapping

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from hierox_spark.corpus.decoding import undecodable
from hierox_spark.corpus.report import BAD_BYTES, Fault
from hierox_spark.corpus.rows import Rows
from hierox_spark.runtime.numeric.arrays import Array, Ragged


def is_text(kind: pa.DataType) -> bool:
    """Return whether a column of this type holds strings, or nothing."""
    kind = kind.value_type if pa.types.is_dictionary(kind) else kind
    return kind in (pa.string(), pa.large_string(), pa.string_view(), pa.null())


def is_list(kind: pa.DataType) -> bool:
    """Return whether a column of this type holds lists."""
    kinds = pa.types.is_list, pa.types.is_large_list, pa.types.is_fixed_size_list
    return any(is_kind(kind) for is_kind in kinds)


def as_bytes(strings: pa.Array) -> pa.Array:
    """Return the UTF-8 of each string. A null is empty."""
    if pa.types.is_dictionary(strings.type):
        strings = strings.dictionary_decode()
    return strings.cast(pa.large_binary()).fill_null(b"")


def list_offsets(lists: pa.Array) -> Array:
    """Return where each list begins among the items of `lists.flatten()`. A null has none."""
    return np.append(0, np.cumsum(pc.list_value_length(lists).fill_null(0), dtype=np.int64))


def with_spaces(words: pa.Array, offsets: Array) -> pa.Array:
    """Return each row's words as one string."""
    return pc.binary_join(pa.LargeListArray.from_arrays(offsets, as_bytes(words)), _bytes(b" "))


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
    flat = pc.replace_substring(pc.replace_substring(as_bytes(strings), "\r\n", " "), "\n", " ")
    lines = pc.binary_join_element_wise(flat, _bytes(b"\n"), _bytes(b""))
    _, ends, content = lines.buffers()
    offsets = np.frombuffer(ends, np.int64, len(lines) + 1).copy()
    return Ragged(np.frombuffer(content, np.uint8, offsets[-1]).copy(), offsets)


def _bytes(text: bytes) -> pa.Scalar:
    return pa.scalar(text, pa.large_binary())
