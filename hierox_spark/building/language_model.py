"""The stage that estimates the language model, in buckets on the executors.

One task then makes the trie and the class models, so only the finished model must fit a machine.
"""

from collections.abc import Sequence
from functools import partial
from itertools import chain, count
from typing import NamedTuple

import numpy as np

from hierox_spark.corpus.blocks import Blocks, encoded
from hierox_spark.corpus.corpus import Corpus
from hierox_spark.mt.lm import buckets
from hierox_spark.mt.lm.files import write_mapped_lm
from hierox_spark.mt.lm.kneser_ney import counts_of_counts, discounts_of, interpolated
from hierox_spark.mt.lm.ngrams import BEGIN, MARKERS, NEVER, Ngrams, Section, escaped_marker
from hierox_spark.runtime.numeric.arrays import Array, Ragged
from hierox_spark.runtime.numeric.hashing import by_bucket
from hierox_spark.runtime.progress import log
from hierox_spark.runtime.run import Run, Task
from hierox_spark.runtime.scratch import Scratch
from hierox_spark.runtime.storage.blocks import joined, split
from hierox_spark.runtime.storage.location import Location

MOST_NGRAMS = 30_000_000
"""A text with more is pruned, since each n-gram takes about 100 bytes of every decoder."""


class _Sums(NamedTuple):
    """What a bucket adds to the unigrams' counts, and to each higher order's counts of counts."""

    words: Array
    counts: Array
    counts_of_counts: Array


def estimate(run: Run, corpora: Sequence[Corpus], order: int, file: Location) -> None:
    """Write the mapped model of the corpora's target sides."""
    words = (escaped_marker(word) for corpus in corpora for word in corpus.counts[1])
    ids = dict(zip(dict.fromkeys(chain(MARKERS, words)), count()))
    texts = [
        (it.blocks, np.array([ids[escaped_marker(word)] for word in it.vocabulary.words[1]], "i4"))
        for it in corpora
    ]
    run.send("count n-grams", _send_windows, texts, order)
    sums = run.map("sum n-grams", _count, order)
    unigrams = _unigrams(sums, len(ids))
    tables = np.sum([each.counts_of_counts for each in sums], axis=0)
    discounts = [discounts_of(table, n) for n, table in enumerate(tables, 2)]
    if prunes := bool(tables.sum() > MOST_NGRAMS):
        log.info("the text is large, so n-grams of three words or more that occur once are dropped")
    run.scratch.write("unigrams", 0, (encoded(list(ids)), unigrams))
    run.map("smooth n-grams", _smooth, discounts, prunes)
    corpora[0].mapper("make the trie", partial(_write, run.scratch, order), [file])
    run.discard("n-gram-counts", "n-grams", "unigrams")


def _send_windows(task: Task, texts: Sequence[tuple[Blocks, Array]], order: int) -> None:
    """Each text is a corpus, and the language model's id for each of its target words."""
    shards, parts = task.scratch.shards, []
    for blocks, ids in texts:
        size = int(blocks.offsets[-1])
        start, stop = task.number * size // shards, (task.number + 1) * size // shards
        targets = blocks.between(start, stop).target.lookup(ids)
        parts.append(targets.where(targets.lengths > 0))
    windows, counts = buckets.windows_of(Ragged.joined(parts), max(order, 2))
    rows, offsets = by_bucket(windows[:, -2] % shards, shards)
    task.messages.send("windows", split((windows[rows], counts[rows]), offsets), pack=True)


def _count(task: Task, order: int) -> _Sums:
    levels = buckets.counted(*joined(task.messages.receive("windows")))
    words, ids = np.unique(levels[0].words[:, -1], return_inverse=True)
    counts = np.bincount(ids, levels[0].frequency if order == 1 else None).astype(np.int64)
    levels = levels[: order - 1]
    task.write("n-gram-counts", *levels, pack=True)
    return _Sums(words, counts, np.array([counts_of_counts(level.adjusted) for level in levels]))


def _unigrams(sums: Sequence[_Sums], size: int) -> Array:
    counts = np.zeros(size, np.int64)
    for each in sums:
        counts[each.words] += each.counts
    taken = discounts_of(counts_of_counts(counts), 1)[np.minimum(counts, 3)]
    uniform = np.full(size, 1 / (size - 1))
    return interpolated(counts, taken, np.zeros(size, np.int64), 1, uniform)[0]


def _smooth(task: Task, discounts: Sequence[Array], prunes: bool) -> None:
    block = task.scratch.block("n-gram-counts", task.number)
    levels = [buckets.Counted(*block.segment(at)) for at in range(len(discounts))]
    _, unigrams = task.scratch.read("unigrams")
    task.write("n-grams", *buckets.estimated(levels, unigrams, discounts, prunes), pack=True)


def _write(scratch: Scratch, order: int, file: Location) -> None:
    words, unigrams = scratch.read("unigrams")
    ids = np.arange(len(unigrams), dtype=np.int32)[:, None]
    sections = [Section(ids, np.log10(unigrams), np.zeros(len(ids)))]
    sections[0].probability[BEGIN] = NEVER
    for at in range(order - 1):
        parts = [scratch.block("n-grams", shard).segment(at) for shard in range(scratch.shards)]
        buckets.add_order(sections, buckets.Estimated(*joined(parts)))
    write_mapped_lm(Ngrams(words.tobytes().decode().split(" "), sections), file)
