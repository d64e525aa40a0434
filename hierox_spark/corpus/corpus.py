"""A corpus in scratch, as the driver holds it: its words, and a few numbers for each pair."""

import math
from collections import Counter
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import partial
from itertools import chain
from typing import TypeVar

import numpy as np
import xxhash

from hierox_spark.corpus.blocks import Blocks, StoredBlock, encoded, store_blocks
from hierox_spark.corpus.validation import CheckedPairs
from hierox_spark.model.tables import Symbols, Vocabulary
from hierox_spark.rules.lexicon import Lexicon
from hierox_spark.runtime.digests import digest_of, digest_of_arrays
from hierox_spark.runtime.mapping import Mapper
from hierox_spark.runtime.numeric.arrays import Array, offsets_of
from hierox_spark.runtime.storage.blocks import write_block
from hierox_spark.runtime.storage.location import Location
from hierox_spark.settings.training import MAX_SHARDS

T = TypeVar("T")
_Change = Callable[[CheckedPairs, int, int], CheckedPairs]

_SHARD_WORDS = 45_000
"""Source words in a small corpus's shard: about 600,000 rules, if the links are dense."""
_SMALL_CORPUS_SHARDS = 16
_MOST_GROWTH = 5


@dataclass(frozen=True)
class Corpus:
    """Every stage that changes a corpus makes a new one, with a row for each line of the input.

    Attributes:
        mapper: runs jobs on a corpus of this size.
        counts: of each side's words, in order of first appearance.
        is_kept: for each row, whether it is a pair, and was not left out.
        lengths: of each pair's source and target, of shape (pairs, 2).
        digest: of all that training depends on, however it was cut into files and blocks.
        whole_phrases: whether each pair is one phrase pair, and not a sentence pair.
        given_lexicon: word tables that came with it.
        lexicon_is_complete: whether those are the model's, and not just values for its entries.
    """

    stored: Sequence[StoredBlock]
    folder: Location
    mapper: Mapper
    blocks: Blocks
    vocabulary: Vocabulary
    counts: Sequence[Counter[str]]
    is_kept: Array
    lengths: Array
    digest: str
    whole_phrases: bool = False
    given_lexicon: Lexicon | None = None
    lexicon_is_complete: bool = False

    @staticmethod
    def of(
        stored: Sequence[StoredBlock], folder: Location, mapper: Mapper, whole_phrases: bool = False
    ) -> "Corpus":
        """Return the corpus of at least one block."""
        counts, digest = [Counter[str](), Counter[str]()], xxhash.xxh3_128()
        kept, lengths = [], []
        for block in stored:
            index = block.summary()
            for total, words, own in zip(counts, block.words(), index[-2:], strict=True):
                total.update(dict(zip(words, own.tolist(), strict=True)))
            digest.update(index.hashes.tobytes())
            kept.append(index.keep)
            lengths.append(index.lengths)
        # The order of code points is that of their UTF-8 bytes.
        vocabulary = Vocabulary(*(Symbols(sorted(side)) for side in counts))
        sides = [encoded(words) for words in vocabulary.words]
        write_block(file := folder / digest_of_arrays(sides), sides, pack=True)
        blocks = Blocks([it.file for it in stored], offsets_of([it.pairs for it in stored]), file)
        return Corpus(
            stored,
            folder,
            mapper,
            blocks,
            vocabulary,
            counts,
            is_kept=np.concatenate(kept),
            lengths=np.concatenate(lengths),
            digest=digest_of([digest.hexdigest(), whole_phrases, stored[0].has_sentences]),
            whole_phrases=whole_phrases,
        )

    @property
    def size(self) -> int:
        """The number of pairs."""
        return len(self.lengths)

    @property
    def has_links(self) -> bool:
        """Whether the pairs are aligned."""
        return self.stored[0].has_links

    @property
    def has_sentences(self) -> bool:
        """Whether the pairs are phrase pairs that say which sentence pair each came from."""
        return self.stored[0].has_sentences

    def with_lexicon(self, lexicon: Lexicon, is_complete: bool) -> "Corpus":
        """Return the corpus with these word tables."""
        digest = digest_of([self.digest, digest_of_arrays(lexicon), is_complete])
        return replace(self, given_lexicon=lexicon, lexicon_is_complete=is_complete, digest=digest)

    def map(self, name: str, work: Callable[[CheckedPairs, int, int], T]) -> list[T]:
        """Run a job of `work(block, rows before it, pairs before it)`."""
        rows = offsets_of([block.rows for block in self.stored]).tolist()
        items = list(zip(self.stored, rows, self.blocks.offsets.tolist(), strict=False))
        return self.mapper(name, partial(_on_block, work), items)

    def changed(self, name: str, work: _Change) -> "Corpus":
        """Like `map`, but return the corpus of the blocks that `work` makes."""
        stored = self.map(name, partial(_stored, self.folder, work))
        return Corpus.of(list(chain(*stored)), self.folder, self.mapper)

    def shard_count(self, loose: bool) -> int:
        """Return a number of shards that depends on the input alone, never on the cluster.

        Shards exchange a segment with every bucket, so in a large corpus they grow in size as
        well as in number, as far as one task's memory allows.
        """
        words = int(self.lengths[:, 0].sum(dtype=np.int64))
        small = words * (2 if loose else 1) / (10 if self.whole_phrases else 1) / _SHARD_WORDS
        grown = max(math.sqrt(_SMALL_CORPUS_SHARDS * small), small / _MOST_GROWTH)
        return min(max(2, 2 * round(min(small, grown) / 2)), MAX_SHARDS)

    def shard_offsets(self, shards: int) -> Array:
        """Return where each shard's pairs begin, so that shards have about as many words."""
        before = offsets_of(self.lengths[:, 0].astype(np.int64))
        return np.searchsorted(before, np.arange(shards + 1) * int(before[-1]) // shards)


def _on_block(work: Callable[[CheckedPairs, int, int], T], item: tuple[StoredBlock, int, int]) -> T:
    block, rows, pairs = item
    return work(block.load(), rows, pairs)


def _stored(
    folder: Location, work: _Change, block: CheckedPairs, rows: int, pairs: int
) -> list[StoredBlock]:
    return store_blocks(folder, [work(block, rows, pairs)])
