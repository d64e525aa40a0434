"""A language model, ready for scoring."""

from collections.abc import Iterable, Sequence
from typing import NamedTuple

import numpy as np
import xxhash

from hierox_spark.mt.lm.ngrams import MARKERS, UNKNOWN, Ngrams, escaped_marker
from hierox_spark.mt.lm.trie import Trie, trie_of
from hierox_spark.runtime.numeric.arrays import Array


class ClassModel(NamedTuple):
    """The class of each word id, and an n-gram model whose words are the classes."""

    classes: Array
    trie: Trie

    @property
    def names(self) -> list[str]:
        """The classes as an ARPA file spells them."""
        return class_names(self.classes)

    def names_of(self, words: Array | list[int]) -> list[str]:
        """Return the name of the class of each word id."""
        names = self.names
        return [names[each] for each in self.classes[words].tolist()]


def class_names(classes: Array) -> list[str]:
    """Return a name for each class. The markers have their own."""
    return [*MARKERS, *(f"c{number}" for number in range(len(MARKERS), classes.max() + 1))]


class LanguageModel:
    """A model of words and, once they have been made, the `classes` that follow from it."""

    def __init__(
        self, vocabulary: list[str], trie: Trie, classes: Sequence[ClassModel] = ()
    ) -> None:
        self.vocabulary, self.trie, self.classes = vocabulary, trie, classes
        self._ids = {word: index for index, word in enumerate(vocabulary)}

    @staticmethod
    def of(ngrams: Ngrams) -> "LanguageModel":
        """Return the model that lists these n-grams."""
        return LanguageModel(ngrams.vocabulary, trie_of(ngrams))

    def ids(self, words: Iterable[str]) -> Array:
        """Return the model's ids for words of a text."""
        return np.array([self._ids.get(escaped_marker(word), UNKNOWN) for word in words], np.int64)

    def fingerprint(self) -> str:
        """Return a digest that tells this model from others, wherever its file is."""
        return xxhash.xxh3_64_hexdigest(self.trie.nodes["probability"].tobytes())
