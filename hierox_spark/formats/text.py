"""Turn arrays into columns of text, and columns into lines, with no Python object for a rule."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from hierox_spark.core.arrays import Array, Ragged, offsets_of
from hierox_spark.core.jit import inlined, kernel

_DIGITS = 6
_LONGEST_NUMBER = len("-1.23456e-100")
_POWERS = 10.0 ** np.arange(-300, 309)
_ZERO, _POINT, _MINUS, _PLUS, _E = b"0.-+e"


class Phrasebook(NamedTuple):
    """The text of each code, with a separator after it. Negative codes count from the end."""

    content: Array
    starts: Array
    sizes: Array
    separator: int

    @staticmethod
    def of(texts: Sequence[str], separator: str = " ") -> "Phrasebook":
        """Return the book in which code i stands for `texts[i]`."""
        encoded = [(text + separator).encode() for text in texts]
        offsets = offsets_of([len(each) for each in encoded])
        content = np.frombuffer(bytearray(b"".join(encoded)), np.uint8)
        return Phrasebook(content, offsets[:-1], np.diff(offsets), len(separator))

    def spell(self, rows: Ragged) -> pa.Array:
        """Return each row's texts, joined."""
        return _column(*_spell(self, rows))


def decimals(columns: Sequence[Array], labels: Sequence[str] | None = None) -> pa.Array:
    """Return rows of finite numbers as C's `%g` prints them, each after its label."""
    return _column(
        *_decimals(np.stack(columns, axis=1), Phrasebook.of(labels or [""] * len(columns), ""))
    )


def lines(*pieces: pa.Array | str) -> pa.Buffer:
    """Return the bytes of the lines that join `pieces`."""
    columns = [
        pa.scalar(each, pa.large_string())
        if isinstance(each, str)
        else each.cast(pa.large_string())
        for each in (*pieces, "")
    ]
    joined = pc.binary_join_element_wise(*columns)
    _, offsets, content = joined.buffers()
    return content.slice(0, int(np.frombuffer(offsets, np.int64)[len(joined)]))


def _column(content: Array, offsets: Array) -> pa.Array:
    buffers = pa.py_buffer(offsets), pa.py_buffer(content)
    return pa.LargeStringArray.from_buffers(len(offsets) - 1, *buffers)


@inlined
def _copy(content: Array, start: int, size: int, out: Array, at: int) -> int:
    for index in range(size):
        out[np.uint64(at + index)] = content[np.uint64(start + index)]
    return at + size


@kernel
def _spell(book: Phrasebook, rows: Ragged) -> tuple[Array, Array]:
    content, starts, sizes, separator = book
    codes, bounds = rows
    total = 0
    for code in codes:
        total += sizes[code]
    out, offsets, at = np.empty(total, np.uint8), np.zeros(len(bounds), np.int64), 0
    for row in range(len(bounds) - 1):
        for place in range(bounds[row], bounds[row + 1]):
            at = _copy(content, starts[codes[place]], sizes[codes[place]], out, at)
        offsets[row + 1] = at = max(at - separator, offsets[row])
    return out, offsets


@kernel
def _decimals(values: Array, labels: Phrasebook) -> tuple[Array, Array]:
    rows, columns = values.shape
    out = np.empty(rows * (columns * (_LONGEST_NUMBER + 1) + len(labels.content)), np.uint8)
    offsets, at = np.zeros(rows + 1, np.int64), 0
    for row in range(rows):
        for column in range(columns):
            at = _copy(labels.content, labels.starts[column], labels.sizes[column], out, at)
            at = _decimal(values[row, column], out, at)
            out[at] = ord(" ")
            at += 1
        offsets[row + 1] = at = at - 1
    return out, offsets


@inlined
def _decimal(value: float, out: Array, at: int) -> int:
    """Write `value` with six significant digits, and return the position after it."""
    if abs(value) < 1e-290:
        out[at] = _ZERO
        return at + 1
    if value < 0:
        out[at], at, value = _MINUS, at + 1, -value
    exponent = math.floor(((np.float64(value).view(np.int64) >> 52) - 1023) * 0.3010299956639812)
    exponent += value >= _POWERS[300 + exponent + 1] * (1 - 5e-7)
    digits = np.uint64(np.rint(value * _POWERS[300 + _DIGITS - 1 - exponent]))
    scientific = exponent < -4 or exponent >= _DIGITS
    whole = 1 if scientific else exponent + 1  # digits before the point
    if whole <= 0:
        for index in range(2 - whole):
            out[at + index] = _ZERO
        point, at, whole = at + 1, at + 1 - whole, 0
    else:
        point = at + whole
    for index in range(_DIGITS - 1, -1, -1):
        out[np.uint64(at + index + (index >= whole))] = _ZERO + digits % np.uint64(10)
        digits //= np.uint64(10)
    if whole == 0:
        out[at] = _ZERO
    out[point] = _POINT
    at += _DIGITS + 1
    while out[at - 1] == _ZERO:
        at -= 1
    at -= at - 1 == point
    if scientific:
        out[at], out[at + 1] = _E, _MINUS if exponent < 0 else _PLUS
        size = 3 if abs(exponent) >= 100 else 2
        for index in range(size):
            out[at + 1 + size - index] = _ZERO + abs(exponent) // 10**index % 10
        at += 2 + size
    return at
