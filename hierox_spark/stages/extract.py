"""Extract phrase pairs and word tables from a corpus.

This leaves `phrases`, a block for each shard, and `lexicon`. Equal phrase pairs become
one, in the shard where the first of them stands. That keeps a sentence's phrase pairs together,
and since they share most of their rules, a shard has far fewer rules than derivations.
"""

from collections.abc import Callable
from functools import partial
from typing import NamedTuple

import numpy as np

from hierox_spark.corpus.blocks import Blocks
from hierox_spark.corpus.corpus import Corpus
from hierox_spark.errors import InputError
from hierox_spark.rules.boxes import box_columns
from hierox_spark.rules.pairs import Pairs
from hierox_spark.rules.phrases import (
    Alignment,
    Phrases,
    allowed,
    fingerprints,
    phrase_boxes,
    whole_boxes,
)
from hierox_spark.runtime.numeric.arrays import Array
from hierox_spark.runtime.run import Run, Task
from hierox_spark.runtime.storage.blocks import rebuilt
from hierox_spark.runtime.tally import Tally
from hierox_spark.stages import word_tables
from hierox_spark.stages.regroup import REGROUPED, regroup

MAX_SHARD_PHRASES = 20_000_000
_FREQUENCIES = Tally("phrase-counts")

Load = Callable[[Task], tuple[Pairs, Array]]
"""Returns a shard's pairs, and the number of the sentence pair that each is or came from."""


class Shape(NamedTuple):
    """Which boxes are phrase pairs."""

    max_span: int
    loose: bool


def load_phrases(task: Task) -> Phrases:
    """Return a shard's phrase pairs."""
    return rebuilt(Phrases, task.read("phrases"))


def extract(run: Run, corpus: Corpus, shape: Shape) -> dict[str, int]:
    """Run the stage on a corpus, and return its statistics."""
    load: Load = partial(_range, corpus.blocks, corpus.shard_offsets(run.scratch.shards))
    if corpus.has_sentences:
        load = regroup(run, corpus)

    def jobs() -> dict[str, int]:
        unfit = run.send("find phrase pairs", _find, load, corpus.whole_phrases, shape)
        word_tables.make(run.scratch, run.send("count phrase pairs", _count), corpus)
        kept = run.map("keep phrase pairs", _keep_first, load)
        return {"phrase_pairs": sum(kept), "phrase_pairs_unfit": sum(unfit)}

    statistics = run.step("extract phrase pairs", jobs)
    run.discard(REGROUPED)
    return statistics


def _range(blocks: Blocks, offsets: Array, task: Task) -> tuple[Pairs, Array]:
    start, stop = offsets[task.number], offsets[task.number + 1]
    return blocks.between(start, stop), np.arange(start, stop)


def _find(task: Task, load: Load, whole: bool, shape: Shape) -> int:
    pairs, _ = load(task)
    alignment = Alignment.of(pairs)
    if whole:
        boxes = whole_boxes(pairs)
        boxes = boxes[allowed(boxes, alignment, *shape)]
    elif (found := phrase_boxes(pairs, alignment, *shape, MAX_SHARD_PHRASES)) is not None:
        boxes = found
    else:
        raise InputError(
            f"one shard has over {MAX_SHARD_PHRASES:,} phrase pairs. Raise --shards, lower "
            "--max-span, or use --unaligned tight."
        )
    keys = fingerprints(pairs.source.values, pairs.target.values, alignment, boxes)
    _FREQUENCIES.send(task.messages, keys, pairs.weights[_pair_of(boxes, pairs)])
    task.messages.keep("boxes", boxes)
    word_tables.send(task, pairs, alignment)
    return pairs.size - len(boxes) if whole else 0


def _pair_of(boxes: Array, pairs: Pairs) -> Array:
    starts: Array = box_columns(boxes).source.start
    return np.searchsorted(pairs.source.offsets, starts, "right") - 1


def _count(task: Task) -> tuple[Array, Array]:
    _FREQUENCIES.add_up(task.messages)
    return word_tables.add_up(task)


def _keep_first(task: Task, load: Load) -> int:
    pairs, sentences = load(task)
    (boxes,), totals = task.messages.kept("boxes"), _FREQUENCIES.receive(task.messages)
    found = Phrases(pairs, boxes, totals.total, sentences[_pair_of(boxes, pairs)])
    task.write("phrases", found.where(totals.first), pack=True)
    return int(totals.first.sum())
