"""The two places that phrase pairs come from: a corpus, or a phrase set made by `extract`."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Mapping, Sequence
from copy import copy
from dataclasses import replace
from typing import TYPE_CHECKING, Any

import numpy as np

from hierox_spark.alignment.kept_links import LinkStore
from hierox_spark.corpus.corpus import Corpus
from hierox_spark.corpus.frames import StoreTable
from hierox_spark.corpus.reader import CorpusReader, name_of
from hierox_spark.corpus.reading import read_corpus
from hierox_spark.corpus.report import Report
from hierox_spark.errors import InputError
from hierox_spark.model.manifest import MANIFEST, PHRASES, Part, read_manifest
from hierox_spark.model.names import is_ours
from hierox_spark.model.tables import Vocabulary, read_lexicon
from hierox_spark.runtime.digests import digest_of
from hierox_spark.runtime.mapping import Mapper
from hierox_spark.runtime.numeric.arrays import Array
from hierox_spark.runtime.run import Run
from hierox_spark.runtime.storage.location import Location
from hierox_spark.settings.aligning import Aligning, Screening
from hierox_spark.settings.corpus import CorpusSettings
from hierox_spark.settings.options import flag
from hierox_spark.settings.training import DEFAULT_MAX_SPAN, DEFAULT_UNALIGNED, Spans
from hierox_spark.stages import extract, phrase_set
from hierox_spark.stages.word_tables import save_lexicon

if TYPE_CHECKING:
    from hierox_spark.stages.method import Method


Screen = Callable[[Corpus, Report], Corpus]
"""Returns the pairs that are fit to train on."""


class Source(ABC):
    """Input for a run. Making one checks the settings; the other attributes follow `read`.

    Attributes:
        spans: the settings, with none left open.
        needed: files that executors must be able to read.
        digest: of the content.
        shards: their number, unless the user gives one.
        provenance: `inputs` and `preparation`, for the manifest.
        left_out: a line for each faulty pair.
        skips_bad_lines: whether a fault that only training finds is left out too.
    """

    spans: Spans
    needed: Sequence[Location]
    vocabulary: Vocabulary
    digest: str
    shards: int
    provenance: Mapping[str, Any]
    left_out: Sequence[str] = ()
    skips_bad_lines: bool

    @property
    def shape(self) -> extract.Shape:
        """Which boxes are phrase pairs."""
        return _shape(self.spans)

    @abstractmethod
    def read(self, scratch: Location, executors: Mapper) -> None:
        """Read the input, and align it if it needs that."""

    @abstractmethod
    def place_of(self, pair: int) -> str:
        """Say where a usable pair, counted from 0, came from."""

    def phrase_pairs(self, run: Run) -> dict[str, Any]:
        """Leave the phrase pairs and word tables in scratch, and return statistics."""
        statistics = self._phrase_pairs(run)
        if statistics["phrase_pairs"] == 0:
            raise InputError(
                "the input has no phrase pair within the limits. Check the links with `hierox "
                "check`, raise --max-span, or use --unaligned loose."
            )
        return statistics

    @abstractmethod
    def _phrase_pairs(self, run: Run) -> dict[str, Any]: ...


def source_of(
    values: Mapping[str, Any],
    method: "Method",
    parts: Sequence[Mapping[str, str]] | None,
    tables: Mapping[str, StoreTable],
    links: LinkStore | None,
    screen: Screen,
) -> Source:
    """Return the input that `values` name, or that `parts` list. See `CorpusReader`.

    The method's `spans` hold if the input allows them.
    """
    settings, spans = CorpusSettings.take(values), Spans.take(values)
    has_phrases = settings.phrases is not None or any("phrases" in part for part in parts or ())
    if has_phrases and not method.compiles:
        raise InputError(
            "this method learns from sentence pairs, and not from --phrases. Give --source and "
            "--target, or --bitext."
        )
    if links is None:
        Aligning.take(values).refuse_given("this method needs no links")
    path = None if tables.get("phrases") else settings.phrases
    if path and _is_phrase_set(Location.of(path)):
        Aligning.take(values).refuse_given("a phrase set has links")
        if Screening.take(values).changed():
            raise InputError("a phrase set has no scores. Give --min-score to `hierox extract`.")
        return _PhraseSet(settings, spans, method.spans.unaligned)
    reader = CorpusReader(settings, parts=parts, tables=tables)
    spans = replace(method.spans, **spans.changed())
    return CorpusSource(reader, spans, links, screen, method.needs_sentences)


def _is_phrase_set(folder: Location) -> bool:
    """An unfinished one counts, so that it is refused and not read as Moses' text."""
    if folder.is_file():
        return False
    return (folder / MANIFEST).is_file() or any(map(is_ours, folder.files()))


def _shape(spans: Spans) -> extract.Shape:
    assert spans.max_span is not None
    return extract.Shape(spans.max_span, spans.unaligned == "loose")


class CorpusSource(Source):
    """Sentence pairs, or phrase pairs that are no phrase set."""

    def __init__(
        self,
        reader: CorpusReader,
        spans: Spans,
        links: LinkStore | None,
        screen: Screen,
        needs_sentences: bool,
    ) -> None:
        self._reader, self._links, self._needs_sentences = reader, links, needs_sentences
        self._screen, self.report, self.needed = screen, reader.report, []
        self.skips_bad_lines = reader.settings.skip_bad_lines
        self._kept: Array | None = None
        self.spans = Spans(
            unaligned=spans.unaligned or DEFAULT_UNALIGNED,
            max_span=spans.max_span or DEFAULT_MAX_SPAN,
        )

    def read(self, scratch: Location, executors: Mapper) -> None:
        self.use(read_corpus(self._reader, scratch / "corpus", executors))

    def use(self, corpus: Corpus) -> None:
        """Take a corpus that has a row for each that the reader has read."""
        report = self.report
        corpus = self._screen(corpus, report)
        if corpus.whole_phrases:
            if self._needs_sentences and not corpus.has_sentences:
                raise InputError(
                    f"{name_of(self._reader.parts[0])}: this method leaves out one sentence at a "
                    "time, and these phrase pairs have no column `sentence`. Add it, or use "
                    "--method vb."
                )
            is_given = corpus.given_lexicon is not None
            report.preparation["lexicon"] = "given" if is_given else "estimated from phrase pairs"
        self.corpus = corpus = self._links.aligned(corpus, self._reader) if self._links else corpus
        self.vocabulary, self.digest = corpus.vocabulary, corpus.digest
        self.shards = corpus.shard_count(self.shape.loose)
        self.provenance = {"inputs": report.inputs, "preparation": report.preparation}
        self.left_out = report.left_out

    def place_of(self, pair: int) -> str:
        if self.corpus.has_sentences:  # They were sorted, so `pair` is a sentence's own number.
            return f"{name_of(self._reader.parts[0])}, from sentence {pair} of its corpus"
        return str(self.report.place_of(pair if self._kept is None else int(self._kept[pair])))

    def narrowed(self, corpus: Corpus, kept: Array, skipped: Mapping[str, int]) -> "CorpusSource":
        """Return a copy that has `corpus`: the pairs marked `kept`, and not those `skipped`."""
        other = copy(self)
        other._kept = kept.nonzero()[0]
        other.corpus, other.report = corpus, replace(self.report, skipped=dict(self.report.skipped))
        for reason, count in skipped.items():
            other.report.skip(reason, count)
        usable = np.concatenate(self.report.places.kept)
        usable[usable.nonzero()] = kept
        other.report.refuse_lost_parts(usable, self._reader.settings.insist)
        return other

    def pair_counts(self) -> dict[str, Any]:
        """Return how many pairs were read and skipped."""
        return {
            "pairs_read": self.report.pairs_read,
            "pairs_skipped": self.report.pairs_skipped,
            "skipped_because": dict(self.report.skipped),
        }

    def _phrase_pairs(self, run: Run) -> dict[str, Any]:
        return self.pair_counts() | extract.extract(run, self.corpus, self.shape)


class _PhraseSet(Source):
    def __init__(self, settings: CorpusSettings, spans: Spans, preferred: str | None) -> None:
        self._folder = folder = Location.of(str(settings.phrases))
        self._manifest = read_manifest(folder, PHRASES)
        others = replace(settings, phrases=None, skip_bad_lines=False, insist=False)
        if name := next(iter(others.changed()), None):
            raise InputError(f"{folder} is a finished phrase set. Leave out {flag(name)}.")
        stored = Spans.take(self._manifest["settings"])
        preferred = None if preferred == "loose" else preferred  # only a loose set could give that
        self.spans = Spans(
            unaligned=spans.unaligned or preferred or stored.unaligned,
            max_span=spans.max_span or stored.max_span,
        )
        if any(want > have for want, have in zip(_shape(self.spans), _shape(stored), strict=True)):
            raise InputError(
                f"{folder} was extracted with --unaligned {stored.unaligned} and --max-span "
                f"{stored.max_span}, so it lacks phrase pairs that these settings need. Extract "
                "it again with them."
            )
        self._parts = Part.listed(self._manifest, "phrases")
        self.needed = [folder.absolute() / MANIFEST]
        self.skips_bad_lines = settings.skip_bad_lines

    def read(self, scratch: Location, executors: Mapper) -> None:
        self.vocabulary = Vocabulary.of(self._folder, self._manifest)
        self.digest, self.shards = digest_of(self._manifest["tables"]), len(self._parts)
        own = {"role": "phrases", "path": str(self._folder), "digest": self.digest}
        self.provenance = {
            "inputs": [own, *self._manifest["inputs"]],
            "preparation": self._manifest["preparation"],
        }

    def place_of(self, pair: int) -> str:
        return f"{self._folder}, from usable pair {pair + 1:,} of its corpus"

    def _phrase_pairs(self, run: Run) -> dict[str, Any]:
        save_lexicon(run.scratch, read_lexicon(self._folder, self._manifest, self.vocabulary))
        return {
            **self._manifest["statistics"],
            **phrase_set.load(run, self._folder.absolute(), self._parts, self.shape),
        }
