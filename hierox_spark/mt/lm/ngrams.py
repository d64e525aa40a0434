"""A back-off model as an ARPA file lists it."""

from typing import NamedTuple

from hierox_spark.runtime.numeric.arrays import Array

MARKERS = ("<unk>", "<s>", "</s>")
UNKNOWN, BEGIN, END = range(3)
NEVER = -99.0
"""The customary stand-in for log10 0."""


class Section(NamedTuple):
    """The n-grams of one order: word ids of shape (count, n), and two log10 values for each."""

    words: Array
    probability: Array
    backoff: Array


class Ngrams(NamedTuple):
    """A vocabulary that starts with `MARKERS`, and a section for each order from 1 up."""

    vocabulary: list[str]
    sections: list[Section]


def escaped_marker(word: str) -> str:
    """Return a word of the text as a model spells it, so that none is taken for a marker."""
    return f"&lt;{word[1:-1]}&gt;" if word in MARKERS else word
