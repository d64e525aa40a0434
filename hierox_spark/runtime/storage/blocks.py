"""Blocks of numpy arrays, in segments that can be read and checked one at a time.

A block is a header, a table with each segment's offset, size and checksum, and the segments. A
segment is a JSON list of types and shapes, then the arrays' bytes. An array may be packed, and then
its size follows its shape. A checksum covers the block's name too, so a block in the wrong place is
noticed.
"""

import json
import math
import struct
from collections.abc import Iterable, Iterator, Sequence
from itertools import pairwise
from typing import Any, NamedTuple, TypeVar, get_type_hints

import numpy as np
import pyarrow as pa
import xxhash

from hierox_spark.errors import DamagedError
from hierox_spark.runtime.numeric.arrays import Array
from hierox_spark.runtime.numeric.differences import differences, restored
from hierox_spark.runtime.storage.array_layout import arrays_in, described, laid_out
from hierox_spark.runtime.storage.faults import Missing
from hierox_spark.runtime.storage.location import Location

T = TypeVar("T")

_HEADER = b"hierox block" + struct.pack("<I", 3)
_ENTRY = struct.Struct("<4Q")  # offset, size, size of the description, checksum
_ALIGNMENT = 16

_CODEC = "lz4_raw"
_SMALLEST, _LARGEST = 1 << 10, 2_000_000_000  # LZ4 takes less than 2 GiB at a time
_SAMPLED_ROWS, _WORTH_PACKING = 1 << 11, 0.7
_FEW_ROWS, _CACHED_ITEMS = 8, 1 << 13


class DamagedScratch(DamagedError):
    """A scratch file is missing, cut off or altered. It can be made again."""

    @staticmethod
    def at(file: Location, problem: str) -> "DamagedScratch":
        """Return the error for `file`."""
        return DamagedScratch(str(file), f"this scratch file is {problem}", "Check the storage.")


def flattened(value: Any) -> Iterator[Array]:
    """Yield the arrays in nested tuples."""
    if isinstance(value, np.ndarray):
        yield value
    else:
        for item in value:
            yield from flattened(item)


def rebuilt(kind: type[T], arrays: Iterable[Array]) -> T:
    """Undo `flattened` for a named tuple of arrays and of other named tuples."""
    rest = iter(arrays)
    fields = get_type_hints(kind).values()
    return kind(
        *(rebuilt(each, rest) if hasattr(each, "_fields") else next(rest) for each in fields)
    )


def block_pieces(file: Location, segments: Sequence[Any], pack: bool = False) -> list[Any]:
    """Return the buffers of the block `file`. A segment is an array or nested tuples of arrays."""
    table, body = [_HEADER], []
    offset = len(_HEADER) + _ENTRY.size * len(segments)
    for index, segment in enumerate(segments):
        stored = [_stored(array, pack) for array in flattened(segment)]
        description = json.dumps([entry for entry, _ in stored]).encode()
        checksum, size = _checksum(file, index, len(description)), 0
        for piece in laid_out(description, [array for _, array in stored], _ALIGNMENT):
            checksum.update(piece)
            body.append(piece)
            size += len(piece)
        table.append(_ENTRY.pack(offset, size, len(description), checksum.intdigest()))
        offset += size
    return table + body


def _stored(array: Array, pack: bool) -> tuple[list[Any], Array]:
    """Return an array's entry in the description, and the array to store in its place."""
    if pack and array.dtype.names is None and (content := _packed(array)) is not None:
        return [*described(array), len(content)], np.asarray(content)
    return described(array), array


def _packed(array: Array) -> memoryview | None:
    """Return the compressed bytes, or None if the array is better left as it is.

    It loses nothing, and is quick enough for every task. A rule's key shrinks to about a third. Any
    other matrix is stored column by column, since its neighbouring rows are alike too.
    """
    if not _SMALLEST <= array.nbytes <= _LARGEST:
        return None
    middle = len(array) // 2
    sample = array[middle : middle + _SAMPLED_ROWS]
    if len(array) > 4 * _SAMPLED_ROWS and len(_compressed(sample)) > _WORTH_PACKING * sample.nbytes:
        return None  # Not trying the rest saves about 3% of a `vb` run.
    content = _compressed(array)
    return content if len(content) < _WORTH_PACKING * array.nbytes else None


def _are_keys(dtype: Any, shape: Sequence[int]) -> bool:
    return bool(np.dtype(dtype) == np.uint64 and len(shape) == 2)


def _compressed(array: Array) -> memoryview:
    if _are_keys(array.dtype, array.shape):
        return differences(np.ascontiguousarray(array)).data
    return memoryview(pa.compress(_transposed(array).reshape(-1).view(np.uint8), _CODEC)).cast("B")


def _unpacked(content: memoryview, dtype: str, shape: list[int]) -> Array:
    """Undo `_packed`."""
    if _are_keys(dtype, shape):
        return restored(np.asarray(content), *shape)
    size = math.prod(shape) * np.dtype(dtype).itemsize
    buffer: Any = pa.decompress(content, size, _CODEC)
    return _transposed(np.ndarray(shape[::-1], dtype, buffer))


def _transposed(array: Array) -> Array:
    """Return the transpose, in C's order. For a few long rows, this halves numpy's time."""
    if array.ndim != 2 or not 1 < len(array) <= _FEW_ROWS:
        return np.ascontiguousarray(array.T)
    result = np.empty(array.shape[::-1], array.dtype)
    for start in range(0, len(result), _CACHED_ITEMS):
        stretch = slice(start, start + _CACHED_ITEMS)
        for column, row in enumerate(array):
            result[stretch, column] = row[stretch]
    return result


class Block(NamedTuple):
    """The bytes of the block `file`, which are writable, and not yet checked."""

    file: Location
    content: memoryview

    @staticmethod
    def open(file: Location) -> "Block":
        """Map a local file, or fetch another in one request."""
        try:
            return Block(file, file.mapped())
        except Missing:
            raise DamagedScratch.at(file, "missing") from None

    def segment(self, index: int = 0, first: int | None = None) -> list[Array]:
        """Return the arrays of one segment, or only the `first` of them."""
        content, head_size = self._checked(index)
        entries = json.loads(bytes(content[:head_size]))[:first]
        stored = [("u1", size) if size else (dtype, shape) for dtype, shape, *size in entries]
        arrays = arrays_in(content, stored, _ALIGNMENT, head_size)
        return [
            _unpacked(array.data, dtype, shape) if size else array
            for array, (dtype, shape, *size) in zip(arrays, entries, strict=True)
        ]

    def _checked(self, index: int) -> tuple[memoryview, int]:
        """Return a segment's bytes, and the size of its description."""
        entry = len(_HEADER) + _ENTRY.size * index
        if len(self.content) >= entry + _ENTRY.size and self.content[: len(_HEADER)] == _HEADER:
            offset, size, head_size, expected = _ENTRY.unpack_from(self.content, entry)
            content = self.content[offset : offset + size]
            checksum = _checksum(self.file, index, head_size)
            checksum.update(content)
            if len(content) == size and checksum.intdigest() == expected:
                return content, head_size
        raise DamagedScratch.at(self.file, "cut off or altered")


def _checksum(file: Location, index: int, head_size: int) -> xxhash.xxh3_64:
    return xxhash.xxh3_64(
        f"{file.parent.name}/{file.name}/{index}/{head_size}".encode(errors="replace")
    )


def write_block(file: Location, *segments: Any, pack: bool = False) -> None:
    """Write each of `segments`, an array or nested tuples of arrays."""
    file.write(*block_pieces(file, segments, pack))


def read_block(file: Location, index: int = 0) -> list[Array]:
    """Return the arrays of one segment."""
    return Block.open(file).segment(index)


def split(arrays: Any, offsets: Array) -> list[list[Array]]:
    """Cut arrays of equal length into segments at `offsets`."""
    columns = list(flattened(arrays))
    return [[column[start:stop] for column in columns] for start, stop in pairwise(offsets)]


def joined(segments: Sequence[Sequence[Array]]) -> list[Array]:
    """Undo `split`."""
    return [np.concatenate(column) for column in zip(*segments, strict=True)]
