"""Compress an array without loss, quickly enough to do so in every task.

A matrix is stored column by column, since neighbouring rules differ in few of their words. That
makes a rule's key a third of its size.
"""

import math
from typing import Any

import numpy as np
import pyarrow as pa

from hierox_spark.runtime.numeric.arrays import Array

_CODEC = "lz4_raw"
_SMALLEST, _LARGEST = 1 << 10, 2_000_000_000  # LZ4 takes less than 2 GiB at a time
_FEW_ROWS, _CACHED_ITEMS = 8, 1 << 13


def packed(array: Array) -> memoryview | None:
    """Return the compressed bytes, or None if the array is better left as it is."""
    if not _SMALLEST <= array.nbytes <= _LARGEST:
        return None
    content = memoryview(pa.compress(_transposed(array).reshape(-1).view(np.uint8), _CODEC))
    return content.cast("B") if content.nbytes < array.nbytes * 0.9 else None


def unpacked(content: memoryview, dtype: str, shape: list[int]) -> Array:
    """Undo `packed`."""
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
