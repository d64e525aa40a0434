"""Find the source sides that can apply to a text."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from hierox_spark.rules.sides import side_ids
from hierox_spark.runtime.numeric.arrays import Array, Ragged, offsets_of
from hierox_spark.runtime.numeric.hashing import GOLDEN
from hierox_spark.runtime.numeric.jit import inlined, kernel

_BIGRAM_BITS = 22


class IndexedText(NamedTuple):
    """Sentences of word ids, indexed.

    Attributes:
        sentences_of: for each word, the sentences that hold it.
        bigrams: a hash set of adjacent words. It may hold too many, never too few.
        span: the most words that a side may cover.
    """

    sentences: Ragged
    sentences_of: Ragged
    bigrams: Array
    span: int

    @staticmethod
    def of(
        sentences: Sequence[list[str]], words: Sequence[str], span: int | None = None
    ) -> "IndexedText":
        """Index `sentences` by the ids of `words`. All other words share one more id."""
        ids, unknown = {word: index for index, word in enumerate(words)}, len(words)
        tokens = np.array([ids.get(word, unknown) for line in sentences for word in line], np.int32)
        text = Ragged(tokens, offsets_of([len(line) for line in sentences]))
        line = np.repeat(np.arange(text.size), text.lengths)
        word, line = np.divmod(np.unique(tokens.astype(np.int64) << 32 | line), 1 << 32)
        index = Ragged(line, offsets_of(np.bincount(word, minlength=unknown + 1)))
        return IndexedText(text, index, _bigram_set(tokens), min(span or len(tokens), len(tokens)))

    def matches(self, sides: Ragged) -> Array:
        """Return whether each side matches a span of a sentence, a nonterminal taking any words."""
        return _matches(self, sides, side_ids(sides))


@inlined
def _bigram(first: int, second: int) -> np.uint64:
    """Return the place of two adjacent words in a set of bigrams."""
    both = np.uint64(first) << np.uint64(32) | np.uint64(second)
    return both * GOLDEN >> np.uint64(64 - _BIGRAM_BITS)


@kernel
def _bigram_set(tokens: Array) -> Array:
    """Return a boolean table that is true at the `_bigram` of each two adjacent tokens."""
    bigrams = np.zeros(1 << _BIGRAM_BITS, np.bool_)
    for place in range(1, len(tokens)):
        bigrams[_bigram(tokens[place - 1], tokens[place])] = True
    return bigrams


@kernel
def _matches(text: IndexedText, sides: Ragged, groups: Array) -> Array:
    """Return whether each side occurs. Equal sides, which `groups` numbers, are looked up once.

    Only the sentences that hold a side's rarest word are searched, and none if it has two adjacent
    words that the text lacks. The second test saves about 30% of the time.
    """
    (tokens, lines), (holders, starts), bigrams, span = text
    symbols, offsets = sides
    out = np.zeros(len(groups), np.bool_)
    for row in range(len(groups)):
        if row and groups[row] == groups[row - 1]:
            out[row] = out[row - 1]
            continue
        first, size = 0, len(holders) + 1  # the sentences of the side's rarest word
        for place in range(offsets[row], offsets[row + 1]):
            word = symbols[place]
            before = symbols[place - 1] if place > offsets[row] else -1
            if word >= 0 and before >= 0 and not bigrams[_bigram(before, word)]:
                size = 0
            if word >= 0 and starts[word + 1] - starts[word] < size:
                first, size = starts[word], starts[word + 1] - starts[word]
        side = offsets[row], offsets[row + 1]
        for index in range(first, first + size):
            line = holders[index]
            if _fits(symbols, side, tokens, lines[line], lines[line + 1], span):
                out[row] = True
                break
    return out


@inlined
def _fits(
    symbols: Array, side: tuple[int, int], tokens: Array, start: int, stop: int, span: int
) -> bool:
    """Return whether a side occurs in a sentence, within `span` words."""
    if not _occurs(symbols, side, tokens, start, stop):
        return False
    for at in range(start, stop - span + 1):
        if _occurs(symbols, side, tokens, at, at + span):
            return True
    return stop - start < span


@inlined
def _occurs(symbols: Array, side: tuple[int, int], tokens: Array, at: int, stop: int) -> bool:
    """Match each run of words as early as it can be, which leaves the most room for the rest."""
    (place, end), matched = side, 0
    while place + matched < end and at + matched < stop:
        if symbols[place + matched] < 0:
            place, at, matched = place + matched + 1, at + matched + 1, 0
        elif symbols[place + matched] == tokens[at + matched]:
            matched += 1
        else:
            at, matched = at + 1, 0
    return place + matched == end
