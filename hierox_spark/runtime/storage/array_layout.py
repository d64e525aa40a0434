"""How blocks and mapped files hold arrays: a header that describes them, and then their bytes.

The header and each array are padded with zeros, so that an array can be used where it lies.
"""

from collections.abc import Iterable, Iterator
from typing import Any

import numpy as np

from hierox_spark.runtime.numeric.arrays import Array

_RECORDS_AT_ONCE = 1 << 16


def described(array: Array) -> list[Any]:
    """Return an array's type and shape as JSON. A lone number is stored as a row of one."""
    dtype = array.dtype
    fields = [[name, dtype[name].str] for name in dtype.names or ()]
    return [fields or dtype.str, array.shape or (1,)]


def laid_out(header: bytes, arrays: Iterable[Array], alignment: int, at: int = 0) -> Iterator[Any]:
    """Yield the buffers to write from the offset `at` on."""
    yield header + bytes(-(at + len(header)) % alignment)
    for array in arrays:
        size = 0
        for part in _parts(array):
            yield part.reshape(-1).view(np.uint8).data
            size += part.nbytes
        yield bytes(-size % alignment)


def arrays_in(
    data: memoryview, descriptions: Iterable[Any], alignment: int, at: int
) -> list[Array]:
    """Return views of the arrays that follow a header, which ends at the offset `at`."""
    arrays: list[Array] = []
    for kind, shape in descriptions:
        at += -at % alignment
        arrays.append(np.ndarray(shape, _dtype(kind), data, at))
        at += arrays[-1].nbytes
    return arrays


def _dtype(kind: Any) -> np.dtype[Any]:
    """Return a type from its JSON. Records are aligned as C aligns them."""
    return np.dtype(kind if isinstance(kind, str) else [*map(tuple, kind)], align=True)


def _parts(array: Array) -> Iterator[Array]:
    """Yield an array's rows in contiguous parts, with zeros between the fields of a record."""
    if array.dtype.names is None:
        yield np.ascontiguousarray(array)
        return
    for start in range(0, len(array), _RECORDS_AT_ONCE):
        rows = array[start : start + _RECORDS_AT_ONCE]
        part = np.zeros(rows.shape, _dtype(described(array)[0]))
        for name in array.dtype.names:
            part[name] = rows[name]
        yield part
