"""The blocks of a corpus in scratch. Each has its own list of words, so any task can write one."""

from collections.abc import Iterable, Iterator, Sequence
from itertools import groupby
from typing import NamedTuple

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
import xxhash

from hierox_spark.corpus.rows import spread
from hierox_spark.corpus.tokens import Tokens, WordIds
from hierox_spark.corpus.validation import CheckedPairs
from hierox_spark.rules.pairs import Pairs
from hierox_spark.runtime.digests import digest_of_arrays
from hierox_spark.runtime.numeric.arrays import Array, Ragged
from hierox_spark.runtime.numeric.hashing import hashes, row_hashes
from hierox_spark.runtime.storage.blocks import Block, flattened, read_block, rebuilt, write_block
from hierox_spark.runtime.storage.location import Location

_BLOCK_WORDS = 1 << 21
_PAIRS, _WORDS, _INDEX, _SENTENCES = range(4)


class Index(NamedTuple):
    """What the driver may know of a block.

    Attributes:
        keep: for each row of the input, whether it is one of the block's pairs.
        lengths: of each pair's source and target, of shape (pairs, 2).
        hashes: of each pair's words, and of all else in it, of shape (pairs, 2).
        source_counts, target_counts: how often each of the block's words occurs.
    """

    keep: Array
    lengths: Array
    hashes: Array
    source_counts: Array
    target_counts: Array


class StoredBlock(NamedTuple):
    """A block that stands for so many `rows` of the input, and holds their sound `pairs`."""

    file: Location
    rows: int
    pairs: int
    has_links: bool
    has_sentences: bool

    def words(self) -> list[list[str]]:
        """Return the source and the target words, in order of first appearance."""
        return [_words(side).to_pylist() for side in read_block(self.file, _WORDS)]

    def summary(self) -> Index:
        """Return the index."""
        return Index(*read_block(self.file, _INDEX))

    def load(self) -> CheckedPairs:
        """Return a row for each of the input's. Those that are not kept are empty."""
        pairs, keep = rebuilt(Pairs, read_block(self.file, _PAIRS)), self.summary().keep
        source, target, links = (spread(rows, keep) for rows in pairs[:3])
        weights = np.ones(self.rows)
        weights[keep] = pairs.weights
        sources, targets = map(Tokens, (source, target), self.words())
        return CheckedPairs(sources, targets, links if self.has_links else None, weights, keep)


def store_blocks(folder: Location, pairs: Iterable[CheckedPairs]) -> list[StoredBlock]:
    """Write pairs below `folder`, in blocks that are named by their content."""
    stored = []
    for _, alike in groupby(pairs, lambda it: (it.links is not None, it.has_sentences)):
        stored += [_store(folder, group) for group in _grouped(alike)]
    return stored


def _grouped(pairs: Iterable[CheckedPairs]) -> Iterator[list[CheckedPairs]]:
    group, words = [], 0
    for block in pairs:
        group.append(block)
        words += len(block.source.rows.values) + len(block.target.rows.values)
        if words >= _BLOCK_WORDS:
            yield group
            group, words = [], 0
    if group:
        yield group


def _store(folder: Location, group: Sequence[CheckedPairs]) -> StoredBlock:
    ids = WordIds(), WordIds()
    pairs = Pairs.joined([block.numbered(*ids) for block in group])
    keep, words = np.concatenate([block.keep for block in group]), [list(it.ids) for it in ids]
    given = [block.sentences[block.keep] for block in group if block.sentences is not None]
    sentences = np.concatenate(given) if given else np.zeros(pairs.size, np.int64)
    index = Index(
        keep,
        np.column_stack([pairs.source.lengths, pairs.target.lengths]).astype(np.int32),
        np.column_stack([_text_hashes(pairs, words), _other_hashes(pairs, sentences)]),
        np.bincount(pairs.source.values),
        np.bincount(pairs.target.values),
    )
    segments = pairs, [encoded(side) for side in words], index, sentences
    file = folder / digest_of_arrays(flattened(segments))
    write_block(file, *segments, pack=True)
    return StoredBlock(file, len(keep), pairs.size, group[0].links is not None, bool(given))


def _text_hashes(pairs: Pairs, words: Sequence[Sequence[str]]) -> Array:
    """Models store these hashes, so as to know their pairs again in another corpus."""
    sides = []
    for rows, own in zip((pairs.source, pairs.target), words, strict=True):
        of_words = np.array([xxhash.xxh3_64_intdigest(word.encode()) for word in own], np.uint64)
        sides.append(row_hashes(rows.lookup(of_words)))
    return hashes(np.column_stack(sides))


def _other_hashes(pairs: Pairs, sentences: Array) -> Array:
    links = row_hashes(Ragged(hashes(pairs.links.values.astype(np.uint64)), pairs.links.offsets))
    return hashes(
        np.column_stack([links, pairs.weights.view(np.uint64), sentences.view(np.uint64)])
    )


def encoded(words: Sequence[str]) -> Array:
    """Return words, none of which holds a space, as one array."""
    return np.frombuffer(" ".join(words).encode(), np.uint8)


def _words(content: Array) -> pa.Array:
    text = pa.array([content.tobytes()], pa.large_string())
    return pc.split_pattern(text, " ").flatten() if len(content) else text[:0]


class Blocks(NamedTuple):
    """A corpus as tasks see it: any range of its pairs, by the ids of the sorted `vocabulary`.

    Attributes:
        offsets: the number of pairs before each file.
        vocabulary: None if the files hold those ids already.
    """

    files: Sequence[Location]
    offsets: Array
    vocabulary: Location | None

    def between(self, start: int, stop: int) -> Pairs:
        """Return the pairs from `start` up to `stop`."""
        known, parts = read_block(self.vocabulary) if self.vocabulary else [], []
        sides = [_words(side) for side in known]
        for block, first, last in blocks_holding(self.files, self.offsets, start, stop):
            pairs = rebuilt(Pairs, block.segment(_PAIRS)).between(first, last)
            if sides:
                source, target = map(_ids_in, sides, map(_words, block.segment(_WORDS)))
                pairs = Pairs(pairs.source.lookup(source), pairs.target.lookup(target), *pairs[2:])
            parts.append(pairs)
        return Pairs.joined(parts)

    def sentences_between(self, start: int, stop: int) -> Array:
        """Return the sentence of each of these phrase pairs, where their table gave one."""
        holding = blocks_holding(self.files, self.offsets, start, stop)
        found = (block.segment(_SENTENCES)[0][first:last] for block, first, last in holding)
        return np.concatenate([np.empty(0, np.int64), *found])


def blocks_holding(
    files: Sequence[Location], offsets: Array, start: int, stop: int
) -> Iterator[tuple[Block, int, int]]:
    """Yield each block that has rows from `start` up to `stop`, and their range in it."""
    for file, first, last in zip(files, offsets, offsets[1:], strict=False):
        if max(start, first) < min(stop, last):
            yield Block.open(file), max(start, first) - first, min(stop, last) - first


def _ids_in(known: pa.Array, words: pa.Array) -> Array:
    """The hash table is made of the block's words, which are far fewer than the corpus's."""
    places = np.array(pc.index_in(known, words).fill_null(-1))
    ids = np.zeros(len(words), np.int32)
    ids[places[places >= 0]] = np.flatnonzero(places >= 0)
    return ids
