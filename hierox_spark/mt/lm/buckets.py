"""Kneser-Ney estimation in buckets, which tasks can take one each (Brants and others 2007).

An n-gram belongs to the bucket of its last word but one. So do all others with its context, and all
of its suffixes but the unigram. Only unigrams and discounts need sums over all buckets.
"""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from hierox_spark.mt.lm.kneser_ney import interpolated
from hierox_spark.mt.lm.ngrams import BEGIN, END, Section
from hierox_spark.runtime.numeric.arrays import Array, Ragged
from hierox_spark.runtime.numeric.hashing import distinct

_NOTHING = -1
"""What stands before the start of a sentence."""


class Counted(NamedTuple):
    """A bucket's n-grams of one order, by last word.

    Attributes:
        suffix: where each is among those of the order below, less its first word.
        frequency: how often each occurs.
        adjusted: its count under Kneser-Ney.
    """

    words: Array
    suffix: Array
    frequency: Array
    adjusted: Array


class Estimated(NamedTuple):
    """N-grams with their log probabilities, and their contexts with their log back-off weights."""

    words: Array
    probability: Array
    contexts: Array
    backoff: Array


def windows_of(sentences: Ragged, order: int) -> tuple[Array, Array]:
    """Return each distinct run of `order` symbols that ends in a sentence, and its count."""
    firsts = sentences.offsets[:-1] + order * np.arange(sentences.size) + order - 1
    text = np.full(len(sentences.values) + order * sentences.size, _NOTHING, np.int32)
    text[firsts - 1], text[firsts + sentences.lengths] = BEGIN, END
    text[Ragged.spans(firsts, firsts + sentences.lengths).values] = sentences.values
    ends = Ragged.spans(firsts, firsts + sentences.lengths + 1).values
    windows, ids = _distinct(text[ends[:, None] + np.arange(1 - order, 1)])
    return windows, np.bincount(ids)


def _distinct(words: Array) -> tuple[Array, Array]:
    """Return the distinct rows in order of first appearance, and each row's index among them."""
    width = words.shape[1]
    padded = np.zeros((len(words), width + width % 2), np.int32)
    padded[:, :width] = words
    keys, ids = distinct(padded.view(np.uint64))
    return np.ascontiguousarray(keys.view(np.int32)[:, :width]), ids


def counted(windows: Array, counts: Array) -> list[Counted]:
    """Return the n-grams of each order from 2 up, given all windows of a bucket."""
    by_last_word = np.argsort(windows[:, -1], kind="stable")
    windows, counts = windows[by_last_word], counts[by_last_word]
    levels: list[Counted] = []
    below = windows[:, -1]
    for n in range(2, windows.shape[1] + 1):
        reach = windows[:, -n] != _NOTHING
        windows, counts, below = windows[reach], counts[reach], below[reach]
        words, ids = _distinct(windows[:, -n:])
        suffix = np.zeros(len(words), np.int32)
        suffix[ids] = below
        frequency = np.bincount(ids, counts, len(words)).astype(np.int64)
        if levels:
            last = levels[-1]
            extensions = np.bincount(suffix, minlength=len(last.words))
            levels[-1] = last._replace(adjusted=np.where(extensions, extensions, last.frequency))
        levels.append(Counted(words, suffix, frequency, frequency))
        below = ids
    return levels


def estimated(
    levels: Sequence[Counted], unigrams: Array, discounts: Sequence[Array], prunes: bool
) -> Iterator[Estimated]:
    """Yield each order's n-grams, given the probability of each word and each order's discounts.

    If it `prunes`, those of three words or more that occur once give all their count to b(h).
    """
    probability = unigrams
    for n, (level, own) in enumerate(zip(levels, discounts, strict=True), 2):
        kept = (level.frequency > 1) | (n < 3 or not prunes)
        taken = np.where(kept, own[np.minimum(level.adjusted, 3)], level.adjusted)
        contexts, context = _distinct(level.words[:, :-1])
        lower = probability[level.suffix]
        probability, backoff = interpolated(level.adjusted, taken, context, len(contexts), lower)
        used = np.unique(context[kept])
        logs = np.log10(probability[kept]), np.log10(backoff[used])
        yield Estimated(level.words[kept], logs[0], contexts[used], logs[1])


def add_order(sections: list[Section], found: Estimated) -> None:
    """Add the next order's n-grams of all buckets, and give their contexts their weights."""
    below = sections[-1]
    _, ids = _distinct(np.concatenate([below.words, found.contexts]))
    below.backoff[ids[len(below.words) :]] = found.backoff
    sections.append(Section(found.words, found.probability, np.zeros(len(found.words))))
