"""Hash, number and route keys. A key is a row of a uint64 matrix."""

import numpy as np

from hierox_spark.runtime.numeric.arrays import Array, Ragged, offsets_of
from hierox_spark.runtime.numeric.intrinsics import AHEAD, prefetch
from hierox_spark.runtime.numeric.jit import inlined, kernel

GOLDEN = np.uint64(0x9E3779B97F4A7C15)
"""2^64 over the golden ratio: odd, and its multiples are evenly spread."""
_FIRST_CAPACITY = 1 << 16


@inlined
def mixed(value: np.uint64) -> np.uint64:
    """Return a bijection of `value` in which every bit depends on every other."""
    value = (value ^ (value >> np.uint64(30))) * np.uint64(0xBF58476D1CE4E5B9)
    value = (value ^ (value >> np.uint64(27))) * np.uint64(0x94D049BB133111EB)
    return value ^ (value >> np.uint64(31))


@kernel
def hashes(keys: Array) -> Array:
    """Return a 64-bit hash of each key. It places keys, and never stands for them."""
    out = np.empty(len(keys), np.uint64)
    for row in range(len(keys)):
        state = np.uint64(0)
        for column in range(keys.shape[1]):
            state = (state ^ keys[row, column]) * GOLDEN
            state ^= state >> np.uint64(32)
        out[row] = mixed(state)
    return out


def row_hashes(rows: Ragged) -> Array:
    """Return a 64-bit hash of each row of uint64 values. That of an empty row is 0."""
    positions = np.arange(len(rows.values)) - np.repeat(rows.offsets[:-1], rows.lengths)
    terms = hashes(np.column_stack([rows.values, positions.astype(np.uint64)]))
    return np.diff(np.append(np.uint64(0), np.cumsum(terms))[rows.offsets])


@inlined
def same_key(left: Array, i: int, right: Array, j: int) -> bool:
    """Return whether `left[i] == right[j]`."""
    difference = np.uint64(0)
    for column in range(left.shape[1]):
        difference |= left[i, column] ^ right[j, column]
    return bool(difference == 0)


class Numbering:
    """A hash table that gives keys the ids 0, 1, 2, ... in order of first appearance."""

    def __init__(self, width: int, capacity: int = _FIRST_CAPACITY) -> None:
        self._allocate(width, capacity)

    @staticmethod
    def of(keys: Array) -> "Numbering":
        """Return the table that has just these keys."""
        numbering = Numbering(keys.shape[1], len(keys))
        numbering.ids(keys)
        return numbering

    def _allocate(self, width: int, capacity: int) -> None:
        self.capacity, self.size = capacity, 0
        self._keys = np.empty((capacity, width), np.uint64)
        self._slots = np.zeros(1 << (capacity * 3 // 2 + 1).bit_length(), np.int32)

    @property
    def keys(self) -> Array:
        """The distinct keys, by id."""
        return self._keys[: self.size]

    def ids(self, keys: Array) -> Array:
        """Return the id of each key, and add those that are new."""
        if self.size + len(keys) > self.capacity:
            known = self.keys
            self._allocate(keys.shape[1], 2 * (self.size + len(keys)))
            self.ids(known)
        ids, self.size = _number(keys, hashes(keys), self._keys, self._slots, self.size)
        return ids

    def find(self, keys: Array) -> Array:
        """Return the id of each key, or -1 for one that is not here."""
        return _find(keys, hashes(keys), self._keys, self._slots)


@inlined
def _slot_of(keys: Array, row: int, hashed: Array, known: Array, slots: Array) -> np.uint64:
    """Return the slot that has `keys[row]`, or the free one where it belongs.

    `keys` is (n, width), `hashed` (n,) and `known` (capacity, width). `slots` is probed linearly,
    and holds an id plus 1, or 0 where it is free.
    """
    mask, last = np.uint64(len(slots) - 1), len(keys) - 1
    prefetch(slots, hashed[min(row + 2 * AHEAD, last)] & mask)
    prefetch(known, slots[hashed[min(row + AHEAD, last)] & mask] - 1)
    slot: np.uint64 = hashed[row] & mask
    while slots[slot] and not same_key(keys, row, known, slots[slot] - 1):
        slot = (slot + np.uint64(1)) & mask
    return slot


@kernel
def _find(keys: Array, hashed: Array, known: Array, slots: Array) -> Array:
    ids = np.empty(len(keys), np.int32)
    for row in range(len(keys)):
        ids[row] = slots[_slot_of(keys, row, hashed, known, slots)] - 1
    return ids


@kernel
def _number(keys: Array, hashed: Array, known: Array, slots: Array, size: int) -> tuple[Array, int]:
    """Return the id of each key, and the new number of `known` keys."""
    ids = np.empty(len(keys), np.int32)
    for row in range(len(keys)):
        slot = _slot_of(keys, row, hashed, known, slots)
        if not slots[slot]:
            for column in range(keys.shape[1]):
                known[size, column] = keys[row, column]
            size += 1
            slots[slot] = size
        ids[row] = slots[slot] - 1
    return ids, size


def distinct(keys: Array) -> tuple[Array, Array]:
    """Return the distinct keys in order of first appearance, and each key's index among them."""
    numbering = Numbering(keys.shape[1], len(keys))
    ids = numbering.ids(keys)
    return numbering.keys, ids


@kernel
def first_appearances(ids: Array) -> Array:
    """Return where each id first stands, for ids that were given in order of first appearance."""
    is_first, seen = np.empty(len(ids), np.bool_), 0
    for row in range(len(ids)):
        is_first[row] = ids[row] >= seen
        seen = max(seen, ids[row] + 1)
    return is_first


def buckets_of(keys: Array, buckets: int) -> Array:
    """Return each key's bucket, by its hash."""
    return ((hashes(keys) >> np.uint64(40)) * np.uint64(buckets) >> np.uint64(24)).astype("u2")


def by_bucket(bucket: Array, buckets: int) -> tuple[Array, Array]:
    """Return an order that groups rows by their bucket, and each bucket's offset in it."""
    return np.argsort(bucket, kind="stable"), offsets_of(np.bincount(bucket, minlength=buckets))
