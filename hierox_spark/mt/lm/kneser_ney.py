"""Interpolated modified Kneser-Ney estimation, in memory, with the conventions of `lmplz`."""

from array import array
from collections.abc import Iterable, Iterator, Sequence
from typing import NamedTuple

import numpy as np

from hierox_spark.mt.lm.ngrams import BEGIN, END, MARKERS, NEVER, Ngrams, Section, escaped_marker
from hierox_spark.runtime.numeric.arrays import Array
from hierox_spark.runtime.progress import log

FALLBACK_DISCOUNTS = (0.5, 1.0, 1.5)


class Level(NamedTuple):
    """The distinct n-grams of one order. `prefix` and `suffix` index those of the order below.

    `frequency` counts only the times that an n-gram is not the end of one of the order above.
    """

    words: Array
    prefix: Array
    suffix: Array
    frequency: Array


def estimate(sentences: Iterable[list[str]], order: int) -> Ngrams:
    """Return the model of a text of at least one sentence."""
    vocabulary, text = _numbered(sentences)
    return Ngrams(vocabulary, smoothed(list(_levels(text, len(vocabulary), order))))


def smoothed(levels: Sequence[Level], quiet: bool = False) -> list[Section]:
    """Return the model of these counts. Unless `quiet`, say where they give no discounts.

        p(w|h) = (a(hw) - D(a(hw))) / a(h·) + b(h) · p(w|h less its first word)
        b(h)   = Σ_w D(a(hw)) / a(h·)

    Here a is the adjusted count and D the discount. Unigrams are interpolated with the uniform
    distribution over all words but `<s>`.
    """
    sections: list[Section] = []
    probability = np.array([1 / (len(levels[0].words) - 1)])
    for n, level in enumerate(levels, 1):
        count = level.frequency
        if n < len(levels):  # a(g) = |{w : wg occurs}| + the times that g has no such w
            count = count + np.bincount(levels[n].suffix, minlength=len(count))
        discounts = discounts_of(counts_of_counts(count), n, quiet)
        taken = discounts[np.minimum(count, 3)]
        probability, backoff = interpolated(
            count, taken, level.prefix, len(probability), probability[level.suffix]
        )
        if sections:
            sections[-1].backoff[:] = np.log10(backoff)
        sections.append(Section(level.words, np.log10(probability), np.zeros(len(count))))
    sections[0].probability[BEGIN] = NEVER
    return sections


def interpolated(
    count: Array, taken: Array, context: Array, contexts: int, lower: Array
) -> tuple[Array, Array]:
    """Return each n-gram's p(w|h), and b(h) for each of so many `contexts`.

    `taken` is what each adjusted `count` gives up, and `lower` its p(w|h less its first word).
    """
    total = np.bincount(context, count, contexts)
    spare = np.bincount(context, taken, contexts)
    backoff = np.divide(spare, total, out=np.ones(contexts), where=total > 0)
    own = (count - taken) / np.maximum(total, 1)[context]
    return np.minimum(own + backoff[context] * lower, 1), backoff


def _numbered(sentences: Iterable[list[str]]) -> tuple[list[str], Array]:
    """Return the vocabulary, and the text as one run of ids with markers round each sentence."""
    ids = {marker: index for index, marker in enumerate(MARKERS)}
    text = array("i")
    for sentence in sentences:
        text.extend(
            [BEGIN, *(ids.setdefault(escaped_marker(word), len(ids)) for word in sentence), END]
        )
    return list(ids), np.asarray(text)


def _levels(text: Array, size: int, order: int) -> Iterator[Level]:
    """Count the n-grams of each order, by extending those of the order below."""
    root = np.zeros(size, np.int64)
    count = np.bincount(text[text != BEGIN], minlength=size)
    level = Level(np.arange(size, dtype=np.int32)[:, None], root, root, count * (order == 1))
    yield level
    ends = np.arange(len(text))
    ending_at = text.astype(np.int64)
    for n in range(2, order + 1):
        ends = ends[text[ends] != END] + 1
        keys, first, ids, count = np.unique(
            ending_at[ends - 1] * size + text[ends],
            return_index=True,
            return_inverse=True,
            return_counts=True,
        )
        prefix = keys // size
        words = np.column_stack([level.words[prefix], text[ends[first]]])
        is_whole = (words[:, 0] == BEGIN) | (n == order)
        level = Level(words, prefix, ending_at[ends[first]], count * is_whole)
        yield level
        ending_at[ends] = ids


def counts_of_counts(count: Array) -> Array:
    """Return t, where t_k n-grams have the count k, as far as `discounts_of` needs it."""
    return np.bincount(np.minimum(count, 5), minlength=6)


def discounts_of(t: Array, order: int, quiet: bool = False) -> Array:
    """Return D(0) to D(3) for n-grams of one order.

    D(k) = k - (k + 1) · t_1 / (t_1 + 2 t_2) · t_(k+1) / t_k
    """
    k = np.arange(1, 4)
    if t[k].all():
        discounts = k - (k + 1) * t[1] / (t[1] + 2 * t[2]) * t[k + 1] / t[k]
        if (discounts > 0).all():
            return np.array([0, *discounts])
    if not quiet:
        log.info("too few %d-grams to estimate discounts from: using %s", order, FALLBACK_DISCOUNTS)
    return np.array([0, *FALLBACK_DISCOUNTS])
