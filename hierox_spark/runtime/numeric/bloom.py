"""A Bloom filter of uint64 values. A value's bits are in one word, and so cost one cache miss."""

import numpy as np

from hierox_spark.runtime.numeric.arrays import Array
from hierox_spark.runtime.numeric.hashing import mixed
from hierox_spark.runtime.numeric.jit import inlined, kernel

_VALUES_IN_A_WORD, _BITS_OF_A_VALUE = 2, 5
"""About one in 2,000 of the values that were not added is then found."""


@inlined
def _place(value: np.uint64, words: int) -> tuple[np.uint64, np.uint64]:
    """Return the word for a value, and its bits there."""
    hashed, bits = mixed(value), np.uint64(0)
    for index in range(_BITS_OF_A_VALUE):
        bits |= np.uint64(1) << (hashed >> np.uint64(6 * index) & np.uint64(63))
    return (hashed >> np.uint64(32)) * np.uint64(words) >> np.uint64(32), bits


@kernel
def bloom_filter(values: Array) -> Array:
    """Return the words of a filter that has these values."""
    words = np.zeros(len(values) // _VALUES_IN_A_WORD + 1, np.uint64)
    for value in values:
        word, bits = _place(value, len(words))
        words[word] |= bits
    return words


@kernel
def may_have(words: Array, values: Array) -> Array:
    """Return true for each value that the filter has, and for a few of the others."""
    found = np.empty(len(values), np.bool_)
    for row in range(len(values)):
        word, bits = _place(values[row], len(words))
        found[row] = words[word] & bits == bits
    return found
