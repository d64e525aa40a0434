"""Find the rules that two models share, by merging their sorted tables.

A rule's key is its symbols, as big-endian codes in the union of the two vocabularies. Keys are
exact, and sort as both models do, so a row group of each is all that is held.
"""

from bisect import bisect_left, bisect_right
from collections.abc import Iterator, Sequence

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from hierox_spark.errors import DamagedError
from hierox_spark.inspection.report.batches import Batch, batches
from hierox_spark.model.reader import StoredModel
from hierox_spark.rules.keys import Layout
from hierox_spark.runtime.numeric.arrays import Array, Ragged

_CODE = np.dtype(">u4")
_END_OF_SIDE = pa.scalar(bytes(_CODE.itemsize), pa.large_binary())


def overlap(models: Sequence[StoredModel]) -> Iterator[tuple[int, Batch, Array]]:
    """Yield each batch of two models: 0 or 1 for its model, and which rules the other has too."""
    cursors = [_Cursor(*each) for each in zip(models, _code_tables(models), strict=True)]
    while reading := [(side, cursor) for side, cursor in enumerate(cursors) if cursor.batch]:
        if len(reading) == 2:
            _mark_shared(*cursors)
        side, behind = min(reading, key=lambda each: each[1].last)
        assert behind.batch is not None
        yield side, behind.batch, behind.shared
        behind.advance()


def _code_tables(models: Sequence[StoredModel]) -> list[list[Array]]:
    """Return, for each model and each side, a table from a symbol to its code."""
    source = sorted({word for model in models for word in model.source_words})
    target = sorted({word for model in models for word in model.target_words})
    layout = Layout.of((source, target), (1, 1))

    def table(words: list[str], side: int) -> Array:
        union, slots = (source, target)[side], layout[side]
        codes = slots.codes(np.array([bisect_left(union, word) for word in words], np.int64))
        return np.array([*codes, slots.gap + 1, slots.gap], _CODE)  # the symbols -2 and -1

    return [[table(model.source_words, 0), table(model.target_words, 1)] for model in models]


class _Cursor:
    """One model's current batch, which is None at the end, with its keys and the last of them."""

    def __init__(self, model: StoredModel, codes: list[Array]) -> None:
        self._model, self._codes, self._batches = model, codes, batches(model)
        self.last = b""
        self.advance()

    def advance(self) -> None:
        self.batch = next(self._batches, None)
        if self.batch is None:
            return
        rules = self.batch.rules
        sides = map(_bytes, (rules.source, rules.target), self._codes)
        keys = pc.binary_join_element_wise(*sides, _END_OF_SIDE)
        if keys[0].as_py() <= self.last or pc.any(pc.less_equal(keys[1:], keys[:-1])).as_py():
            raise DamagedError(
                str(self._model.folder),
                "its rules are not in order, so they cannot be compared",
                "Train the model again.",
            )
        self.keys, self.last = keys, keys[-1].as_py()
        self.shared = np.zeros(len(keys), np.bool_)

    def within(self, other: "_Cursor") -> slice:
        """Return the rows that lie between the first and the last key of `other`."""
        return slice(
            bisect_left(self.keys, other.keys[0].as_py(), key=lambda key: key.as_py()),
            bisect_right(self.keys, other.last, key=lambda key: key.as_py()),
        )


def _bytes(sides: Ragged, codes: Array) -> pa.Array:
    buffers = map(pa.py_buffer, (sides.offsets * _CODE.itemsize, codes[sides.values]))
    return pa.Array.from_buffers(pa.large_binary(), sides.size, [None, *buffers])


def _mark_shared(first: _Cursor, second: _Cursor) -> None:
    ours, theirs = first.within(second), second.within(first)
    places = pc.index_in(first.keys[ours], second.keys[theirs]).fill_null(-1).to_numpy()
    first.shared[ours] |= places >= 0
    second.shared[theirs][places[places >= 0]] = True
