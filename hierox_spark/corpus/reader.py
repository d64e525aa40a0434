"""A corpus's inputs, the checks that all of it must pass, and a way to read it in one stream."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace
from itertools import chain

import numpy as np

from hierox_spark.corpus.files import InputFile
from hierox_spark.corpus.frames import Frame, StoreTable
from hierox_spark.corpus.inputs import Part, corpus_parts, files_of
from hierox_spark.corpus.lexicon import read_lexicon_table, read_moses_tables
from hierox_spark.corpus.readers.columns import SIDES
from hierox_spark.corpus.readers.detect import read_rows
from hierox_spark.corpus.readers.directions import Direction
from hierox_spark.corpus.report import MAX_WORDS, NO_LINKS, UNALIGNABLE, Report
from hierox_spark.corpus.rows import Rows
from hierox_spark.corpus.signs import FirstLook
from hierox_spark.corpus.tokens import WordIds
from hierox_spark.corpus.validation import CheckedPairs, PairChecker
from hierox_spark.corpus.verses import with_whole_ranges
from hierox_spark.errors import InputError
from hierox_spark.rules.lexicon import Lexicon
from hierox_spark.rules.pairs import Pairs
from hierox_spark.runtime.numeric.arrays import Array
from hierox_spark.runtime.progress import log
from hierox_spark.settings.corpus import LEXICON_ROLES, ROLES, CorpusSettings

_THREADS = 4
_LOGGED_FAULTS = 10


def input_rows(file: InputFile, settings: CorpusSettings, direction: Direction) -> Iterator[Rows]:
    """Return the rows of one file of a corpus."""
    rows = read_rows(file, settings, direction)
    return with_whole_ranges(rows) if file.role in (*SIDES, "bitext") else rows


class CorpusReader:
    """A corpus that is yet to be read. Making one checks the settings, and finds the files.

    Args:
        parts: literal paths by role, such as {"source": ..., "target": ...}, to read in place of
            the paths in `settings`.
        tables: by role, tables in memory. Their settings are only names.
        raw: as for `FirstLook`.

    Attributes:
        whole_phrases: whether each pair is one phrase pair, and not a sentence pair.
    """

    def __init__(
        self,
        settings: CorpusSettings,
        *,
        parts: Sequence[Mapping[str, str]] | None = None,
        tables: Mapping[str, StoreTable] | None = None,
        raw: bool = False,
    ) -> None:
        self.settings, self.raw, self.report = settings, raw, Report()
        self.parts = corpus_parts(settings, parts, tables or {})
        self.lexicons = {role: files_of(role, settings, tables or {}) for role in LEXICON_ROLES}
        self.whole_phrases = any("phrases" in part for part in self.parts)
        self._source, self._target = WordIds(), WordIds()
        self._shape: tuple[bool, bool] | None = None

    @property
    def source_words(self) -> list[str]:
        """The source words of the pairs that `batches` has yielded, by id."""
        return list(self._source.ids)

    @property
    def target_words(self) -> list[str]:
        """The target words of the pairs that `batches` has yielded, by id."""
        return list(self._target.ids)

    def batches(self) -> Iterator[Pairs]:
        """Yield the sound pairs in one stream, which needs neither scratch nor Spark."""
        longer = []
        for block in self._checked():
            self.report.places.kept.append(block.keep)
            if block.keep.any():
                pairs = block.numbered(self._source, self._target)
                longer.append(np.maximum(pairs.source.lengths, pairs.target.lengths))
                yield pairs
        self.refuse_if_unusable(np.concatenate([np.empty(0, np.int64), *longer]))
        self.read_word_tables([self._source.ids, self._target.ids])  # to find their faults

    def _checked(self) -> Iterator[CheckedPairs]:
        directions = {role: Direction(self.settings) for role in ROLES}

        def rows(files: Iterable[InputFile]) -> Iterator[Rows]:
            for file in files:
                yield from input_rows(file, self.settings, directions[file.role])

        with ThreadPoolExecutor(_THREADS) as threads:
            look = FirstLook(self.settings, self.raw)
            checker = PairChecker(self.settings, self.report, look, threads)
            for part in self.parts:
                inputs = {it: (name_of(part, it), rows(part[it])) for it in ROLES if it in part}
                for block in checker.pairs(inputs):
                    self.refuse_other_shape(part, block.links is not None, block.has_sentences)
                    yield block
                self.report.inputs += [file.fingerprint() for file in chain(*part.values())]

    def refuse_other_shape(self, part: Part, has_links: bool, has_sentences: bool) -> None:
        """Refuse a part that has links, or sentences' numbers, unless all parts have."""
        self._shape = self._shape or (has_links, has_sentences)
        if self._shape != (has_links, has_sentences):
            what = "links" if has_links != self._shape[0] else "a column `sentence`"
            raise InputError(
                f"{name_of(part)}: some parts of the corpus have {what} and some have none. Give "
                f"{what} for all of them, or for none."
            )

    def refuse_if_unusable(self, longer: Array) -> None:
        """Check the whole corpus, given the length of each sound pair's `longer` side."""
        report = self.report
        report.refuse_misread_links()
        self.refuse_if_empty()
        # Pairs that are too long count as lost, so as to stop before any are aligned.
        usable, skipped = np.concatenate(report.places.kept), dict(report.skipped)
        if self._shape and not self._shape[0] and (too_long := int((longer > MAX_WORDS).sum())):
            usable[usable.nonzero()] = longer <= MAX_WORDS
            skipped[UNALIGNABLE] = too_long
        replace(report, skipped=skipped).refuse_lost_parts(usable, self.settings.insist)

    def read_word_tables(
        self, ids: Sequence[Mapping[str, int]], table: Sequence[InputFile] | None = None
    ) -> Lexicon | None:
        """Return the given tables, if any, by both sides' `ids`. `table` stands for --lexicon."""
        f2e, e2f, files = self.lexicons.values()
        if f2e:
            return read_moses_tables(f2e, e2f, ids, self.settings)
        if files:
            return read_lexicon_table(files[0].name, files if table is None else table, ids)
        return None

    def refuse_if_empty(self) -> None:
        """Say why, if no pair is left."""
        report = self.report
        if report.pairs_read > report.pairs_skipped:
            return
        part = self.parts[0] if self.parts else {}
        if not report.pairs_read:
            if any(isinstance(file, Frame) for file in chain(*part.values())):
                raise InputError(f"{name_of(part)}: it has no rows. Give one that has pairs.")
            raise InputError(
                f"{name_of(part)}: the file is empty, or has only a header. Give one that has "
                "sentence pairs."
            )
        reasons = report.reasons
        if report.faults:
            first = next(iter(report.faults.values()))[0]
            raise InputError(f"no pair can be used ({reasons}). {first.message}")
        if NO_LINKS in report.skipped:
            raise InputError(
                f"{name_of(part, 'links')}: no usable pair has a link ({reasons}). Give the links "
                "of this text, or none to have it aligned."
            )
        raise InputError(f"{name_of(part)}: no pair can be used ({reasons}). Check the files.")

    def log_left_out(self) -> None:
        """Warn of the first faulty pairs."""
        for line in self.report.left_out[:_LOGGED_FAULTS]:
            log.warning("left out %s", line)
        total = sum(self.report.skipped[kind] for kind in self.report.faults)
        if total > _LOGGED_FAULTS:
            log.warning("left out %s more faulty pairs", f"{total - _LOGGED_FAULTS:,}")


def name_of(part: Part, role: str = "") -> str:
    """Name the files of `role`, or else those of the part's first role."""
    files = part.get(role) or next(iter(part.values()), [])
    more = f" (and {len(files) - 1} more)" if len(files) > 1 else ""
    return files[0].name + more if files else "the corpus"
