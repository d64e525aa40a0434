"""The sufficient statistics of translations, as n-grams of whole words or of characters.

Pieces are joined first, so a word counts the same however it was cut. Reported scores come from
sacrebleu instead.
"""

from collections.abc import Callable, Sequence
from itertools import chain

import numpy as np

from hierox_spark.runtime.numeric.arrays import Array, Ragged, offsets_of
from hierox_spark.runtime.numeric.hashing import GOLDEN
from hierox_spark.runtime.numeric.jit import inlined, kernel

Spelling = Callable[[str], tuple[str, bool]]
"""Gives a token's letters, and whether it goes on with the word before it."""

_SLOT = np.dtype([("key", "u8"), ("allowed", "i4"), ("used", "i4"), ("user", "i8")])


class References:
    """Counts how translations in the ids of `words` match each sentence's references."""

    def __init__(
        self,
        references: Sequence[Sequence[list[str]]],
        words: Sequence[str],
        spelling: Spelling,
        order: int,
        by_characters: bool,
    ) -> None:
        lines = list(chain(*references))
        ids = {word: at for at, word in enumerate(dict.fromkeys(chain(words, *lines)))}
        texts, joins = zip(*map(spelling, ids), strict=True) if ids else ((), ())
        codes = np.frombuffer("".join(texts).encode("utf-32-le", "surrogatepass"), np.uint32)
        self._letters = Ragged(codes.astype(np.uint64), offsets_of([*map(len, texts)]))
        self._joins, self._order, self._by_characters = np.array(joins, bool), order, by_characters
        tokens = np.array([ids[word] for word in chain(*lines)], np.int32)
        self._own = self._symbols(Ragged(tokens, offsets_of([*map(len, lines)])))
        self._offsets = offsets_of([*map(len, references)])

    def statistics(self, translations: Ragged, sentence: Array) -> Array:
        """Return a row for each translation of a `sentence`.

        It has the matches for each n, the translation's n-grams, the reference's, and the
        characters of the two. Of several references, the nearest in length counts.
        """
        found = self._symbols(translations)
        return _statistics(*found, sentence, *self._own, self._offsets, self._order)

    def _symbols(self, lines: Ragged) -> tuple[Ragged, Array]:
        characters = np.diff(offsets_of(self._letters.lengths[lines.values])[lines.offsets])
        size = int(characters.sum()) if self._by_characters else len(lines.values)
        return _symbols(lines, self._letters, self._joins, self._by_characters, size), characters


@kernel
def _symbols(
    lines: Ragged, letters: Ragged, joins: Array, by_characters: bool, size: int
) -> Ragged:
    """Return each line as characters, or as a hash of each word."""
    symbols, offsets, at = np.zeros(size, np.uint64), np.zeros(len(lines.offsets), np.int64), 0
    for line in range(len(offsets) - 1):
        for token in lines.values[lines.offsets[line] : lines.offsets[line + 1]]:
            if not by_characters and (at == offsets[line] or not joins[token]):
                at += 1
            for letter in letters.values[letters.offsets[token] : letters.offsets[token + 1]]:
                at += by_characters
                symbols[at - 1] = _joined(symbols[at - 1], letter)
        offsets[line + 1] = at
    return Ragged(symbols[:at], offsets)


@inlined
def _joined(key: np.uint64, symbol: np.uint64) -> np.uint64:
    mixed = (key + symbol + np.uint64(1)) * GOLDEN
    return mixed ^ (mixed >> np.uint64(29))


@kernel
def _statistics(
    found: Ragged,
    characters: Array,
    sentence: Array,
    references: Ragged,
    their_characters: Array,
    offsets: Array,
    order: int,
) -> Array:
    """An n-gram matches as often as it stands in any one reference."""
    statistics, slots = np.zeros((len(sentence), 3 * order + 2), np.float32), np.zeros(1, _SLOT)
    lengths = references.offsets[1:] - references.offsets[:-1]
    for row, index in enumerate(sentence):
        first, last = offsets[index], offsets[index + 1]
        if row == 0 or index != sentence[row - 1]:
            slots = np.zeros(2 ** int(np.log2(lengths[first:last].sum() * order + 1) + 2), _SLOT)
            for each in range(first, last):
                _count(references, each, -1 - each, order, slots, statistics[row])
        _count(found, row, 1 + row, order, slots, statistics[row])
        length, nearest = found.offsets[row + 1] - found.offsets[row], first
        for each in range(first, last):
            gap, least = abs(lengths[each] - length), abs(lengths[nearest] - length)
            if (gap, lengths[each]) < (least, lengths[nearest]):
                nearest = each
        for n in range(order):
            statistics[row, order + n] = max(length - n, 0)
            statistics[row, 2 * order + n] = max(lengths[nearest] - n, 0)
        others = their_characters[first:last]
        statistics[row, -2] = characters[row]
        statistics[row, -1] = others[np.argmin(np.abs(others - characters[row]))]
    return statistics


@inlined
def _count(lines: Ragged, line: int, user: int, order: int, slots: Array, matches: Array) -> None:
    """Enter the n-grams of a reference, whose `user` is negative, or match a translation's."""
    stop, mask = lines.offsets[line + 1], np.uint64(len(slots) - 1)
    for start in range(lines.offsets[line], stop):
        key = np.uint64(0)
        for n in range(min(order, stop - start)):
            key = _joined(key, lines.values[start + n])
            at = key & mask
            while slots[at].allowed and slots[at].key != key:
                at = (at + np.uint64(1)) & mask
            slot = slots[at]
            if user > 0 and not slot.allowed:
                break
            slot.used = slot.used + 1 if slot.user == user else 1
            slot.key, slot.user = key, user
            if user < 0:
                slot.allowed = max(slot.allowed, slot.used)
            elif slot.used <= slot.allowed:
                matches[n] += 1
