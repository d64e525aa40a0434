"""Read a corpus once, on the driver, into scratch blocks of word ids that executors can slice."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import chain, islice
from typing import TYPE_CHECKING, NamedTuple

import numpy as np
import xxhash

from hierox_spark.model.tables import Symbols, Vocabulary
from hierox_spark.rules.lexicon import NULL, Lexicon, word_keys
from hierox_spark.rules.pairs import Pairs
from hierox_spark.runtime.digests import digest_of
from hierox_spark.runtime.numeric.arrays import Array, offsets_of
from hierox_spark.runtime.progress import meter
from hierox_spark.runtime.storage.blocks import flattened, read_block, rebuilt, write_block
from hierox_spark.runtime.storage.location import Location
from hierox_spark.settings.training import MAX_SHARDS

if TYPE_CHECKING:
    from hierox_spark.corpus.reader import CorpusReader

_SHARD_WORDS = 45_000
"""Source words in a small corpus's shard: about 600,000 rules, if the links are dense."""
_SMALL_CORPUS_SHARDS = 16
_MOST_GROWTH = 5


class Blocks(NamedTuple):
    """The corpus in scratch.

    Attributes:
        offsets: the number of pairs before each file.
        source_ids, target_ids: for each word id in the files, its place in the sorted vocabulary.
    """

    files: Sequence[Location]
    offsets: Array
    source_ids: Array
    target_ids: Array

    def between(self, start: int, stop: int) -> Pairs:
        """Return the pairs from `start` up to `stop`."""
        parts = []
        for file, first, last in zip(self.files, self.offsets, self.offsets[1:], strict=False):
            if first < stop and start < last:
                block = rebuilt(Pairs, read_block(file))
                parts.append(block.between(max(start, first) - first, min(stop, last) - first))
        pairs = Pairs.joined(parts)
        return pairs._replace(
            source=pairs.source.lookup(self.source_ids), target=pairs.target.lookup(self.target_ids)
        )


@dataclass(frozen=True)
class Corpus:
    """A corpus that has been read.

    Attributes:
        whole_phrases: whether each pair is one phrase pair, and not a sentence pair.
        given_lexicon: word tables that came with it.
        word_offsets: the number of source words before each pair.
        digest: of all that training depends on.
    """

    blocks: Blocks
    vocabulary: Vocabulary
    whole_phrases: bool
    given_lexicon: Lexicon | None
    word_offsets: Array
    digest: str

    def shard_count(self, loose: bool) -> int:
        """Return a number of shards that depends on the input alone, never on the cluster.

        Shards exchange a segment with every bucket, so in a large corpus they grow in size as
        well as in number, as far as one task's memory allows.
        """
        work = self.word_offsets[-1] * (2 if loose else 1) / (10 if self.whole_phrases else 1)
        small = work / _SHARD_WORDS
        grown = max(math.sqrt(_SMALL_CORPUS_SHARDS * small), small / _MOST_GROWTH)
        return min(max(2, 2 * round(min(small, grown) / 2)), MAX_SHARDS)

    def shard_offsets(self, shards: int) -> Array:
        """Return where each shard's pairs begin, so that shards have about as many words."""
        words = np.arange(shards + 1) * int(self.word_offsets[-1]) // shards
        return np.searchsorted(self.word_offsets, words)


def read_corpus(reader: "CorpusReader", folder: Location) -> Corpus:
    """Write the reader's batches below `folder`, each named by its content."""
    files, lengths, pairs_done = [], [], 0
    batches = reader.batches()
    first = list(islice(batches, 1))  # a text without links is aligned here, with its own meters
    with meter("read pairs") as show:
        for pairs in chain(first, batches):
            files.append(folder / _digest(pairs))
            write_block(files[-1], pairs, pack=True)
            lengths.append(pairs.source.lengths)
            show(pairs_done := pairs_done + pairs.size)
    source, source_ids = _sorted(reader.source_words)
    target, target_ids = _sorted(reader.target_words)
    given = None
    if (tables := reader.word_tables) is not None:
        keys = word_keys(
            np.append(source_ids, NULL)[tables.source], np.append(target_ids, NULL)[tables.target]
        )
        given = Lexicon(keys, tables.target_given_source, tables.source_given_target)
    content = [file.name for file in files], reader.source_words, reader.target_words
    return Corpus(
        Blocks(files, offsets_of([len(each) for each in lengths]), source_ids, target_ids),
        Vocabulary(source, target),
        reader.whole_phrases,
        given,
        offsets_of(np.concatenate(lengths)),
        digest_of([content, reader.whole_phrases, _digest(given or ())]),
    )


def _sorted(words: Sequence[str]) -> tuple[Symbols, Array]:
    """Sort words by code point, which is the order of their UTF-8 bytes."""
    order = sorted(range(len(words)), key=words.__getitem__)
    return Symbols([words[index] for index in order]), np.argsort(order).astype(np.int32)


def _digest(arrays: tuple[object, ...]) -> str:
    digest = xxhash.xxh3_128()
    for array in flattened(arrays):
        digest.update(f"{array.shape}".encode() + array.tobytes())
    return digest.hexdigest()
