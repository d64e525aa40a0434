"""Models of word classes (Wuebker, Peitz, Rietig and Ney 2013), made from a model of words alone.

They know that an adjective goes before a noun, where the words' own n-grams were never seen. The
text is not needed, since a back-off model all but spells out its counts.
"""

from collections.abc import Iterator

import numpy as np

from hierox_spark.mt.lm.clustering import Bigrams, cluster
from hierox_spark.mt.lm.kneser_ney import Level, smoothed
from hierox_spark.mt.lm.model import ClassModel, LanguageModel, class_names
from hierox_spark.mt.lm.ngrams import BEGIN, MARKERS, UNKNOWN, Ngrams
from hierox_spark.mt.lm.trie import Trie, by_length, trie_of
from hierox_spark.runtime.numeric.arrays import Array
from hierox_spark.runtime.progress import log
from hierox_spark.runtime.threads import in_order

SIZES = (100, 400)
"""The classes of the coarse model and of the fine one."""
HIGHEST_ORDER = 4
_USUAL_DISCOUNT, _HIGHEST_COUNT = 0.9, 10_000


def with_classes(lm: LanguageModel, wanted: bool = True) -> LanguageModel:
    """Return a model with its class models, which take a while to make, or without them."""
    if wanted == bool(lm.classes):
        return lm
    if wanted:
        log.info("sorting the language model's %s words into classes", f"{len(lm.vocabulary):,}")
    return LanguageModel(lm.vocabulary, lm.trie, _class_models(lm.trie) if wanted else ())


def _class_models(words: Trie) -> list[ClassModel]:
    """Return a model for each of `SIZES`."""
    nodes, lengths = words.nodes, by_length(words)
    own = counts_of(nodes)
    total = own.copy()
    for longer in reversed(lengths[2:]):
        np.add.at(total, nodes["suffix"][longer], total[longer].copy())
    pairs = lengths[1] if len(lengths) > 1 else slice(0)
    first, second = nodes["word"][nodes["prefix"][pairs]], nodes["word"][pairs]
    bigrams = Bigrams.of(first, second, total[pairs], len(nodes[lengths[0]]))
    lengths = lengths[:HIGHEST_ORDER]
    own[lengths[-1]] = total[lengths[-1]]

    def model(size: int) -> ClassModel:
        classes = _with_unknown(cluster(bigrams, size))
        sections = smoothed([*_levels(nodes, lengths, own, classes)], quiet=True)
        return ClassModel(classes, trie_of(Ngrams(class_names(classes), sections)))

    return list(in_order(model, SIZES))


def counts_of(nodes: Array) -> Array:
    """Estimate how often the text had each n-gram that ends no longer one. The others get 0.

    With one discount D, Kneser-Ney gives a context h that has N(h) words after it

        p(w|h) - b(h) · p(w|h') = (c(hw) - D) / c(h)        b(h) = D · N(h) / c(h)

    which is solved for c(hw). Under other smoothing, this is rougher, but still at least 1.
    """
    counted = np.flatnonzero(~nodes["extends_left"])
    prefix, suffix = nodes["prefix"][counted], nodes["suffix"][counted]
    probability = nodes["probability"].astype(np.float64)
    over_backoff = np.minimum(probability[counted] - nodes["backoff"][prefix], 9)
    share = 10**over_backoff - 10 ** probability[suffix]
    found = _USUAL_DISCOUNT * (1 + share * np.bincount(nodes["prefix"])[prefix])
    counts = np.zeros(len(nodes), np.int64)
    counts[counted] = np.clip(np.rint(found), 1, _HIGHEST_COUNT)
    return counts


def _with_unknown(classes: Array) -> Array:
    """Make `<unk>` of the class that has the most words, which are rare ones. Leave no gaps."""
    words = classes[len(MARKERS) :]
    words[words == np.bincount(words, minlength=1).argmax()] = UNKNOWN
    numbered: Array = np.unique(classes, return_inverse=True)[1]
    return numbered


def _levels(nodes: Array, lengths: list[slice], counts: Array, classes: Array) -> Iterator[Level]:
    """Yield the n-grams of classes: those of the words, with each word put in its class."""
    size, words = classes.max() + 1, np.zeros((1, 0), np.int32)
    merged = np.zeros(len(nodes), np.int64)  # where each node is in its level
    for length in lengths:
        own = nodes[length]
        keys, first, merged[length] = np.unique(
            merged[own["prefix"]] * size + classes[own["word"]],
            return_index=True,
            return_inverse=True,
        )
        words = np.column_stack([words[keys // size], keys % size]).astype(np.int32)
        frequency = np.bincount(merged[length], counts[length]).astype(np.int64)
        frequency[words[:, -1] == BEGIN] = 0
        yield Level(words, keys // size, merged[own["suffix"][first]], frequency)
