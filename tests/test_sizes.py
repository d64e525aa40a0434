"""Indexes past 32 bits, which a corpus of the 2013 paper's size has, reach the right rows."""

import numpy as np

from hierox_spark.corpus.blocks import Blocks
from hierox_spark.corpus.corpus import Corpus
from hierox_spark.rules.lexicon import NULL, Lexicon, word_keys
from hierox_spark.rules.pairs import Pairs
from hierox_spark.runtime.numeric import hashing, sorting
from hierox_spark.runtime.numeric.arrays import Ragged, offsets_of
from hierox_spark.runtime.storage.blocks import write_block
from hierox_spark.runtime.storage.location import Location
from hierox_spark.settings.training import MAX_SHARDS


def test_billions_of_words_are_cut_into_even_shards():
    lengths = np.random.default_rng(0).integers(1, 5000, 2_300_000, np.int32)
    corpus = Corpus(*[None] * 7, lengths=np.column_stack([lengths, lengths]), digest="")
    starts = corpus.shard_offsets(corpus.shard_count(loose=False))
    words = [int(part.sum(dtype=np.int64)) for part in np.split(lengths, starts[1:-1])]
    assert sum(words) == lengths.sum(dtype=np.int64) > 2**32
    assert len(words) == MAX_SHARDS and max(words) - min(words) < 2 * 5000


def test_pairs_are_found_far_into_a_corpus(tmp_path):
    words = np.arange(4, dtype=np.int32)
    side, links = Ragged(words, np.arange(5)), Ragged(np.zeros((4, 2), np.int32), np.arange(5))
    files = [Location.of(tmp_path / name) for name in ("never read", "last")]
    write_block(files[1], Pairs(side, side, links, np.ones(4)))
    blocks = Blocks(files, offsets_of([2**32, 4]), None)
    found = blocks.between(2**32 + 1, 2**32 + 3)
    assert (found.source.values.tolist(), found.target.values.tolist()) == ([1, 2], [1, 2])


def test_the_highest_word_ids_stay_apart():
    last = 2**31 - 2
    source, target = np.int32([NULL, 0, last, last]), np.int32([last, last, NULL, last])
    lexicon = Lexicon(word_keys(source, target), None, None)
    assert (np.diff(lexicon.keys) > 0).all()
    assert [side.tolist() for side in lexicon.words] == [source.tolist(), target.tolist()]


def test_a_bucket_may_start_past_32_bits():
    keys = np.broadcast_to(np.uint64([5, 5]), (2**33, 2))  # which takes no memory
    assert sorting.by_range(keys, np.uint64([[5, 5], [5, 6]])).tolist() == [0, 0, 2**33, 2**33]


def test_keys_spread_over_the_most_buckets():
    keys = np.arange(100 * MAX_SHARDS, dtype=np.uint64).reshape(-1, 1)
    _, offsets = hashing.by_bucket(hashing.buckets_of(keys, MAX_SHARDS), MAX_SHARDS)
    assert len(offsets) == MAX_SHARDS + 1
    assert 50 < np.diff(offsets).min() <= np.diff(offsets).max() < 160
