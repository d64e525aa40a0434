"""Encode cuts as rules, and pool what is known of equal rules."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from hierox_spark.rules.boxes import Span, cut_at
from hierox_spark.rules.keys import Layout, Side
from hierox_spark.rules.lexicon import BACKWARD, FORWARD, Lexicon, word_factors
from hierox_spark.rules.pairs import Pairs
from hierox_spark.rules.phrases import Alignment
from hierox_spark.runtime.numeric.arrays import Array, Ragged
from hierox_spark.runtime.numeric.jit import inlined, kernel
from hierox_spark.runtime.numeric.sorting import precedes, ranks, sorted_order


class RuleStatistics(NamedTuple):
    """What has been seen of each rule.

    Attributes:
        count: its share of the phrase pairs' frequencies.
        lexical: of shape (n, 2): the highest lex(e|f) and the highest lex(f|e).
        links: the links that gave the highest lex(e|f); of equals, the set that sorts first.
        all_links: the union of its links.
    """

    count: Array  # type: ignore[assignment]
    lexical: Array
    links: Array
    all_links: Array

    @staticmethod
    def blank(size: int, link_width: int) -> "RuleStatistics":
        """Return facts about `size` rules that have not been seen."""
        links, all_links = (np.zeros((size, link_width), np.uint64) for _ in range(2))
        return RuleStatistics(np.zeros(size), np.zeros((size, 2)), links, all_links)


class Words(NamedTuple):
    """One side of a block: each word's code in a key, and its factor in the lexical weight."""

    codes: Array
    factors: Array


def words_to_encode(
    layout: Layout, pairs: Pairs, alignment: Alignment, lexicon: Lexicon
) -> tuple[Words, Words]:
    """Return the source and the target side of a block."""
    source, target = word_factors(pairs, alignment, lexicon)
    return (
        Words(layout.source.codes(pairs.source.values), source),
        Words(layout.target.codes(pairs.target.values), target),
    )


def keys_of(layout: Layout, pairs: Pairs, cuts: Array) -> Array:
    """Return just the key of each cut, whatever links leave it."""
    source, target = (
        Words(side.codes(words.values), np.ones(len(words.values)))
        for side, words in zip(layout, (pairs.source, pairs.target), strict=True)
    )
    no_links = Ragged(pairs.links.values[:0], np.zeros_like(pairs.links.offsets))
    return encode(layout, source, target, Alignment.of(pairs._replace(links=no_links)), cuts, 1)[0]


@kernel
def encode(
    layout: Layout, source: Words, target: Words, alignment: Alignment, cuts: Array, link_width: int
) -> tuple[Array, Array, Array]:
    """Return each cut's key, its lexical weights lex(e|f) and lex(f|e), and its links.

        lex(e|f) = Π_{target words e outside the holes} factor(e)

    and likewise lex(f|e). For n cuts, the results are (n, key width), (n, 2) and
    (n, `link_width`).
    """
    keys = np.zeros((len(cuts), np.int64(layout.target.column[-1]) + 1), np.uint64)
    lexical = np.empty((len(cuts), 2))
    links = np.zeros((len(cuts), link_width), np.uint64)
    link_source, link_target, first_link, _, _ = alignment
    target_slots = len(layout.target.column)
    source_slot = np.empty(len(source.codes), np.int32)
    target_slot = np.empty(len(target.codes), np.int32)
    for row in range(len(cuts)):
        whole, first, second = cut_at(cuts, row)
        f = whole.source, first.source, second.source
        e = whole.target, first.target, second.target
        lexical[row, BACKWARD] = _encode_side(layout.source, source, f, keys, row, source_slot)
        lexical[row, FORWARD] = _encode_side(layout.target, target, e, keys, row, target_slot)
        word, end = whole.source
        for gap in (first.source, second.source, Span(end, end)):  # link the words before each
            if gap.start >= 0:
                for link in range(first_link[word], first_link[gap.start]):
                    i, j = source_slot[link_source[link]], target_slot[link_target[link]]
                    bit = i * target_slots + j
                    links[row, bit >> 6] |= np.uint64(1) << np.uint64(bit & 63)
                word = gap.stop
    return keys, lexical, links


@inlined
def _encode_side(
    side: Side, words: Words, spans: tuple[Span, Span, Span], keys: Array, row: int, slot_of: Array
) -> float:
    """Pack one side of a cut into its key, note each word's slot, and return the words' product."""
    whole, first, second = spans
    product, word, slot = 1.0, whole.start, 0
    while word < whole.stop:
        if word == first.start:
            code, word = np.uint64(side.gap), first.stop
        elif word == second.start:
            code, word = np.uint64(side.gap + 1), second.stop
        else:
            code = words.codes[word]
            product *= words.factors[word]
            slot_of[word] = slot
            word += 1
        keys[row, side.column[slot]] |= code << side.shift[slot]
        slot += 1
    return product


@kernel
def pool(seen: RuleStatistics, ids: Array, into: RuleStatistics) -> None:
    """Add row i of `seen` to row `ids[i]` of `into`, in order.

    Counts are summed, lexical weights take their maximum, and `all_links` their union.
    """
    count, lexical, links, all_links = into
    for row in range(len(ids)):
        rule, forward = ids[row], seen.lexical[row, FORWARD]
        better = forward > lexical[rule, FORWARD] or (
            forward == lexical[rule, FORWARD] and precedes(seen.links, row, links, rule)
        )
        for column in range(links.shape[1]):
            all_links[rule, column] |= seen.all_links[row, column]
            if better:
                links[rule, column] = seen.links[row, column]
        count[rule] += seen.count[row]
        lexical[rule, FORWARD] = max(lexical[rule, FORWARD], forward)
        lexical[rule, BACKWARD] = max(lexical[rule, BACKWARD], seen.lexical[row, BACKWARD])


def merged(
    parts: Sequence[tuple[Array, RuleStatistics]],
) -> tuple[Array, RuleStatistics, list[Array]]:
    """Merge sorted lists of rules. Returns the keys, their facts and each list's ids."""
    every = np.concatenate([keys for keys, _ in parts])
    keys, ids = ranks(every, sorted_order(every))
    ids_by_part = np.split(ids, np.cumsum([len(keys) for keys, _ in parts[:-1]], dtype=np.int64))
    facts = RuleStatistics.blank(len(keys), parts[0][1].links.shape[1])
    for (_, seen), part_ids in zip(parts, ids_by_part, strict=True):
        pool(seen, part_ids, facts)
    return keys, facts, ids_by_part
