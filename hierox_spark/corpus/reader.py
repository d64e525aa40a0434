"""Read a corpus in one pass, as batches of aligned pairs of word ids."""

from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from concurrent.futures import Executor, ThreadPoolExecutor
from dataclasses import replace
from itertools import chain

import numpy as np

from hierox_spark.corpus.first_look import FirstLook
from hierox_spark.corpus.inputs import LEXICON_ROLES, ROLES, Part, corpus_parts, files_of
from hierox_spark.corpus.lexicon import WordTables, read_word_tables
from hierox_spark.corpus.readers.columns import SIDES
from hierox_spark.corpus.readers.detect import read_rows
from hierox_spark.corpus.readers.directions import Direction
from hierox_spark.corpus.report import NO_LINKS, OTHER_SENTENCE, OUT_OF_RANGE, UNALIGNABLE, Report
from hierox_spark.corpus.sieve import Sieve, Sifted
from hierox_spark.corpus.steps import InStep
from hierox_spark.corpus.tokens import Vocabulary
from hierox_spark.errors import InputError
from hierox_spark.rules.pairs import Pairs
from hierox_spark.runtime.numeric.arrays import Array, Ragged
from hierox_spark.runtime.progress import log
from hierox_spark.settings.corpus import CorpusSettings

Aligner = Callable[[Iterator[Sifted], CorpusSettings, Report], Iterator[Sifted]]

_THREADS = 4
_LOGGED_FAULTS = 10


class CorpusReader:
    """A corpus. Its words, tables and report are complete once `batches` is exhausted.

    Args:
        aligner: gives links to the blocks of a text that has none.
        parts: literal paths by role, such as {"source": ..., "target": ...}, to read in place of
            the paths in `settings`.
        raw: whether the caller will segment the text. A column of links is then left out.

    Attributes:
        whole_phrases: whether each pair is one phrase pair, and not a sentence pair.
        word_tables: the word translation tables that were given, if any.
    """

    def __init__(
        self,
        settings: CorpusSettings,
        *,
        aligner: Aligner | None = None,
        parts: Sequence[Mapping[str, str]] | None = None,
        raw: bool = False,
    ) -> None:
        self._settings, self._aligner, self._raw = settings, aligner, raw
        self._parts = corpus_parts(settings, parts)
        self._lexicons = [files_of(role, settings) for role in LEXICON_ROLES]
        self._source, self._target = Vocabulary(), Vocabulary()
        self.whole_phrases = any("phrases" in part for part in self._parts)
        self.word_tables: WordTables | None = None
        self.report = Report()
        self._directions = {role: Direction(settings) for role in ROLES}
        self._first_look = FirstLook(settings, raw)

    @property
    def source_words(self) -> list[str]:
        """The source words of the pairs yielded so far, by id."""
        return list(self._source.ids)

    @property
    def target_words(self) -> list[str]:
        """The target words of the pairs yielded so far, by id."""
        return list(self._target.ids)

    def batches(self) -> Iterator[Pairs]:
        """Yield the sound pairs."""
        blocks = self._sifted()
        if self._aligner is not None:
            blocks = self._aligner(blocks, self._settings, self.report)
        yield from self._numbered(blocks)
        self._log_left_out()

    def as_given(self) -> Iterator[Pairs]:
        """Like `batches`, but align nothing and log nothing."""
        return self._numbered(self._sifted())

    def _numbered(self, blocks: Iterable[Sifted]) -> Iterator[Pairs]:
        for source, target, links, weights, keep in blocks:
            self.report.places.kept.append(keep)
            if links is None:
                links = Ragged(np.zeros((0, 2), np.int32), np.zeros(len(keep) + 1, np.int64))
            if keep.any():
                sides = self._source.add(source, keep), self._target.add(target, keep)
                yield Pairs(*sides, links.where(keep), weights[keep])
        self._refuse_if_empty()
        self._read_word_tables()

    def _sifted(self) -> Iterator[Sifted]:
        with ThreadPoolExecutor(_THREADS) as threads:
            sieve = Sieve(self._settings, self.report, threads)
            linked, alignable = None, []
            for part in self._parts:
                for block in self._sifted_part(part, sieve, threads):
                    if linked is not None and linked != (block.links is not None):
                        raise InputError(
                            f"{_name(part)}: some parts of the corpus have links and some have "
                            "none. Give links for all of them, or for none."
                        )
                    linked = block.links is not None
                    self.report.sound.append(block.keep.copy())
                    alignable.append(block.alignable())
                    yield block
                self.report.inputs += [file.fingerprint() for file in chain(*part.values())]
            sieve.refuse_misread_links()
        if any(keep.any() for keep in self.report.sound):  # or else `_refuse_if_empty` says more
            self._refuse_lost_parts(np.concatenate(alignable))

    def _refuse_lost_parts(self, alignable: Array) -> None:
        """Count the pairs that are too long as well, so as to stop before any are aligned."""
        skipped = dict(self.report.skipped)
        if too_long := int(np.concatenate(self.report.sound).sum() - alignable.sum()):
            skipped[UNALIGNABLE] = too_long
        replace(self.report, skipped=skipped).refuse_lost_parts(alignable, self._settings.insist)

    def _sifted_part(self, part: Part, sieve: Sieve, threads: Executor) -> Iterator[Sifted]:
        inputs = [
            (_name(part, role), read_rows(part[role], self._settings, self._directions[role]))
            for role in ROLES
            if role in part
        ]
        steps = InStep(inputs, threads)
        for rows in steps:
            if "phrases" not in part:
                self._first_look.at(rows[0], rows[0 if "bitext" in part else 1])
            if self._raw and "bitext" in part:
                rows[0] = replace(rows[0], columns={it: rows[0].columns[it] for it in SIDES})
            block, faults = sieve.sift(rows)
            misfits = (fault for fault in faults if fault.kind in (OUT_OF_RANGE, OTHER_SENTENCE))
            steps.first_fault = steps.first_fault or next(misfits, None)
            if faults and not self._settings.skip_bad_lines:
                if steps.first_fault == faults[0]:
                    steps.check_lengths()
                raise InputError(
                    f"{faults[0].message} `hierox check` lists all faults, and --skip-bad-lines "
                    "trains without them."
                )
            for fault in faults:
                self.report.leave_out(fault)
            yield block

    def _read_word_tables(self) -> None:
        if all(self._lexicons):
            f2e, e2f = self._lexicons
            self.word_tables = read_word_tables(
                f2e, e2f, self._source.ids, self._target.ids, self._settings
            )
            self.report.inputs += [file.fingerprint() for file in (*f2e, *e2f)]

    def _refuse_if_empty(self) -> None:
        report = self.report
        if report.pairs_read > report.pairs_skipped:
            return
        part = self._parts[0] if self._parts else {}
        if not report.pairs_read:
            raise InputError(
                f"{_name(part)}: the file is empty, or has only a header. Give one that has "
                "sentence pairs."
            )
        reasons = report.reasons
        for faults in report.faults.values():
            raise InputError(f"no pair can be used ({reasons}). {faults[0].message}")
        if NO_LINKS in report.skipped:
            raise InputError(
                f"{_name(part, 'links')}: no usable pair has a link ({reasons}). Give the links "
                "of this text, or none to have it aligned."
            )
        raise InputError(f"{_name(part)}: no pair can be used ({reasons}). Check the files.")

    def _log_left_out(self) -> None:
        for line in self.report.left_out[:_LOGGED_FAULTS]:
            log.warning("left out %s", line)
        total = sum(self.report.skipped[kind] for kind in self.report.faults)
        if total > _LOGGED_FAULTS:
            log.warning("left out %s more faulty pairs", f"{total - _LOGGED_FAULTS:,}")


def _name(part: Part, role: str = "") -> str:
    """Name the files of `role`, or else those of the part's first role."""
    files = part.get(role) or next(iter(part.values()), [])
    more = f" (and {len(files) - 1} more)" if len(files) > 1 else ""
    return files[0].name + more if files else "the corpus"
