"""Compress a matrix of keys, whose rows differ from the one before in few of their bytes.

Each word is XORed with the word above it. It is stored as one byte that marks which of its bytes
are not 0, and those from the first to the last that are marked. This has no branch, and so is
several times as quick as LZ4, which saves 6% of a `vb` run.
"""

import numpy as np

from hierox_spark.runtime.numeric.arrays import Array
from hierox_spark.runtime.numeric.intrinsics import copy_bytes
from hierox_spark.runtime.numeric.jit import inlined, kernel

_LOW_BITS, _TOP_BITS = np.uint64(0x7F7F7F7F7F7F7F7F), np.uint64(0x8080808080808080)
_GATHERER = np.uint64(0x0002040810204081)
"""A product with this has the top bit of each byte in its highest byte."""

# For each byte of marks: the bits below the first mark, the bytes that are stored, and their mask.
_MARKS = [f"{marks:08b}"[::-1] for marks in range(256)]
_SHIFTS = np.array([8 * max(it.find("1"), 0) for it in _MARKS], np.uint64)
_SIZES = np.array([len(it.strip("0")) for it in _MARKS])
_MASKS = np.array([256 ** int(size) - 1 for size in _SIZES], np.uint64)


@inlined
def _marks(word: np.uint64) -> np.uint64:
    """Return a bit for each byte of a word that is not 0."""
    top_bits = ((word & _LOW_BITS) + _LOW_BITS | word) & _TOP_BITS
    return top_bits * _GATHERER >> np.uint64(56)


@kernel
def differences(keys: Array) -> Array:
    """Return the marks of all words, then their bytes, then a word of zeros."""
    words, width = keys.ravel(), keys.shape[1]
    out, word, at = np.empty(9 * len(words) + 8, np.uint8), np.empty(1, np.uint64), len(words)
    for index in range(len(words)):
        difference = words[index] ^ (words[index - width] if index >= width else np.uint64(0))
        out[index] = marks = _marks(difference)
        word[0] = difference >> _SHIFTS[marks]
        copy_bytes(word, 0, 8, out, at)
        at += _SIZES[marks]
    out[at : at + 8] = 0
    return out[: at + 8]


@kernel
def restored(content: Array, rows: int, width: int) -> Array:
    """Undo `differences`."""
    words, word, at = np.empty(rows * width, np.uint64), np.empty(1, np.uint64), rows * width
    for index in range(len(words)):
        marks = content[index]
        copy_bytes(content, at, 8, word, 0)
        difference = (word[0] & _MASKS[marks]) << _SHIFTS[marks]
        words[index] = difference ^ (words[index - width] if index >= width else np.uint64(0))
        at += _SIZES[marks]
    return words.reshape(rows, width)
