"""Score pieces of a sentence before their neighbours are known, and correct them as they join.

A fragment is scored as if nothing came before it. Its *state*, one integer, holds all that a
neighbour can depend on, so that fragments of equal state can be recombined without loss:

- `left`: its longest prefix that ends some longer n-gram. Only these words can match differently.
- `closed`: whether any word follows that prefix. The first one still owes back-off weights.
- `right`: the context that the fragment leaves for the next word.
"""

import numpy as np

from hierox_spark.mt.lm.ngrams import BEGIN
from hierox_spark.mt.lm.trie import ROOT, Trie, follow
from hierox_spark.runtime.numeric.arrays import Array
from hierox_spark.runtime.numeric.hashing import GOLDEN, mixed
from hierox_spark.runtime.numeric.jit import inlined, kernel

EMPTY = 0
"""The state of a fragment of no words."""

_CLOSED = 1 << 31

_JOIN = np.dtype([("head", "i8"), ("tail", "i8"), ("change", "f8"), ("state", "i8")])
_MEMO_BITS = 16


@inlined
def _state(left: int, closed: bool, right: int) -> int:
    """Pack a state: `left` in the high 32 bits, then `closed`, then `right`."""
    return left << 32 | closed * _CLOSED | right


@inlined
def _parts(state: int) -> tuple[int, bool, int]:
    """Undo `_state`."""
    return state >> 32, state & _CLOSED != 0, state & _CLOSED - 1


@inlined
def sentence_start(trie: Trie) -> int:
    """Return the state of `<s>`, which has no score."""
    return _state(ROOT, True, trie.nodes[BEGIN + 1].context)


@inlined
def append(trie: Trie, state: int, word: int) -> tuple[float, int]:
    """Return log10 p(word | fragment), and the state of the fragment with the word added."""
    left, closed, right = _parts(state)
    score, index = follow(trie, right, word)
    node = trie.nodes[index]
    if not closed and node.prefix == left and node.extends_left:
        return score, _state(index, False, node.context)
    return score, _state(left, True, node.context)


@inlined
def join(trie: Trie, head: int, tail: int) -> tuple[float, int]:
    """Return score(head tail) - score(head) - score(tail), and the state of the two together."""
    if head == EMPTY or tail == EMPTY:
        return 0.0, head | tail
    nodes = trie.nodes
    tail_left, tail_closed, tail_right = _parts(tail)
    exposed = nodes[tail_left].length
    change = 0.0
    for position in range(exposed):
        left, closed, right = _parts(head)
        if closed and nodes[right].length <= position:  # the head is out of reach from here on
            return change, _state(left, True, tail_right)
        guess = nodes[trie.prefixes[tail_left, position]]
        score, head = append(trie, head, guess.word)
        change += score - guess.probability
    if not tail_closed:
        return change, head
    left, _, right = _parts(head)
    while nodes[right].length > exposed:
        change += nodes[right].backoff
        right = nodes[right].suffix
    return change, _state(left, True, tail_right)


@kernel
def empty_memo(models: int) -> Array:
    """Return room for the latest joins, with a row for each model."""
    return np.zeros((models, 1 << _MEMO_BITS), _JOIN)


@inlined
def memoised_join(trie: Trie, memo: Array, head: int, tail: int) -> tuple[float, int]:
    """Like `join`. The same ends meet in many spans, and each walk of the trie misses the cache.

    The far end of a closed fragment passes through a join unchanged, so it is no part of the key.
    """
    if head == EMPTY or tail == EMPTY:
        return 0.0, head | tail
    far_left = head >> 32 << 32 if head & _CLOSED else 0
    far_right = tail & _CLOSED - 1 if tail & _CLOSED else 0
    head, tail = head ^ far_left, tail ^ far_right
    known = memo[mixed(np.uint64(head) * GOLDEN + np.uint64(tail)) >> np.uint64(64 - _MEMO_BITS)]
    if known.head != head or known.tail != tail:
        known.change, known.state = join(trie, head, tail)
        known.head, known.tail = head, tail
    return known.change, known.state | far_left | far_right
