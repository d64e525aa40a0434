"""The driver's part of the aligner `hmm`: cut a text into shards, and collect its links."""

import unicodedata
from collections import Counter
from collections.abc import Callable, Collection, Iterator, Mapping, Sequence
from functools import partial
from itertools import chain, pairwise
from typing import Any, NamedTuple

import numpy as np
import pyarrow as pa

from hierox_spark.alignment.decoding import Decoding
from hierox_spark.alignment.identity import key_for
from hierox_spark.alignment.link_blocks import LinkBlocks
from hierox_spark.alignment.scores import is_one_language
from hierox_spark.alignment.shards import ShardRows, write_text
from hierox_spark.alignment.stages import (
    HMM,
    LOOK_UP,
    MODEL_1,
    Plan,
    align_shards,
    lines_kind,
    score_pairs,
    write_lines,
)
from hierox_spark.alignment.tables import SIDES, StemTable, Tables, store_languages
from hierox_spark.corpus.corpus import Corpus
from hierox_spark.corpus.likeness import is_crossed, shares_nothing, wrong_language
from hierox_spark.corpus.report import MAX_WORDS, UNALIGNABLE, Report
from hierox_spark.corpus.validation import CheckedPairs
from hierox_spark.model.output import Output
from hierox_spark.model.tables import store_table
from hierox_spark.runtime.numeric.arrays import Array, offsets_of
from hierox_spark.runtime.refusals import refuse_unless
from hierox_spark.runtime.run import Run
from hierox_spark.settings.aligning import Aligning
from hierox_spark.settings.corpus import CorpusSettings
from hierox_spark.settings.training import MAX_SHARDS

VERSION = "1"
"""It changes whenever the same text would get other links."""

Start = Callable[[str, int], Run]
"""Given a fingerprint and a default number of shards, starts Spark and returns a run."""

_LETTERS = 5
_SHARD_CELLS = 25_000_000
_ANEW = (MODEL_1,) * 3 + (HMM,) * 3
_AS_SAVED = (LOOK_UP,)
_FROM_SAVED = (LOOK_UP,) + (HMM,) * 3


def decoding_of(values: Mapping[str, Any], weighed: bool = False) -> Decoding:
    """Return what the settings ask for. Links are `weighed` only if they ask for nothing."""
    chosen = Aligning.take(values).link_threshold, CorpusSettings.given(values).get("symmetrize")
    return Decoding(*chosen, weighed and not any(chosen))


def alignable(corpus: Corpus, report: Report) -> Corpus:
    """Return the corpus less the pairs that are too long, which are counted in `report`."""
    if not (too_long := int((corpus.lengths.max(axis=1) > MAX_WORDS).sum())):
        return corpus
    report.skip(UNALIGNABLE, too_long)
    return corpus.changed("leave out long pairs", _without_long_pairs)


def _without_long_pairs(block: CheckedPairs, _rows: int, _pairs: int) -> CheckedPairs:
    longer = np.maximum(block.source.rows.lengths, block.target.rows.lengths)
    return block._replace(keep=block.keep & (longer <= MAX_WORDS))


def key_of(text: str, decoding: Decoding, saved: Tables | None, learns: bool = True) -> str:
    """Return a digest of all that the links depend on, given the `text_digest`."""
    return key_for(text, repr([VERSION, *decoding, saved and saved.digest, learns]))


def _stem_of(word: str) -> str:
    """Return the first letters of a word, in lower case. A number stays whole."""
    folded = unicodedata.normalize("NFKC", word).lower()
    return folded if folded[:1].isdigit() else folded[:_LETTERS]


class Stems(NamedTuple):
    """One language's stems, which the forms of a word share, and the id of each word's stem."""

    names: list[str]
    of_words: Array

    @staticmethod
    def of(words: Sequence[str], counts: Mapping[str, int], known: Sequence[str]) -> "Stems":
        """Number the stems of `words` after those that are `known`, the most frequent first."""
        stems, totals = [_stem_of(word) for word in words], Counter[str]()
        for stem, word in zip(stems, words, strict=True):
            totals[stem] += counts[word]
        names = [*known, *sorted(totals.keys() - known, key=lambda it: (-totals[it], it))]
        ids = {name: number for number, name in enumerate(names)}
        return Stems(names, np.array([ids[stem] for stem in stems], np.int32))

    def same_in(self, other: "Stems") -> Array:
        """Return, for each stem, its id in the other language, or -1."""
        ids = {name: number for number, name in enumerate(other.names)}
        return np.array([ids.get(name, -1) for name in self.names], np.int32)


def _stems(corpus: Corpus, known: Sequence[Sequence[str]] = ((), ())) -> list[Stems]:
    return list(map(Stems.of, corpus.vocabulary.words, corpus.counts, known))


def refuse_unfit_tables(saved: Tables, corpus: Corpus, insist: bool) -> None:
    """Refuse to align a text with tables of other languages, or of its own the other way round."""
    known = [{stem for stem in it.stems if stem[0].isalpha()} for it in saved.languages()]
    found = [{stem for stem in it.names if stem[0].isalpha()} for it in _stems(corpus)]
    remedy = "Give text in their languages and in their order, or align it without --tables."
    if is_crossed(found, known):
        refuse_unless(insist, f"{saved.folder}: the text's sides are the other way round. {remedy}")
        return
    for side, stems, own, other in zip(SIDES, found, known, reversed(known), strict=True):
        if shares_nothing(stems, own) or wrong_language(stems, side, own, other):
            problem = f"these tables are not of the language of the text's {side}."
            refuse_unless(insist, f"{saved.folder}: {problem} {remedy}")


class Aligner:
    """A corpus's links and tables, made on Spark. They stay in scratch until `discard`.

    Args:
        key: from `key_of`.
        saved: tables to start from.
        learns: false to use `saved` as it is.
        chosen: which rows to align, if not all. The others get no links, and add no counts.

    Attributes:
        scores: the `pair_scores` of each shard's rows.
    """

    def __init__(
        self,
        corpus: Corpus,
        key: str,
        decoding: Decoding,
        start: Start,
        saved: Tables | None = None,
        *,
        learns: bool = True,
        chosen: Array | None = None,
    ) -> None:
        self._corpus, self._key, self._decoding = corpus, key, decoding
        self._chosen = corpus.is_kept if chosen is None else chosen & corpus.is_kept
        known = [it.stems for it in saved.languages()] if saved else [(), ()]
        self._stems = source, target = _stems(corpus, known)
        passes: Sequence[str] = _ANEW
        if saved is not None:
            passes = _FROM_SAVED if learns else _AS_SAVED
        self._plan = Plan(passes, saved)
        self._identical = source.same_in(target)
        cells = np.zeros(len(corpus.is_kept), np.int64)
        cells[corpus.is_kept] = corpus.lengths.prod(axis=1)
        before = offsets_of(cells * self._chosen)
        self._run = start(key, min(2 * max(1, round(before[-1] / _SHARD_CELLS / 2)), MAX_SHARDS))
        shards = self._run.scratch.shards
        shares = np.arange(1, shards) * int(before[-1]) // shards
        self._bounds = np.array([0, *np.searchsorted(before, shares), len(cells)])

    def align(self, with_probabilities: Collection[bool], with_scores: bool = False) -> None:
        """Make the links, their `lines` in each of these forms, and perhaps `scores`."""
        with self._run.stage("align"):
            self._run.attempt(partial(self._align, with_probabilities, with_scores))

    def _align(self, with_probabilities: Collection[bool], with_scores: bool) -> None:
        run = self._run
        run.step("cut the text", self._write_shards)
        sizes = [len(side.names) for side in self._stems]
        self._learned = learned = align_shards(run, self._plan, sizes, self._decoding)
        self.link_count = sum(run.map("write links", write_lines, with_probabilities))
        if with_scores:
            allows_copies = is_one_language(learned.source, learned.target, self._identical)
            run.job("score pairs", score_pairs, self._plan, learned.overall, allows_copies)
            shards = range(run.scratch.shards)
            self.scores = [run.scratch.read("scores", shard)[0].copy() for shard in shards]
        # So that no damage comes to light when some links have been written.
        for part in learned.parts:
            part.check(run.scratch.folder)
        for _ in chain.from_iterable(map(self.lines, with_probabilities)):
            pass

    def _write_shards(self) -> None:
        kept, firsts = self._corpus.is_kept, offsets_of(self._corpus.is_kept)[self._bounds]
        shards = [
            ShardRows(number, int(firsts[number]), kept[start:stop], self._chosen[start:stop])
            for number, (start, stop) in enumerate(pairwise(self._bounds))
        ]
        stems = [it.of_words for it in self._stems]
        work = partial(write_text, self._run.scratch, self._corpus.blocks, stems, self._identical)
        self._corpus.mapper("cut the text", work, shards)

    def links(self) -> LinkBlocks:
        """Return the links of all rows."""
        scratch = self._run.scratch
        return LinkBlocks([scratch.file("links", it) for it in range(scratch.shards)], self._bounds)

    def lines(self, with_probabilities: bool) -> Iterator[bytes]:
        """Yield the links of all rows in Pharaoh format."""
        for shard in range(self._run.scratch.shards):
            yield self._run.scratch.read(lines_kind(with_probabilities), shard)[0].tobytes()

    def save(self, output: Output, preparation: Mapping[str, object], **more: pa.Table) -> None:
        """Publish the tables, and `more` with them. `preparation` is what the text went through."""
        staged, learned = self._run.scratch.folder, self._learned
        sides = zip(self._stems, (learned.source, learned.target), strict=True)
        tables = store_languages(staged, [StemTable(stems.names, it) for stems, it in sides])
        tables |= {name: [store_table(staged, name, 0, [table])] for name, table in more.items()}
        details = {
            "fingerprint": self._key,
            "settings": self._decoding._asdict(),
            "inputs": [],
            "preparation": dict(preparation),
            "statistics": {"word_pairs": sum(part.rows for part in learned.parts)},
        }
        output.publish(staged, {**tables, "counts": learned.parts}, details, {})

    def free_executors(self) -> None:
        """Delete the executors' copies of the scratch files."""
        self._run.free_executors()

    def discard(self) -> None:
        """Delete the scratch files."""
        self.free_executors()
        self._run.scratch.folder.remove_all()
