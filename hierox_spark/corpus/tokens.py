"""Split text on ASCII space and tab, and number its words."""

from typing import NamedTuple

import numpy as np
import pyarrow as pa

from hierox_spark.runtime.numeric.arrays import Array, Ragged
from hierox_spark.runtime.numeric.jit import inlined, kernel


class Tokens(NamedTuple):
    """Sentences as int32 indexes into `words`."""

    rows: Ragged
    words: list[str]


def tokens_of(text: Ragged) -> Tokens:
    """Return the words of each row of UTF-8."""
    letters, word_offsets, row_offsets = _split_words(*text)
    words = pa.Array.from_buffers(
        pa.large_binary(),
        len(word_offsets) - 1,
        [None, pa.py_buffer(word_offsets), pa.py_buffer(letters)],
    ).dictionary_encode()
    # Only rows that are already known to be faulty have bad bytes.
    distinct = [word.decode(errors="replace") for word in words.dictionary.to_pylist()]
    return Tokens(Ragged(words.indices.to_numpy(), row_offsets), distinct)


class WordIds:
    """Words, numbered in the order in which they were first added."""

    def __init__(self) -> None:
        self.ids: dict[str, int] = {}

    def add(self, tokens: Tokens, keep: Array) -> Ragged:
        """Return the sentences to keep as ids, adding just the words that occur in them."""
        rows = tokens.rows.where(keep)
        ids = np.zeros(len(tokens.words), np.int32)
        used = pa.array(rows.values).unique().to_pylist()
        ids[used] = [self.ids.setdefault(tokens.words[index], len(self.ids)) for index in used]
        return Ragged(ids[rows.values], rows.offsets)


@inlined
def is_space(byte: int) -> bool:
    """Whether `byte` parts two words. LF can only be the last byte of a row."""
    return byte == 32 or byte == 9 or byte == 10


@kernel
def has_words(text: Array, offsets: Array) -> Array:
    """Return, for each row, whether it holds more than white space."""
    found = np.zeros(len(offsets) - 1, np.bool_)
    for row in range(len(found)):
        for at in range(offsets[row], offsets[row + 1]):
            if not is_space(text[at]):
                found[row] = True
                break
    return found


@kernel
def _split_words(text: Array, offsets: Array) -> tuple[Array, Array, Array]:
    """Return the text without spaces, its offsets by word, and the words' offsets by row."""
    letters = np.empty(len(text), np.uint8)
    word_offsets = np.zeros(len(text) // 2 + len(offsets) + 1, np.int64)
    row_offsets = np.zeros(len(offsets), np.int64)
    size = words = 0
    for row in range(len(offsets) - 1):
        inside = False
        for at in range(offsets[row], offsets[row + 1]):
            letter = not is_space(text[at])
            letters[size] = text[at]
            size += letter
            words += letter and not inside
            word_offsets[words] = size
            inside = letter
        row_offsets[row + 1] = words
    return letters[:size], word_offsets[: words + 1], row_offsets
