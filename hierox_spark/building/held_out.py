"""Keep the pairs of dev and test out of training, and draw the sets that are not given."""

import unicodedata
from collections.abc import Mapping, Sequence, Set
from functools import partial

import numpy as np
import regex
import xxhash

from hierox_spark.building.lines import Pair, pairs_in, without
from hierox_spark.corpus.corpus import Corpus
from hierox_spark.corpus.sentences import TestSet
from hierox_spark.corpus.validation import CheckedPairs
from hierox_spark.errors import InputError
from hierox_spark.runtime.numeric.arrays import Array
from hierox_spark.runtime.progress import log

_MOST_HELD_OUT, _SHARE_HELD_OUT = 1000, 0.05
_LONGEST_HELD_OUT = 1000
"""In characters. One far longer line would outweigh many others."""
_ONE_WORD = regex.compile(r"[^\s\p{Line_Break=Ideographic}\p{Line_Break=Complex_Context}]+")
"""In the scripts that these classes leave out, a whole sentence has no space either."""


def unseen(corpus: Corpus, given: Mapping[str, TestSet]) -> Corpus:
    """Return the pairs whose source is in none of the `given` sets.

    A pair of single words stays: in a list of words, new text has the common ones again.
    """
    if not given:
        return corpus
    taken = {bare(source) for each in given.values() for source in each.sources}
    kept = without(corpus, "leave out dev and test", partial(_is_among, taken))
    if not kept.size:
        raise InputError("every pair of the corpus is in --dev or --test. Give other text there.")
    if kept.size < corpus.size:
        log.info("leaving out %s pairs that are in dev or test", f"{corpus.size - kept.size:,}")
    return kept


def _is_among(taken: Set[str], pair: Pair) -> bool:
    return bare(pair[0]) in taken and not all(map(_ONE_WORD.fullmatch, pair))


def bare(line: str) -> str:
    """Return what is left of a sentence however it is spaced, cased and encoded."""
    return "".join(unicodedata.normalize("NFKC", line).casefold().split())


def hold_out(
    corpus: Corpus, names: Sequence[str], given: Mapping[str, TestSet], seed: int
) -> tuple[Corpus, dict[str, TestSet]]:
    """Return the rest of the corpus, and a set of distinct sources for each of `names`.

    The sources with the lowest hashes are drawn, so the draw hardly changes when the corpus grows.
    """
    if not names:
        return corpus, {}
    others = {source for each in given.values() for source in each.sources}
    enough = round(_MOST_HELD_OUT / _SHARE_HELD_OUT)

    def lowest_hashes(block: CheckedPairs, _rows: int, _pairs: int) -> Array:
        return np.sort(np.fromiter(_candidates(others, seed, block), np.uint64))[:enough]

    lowest = np.unique(np.concatenate(corpus.map("rank sentences", lowest_hashes)))
    if (size := min(_MOST_HELD_OUT, int(_SHARE_HELD_OUT * len(lowest)))) == 0:
        wanted = " and ".join(f"--{name}" for name in names)
        raise InputError(
            f"the corpus has {len(lowest)} distinct sentences, too few to hold any out. Give at "
            f"least {round(1 / _SHARE_HELD_OUT)}, or give {wanted}."
        )
    log.info("holding out %s pairs for %s", f"{size:,}", " and as many for ".join(names))
    order = lowest[: size * len(names)].tolist()

    def drawn(block: CheckedPairs, _rows: int, _pairs: int) -> dict[int, Pair]:
        return {key: it for key, it in _candidates(others, seed, block).items() if key <= order[-1]}

    pairs: dict[int, Pair] = {}
    for own in corpus.map("draw sentences", drawn):
        pairs = own | pairs
    sets = {}
    for at, name in enumerate(names):
        sources, targets = zip(*(pairs[key] for key in order[at :: len(names)]), strict=True)
        sets[name] = TestSet(list(sources), [[target] for target in targets])
    taken = {source for source, _ in pairs.values()}
    return without(corpus, "hold out", lambda pair: pair[0] in taken), sets


def _candidates(others: Set[str], seed: int, block: CheckedPairs) -> dict[int, Pair]:
    """Return the first pair of each source that may be drawn, by the source's hash."""
    pairs: dict[int, Pair] = {}
    for source, target in pairs_in(block, block.keep):
        if len(source) <= _LONGEST_HELD_OUT and source not in others:
            pairs.setdefault(xxhash.xxh3_64_intdigest(source.encode(), seed), (source, target))
    return pairs
