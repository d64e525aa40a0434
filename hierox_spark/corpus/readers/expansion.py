"""Hold Parquet and Arrow to --max-expansion, before their values are spelt out.

Both can store a value once and repeat it: by a dictionary, a run, a view or a shared prefix.
"""

import re
from collections.abc import Iterable, Iterator
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.parquet as pq

from hierox_spark.corpus.files import InputFile
from hierox_spark.runtime.numeric.arrays import Array

_VALUE_BYTES = 8
"""What any value takes, though it be empty or null."""

_MOST_ROWS = 256
_SCANNED_VALUES = 16

# In Arrow, a compressed buffer is its full size in eight bytes, and then a frame of LZ4 or zstd.
_FRAME = re.compile(rb"\0\0\0(?:\x04\x22\x4d\x18|\x28\xb5\x2f\xfd)")


def check_compressed_buffers(file: InputFile, content: Any) -> None:
    """Refuse an Arrow file by the sizes that its compressed buffers give."""
    starts = (frame.start() - 5 for frame in _FRAME.finditer(content))
    file.check_expansion(sum(int.from_bytes(content[at : at + 8], "little") for at in starts))


def check_parquet(file: InputFile, path: str) -> None:
    """Refuse a Parquet file by its index, and then by the lengths of its strings."""
    index = pq.read_metadata(path)
    groups = [index.row_group(at) for at in range(index.num_row_groups)]
    size = sum(group.total_byte_size for group in groups)
    file.check_expansion(size + index.num_rows * _VALUE_BYTES)
    # A damaged entry of the index is an error here, and would end the process in `column` below.
    pq.ParquetFile(path, metadata=index).scan_contents(batch_size=_SCANNED_VALUES)
    for at, column in enumerate(index.schema):
        values = sum(group.column(at).num_values for group in groups)
        size += values * max(column.length, _VALUE_BYTES)
    file.check_expansion(size)
    check_arrays(file, _coded_strings(file, path, index))


def _coded_strings(file: InputFile, path: str, index: Any) -> Iterator[Any]:
    """Yield the strings that are not stored plainly, in pieces that are safe to hold."""
    plain = pq.ParquetFile(path, metadata=index)
    coded = pq.ParquetFile(path, metadata=index, read_dictionary=range(index.num_columns))
    for group in range(index.num_row_groups):
        for at, column in enumerate(index.schema):
            chunk = index.row_group(group).column(at)
            if column.physical_type != "BYTE_ARRAY":
                continue
            is_json = column.logical_type.type == "JSON"  # pyarrow never leaves these coded
            if column.max_repetition_level and (is_json or "DELTA_BYTE_ARRAY" in chunk.encodings):
                # A row is read whole, so its list is judged by the values that the index gives.
                known = chunk.statistics if chunk.is_stats_set else None
                ends = (known.min_raw, known.max_raw) if known and known.has_min_max else ()
                longest = max(map(len, ends), default=chunk.total_uncompressed_size)
                file.check_expansion(longest * chunk.num_values)
            if is_json or any(encoding.startswith("DELTA") for encoding in chunk.encodings):
                # No value is longer than its chunk.
                fitting = file.max_bytes // max(1, chunk.total_uncompressed_size)
                rows = min(max(1, fitting), _MOST_ROWS)
                for batch in plain.iter_batches(rows, [group], [column.path], use_threads=False):
                    yield from batch.columns
            elif chunk.has_dictionary_page:
                yield from coded.read_row_group(group, [column.path]).column(0).chunks


def check_arrays(file: InputFile, arrays: Iterable[Any]) -> None:
    """Refuse a file as soon as its arrays come to too many bytes."""
    size = 0.0
    for array in arrays:
        size += _sizes(file, array).sum()
        file.check_expansion(size)


def _sizes(file: InputFile, array: Any) -> Array:
    """Return the bytes that each item takes once it is spelt out."""
    file.check_expansion(_VALUE_BYTES * len(array))
    kind, own = array.type, np.full(len(array), float(_VALUE_BYTES))
    places = np.arange(array.offset, array.offset + len(array))
    inner: Any = 0
    if isinstance(array, pa.ExtensionArray):
        inner = _sizes(file, array.storage)
    elif isinstance(array, pa.DictionaryArray):
        entries = np.append(_sizes(file, array.dictionary), 0)
        inner = entries[array.indices.cast(pa.int64()).fill_null(-1).to_numpy()]
    elif isinstance(array, pa.RunEndEncodedArray):
        inner = _sizes(file, array.values)[np.searchsorted(array.run_ends, places, "right")]
    elif isinstance(array, pa.StructArray):
        inner = sum(_sizes(file, array.field(at)) for at in range(kind.num_fields))
    elif isinstance(array, pa.UnionArray):
        inner = sum(_sizes(file, array.field(at)).max(initial=0) for at in range(kind.num_fields))
    elif pa.types.is_nested(kind):
        starts, stops = _spans(array, places)
        totals = np.append(0, _sizes(file, array.values).cumsum())
        inner = totals[stops] - totals[starts]
    elif isinstance(array, pa.StringViewArray | pa.BinaryViewArray):
        inner = np.frombuffer(array.buffers()[1], np.uint32)[4 * places]  # a view starts with it
    elif not pa.types.is_primitive(kind) and not pa.types.is_decimal(kind):
        inner = pc.binary_length(array).fill_null(0).to_numpy()
    sizes: Array = own + inner
    return sizes


def _spans(lists: Any, places: Array) -> tuple[Array, Array]:
    """Return where each list starts and stops among the values."""
    if isinstance(lists, pa.FixedSizeListArray):
        return places * lists.type.list_size, (places + 1) * lists.type.list_size
    offsets = lists.offsets.to_numpy()
    if isinstance(lists, pa.ListViewArray | pa.LargeListViewArray):
        return offsets, offsets + lists.sizes.to_numpy()
    return offsets[:-1], offsets[1:]
