"""Extract phrase pairs and word tables from a corpus.

This leaves `phrases`, a block for each shard, and `lexicon`. Equal phrase pairs become
one, in the shard where the first of them stands. That keeps a sentence's phrase pairs together,
and since they share most of their rules, a shard has far fewer rules than derivations.
"""

from collections.abc import Callable
from functools import partial
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from hierox_spark.corpus.blocks import Blocks
from hierox_spark.corpus.corpus import Corpus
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
from hierox_spark.runtime.numeric.hashing import by_bucket
from hierox_spark.runtime.run import Run, Task
from hierox_spark.runtime.storage.blocks import rebuilt
from hierox_spark.runtime.tally import Tally
from hierox_spark.stages import word_tables

_SAMPLE_PER_SHARD = 256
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
    offsets = corpus.shard_offsets(run.scratch.shards)
    load: Load = partial(_range, corpus.blocks, offsets, corpus.has_sentences)
    if corpus.has_sentences:
        run.step("regroup phrase pairs", _regroup, run, load, corpus.size)
        load = _regrouped

    def jobs() -> dict[str, int]:
        unfit = run.send("find phrase pairs", _find, load, corpus.whole_phrases, shape)
        word_tables.make(run.scratch, run.send("count phrase pairs", _count), corpus)
        kept = run.map("keep phrase pairs", _keep_first, load)
        return {"phrase_pairs": sum(kept), "phrase_pairs_unfit": sum(unfit)}

    statistics = run.step("extract phrase pairs", jobs)
    run.discard("regrouped")
    return statistics


def _range(blocks: Blocks, offsets: Array, has_sentences: bool, task: Task) -> tuple[Pairs, Array]:
    start, stop = offsets[task.number], offsets[task.number + 1]
    sentences = blocks.sentences_between(start, stop) if has_sentences else np.arange(start, stop)
    return blocks.between(start, stop), sentences


def _find(task: Task, load: Load, whole: bool, shape: Shape) -> int:
    pairs, _ = load(task)
    alignment = Alignment.of(pairs)
    if whole:
        boxes = whole_boxes(pairs)
        boxes = boxes[allowed(boxes, alignment, *shape)]
    else:
        boxes = phrase_boxes(pairs, alignment, *shape)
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


def _regroup(run: Run, load: Load, size: int) -> None:
    """Sort a table's phrase pairs by sentence, so that the shards do not depend on its order.

    That puts the phrase pairs of a sentence together again, whatever Spark has done with them.
    """
    shards = run.scratch.shards
    step = 1 + size // (_SAMPLE_PER_SHARD * shards)
    sample = np.sort(np.concatenate(run.map("sample sentences", _sample, load, step)))
    firsts = sample[np.arange(1, shards) * len(sample) // shards] if len(sample) else sample
    run.send("send by sentence", _send, load, firsts)
    run.map("sort by sentence", _sort)


def _regrouped(task: Task) -> tuple[Pairs, Array]:
    *arrays, sentences = task.read("regrouped")
    return rebuilt(Pairs, arrays), sentences


def _fingerprints(pairs: Pairs) -> Array:
    words = pairs.source.values, pairs.target.values
    return fingerprints(*words, Alignment.of(pairs), whole_boxes(pairs))


def _sample(task: Task, load: Load, step: int) -> Array:
    """Rows are drawn by their content, so any order of them gives the same sample."""
    pairs, sentences = load(task)
    drawn: Array = sentences[_fingerprints(pairs)[:, 0] % np.uint64(step) == 0]
    return drawn


def _send(task: Task, load: Load, firsts: Array) -> None:
    pairs, sentences = load(task)
    order, bounds = by_bucket(np.searchsorted(firsts, sentences, "right"), task.scratch.shards)
    pairs, sentences = pairs.take(order), sentences[order]
    segments = [(pairs.between(*ends), sentences[slice(*ends)]) for ends in pairwise(bounds)]
    task.messages.send("by-sentence", segments, pack=True)


def _sort(task: Task) -> None:
    segments = task.messages.receive("by-sentence")
    pairs = Pairs.joined([rebuilt(Pairs, segment[:-1]) for segment in segments])
    sentences = np.concatenate([segment[-1] for segment in segments])
    order = np.lexsort((pairs.weights, *_fingerprints(pairs).T, sentences))
    task.write("regrouped", (pairs.take(order), sentences[order]), pack=True)
