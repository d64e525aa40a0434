"""Interpolated modified Kneser-Ney estimation, in memory, with the conventions of `lmplz`."""

from array import array
from collections.abc import Iterable, Iterator, Sequence
from typing import NamedTuple

import numpy as np

from hierox_spark.mt.lm.ngrams import BEGIN, END, MARKERS, NEVER, Ngrams, Section, spelling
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
        count = _adjusted_counts(level, levels[n] if n < len(levels) else None)
        if (discounts := _discounts(count)) is None and not quiet:
            log.info("too few %d-grams to estimate discounts from: using %s", n, FALLBACK_DISCOUNTS)
        discount = np.array([0, *(discounts or FALLBACK_DISCOUNTS)])[np.minimum(count, 3)]
        total = np.bincount(level.prefix, count, len(probability))
        spare = np.bincount(level.prefix, discount, len(probability))
        backoff = np.divide(spare, total, out=np.ones(len(total)), where=total > 0)
        lower = backoff[level.prefix] * probability[level.suffix]
        probability = np.minimum((count - discount) / np.maximum(total, 1)[level.prefix] + lower, 1)
        if sections:
            sections[-1].backoff[:] = np.log10(backoff)
        sections.append(Section(level.words, np.log10(probability), np.zeros(len(count))))
    sections[0].probability[BEGIN] = NEVER
    return sections


def _numbered(sentences: Iterable[list[str]]) -> tuple[list[str], Array]:
    """Return the vocabulary, and the text as one run of ids with markers round each sentence."""
    ids = {marker: index for index, marker in enumerate(MARKERS)}
    text = array("i")
    for sentence in sentences:
        text.extend([BEGIN, *(ids.setdefault(spelling(word), len(ids)) for word in sentence), END])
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


def _adjusted_counts(level: Level, above: Level | None) -> Array:
    """Return a(g) = |{w : wg occurs}| + the times that g has no such w."""
    if above is None:
        return level.frequency
    counts: Array = level.frequency + np.bincount(above.suffix, minlength=len(level.frequency))
    return counts


def _discounts(count: Array) -> list[float] | None:
    """Return D(1) to D(3), if they can be had. Here t_k n-grams have the count k.

    D(k) = k - (k + 1) · t_1 / (t_1 + 2 t_2) · t_(k+1) / t_k
    """
    t = np.bincount(np.minimum(count, 5), minlength=6)
    k = np.arange(1, 4)
    if t[k].all():
        discounts = k - (k + 1) * t[1] / (t[1] + 2 * t[2]) * t[k + 1] / t[k]
        if (discounts > 0).all():
            return list(discounts)
    return None
