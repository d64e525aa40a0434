"""Turn arrays into columns of text, and columns into lines, with no Python object for a rule."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import pyarrow as pa

from hierox_spark.core.arrays import Array, Ragged, offsets_of
from hierox_spark.core.jit import inlined, kernel
from hierox_spark.core.memory import copy_bytes

_LINES_IN_CACHE = 2048
_DIGITS = 6
_LONGEST_NUMBER = 16  # -1.23456e-100, or a shorter one with what `_put` writes past its end
_POWERS = 10.0 ** np.arange(-300, 309)
_ZERO, _POINT, _MINUS, _PLUS, _E = b"0.-+e"
# Up to eight characters are held in an integer, the first in its lowest byte.
_THREE_DIGITS = np.array([int.from_bytes(b"%03d" % n, "little") for n in range(1000)])
_LEADING_ZEROS = int.from_bytes(b"0.000", "little")
_SIGNIFICANT = np.array([len(f"{n:03}".rstrip("0")) for n in range(1000)])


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
    """Return the bytes of the lines that join `pieces`. A string stands in every line."""
    columns = [_bytes(pa.array([each]) if isinstance(each, str) else each) for each in pieces]
    size = max(len(offsets) - 1 for _, offsets in columns)
    lengths = sum(np.broadcast_to(np.diff(offsets), size) for _, offsets in columns)
    ends = offsets_of(np.asarray(lengths))
    out = np.empty(ends[-1], np.uint8)
    for start in range(0, size, _LINES_IN_CACHE):
        for content, offsets in columns:
            _append(content, offsets, start, out, ends[start : min(start + _LINES_IN_CACHE, size)])
    return pa.py_buffer(out)


def _bytes(column: pa.Array) -> tuple[Array, Array]:
    _, offsets, content = column.cast(pa.large_string()).buffers()
    arrays = np.frombuffer(content, np.uint8), np.frombuffer(offsets, np.int64, len(column) + 1)
    for array in arrays:
        array.flags.writeable = False  # so that `_append` is compiled for one kind only
    return arrays


@kernel
def _append(content: Array, offsets: Array, first: int, out: Array, ends: Array) -> None:
    """Add a column's rows from `first` on to the lines that so far reach `ends`."""
    for line in range(len(ends)):
        row = min(first + line, len(offsets) - 2)
        size = offsets[row + 1] - offsets[row]
        ends[line] = copy_bytes(content, offsets[row], size, out, ends[line])


def _column(content: Array, offsets: Array) -> pa.Array:
    buffers = pa.py_buffer(offsets), pa.py_buffer(content)
    return pa.LargeStringArray.from_buffers(len(offsets) - 1, *buffers)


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
            at = copy_bytes(content, starts[codes[place]], sizes[codes[place]], out, at)
        offsets[row + 1] = at = max(at - separator, offsets[row])
    return out, offsets


@kernel
def _decimals(values: Array, labels: Phrasebook) -> tuple[Array, Array]:
    (rows, columns), (content, starts, sizes, _) = values.shape, labels
    out = np.empty(rows * (columns * (_LONGEST_NUMBER + 1) + len(content)), np.uint8)
    offsets, at = np.zeros(rows + 1, np.int64), 0
    for row in range(rows):
        for column in range(columns):
            if sizes[column]:
                at = copy_bytes(content, starts[column], sizes[column], out, at)
            at = _decimal(values[row, column], out, at)
            out[at] = ord(" ")
            at += 1
        offsets[row + 1] = at = at - 1
    return out, offsets


@inlined
def _put(text: int, out: Array, at: int) -> None:
    """Write all eight bytes of `text`. Those that are not wanted get overwritten."""
    for index in range(8):
        out[np.uint64(at) + np.uint64(index)] = text >> 8 * index & 255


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
    high, low = np.int64(digits // np.uint64(1000)), np.int64(digits % np.uint64(1000))
    text = _THREE_DIGITS[high] | _THREE_DIGITS[low] << 24
    used = 3 + _SIGNIFICANT[low] if low else _SIGNIFICANT[high]
    scientific = exponent < -4 or exponent >= _DIGITS
    whole = 1 if scientific else exponent + 1  # digits before the point
    if whole <= 0:
        _put(_LEADING_ZEROS, out, at)
        _put(text, out, at + 2 - whole)
        return at + 2 - whole + int(used)
    _put(text, out, at)
    _put(_POINT | text >> 8 * whole << 8, out, at + whole)
    at += used + 1 if used > whole else whole
    if scientific:
        out[at], out[at + 1] = _E, _MINUS if exponent < 0 else _PLUS
        size = 3 if abs(exponent) >= 100 else 2
        for index in range(size):
            out[at + 2 + index] = _THREE_DIGITS[abs(exponent)] >> 8 * (3 - size + index) & 255
        at += 2 + size
    return at
