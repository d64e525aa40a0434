"""Sort keys, and cut them into ranges. A key is a row of a uint64 matrix, read from the left."""

from bisect import bisect_left

import numpy as np

from hierox_spark.runtime.numeric.arrays import Array
from hierox_spark.runtime.numeric.hashing import same_key
from hierox_spark.runtime.numeric.intrinsics import AHEAD, prefetch
from hierox_spark.runtime.numeric.jit import inlined, kernel

_FEW = 16


def by_range(keys: Array, splitters: Array) -> Array:
    """Return the offsets of buckets in sorted `keys`: bucket b + 1 starts at `splitters[b]`."""
    starts = (bisect_left(keys, each, key=np.ndarray.tolist) for each in splitters.tolist())
    return np.array([0, *starts, len(keys)])


@inlined
def precedes(left: Array, i: int, right: Array, j: int) -> bool:
    """Return whether `left[i]` sorts before `right[j]`."""
    column = 0
    while column < left.shape[1] - 1 and left[i, column] == right[j, column]:
        column += 1
    return bool(left[i, column] < right[j, column])


@kernel
def sorted_order(keys: Array) -> Array:
    """Return the stable order that sorts `keys`. It is quick on a few sorted runs, joined.

    The rows are sorted by their first column, then each run of ties by the next, and so on.
    Against `np.lexsort`, that saves about a tenth of a `vb` run.
    """
    size = len(keys)
    order = np.arange(size, dtype=np.int32)
    values = np.empty(size, np.uint64)
    spare = (np.empty(size, np.uint64), np.empty(size, np.int32), np.empty(size + 1, np.int32))
    tied = np.ones(size + 1, np.bool_)  # whether a row equals the one before it, so far
    tied[size] = False
    for column in range(keys.shape[1]):
        start = 0
        while start < size:
            stop = start + 1
            while tied[stop]:
                stop += 1
            if stop - start > 1:
                for index in range(start, stop):
                    prefetch(keys, order[min(index + AHEAD, size - 1)])
                    values[index] = keys[order[index], column]
                if stop - start <= _FEW:
                    _insertion_sort(values[start:stop], order[start:stop])
                else:
                    _merge_sort(values[start:stop], order[start:stop], *spare)
                for index in range(start + 1, stop):
                    tied[index] = values[index] == values[index - 1]
            start = stop
    return order


@inlined
def _insertion_sort(values: Array, order: Array) -> None:
    """Sort a few `values` and their `order` together."""
    for index in range(1, len(values)):
        value, row, at = values[index], order[index], index
        while at > 0 and values[at - 1] > value:
            values[at], order[at] = values[at - 1], order[at - 1]
            at -= 1
        values[at], order[at] = value, row


@inlined
def _merge_sort(
    values: Array, order: Array, spare_values: Array, spare_order: Array, starts: Array
) -> None:
    """Sort `values` and `order` together, by merging the runs that are already in order."""
    size, runs = len(values), 0
    for index in range(size):
        starts[runs] = index
        runs += index == 0 or values[index] < values[index - 1]
    starts[runs] = size
    old, new, swapped = (values, order), (spare_values, spare_order), False
    while runs > 1:
        for run in range(0, runs, 2):
            _merge(*old, *new, starts[run], starts[run + 1], starts[min(run + 2, runs)])
            starts[run // 2] = starts[run]
        runs = (runs + 1) // 2
        starts[runs] = size
        old, new, swapped = new, old, not swapped
    for index in range(size if swapped else 0):
        values[index], order[index] = spare_values[index], spare_order[index]


@inlined
def _merge(
    values: Array, order: Array, to_values: Array, to_order: Array, start: int, half: int, stop: int
) -> None:
    """Merge the sorted runs from `start` to `half` and on to `stop`. In a tie the left wins."""
    # Unsigned places spare numba a test for negative ones, and arithmetic spares a branch.
    left, right, place = np.uint64(start), np.uint64(half), start
    while left < np.uint64(half) and right < np.uint64(stop):
        from_right = values[right] < values[left]
        taken = left + np.uint64(from_right) * (right - left)
        to_values[place], to_order[place] = min(values[left], values[right]), order[taken]
        right += np.uint64(from_right)
        left += np.uint64(not from_right)
        place += 1
    rest = np.int64(left if left < np.uint64(half) else right)
    for index in range(stop - place):
        to_values[place + index] = values[rest + index]
        to_order[place + index] = order[rest + index]


def places_in(order: Array) -> Array:
    """Return the inverse of a permutation, as int32: `places[order[i]] = i`."""
    places = np.empty(len(order), np.int32)
    places[order] = np.arange(len(order), dtype=np.int32)
    return places


@kernel
def ranks(keys: Array, order: Array) -> tuple[Array, Array]:
    """Given their sorted order, return the distinct keys, sorted, and each key's index in them."""
    unique = np.empty_like(keys)
    ids = np.empty(len(keys), np.int32)
    size = 0
    for row in order:
        if size == 0 or not same_key(keys, row, unique, size - 1):
            for column in range(keys.shape[1]):
                unique[size, column] = keys[row, column]
            size += 1
        ids[row] = size - 1
    return unique[:size], ids
