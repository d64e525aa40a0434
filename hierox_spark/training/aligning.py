"""One run of `align`: its input, Spark, and the files that it writes."""

import tempfile
import uuid
from collections.abc import Iterable
from typing import Any

import xxhash

from hierox_spark.alignment import eflomal
from hierox_spark.alignment.aligner import (
    Aligner,
    alignable,
    decoding_of,
    key_of,
    refuse_unfit_tables,
)
from hierox_spark.alignment.gold import Gold
from hierox_spark.alignment.identity import key_for, text_digest
from hierox_spark.alignment.tables import Tables
from hierox_spark.corpus.corpus import Corpus
from hierox_spark.corpus.links import pharaoh
from hierox_spark.corpus.parallelism import why_not_parallel
from hierox_spark.corpus.reader import CorpusReader
from hierox_spark.corpus.reading import read_corpus
from hierox_spark.errors import InputError
from hierox_spark.model.manifest import ALIGNER, MANIFEST, find_manifest
from hierox_spark.model.output import claimed, remove_scratch, scratch_for
from hierox_spark.runtime.mapping import on_driver
from hierox_spark.runtime.numeric.arrays import Array, Ragged
from hierox_spark.runtime.progress import log
from hierox_spark.runtime.scratch import unfinished_runs
from hierox_spark.runtime.storage.location import Location
from hierox_spark.runtime.storage.outputs import Outputs, exists, has_content
from hierox_spark.runtime.storage.streams import is_stream, opened_for_output
from hierox_spark.settings.aligning import AlignFiles, Aligning, needs_hmm
from hierox_spark.settings.corpus import LEXICON_ROLES, CorpusSettings
from hierox_spark.settings.options import flag, inputs_among
from hierox_spark.training.job import Job, Request

_OF_GIVEN_LINKS = (
    *("links", "reverse_links", "swap_links", "one_based_links", "possible_links"),
    *("phrases", *LEXICON_ROLES),
)


def align(request: Request) -> dict[str, Any]:
    """Write the links of a text, and return the figures of the closing summary."""
    return _Aligning(request).perform()


class _Aligning:
    """Making one checks all that can be checked before the text is read."""

    def __init__(self, request: Request) -> None:
        values = request.values
        settings, self._files = CorpusSettings.take(values), AlignFiles.take(values)
        self._by_eflomal = Aligning.take(values).aligner == "eflomal"
        self._output = _checked_output(settings, self._files, self._by_eflomal)
        self._job, self._decoding = Job(request, self._output), decoding_of(values)
        self._inputs, files = inputs_among(values), self._files
        self._scratch = self._lasting_scratch()
        # The outputs of an interrupted run are known by their content, once that is made again.
        self._resumes = self._scratch is not None and bool(unfinished_runs(self._scratch))
        outputs = Outputs(files.overwrite or (self._resumes and not self._by_eflomal), self._inputs)
        outputs.file(self._output)
        if files.probabilities:
            outputs.file(files.probabilities, "--probabilities")
        if files.scores:
            outputs.file(files.scores, "--scores")
        if files.save_tables:
            outputs.folder(files.save_tables, "--save-tables")
        self._saved = Tables.open(Location.of(files.tables)) if files.tables else None
        self._gold = Gold.read(Location.of(files.gold)) if files.gold else None
        self._reader = CorpusReader(settings, tables=self._job.tables)

    def _lasting_scratch(self) -> Location | None:
        """Return a folder that the same command will find again, unless the output has no name."""
        if is_stream(self._output):
            return None
        output = self._output.absolute()
        if self._job.running.scratch is not None:
            return scratch_for(output.url, self._job.running.scratch)
        return output.parent / f"_{output.name}.hierox-scratch"

    def perform(self) -> dict[str, Any]:
        """Read, align and write."""
        job, report = self._job, self._reader.report
        job.needed += [self._saved.folder / MANIFEST] if self._saved else []
        with job:
            if self._files.save_tables:
                folder = Location.of(self._files.save_tables)
                self._old_tables = find_manifest(folder) if self._resumes else None
                may_replace = self._files.overwrite or self._old_tables is not None
                claim = claimed(folder, ALIGNER, may_replace, None, self._inputs)
                self._tables_output = job.enter_context(claim)
            parent = job.running.scratch or tempfile.gettempdir()
            if self._scratch is None:
                self._scratch = scratch_for(uuid.uuid4().hex, parent)
                job.callback(self._scratch.remove_all)
            job.work_in(self._scratch)
            corpus = self._read()
            figures = self._with_eflomal(corpus) if self._by_eflomal else self._on_spark(corpus)
        remove_scratch(job.scratch)
        return {
            "output": str(self._output),
            "pairs_read": report.pairs_read,
            "pairs_skipped": report.pairs_skipped,
            "skipped_because": report.skipped,
            **figures,
            "seconds": job.clock.seconds,
        }

    def _read(self) -> Corpus:
        job, reader = self._job, self._reader
        mapper = on_driver if self._by_eflomal and not job.tables else job.map
        with job.clock.stage("read"):
            corpus = read_corpus(reader, job.scratch / "corpus", mapper)
            corpus = alignable(corpus, reader.report)
        reader.refuse_if_empty()
        reader.report.places.kept = [corpus.is_kept]
        if problem := why_not_parallel(corpus, reader.report):
            log.warning("%s", problem)
        if self._saved:
            refuse_unfit_tables(self._saved, corpus, reader.settings.insist)
        if self._gold:
            self._gold.check(corpus)
        return corpus

    def _with_eflomal(self, corpus: Corpus) -> dict[str, Any]:
        with self._job.clock.stage("align"):
            blocks = list(eflomal.align(corpus, self._reader.settings.symmetrize))
            self._write(self._output, "--output", map(pharaoh, blocks))
        links = Ragged.joined(blocks)
        last = links.between(links.size - self._gold.size, links.size) if self._gold else links
        return {"links": len(links.values), **(self._gold.scores(last) if self._gold else {})}

    def _on_spark(self, corpus: Corpus) -> dict[str, Any]:
        job, files, learns = self._job, self._files, self._saved is None
        text = text_digest(corpus)
        if is_stream(self._output) and job.running.scratch is not None:
            job.work_in(scratch_for(key_for(text, ""), job.running.scratch))
        key = key_of(text, self._decoding, self._saved, learns)
        aligner = Aligner(corpus, key, self._decoding, job.aligner_run, self._saved, learns=learns)
        aligner.align([False, True] if files.probabilities else [False], bool(files.scores))
        figures: dict[str, Any] = {"links": aligner.link_count}
        with job.clock.stage("write"):
            if files.save_tables:
                old = self._old_tables
                if old and old["fingerprint"] != key and not files.overwrite:
                    raise exists(Location.of(files.save_tables), "--save-tables")
                aligner.save(self._tables_output, self._reader.report.preparation)
            if files.probabilities:
                file = Location.of(files.probabilities)
                self._write(file, "--probabilities", aligner.lines(True))
            if files.scores:
                self._write(Location.of(files.scores), "--scores", map(_lines, aligner.scores))
            if self._gold:
                rows = len(corpus.is_kept)
                last = aligner.links().between(rows - self._gold.size, rows)
                figures |= self._gold.scores(last.rows)
            self._write(self._output, "--output", aligner.lines(False))
            aligner.free_executors()
        return figures

    def _write(self, file: Location, name: str, lines: Iterable[bytes]) -> None:
        """Write a file, or see that it is the one that an interrupted run has written."""
        if self._files.overwrite or is_stream(file) or not has_content(file):
            with opened_for_output(file) as stream:
                stream.writelines(lines)
            return
        digest = xxhash.xxh3_128()
        for piece in lines:
            digest.update(piece)
        if digest.digest() != xxhash.xxh3_128_digest(file.mapped()):
            raise exists(file, name)


def _lines(scores: Array) -> bytes:
    return b"".join(b"%.2f\t%.2f\t%.2f\n" % tuple(row) for row in scores.tolist())


def _checked_output(settings: CorpusSettings, files: AlignFiles, by_eflomal: bool) -> Location:
    """Refuse flags that do not go together, and return --output."""
    if name := min(settings.changed().keys() & _OF_GIVEN_LINKS, default=None):
        raise InputError(f"align reads text alone, and makes its links. Leave out {flag(name)}.")
    if files.output is None:
        raise InputError("--output is missing. Give the file of links to write, or -.")
    if by_eflomal:
        if given := files.changed().keys() & {"probabilities", "scores", "tables", "save_tables"}:
            raise needs_hmm(min(given))
        eflomal.installed()
    for name in ("probabilities", "scores"):
        if getattr(files, name) in ("-", "/dev/stdout"):
            raise InputError(f"only --output may be standard output. Give {flag(name)} a file.")
    if files.tables and files.save_tables:
        raise InputError("with --tables nothing is learned. Leave out --save-tables.")
    return Location.of(files.output)
