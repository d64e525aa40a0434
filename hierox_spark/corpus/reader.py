"""Read a corpus in one pass, as batches of aligned pairs of word ids."""

from collections.abc import Iterator, Mapping, Sequence
from concurrent.futures import Executor, ThreadPoolExecutor
from itertools import chain

from hierox_spark.core.pairs import Pairs
from hierox_spark.corpus.aligner import aligned
from hierox_spark.corpus.formats.detect import read_rows
from hierox_spark.corpus.inputs import LEXICON_ROLES, ROLES, Part, corpus_parts, files_of
from hierox_spark.corpus.lexicon import WordTables, read_word_tables
from hierox_spark.corpus.report import NO_LINKS, Report
from hierox_spark.corpus.settings import CorpusSettings
from hierox_spark.corpus.sieve import Sieve, Sifted
from hierox_spark.corpus.steps import InStep
from hierox_spark.corpus.tokens import Tokens, Vocabulary
from hierox_spark.errors import InputError
from hierox_spark.progress import log
from hierox_spark.storage.location import Location

_THREADS = 4
_LOGGED_FAULTS = 10


class CorpusReader:
    """A corpus. Its words, tables and report are complete once `batches` is exhausted.

    Args:
        links_store: the folder in which to keep the links, if the text has to be aligned.
        parts: literal paths by role, such as {"source": ..., "target": ...}, to read in place of
            the paths in `settings`.

    Attributes:
        whole_phrases: whether each pair is one phrase pair, and not a sentence pair.
        word_tables: the word translation tables that were given, if any.
    """

    def __init__(
        self,
        settings: CorpusSettings,
        *,
        links_store: Location | None = None,
        parts: Sequence[Mapping[str, str]] | None = None,
    ) -> None:
        self._settings, self._links_store = settings, links_store
        self._parts = corpus_parts(settings, parts)
        self._lexicons = [files_of(role, settings) for role in LEXICON_ROLES]
        self._source, self._target = Vocabulary(), Vocabulary()
        self.whole_phrases = any("phrases" in part for part in self._parts)
        self.word_tables: WordTables | None = None
        self.report = Report()

    @property
    def source_words(self) -> list[str]:
        """The source words of the pairs yielded so far, by id."""
        return list(self._source.ids)

    @property
    def target_words(self) -> list[str]:
        """The target words of the pairs yielded so far, by id."""
        return list(self._target.ids)

    def batches(self) -> Iterator[Pairs]:
        """Yield the sound pairs, aligning them first if they have no links."""
        for block in aligned(self.sifted(), self._settings, self._links_store, self.report):
            assert block.links is not None
            if block.keep.any():
                source, target = (
                    vocabulary.add(Tokens(tokens.rows.where(block.keep), tokens.words))
                    for vocabulary, tokens in zip(
                        (self._source, self._target), (block.source, block.target), strict=True
                    )
                )
                links = block.links.where(block.keep)
                yield Pairs(source, target, links, block.weights[block.keep])
        self._log_left_out()
        self.refuse_if_empty()
        self.read_word_tables()

    def sifted(self) -> Iterator[Sifted]:
        """Yield all pairs as they were given, with the sound ones marked. Align nothing."""
        with ThreadPoolExecutor(_THREADS) as threads:
            sieve = Sieve(self._settings, self.report, threads)
            linked = None
            for part in self._parts:
                for block in self._sifted_part(part, sieve, threads):
                    if linked is not None and linked != (block.links is not None):
                        raise InputError(
                            f"{_name(part)}: some parts of the corpus have links and some have "
                            "none. Give links for all of them, or for none."
                        )
                    linked = block.links is not None
                    yield block
                self.report.inputs += [file.fingerprint() for file in chain(*part.values())]
            sieve.refuse_misread_links()

    def _sifted_part(self, part: Part, sieve: Sieve, threads: Executor) -> Iterator[Sifted]:
        inputs = [
            (_name(part, role), read_rows(part[role], self._settings))
            for role in ROLES
            if role in part
        ]
        steps = InStep(inputs, threads)
        for rows in steps:
            block, faults = sieve.sift(rows)
            if faults and steps.first_fault is None:
                steps.first_fault = faults[0]
            if faults and not self._settings.skip_bad_lines:
                steps.check_lengths()
                raise InputError(
                    f"{faults[0].message} `hierox check` lists all faults, and --skip-bad-lines "
                    "trains without them."
                )
            for fault in faults:
                self.report.leave_out(fault)
            yield block

    def read_word_tables(self) -> None:
        """Read the word translation tables, if any were given, for the words seen so far."""
        if all(self._lexicons):
            f2e, e2f = self._lexicons
            self.word_tables = read_word_tables(
                f2e, e2f, self._source.ids, self._target.ids, self._settings
            )
            self.report.inputs += [file.fingerprint() for file in (*f2e, *e2f)]

    def refuse_if_empty(self) -> None:
        """Raise `InputError` if no pair that was read can be used."""
        report = self.report
        if report.pairs_read > report.pairs_skipped:
            return
        part = self._parts[0] if self._parts else {}
        if not report.pairs_read:
            raise InputError(f"{_name(part)}: the file is empty. Give one that has sentence pairs.")
        reasons = ", ".join(f"{reason}: {count:,}" for reason, count in report.skipped.items())
        if NO_LINKS in report.skipped:
            raise InputError(
                f"{_name(part, 'links')}: no usable pair has a link ({reasons}). Give the links "
                "of this text, or none to have it aligned."
            )
        raise InputError(f"{_name(part)}: no pair can be used ({reasons}). Run `hierox check`.")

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
