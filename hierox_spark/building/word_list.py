"""Count the links between whole words, which a grammar of pieces no longer shows."""

from collections import Counter
from functools import partial

from hierox_spark.building.lines import sentences_in
from hierox_spark.corpus.corpus import Corpus
from hierox_spark.corpus.validation import CheckedPairs
from hierox_spark.mt.built import WORDS
from hierox_spark.mt.mapped import Mapped, write_mapped
from hierox_spark.mt.text.raw import RawText
from hierox_spark.mt.text.tokens import Tokenizer
from hierox_spark.runtime.storage.location import Location

_LIKELY = 500
"""A weighed link has its probability in a third column, in thousandths."""


def write_word_list(file: Location, corpus: Corpus, text: RawText) -> None:
    """Write each pair of words with its count. There are none if no word is in pieces."""
    counts: Counter[tuple[str, str]] = Counter()
    sides = text.source, text.target
    if corpus.has_links and any(side.known for side in sides):
        work = partial(_count, [side.tokenizer for side in sides])
        for own in corpus.map("count links of words", work):
            counts.update(own)
    write_mapped(file, WORDS, Mapped({"counts": [[*it, counts[it]] for it in sorted(counts)]}, {}))


def _count(
    tokenizers: list[Tokenizer], block: CheckedPairs, _rows: int, _pairs: int
) -> Counter[tuple[str, str]]:
    assert block.links is not None
    counts: Counter[tuple[str, str]] = Counter()
    sides = (
        map(it.whole_words, sentences_in(side, block.keep))
        for it, side in zip(tokenizers, block[:2], strict=True)
    )
    for row, (source, at), (target, to) in zip(block.keep.nonzero()[0], *sides, strict=True):
        links = block.links.row(row).tolist()
        linked = {(at[i], to[j]) for i, j, *weight in links if min(weight, default=1000) > _LIKELY}
        counts.update((source[i], target[j]) for i, j in linked)
    return counts
