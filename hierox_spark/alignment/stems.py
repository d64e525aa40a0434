"""The aligner's own vocabulary, in which the forms of a word share one stem."""

import unicodedata
from collections import Counter
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from hierox_spark.runtime.numeric.arrays import Array

_LETTERS = 5


def stem_of(word: str) -> str:
    """Return the first letters of a word, in lower case. A number stays whole."""
    folded = unicodedata.normalize("NFKC", word).lower()
    return folded if folded[:1].isdigit() else folded[:_LETTERS]


class Stems(NamedTuple):
    """One language's stems, and the id of the stem of each of its words."""

    names: list[str]
    of_words: Array

    @staticmethod
    def of(words: Sequence[str], frequencies: Sequence[int], known: Sequence[str] = ()) -> "Stems":
        """Number the stems of `words` after those that are `known`, the most frequent first."""
        stems, totals = [stem_of(word) for word in words], Counter[str]()
        for stem, frequency in zip(stems, frequencies, strict=True):
            totals[stem] += frequency
        names = [*known, *sorted(totals.keys() - known, key=lambda it: (-totals[it], it))]
        ids = {name: number for number, name in enumerate(names)}
        return Stems(names, np.array([ids[stem] for stem in stems], np.int32))

    def same_in(self, other: "Stems") -> Array:
        """Return, for each stem, its id in the other language, or -1."""
        ids = {name: number for number, name in enumerate(other.names)}
        return np.array([ids.get(name, -1) for name in self.names], np.int32)
