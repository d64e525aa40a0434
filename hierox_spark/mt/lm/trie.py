"""A back-off model as a trie with suffix links, which kernels can walk."""

from collections.abc import Iterator
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from hierox_spark.mt.branches import NONE, add_branch, child, empty_branches
from hierox_spark.mt.lm.ngrams import Ngrams, Section
from hierox_spark.runtime.numeric.arrays import Array, offsets_of
from hierox_spark.runtime.numeric.jit import inlined

ROOT = 0
"""The empty n-gram. The unigram of word w is node w + 1."""

_NODE = np.dtype(
    [
        ("probability", "f4"),
        ("backoff", "f4"),
        ("word", "i4"),  # the last one
        ("prefix", "i4"),  # the n-gram less its last word
        ("suffix", "i4"),  # the n-gram less its first word
        ("context", "i4"),  # its longest suffix, or itself, that can bear on the next word
        ("length", "i4"),
        ("extends_left", "?"),  # whether it is the suffix of another
    ],
    align=True,
)


class Trie(NamedTuple):
    """The listed n-grams and all their parts. `prefixes[g, j]` is the first j + 1 words of g."""

    nodes: Array
    branches: Array
    prefixes: Array


@inlined
def follow(trie: Trie, context: int, word: int) -> tuple[float, int]:
    """Return log10 p(word | context), and the longest n-gram of the two that is in the trie."""
    backoffs = 0.0
    while context != ROOT:
        node = child(trie.branches, context, word)
        if node != NONE:
            return backoffs + trie.nodes[node].probability, node
        backoffs += trie.nodes[context].backoff
        context = trie.nodes[context].suffix
    return backoffs + trie.nodes[word + 1].probability, word + 1


def by_length(trie: Trie) -> list[slice]:
    """Return the nodes of each length, from 1 up to the model's order."""
    bounds = np.searchsorted(trie.nodes["length"], np.arange(1, trie.prefixes.shape[1] + 3))
    return [slice(*pair) for pair in pairwise(bounds.tolist())]


def ngrams_of(trie: Trie, vocabulary: list[str]) -> Ngrams:
    """Undo `trie_of`. The parts of n-grams are listed too, which changes no score."""
    words, before, sections = np.zeros((1, 0), np.int32), ROOT, []
    for length in by_length(trie):
        nodes = trie.nodes[length]
        words = np.column_stack([words[nodes["prefix"] - before], nodes["word"]])
        before = length.start
        sections.append(Section(words, nodes["probability"], nodes["backoff"]))
    return Ngrams(vocabulary, sections)


def trie_of(ngrams: Ngrams) -> Trie:
    """Return the trie of these n-grams."""
    levels = [np.zeros(1, _NODE), *_levels(ngrams)]
    levels[-1]["backoff"] = 0
    nodes = np.concatenate(levels, dtype=_NODE)
    nodes["extends_left"][nodes["suffix"]] = True
    below_top = offsets_of([len(level) for level in levels])[-2]
    trie = Trie(nodes, empty_branches(len(nodes)), np.zeros((below_top, len(levels) - 2), np.int32))
    _link(trie)
    _find_contexts(nodes)
    return trie


def _levels(ngrams: Ngrams) -> Iterator[Array]:
    """Yield the nodes of each length: the distinct windows of that length in all listed n-grams.

    A pruned model may list an n-gram but not its parts. Those get NaN for a probability.
    """
    size, first = len(ngrams.vocabulary), 1
    shorter = [np.full((len(each.words), 2 + n), ROOT) for n, each in enumerate(ngrams.sections)]
    for length, listed in enumerate(ngrams.sections, 1):
        windows = [
            nodes[:, :-1] * size + section.words[:, length - 1 :]
            for nodes, section in zip(shorter, ngrams.sections[length - 1 :], strict=True)
        ]
        keys, ids = np.unique(np.concatenate(windows, axis=None), return_inverse=True)
        level = np.zeros(len(keys), _NODE)
        level["length"], level["probability"] = length, np.nan
        level["prefix"], level["word"] = np.divmod(keys, size)
        level["suffix"][ids] = np.concatenate([nodes[:, 1:] for nodes in shorter], axis=None)
        own, *longer = np.split(ids, offsets_of([each.size for each in windows])[1:-1])
        level["probability"][own], level["backoff"][own] = listed.probability, listed.backoff
        yield level
        shorter = [first + part.reshape(-1, width) for width, part in enumerate(longer, 2)]
        first += len(level)


@inlined
def _link(trie: Trie) -> None:
    """Fill in the branches, the prefixes, and p(w|h) = b(h) · p(w|h') for what is not listed."""
    nodes = trie.nodes
    for index in range(1, len(nodes)):
        node = nodes[index]
        add_branch(trie.branches, node.prefix, node.word, index)
        if np.isnan(node.probability):
            node.probability = nodes[node.prefix].backoff + nodes[node.suffix].probability
        if index < len(trie.prefixes):
            for position in range(node.length - 1):
                trie.prefixes[index, position] = trie.prefixes[node.prefix, position]
            trie.prefixes[index, node.length - 1] = index


@inlined
def _find_contexts(nodes: Array) -> None:
    """An n-gram is a context if it has a child or a back-off weight, or ends another context."""
    for index in range(len(nodes) - 1, 0, -1):
        node = nodes[index]
        nodes[node.prefix].context = node.prefix
        if node.context == index or node.backoff != 0:
            node.context = index
            nodes[node.suffix].context = node.suffix
    for index in range(1, len(nodes)):
        if nodes[index].context != index:
            nodes[index].context = nodes[nodes[index].suffix].context
