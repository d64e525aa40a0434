"""Sort a table's phrase pairs by sentence, so that the shards do not depend on its order.

That puts the phrase pairs of a sentence together again, whatever Spark has done with them.
"""

from collections.abc import Callable
from itertools import pairwise

import numpy as np

from hierox_spark.corpus.blocks import Blocks
from hierox_spark.corpus.corpus import Corpus
from hierox_spark.rules.pairs import Pairs
from hierox_spark.rules.phrases import Alignment, fingerprints, whole_boxes
from hierox_spark.runtime.numeric.arrays import Array
from hierox_spark.runtime.numeric.hashing import by_bucket
from hierox_spark.runtime.run import Run, Task
from hierox_spark.runtime.storage.blocks import rebuilt

REGROUPED = "regrouped"
_SAMPLE_PER_SHARD = 256


def regroup(run: Run, corpus: Corpus) -> Callable[[Task], tuple[Pairs, Array]]:
    """Run the step. Returns what loads a shard's phrase pairs, and the sentence of each."""
    shards = run.scratch.shards
    blocks, offsets = corpus.blocks, corpus.shard_offsets(shards)

    def jobs() -> None:
        step = 1 + corpus.size // (_SAMPLE_PER_SHARD * shards)
        sample = np.sort(
            np.concatenate(run.map("sample sentences", _sample, blocks, offsets, step))
        )
        firsts = sample[np.arange(1, shards) * len(sample) // shards] if len(sample) else sample
        run.send("send by sentence", _send, blocks, offsets, firsts)
        run.map("sort by sentence", _sort)

    run.step("regroup phrase pairs", jobs)
    return _load


def _load(task: Task) -> tuple[Pairs, Array]:
    *arrays, sentences = task.read(REGROUPED)
    return rebuilt(Pairs, arrays), sentences


def _own(task: Task, blocks: Blocks, offsets: Array) -> tuple[Pairs, Array]:
    start, stop = offsets[task.number], offsets[task.number + 1]
    return blocks.between(start, stop), blocks.sentences_between(start, stop)


def _fingerprints(pairs: Pairs) -> Array:
    words = pairs.source.values, pairs.target.values
    return fingerprints(*words, Alignment.of(pairs), whole_boxes(pairs))


def _sample(task: Task, blocks: Blocks, offsets: Array, step: int) -> Array:
    """Rows are drawn by their content, so any order of them gives the same sample."""
    pairs, sentences = _own(task, blocks, offsets)
    drawn: Array = sentences[_fingerprints(pairs)[:, 0] % np.uint64(step) == 0]
    return drawn


def _send(task: Task, blocks: Blocks, offsets: Array, firsts: Array) -> None:
    pairs, sentences = _own(task, blocks, offsets)
    order, bounds = by_bucket(np.searchsorted(firsts, sentences, "right"), task.scratch.shards)
    pairs, sentences = pairs.take(order), sentences[order]
    segments = [(pairs.between(*ends), sentences[slice(*ends)]) for ends in pairwise(bounds)]
    task.messages.send("by-sentence", segments, pack=True)


def _sort(task: Task) -> None:
    segments = task.messages.receive("by-sentence")
    pairs = Pairs.joined([rebuilt(Pairs, segment[:-1]) for segment in segments])
    sentences = np.concatenate([segment[-1] for segment in segments])
    order = np.lexsort((pairs.weights, *_fingerprints(pairs).T, sentences))
    task.write(REGROUPED, (pairs.take(order), sentences[order]), pack=True)
