"""Compile a shard's phrase pairs into its rules and a block of derivations over dense rule ids."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from hierox_spark.errors import InputError
from hierox_spark.rules.boxes import WHOLE, cut_at, hole_count
from hierox_spark.rules.cuts import CutBatch, Limits, cut_batches
from hierox_spark.rules.encoding import RuleStatistics, encode, pool, words_to_encode
from hierox_spark.rules.keys import Layout
from hierox_spark.rules.lexicon import Lexicon, phrase_link_scores
from hierox_spark.rules.phrases import Alignment, Phrases, allowed
from hierox_spark.runtime.numeric.arrays import Array, offsets_of
from hierox_spark.runtime.numeric.hashing import Numbering
from hierox_spark.runtime.numeric.jit import kernel

MAX_SHARD_RULES = 20_000_000
MAX_SHARD_DERIVATIONS = 200_000_000
"""Past these a task would need over 4 GB. They also keep a shard's ids far inside 32 bits."""


class Derivations(NamedTuple):
    """The derivations of those phrase pairs of a shard that have one.

    Attributes:
        rules: int32, of shape (n, 3): the top rule and the terminal rule of each hole, or -1.
            If holes are not filled, it is of shape (n, 1).
        types: int8, each derivation's number of holes.
        offsets: phrase pair x has the rows from `offsets[x]` up to `offsets[x + 1]`.
        frequency, sentence: as in `Phrases`.
        link_scores: of shape (n, 2): the means of log w(e|f) and log w(f|e) over its links.
    """

    rules: Array
    types: Array
    offsets: Array
    frequency: Array
    sentence: Array
    link_scores: Array


def frequent(phrases: Phrases, least: float, coverage: bool, max_span: int) -> Phrases:
    """Return the phrase pairs seen at least so often and, for `coverage`, the minimal ones.

    A phrase pair is minimal if it is tight, and no hole can be cut from it.
    """
    keep = phrases.frequency >= least
    if coverage and not keep.all():
        alignment = Alignment.of(phrases.pairs)
        limits = Limits(max_span, max_span, 1, False, False, max_span**2)
        batches = cut_batches(alignment, phrases.boxes, limits, fill_holes=False)
        whole = np.concatenate([batch.sizes for batch in batches]) == 1
        keep |= whole & allowed(phrases.boxes, alignment, max_span, loose=False)
    return phrases.where(keep)


def encoded_batches(
    phrases: Phrases, lexicon: Lexicon, layout: Layout, limits: Limits, fill_holes: bool
) -> Iterator[tuple[CutBatch, Array, Array, Array]]:
    """Yield batches of cuts with their keys, lexical weights and links."""
    pairs, alignment = phrases.pairs, Alignment.of(phrases.pairs)
    words = words_to_encode(layout, pairs, alignment, lexicon)
    for batch in cut_batches(alignment, phrases.boxes, limits, fill_holes):
        yield batch, *encode(layout, *words, alignment, batch.cuts, layout.link_width)


def compile_shard(
    phrases: Phrases, lexicon: Lexicon, layout: Layout, limits: Limits, fill_holes: bool
) -> tuple[Array, RuleStatistics, Derivations]:
    """Enumerate a shard once. Returns its distinct rules, their facts and its derivations.

    Rules are numbered as they are first used. A sentence's rules then stand close together, which
    halves the time of an E-step. A rule's count is the heuristic's: each phrase pair's frequency is
    split evenly over the top rules of its derivations.
    """
    numbering = Numbering(layout.width, 8 * len(phrases.boxes))
    facts = RuleStatistics.blank(0, layout.link_width)
    width = 3 if fill_holes else 1
    blocks, types = [np.empty((0, width), np.int32)], [np.empty(0, np.int8)]
    sizes, total = np.zeros(len(phrases.boxes), np.int64), 0
    batches = encoded_batches(phrases, lexicon, layout, limits, fill_holes)
    for batch, keys, lexical, links in batches:
        ids = numbering.ids(keys)
        total += len(batch.derivations)
        if numbering.size > MAX_SHARD_RULES or total > MAX_SHARD_DERIVATIONS:
            raise InputError(
                f"one shard has over {MAX_SHARD_RULES:,} rules or {MAX_SHARD_DERIVATIONS:,} "
                "derivations. Raise --shards, lower --max-span, or use --unaligned tight."
            )
        if len(facts.count) < numbering.capacity:
            facts = _grown(facts, numbering.capacity)
        here = slice(batch.start, batch.start + len(batch.sizes))
        sizes[here] = batch.sizes
        shares, holes = _tops(batch.cuts, batch.derivations, batch.sizes, phrases.frequency[here])
        pool(RuleStatistics(shares, lexical, links, links), ids, facts)
        blocks.append(renumbered(batch.derivations, ids) if fill_holes else ids[:, np.newaxis])
        types.append(holes)

    used = sizes > 0
    return (
        numbering.keys,
        RuleStatistics(*(column[: numbering.size] for column in facts)),
        Derivations(
            np.concatenate(blocks),
            np.concatenate(types),
            offsets_of(sizes[used]),
            phrases.frequency[used],
            phrases.sentence[used],
            phrase_link_scores(phrases.where(used), lexicon) if fill_holes else np.empty((0, 2)),
        ),
    )


@kernel
def _tops(cuts: Array, derivations: Array, sizes: Array, frequency: Array) -> tuple[Array, Array]:
    """Return each cut's even share of its phrase pair as a top rule, and each derivation's type.

        shares[top rule of d] = f_x / |derivations of x|, for each derivation d of x

    The arrays are those of a `CutBatch`, and `frequency` has f_x for each of its phrase pairs.
    """
    shares, types, row = np.zeros(len(cuts)), np.empty(len(derivations), np.int8), 0
    for phrase in range(len(sizes)):
        for _ in range(sizes[phrase]):
            top = derivations[row, WHOLE]
            shares[top] = frequency[phrase] / sizes[phrase]
            types[row] = hole_count(cut_at(cuts, top))
            row += 1
    return shares, types


def _grown(facts: RuleStatistics, size: int) -> RuleStatistics:
    larger = RuleStatistics.blank(size, facts.links.shape[1])
    for old, new in zip(facts, larger, strict=True):
        new[: len(old)] = old
    return larger


@kernel
def renumbered(rules: Array, ids: Array) -> Array:
    """Return derivations with each rule r replaced by `ids[r]`."""
    out = np.empty_like(rules)
    for row in range(len(rules)):
        for place in range(rules.shape[1]):
            out[row, place] = ids[rules[row, place]] if rules[row, place] >= 0 else -1
    return out


@kernel
def most_derivations(offsets: Array) -> int:
    """Return the largest number of derivations of one phrase pair."""
    most = 0
    for phrase in range(len(offsets) - 1):
        most = max(most, offsets[phrase + 1] - offsets[phrase])
    return most
