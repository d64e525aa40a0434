"""The digests by which a model's kept links are known to be those of a corpus.

Models store them, so they never change.
"""

from collections.abc import Sequence

import numpy as np
import xxhash

from hierox_spark.corpus.blocks import StoredBlock
from hierox_spark.corpus.corpus import Corpus
from hierox_spark.corpus.tokens import WordIds
from hierox_spark.runtime.numeric.arrays import Array
from hierox_spark.runtime.numeric.hashing import hashes


def text_digest(corpus: Corpus) -> str:
    """Return a digest of the words of all rows, however they were stored."""
    sides = [(corpus.stored, side) for side in range(2)]
    return " ".join(corpus.mapper("digest the text", _side_digest, sides))


def _side_digest(item: tuple[Sequence[StoredBlock], int]) -> str:
    blocks, side = item
    words, before = WordIds(), 0
    of_ids, of_offsets = xxhash.xxh3_128(), xxhash.xxh3_128(bytes(8))
    for stored in blocks:
        block = stored.load()
        tokens = (block.source, block.target)[side]
        of_ids.update(words.add(tokens, block.keep).values.tobytes())
        of_offsets.update((before + tokens.rows.offsets[1:]).tobytes())
        before += len(tokens.rows.values)
    of_words = xxhash.xxh3_128("\n".join(words.ids).encode())
    return "".join(digest.hexdigest() for digest in (of_words, of_ids, of_offsets))


def key_for(text: str, recipe: str) -> str:
    """Return a digest of a `text_digest`, and of how the text is aligned."""
    return xxhash.xxh3_128_hexdigest(f"{text} {recipe}".encode())


def row_digests(corpus: Corpus) -> Array:
    """Return a 64-bit hash of the words of each row."""
    found = np.repeat(hashes(np.zeros((1, 2), np.uint64)), len(corpus.is_kept))
    found[corpus.is_kept] = np.concatenate([it.summary().hashes[:, 0] for it in corpus.stored])
    return found
