"""One run of `align`: its input, Spark, and the files that it writes."""

from collections.abc import Iterable, Iterator
from contextlib import ExitStack
from typing import Any

import xxhash

from hierox_spark.alignment import eflomal
from hierox_spark.alignment.aligner import Alignment, decoding_of, refuse_unfit_tables
from hierox_spark.alignment.gold import Gold
from hierox_spark.alignment.spool import BareText
from hierox_spark.alignment.tables import Tables
from hierox_spark.corpus.links import pharaoh
from hierox_spark.corpus.reader import CorpusReader
from hierox_spark.corpus.report import Report
from hierox_spark.corpus.sieve import Sifted
from hierox_spark.errors import InputError
from hierox_spark.model.manifest import ALIGNER, MANIFEST
from hierox_spark.model.output import claimed
from hierox_spark.runtime.numeric.arrays import Ragged
from hierox_spark.runtime.progress import Clock
from hierox_spark.runtime.spark.transports import check_shuffle
from hierox_spark.runtime.storage.location import Location
from hierox_spark.runtime.storage.lock import locked
from hierox_spark.runtime.storage.outputs import Outputs
from hierox_spark.runtime.storage.streams import is_stream, opened_for_output
from hierox_spark.runtime.storage.working import make_private
from hierox_spark.settings.aligning import AlignFiles, Aligning, needs_hmm
from hierox_spark.settings.corpus import LEXICON_ROLES, CorpusSettings
from hierox_spark.settings.options import flag, inputs_among
from hierox_spark.settings.training import Running
from hierox_spark.training.job import Request
from hierox_spark.training.runs import Runs

_OF_GIVEN_LINKS = (
    *("links", "reverse_links", "swap_links", "one_based_links", "possible_links"),
    *("phrases", *LEXICON_ROLES),
)


def align(request: Request) -> dict[str, Any]:
    """Write the links of a text, and return the figures of the closing summary."""
    with _Aligning(request) as run:
        return run.perform()


class _Aligning(ExitStack):
    """Making one checks all that can be checked before the text is read."""

    def __init__(self, request: Request) -> None:
        super().__init__()
        values, self._request, self._clock = request.values, request, Clock()
        self._corpus, self._running = CorpusSettings.take(values), Running.take(values)
        self._files = files = AlignFiles.take(values)
        for name in self._corpus.changed().keys() & _OF_GIVEN_LINKS:
            raise InputError(
                f"align reads text alone, and makes its links. Leave out {flag(name)}."
            )
        if files.output is None:
            raise InputError("--output is missing. Give the file of links to write, or -.")
        self._output, self._decoding = Location.of(files.output), decoding_of(values)
        self._by_eflomal = Aligning.take(values).aligner == "eflomal"
        if self._by_eflomal:
            for name in files.changed().keys() & {"probabilities", "tables", "save_tables"}:
                raise needs_hmm(name)
            eflomal.installed()
        if files.probabilities in ("-", "/dev/stdout"):
            raise InputError("only --output may be standard output. Give --probabilities a file.")
        if files.tables and files.save_tables:
            raise InputError("with --tables nothing is learned. Leave out --save-tables.")
        check_shuffle(self._running.shuffle, self._running.scratch or files.output)
        self._inputs = inputs_among(values)
        outputs = Outputs(files.overwrite, self._inputs)
        outputs.file(files.output)
        if files.probabilities:
            outputs.file(files.probabilities, "--probabilities")
        if files.save_tables:
            outputs.folder(files.save_tables, "--save-tables")
        self._saved = Tables.open(Location.of(files.tables)) if files.tables else None
        self._gold = Gold.read(Location.of(files.gold)) if files.gold else None

    def perform(self) -> dict[str, Any]:
        """Read, align and write."""
        text = self.enter_context(BareText.temporary())
        if folder := self._files.save_tables:
            claim = claimed(Location.of(folder), ALIGNER, self._files.overwrite, None, self._inputs)
            self._tables_output = self.enter_context(claim)
        with self._clock.stage("read"):
            report = self._read(text)
        if self._saved:
            refuse_unfit_tables(self._saved, text, self._corpus.insist)
        if self._gold:
            self._gold.check(text)
        if self._by_eflomal:
            with self._clock.stage("align"):
                figures = self._write(text, eflomal.align(text, self._corpus.symmetrize))
        else:
            figures = self._on_spark(text, report)
        return {
            "output": str(self._output),
            "pairs_read": report.pairs_read,
            "pairs_skipped": report.pairs_skipped,
            "skipped_because": report.skipped,
            **figures,
            "seconds": self._clock.seconds,
        }

    def _read(self, text: BareText) -> Report:
        def spool(blocks: Iterator[Sifted], _: CorpusSettings, report: Report) -> Iterator[Sifted]:
            text.extend(blocks, report)
            yield from ()

        reader = CorpusReader(self._corpus, aligner=spool)
        list(reader.batches())
        return reader.report

    def _on_spark(self, text: BareText, report: Report) -> dict[str, Any]:
        scratch, needed = (
            self._scratch(text),
            [self._saved.folder / MANIFEST] if self._saved else [],
        )
        runs = Runs(self._running, self._request.properties, scratch, needed, self._clock)
        with locked(scratch), runs:
            make_private(scratch)
            learns = self._saved is None
            done = Alignment(text, self._decoding, runs.start_aligning, self._saved, learns=learns)
            with self._clock.stage("write"):
                if self._files.save_tables:
                    done.save(self._tables_output, report.preparation)
                if self._files.probabilities:
                    with opened_for_output(Location.of(self._files.probabilities)) as file:
                        file.writelines(pharaoh(*links) for links in done.links())
                figures = self._write(text, (links.rows for links in done.links()))
                done.discard()
        scratch.remove_all()
        return figures

    def _scratch(self, text: BareText) -> Location:
        """Return a folder that the same command will find again."""
        output = self._output.absolute()
        if self._running.scratch is not None:
            identity = text.key("") if is_stream(self._output) else output.url
            name = xxhash.xxh3_64_hexdigest(identity.encode(errors="replace"))
            return Location.of(self._running.scratch).absolute() / f"hierox-{name}"
        if is_stream(self._output):
            return Location(str(text.folder / "scratch"))
        return output.parent / f"_{output.name}.hierox-scratch"

    def _write(self, text: BareText, blocks: Iterable[Ragged]) -> dict[str, Any]:
        """Write --output, and return the number of links and their scores."""
        first_gold, last = text.size - (self._gold.size if self._gold else 0), []
        rows = links = 0
        with opened_for_output(self._output) as file:
            for block in blocks:
                file.write(pharaoh(block))
                if rows + block.size > first_gold:
                    last.append(block.between(max(first_gold - rows, 0), block.size))
                rows, links = rows + block.size, links + len(block.values)
        return {"links": links, **(self._gold.scores(Ragged.joined(last)) if self._gold else {})}
