"""Choose the pairs that can be parsed, and train IBM Model 1 on them, both ways.

Leaves `bitext` for each shard. No process holds the whole model: a shard is sent the totals of the
pairs of words that it has.
"""

from itertools import pairwise
from typing import NamedTuple

import numpy as np

from hierox_spark.alignment.model1 import Bitext, entries_of, estimated, expected_links
from hierox_spark.corpus.blocks import Blocks
from hierox_spark.corpus.corpus import Corpus
from hierox_spark.errors import InputError
from hierox_spark.methods.backoff.choices import Choices
from hierox_spark.methods.backoff.parser import Unigrams
from hierox_spark.runtime.numeric.arrays import Array, offsets_of
from hierox_spark.runtime.run import Run, Task
from hierox_spark.runtime.scratch import Scratch
from hierox_spark.runtime.storage.blocks import rebuilt
from hierox_spark.runtime.tally import Tally

_ITERATIONS = 10
_COUNTS = Tally("model-1")
_SOURCE_WORD, _TARGET_WORD = np.uint64(0x7FFFFFFF << 32), np.uint64(0x7FFFFFFF)
_BACKWARD, _SUM = np.uint64(1 << 63), np.uint64(1 << 31)
"""Bits that a word key leaves free. They set apart the four kinds of count in one tally."""


class SampledPairs(NamedTuple):
    """The pairs that are sampled. From here on they alone are numbered.

    Attributes:
        usable: whether each pair of the corpus is one of them.
        skipped: the number of the others, by reason.
        lengths: their source and target words, of shape (pairs, 2).
        offsets: where each shard's begin.
    """

    usable: Array
    skipped: dict[str, int]
    lengths: Array
    offsets: Array
    unigrams: Unigrams


def choose(corpus: Corpus, choices: Choices, shards: int) -> SampledPairs:
    """Go through the corpus on the driver, a shard at a time."""
    lengths, bounds = corpus.lengths.astype(np.int64), corpus.shard_offsets(shards)
    long, lopsided = _unfit(lengths[:, 0], lengths[:, 1], choices)
    reasons = {
        "longer than --max-length": long,
        f"over {choices.variant.symbols} target words for each source word": lopsided,
    }
    skipped = {reason: int(marked.sum()) for reason, marked in reasons.items() if marked.any()}
    usable = ~(long | lopsided)
    if not usable.any():
        listed = "; ".join(f"{reason}: {count:,}" for reason, count in skipped.items())
        raise InputError(
            f"--method backoff can parse no pair ({listed}). Split the text into sentences, or "
            "raise --max-length."
        )
    counts = [np.zeros(len(side.words)) for side in corpus.vocabulary]
    for start, stop in pairwise(bounds):
        pairs = corpus.blocks.between(start, stop).where(usable[start:stop])
        for total, side in zip(counts, pairs[:2], strict=True):
            total += np.bincount(side.values, minlength=len(total))
    unigrams = Unigrams(*(total / total.sum() for total in counts))
    return SampledPairs(usable, skipped, lengths[usable], offsets_of(usable)[bounds], unigrams)


def _unfit(source: Array, target: Array, choices: Choices) -> tuple[Array, Array]:
    """Return which pairs are too long, and which others have no derivation."""
    long = np.maximum(source, target) > choices.own.max_length
    return long, ~long & (target > choices.variant.symbols * source)


def load_bitext(scratch: Scratch, shard: int) -> Bitext:
    """Return a shard's pairs, with the finished Model 1."""
    return rebuilt(Bitext, scratch.read("bitext", shard))


def train_model1(run: Run, corpus: Corpus, choices: Choices) -> None:
    """Run the stage."""
    bounds = corpus.shard_offsets(run.scratch.shards)

    def jobs() -> None:
        run.send("pair up words", _begin, corpus.blocks, bounds, choices)
        for number in range(1, _ITERATIONS + 1):
            run.send(f"model 1 sum {number}", _add_up)
            job = run.send if number < _ITERATIONS else run.map
            job(f"model 1 pass {number}", _estimate, number)

    run.step("model 1", jobs)
    run.discard("word-pairs")


def _begin(task: Task, blocks: Blocks, bounds: Array, choices: Choices) -> None:
    pairs = blocks.between(bounds[task.number], bounds[task.number + 1])
    long, lopsided = _unfit(pairs.source.lengths, pairs.target.lengths, choices)
    pairs = pairs.where(~(long | lopsided))
    keys, cells = entries_of(pairs)
    text = Bitext(pairs, cells, np.ones((len(keys), 2)))
    task.write("word-pairs", text, keys)
    _send_counts(task, text, keys)


def _send_counts(task: Task, text: Bitext, keys: Array) -> None:
    """Send c(e|f), c(f|e), and the same again to be summed by f and by e."""
    counts = expected_links(text).T
    sums = keys & _SOURCE_WORD | _SUM, keys & _TARGET_WORD | _SUM | _BACKWARD
    every = np.concatenate([keys, keys | _BACKWARD, *sums])
    _COUNTS.send(task.messages, every, np.tile(counts.ravel(), 2))


def _add_up(task: Task) -> None:
    _COUNTS.add_up(task.messages)


def _estimate(task: Task, number: int) -> None:
    block = task.scratch.block("word-pairs", task.number)
    text, (keys,) = rebuilt(Bitext, block.segment(0)), block.segment(1)
    counts, totals = _COUNTS.receive(task.messages).total.reshape(2, 2, len(keys))
    text = text._replace(tables=np.ascontiguousarray(estimated(counts, totals).T))
    if number < _ITERATIONS:
        _send_counts(task, text, keys)
    else:
        task.write("bitext", text)
