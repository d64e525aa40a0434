"""Count links over all shards, and leave the word translation tables as `lexicon`.

In one step, shards `send`, buckets `add_up`, and the driver will `make`.
"""

from collections.abc import Sequence

import numpy as np

from hierox_spark.corpus.blocks import encoded
from hierox_spark.corpus.corpus import Corpus
from hierox_spark.errors import InputError
from hierox_spark.model.tables import Symbols, Vocabulary
from hierox_spark.rules.lexicon import Lexicon, link_counts, words_of
from hierox_spark.rules.pairs import Pairs
from hierox_spark.rules.phrases import Alignment
from hierox_spark.runtime.numeric.arrays import Array
from hierox_spark.runtime.run import Task
from hierox_spark.runtime.scratch import Scratch
from hierox_spark.runtime.storage.blocks import joined
from hierox_spark.runtime.tally import Tally

_LINKS = Tally("link-counts", replies=False)
_LEAST_GIVEN_PROBABILITY = 5e-8
"""Moses prints seven decimals, so a 0 in its tables stands for less than this."""


def send(task: Task, pairs: Pairs, alignment: Alignment | None = None) -> None:
    """Send a shard's counts of links and of unaligned words."""
    words, weights = link_counts(pairs, alignment or Alignment.of(pairs))
    _LINKS.send(task.messages, words.view(np.uint64).reshape(-1, 1), weights)


def add_up(task: Task) -> tuple[Array, Array]:
    """Return a bucket's pairs of words, and their counts."""
    return _LINKS.add_up(task.messages)


def make(scratch: Scratch, buckets: Sequence[tuple[Array, Array]], corpus: Corpus) -> None:
    """Turn the buckets' counts into tables. Those that came with the corpus override them."""
    keys, counts = joined(buckets)
    keys, given = keys.view(np.int64).ravel(), corpus.given_lexicon
    lexicon = Lexicon.from_counts(keys, counts)
    if given is not None and corpus.lexicon_is_complete:
        lexicon = _completed(given, keys, corpus.vocabulary)
    elif given is not None:
        lexicon = lexicon.overridden(given, _LEAST_GIVEN_PROBABILITY)
    save_lexicon(scratch, lexicon)


def _completed(given: Lexicon, needed: Array, vocabulary: Vocabulary) -> Lexicon:
    """Refuse tables that lack a link. An estimate in its place would be on another scale."""
    if len(missing := np.setdiff1d(needed, given.keys, assume_unique=True)):
        words = map(Symbols.text, vocabulary, words_of(missing[:1]))
        source, target = (repr(it[0].as_py()) if it[0].is_valid else "NULL" for it in words)
        raise InputError(
            f"--lexicon lacks {len(missing):,} of the {len(needed):,} pairs of words that the "
            f"phrase pairs link, such as {source} and {target}. Give the tables of the same "
            "corpus, or leave out --lexicon to have them estimated."
        )
    tables = (np.where(table > 0, table, _LEAST_GIVEN_PROBABILITY) for table in given[1:])
    return Lexicon(given.keys, *tables)


def load_lexicon(scratch: Scratch) -> Lexicon:
    """Return the tables."""
    return Lexicon(*scratch.read("lexicon"))


def save_lexicon(scratch: Scratch, lexicon: Lexicon) -> None:
    """Leave the tables for tasks."""
    scratch.write("lexicon", 0, lexicon)


def load_vocabulary(scratch: Scratch) -> Vocabulary:
    """Return the words of both sides."""
    sides = scratch.read("vocabulary")
    return Vocabulary(*(Symbols(side.tobytes().decode().split(" ")) for side in sides))


def save_vocabulary(scratch: Scratch, vocabulary: Vocabulary) -> None:
    """Leave the words for tasks. No word holds a space."""
    scratch.write("vocabulary", 0, [encoded(words) for words in vocabulary.words])
