"""The words of a block as strings, for the stages of `build` that must look at text."""

from collections.abc import Callable, Iterable, Iterator
from itertools import chain

import numpy as np

from hierox_spark.corpus.corpus import Corpus
from hierox_spark.corpus.tokens import Tokens
from hierox_spark.corpus.validation import CheckedPairs
from hierox_spark.runtime.numeric.arrays import Array, Ragged, offsets_of

Pair = tuple[str, str]


def sentences_in(side: Tokens, chosen: Array) -> Iterator[list[str]]:
    """Yield the words of each `chosen` row."""
    rows = side.rows.where(chosen)
    words = np.array(side.words, object)[rows.values]
    return (row.tolist() for row in map(Ragged(words, rows.offsets).row, range(rows.size)))


def pairs_in(block: CheckedPairs, chosen: Array) -> Iterator[Pair]:
    """Yield the source and the target line of each `chosen` row."""
    sources, targets = (map(" ".join, sentences_in(side, chosen)) for side in block[:2])
    return zip(sources, targets, strict=True)


def tokens_from(sentences: Iterable[list[str]]) -> Tokens:
    """Return a row for each list of words."""
    ids: dict[str, int] = {}
    rows = [[ids.setdefault(word, len(ids)) for word in words] for words in sentences]
    values = np.fromiter(chain.from_iterable(rows), np.int32)
    return Tokens(Ragged(values, offsets_of([*map(len, rows)])), list(ids))


def every_nth(block: CheckedPairs, pairs_before: int, step: int) -> Array:
    """Return which rows are every `step`th pair of the corpus."""
    chosen: Array = block.keep & ((pairs_before + np.cumsum(block.keep) - 1) % step == 0)
    return chosen


def sample_of(corpus: Corpus, size: int) -> list[Pair]:
    """Return at most `size` pairs, evenly spread."""
    step = 1 + corpus.size // size

    def sample(block: CheckedPairs, _rows: int, pairs: int) -> list[Pair]:
        return list(pairs_in(block, every_nth(block, pairs, step)))

    return [*chain(*corpus.map("sample pairs", sample))]


def without(corpus: Corpus, name: str, is_unwanted: Callable[[Pair], bool]) -> Corpus:
    """Run a job that leaves pairs out."""

    def rest(block: CheckedPairs, _rows: int, _pairs: int) -> CheckedPairs:
        keep = block.keep.copy()
        keep[block.keep] = [not is_unwanted(pair) for pair in pairs_in(block, block.keep)]
        return block._replace(keep=keep)

    return corpus.changed(name, rest)
