"""What surrounds the stages of every run: its output, its input, Spark, and publishing."""

import re
from collections.abc import Iterator, Mapping, Sequence
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass, field
from typing import Any, Self

from hierox_spark.alignment.aligner import decoding_of
from hierox_spark.alignment.kept_links import Keeper
from hierox_spark.errors import DamagedError
from hierox_spark.model.manifest import MANIFEST, Manifest, Part
from hierox_spark.model.names import ALIGNMENT, LEFT_OUT, TIMINGS, short_paths
from hierox_spark.model.output import claimed
from hierox_spark.model.reader import Model
from hierox_spark.model.tables import lexicon_table, store_table
from hierox_spark.runtime.digests import digest_of, json_bytes
from hierox_spark.runtime.progress import Clock, log
from hierox_spark.runtime.run import Run
from hierox_spark.runtime.spark.submitted import spark_if_submitted
from hierox_spark.runtime.spark.transports import check_shuffle
from hierox_spark.settings.aligning import Aligning
from hierox_spark.settings.options import inputs_among
from hierox_spark.settings.training import Destination, Learning, Running
from hierox_spark.stages.method import Findings, Method
from hierox_spark.stages.sources import source_of
from hierox_spark.stages.word_tables import load_lexicon, save_vocabulary
from hierox_spark.summary import Summary
from hierox_spark.training.migration import migrate
from hierox_spark.training.runs import Runs

_FINGERPRINT_VERSION = 1
"""It names the scratch folder, so a run can only be resumed while this stays."""


@dataclass(frozen=True)
class Request:
    """What the user asked for.

    Attributes:
        values: settings by name.
        properties: for Spark, if it has to be started.
        parts: the corpus's files, in place of those that `values` name.
        aligned: a model whose pairs keep the links that hierox gave them, as under a warm start.
    """

    values: Mapping[str, Any]
    properties: Mapping[str, str] = field(default_factory=dict)
    parts: Sequence[Mapping[str, str]] | None = None
    aligned: Model | None = None


class Job(ExitStack):
    """One run that writes a model or a phrase set. While it is entered, its output is locked."""

    def __init__(
        self,
        request: Request,
        kind: str,
        method: Method | None = None,
        earlier: Model | None = None,
    ) -> None:
        super().__init__()
        self._request, self._kind, self._method = request, kind, method or Method({})
        self._destination = Destination.take(request.values)
        self._running = Running.take(request.values)
        self._folder, self._clock = self._destination.folder(), Clock()
        check_shuffle(self._running.shuffle, self._running.scratch or self._folder.url)
        aligner = self._keeper(request.aligned or earlier) if self._method.needs_links else None
        spans, compiles = self._method.spans, self._method.compiles
        self.source = source_of(request.values, spans, request.parts, aligner, compiles)
        self._settings = method.recorded() if method else {}
        self._needed = list(self.source.needed)
        if earlier is not None:
            self._settings["warm_start"] = digest_of(earlier.manifest["tables"])
            self._needed.append(earlier.folder.absolute() / MANIFEST)
        self._manifest: Manifest | None = None
        self._run: Run | None = None

    def _keeper(self, earlier: Model | None) -> Keeper:
        def start(key: str, shards: int) -> Run:
            return self._runs.start_aligning(key, shards)

        values, store = self._request.values, self._folder / ALIGNMENT
        decoding = decoding_of(values, self._method.weighs_links)
        return Keeper(store, Aligning.take(values), decoding, start, earlier)

    def __enter__(self) -> Self:
        overwrite, scratch = self._destination.overwrite, self._running.scratch
        properties, inputs = self._request.properties, inputs_among(self._request.values)
        with ExitStack() as stack:
            stack.enter_context(spark_if_submitted(self._running.master, properties))
            output = claimed(self._folder, self._kind, overwrite, scratch, inputs)
            self._output = stack.enter_context(output)
            runs = Runs(self._running, properties, self._output.scratch, self._needed, self._clock)
            self._runs = stack.enter_context(runs)
            self.push(stack.pop_all())
        return self

    def read(self) -> None:
        """Read the input. That settles the shards, and which checkpoints are this run's."""
        with self._clock.stage("read"):
            self.source.read(self._output.scratch)
        self._shards = self._running.shards or self._method.default_shards(self.source.shards)
        common = {**vars(self.source.spans), "shards": self._shards}
        # Only what differs from the defaults, so that a new setting outdates no checkpoint.
        changed = {k: v for k, v in self._settings.items() if v != getattr(Learning, k, None)}
        self._fingerprint = digest_of(
            [_FINGERPRINT_VERSION, self._kind, self.source.digest, common, changed]
        )
        self._settings |= common
        self._manifest = self._output.already_published(self._fingerprint)

    @property
    def is_published(self) -> bool:
        """Whether the result is in place."""
        return self._manifest is not None

    @contextmanager
    def attempt_on_spark(self) -> Iterator[Run]:
        """Yield the run. Damaged scratch ends the first attempt, and drops all checkpoints."""
        is_first = self._run is None
        self._run = run = self._run or self._runs.start(self._fingerprint, self._shards)
        try:
            migrate(run.checkpoints)
            save_vocabulary(run.scratch, self.source.vocabulary)
            yield run
        except DamagedError as error:
            if not (is_first and error.url.startswith(str(run.scratch.folder))):
                raise
            log.warning("%s: %s. Starting again without checkpoints.", error.url, error.problem)
            run.forget()

    def publish(
        self, run: Run, tables: Mapping[str, list[Part]], findings: Findings, details: Manifest
    ) -> None:
        """Put `tables`, which stand in the scratch folder, in place with the words' tables."""
        source, staged = self.source, run.scratch.folder
        words = {
            "vocabulary": source.vocabulary.table(),
            "lexicon": lexicon_table(load_lexicon(run.scratch), source.vocabulary),
        }
        parts = {name: [store_table(staged, name, 0, [table])] for name, table in words.items()}
        head = {"fingerprint": self._fingerprint, "settings": self._settings, **source.provenance}
        details = {**head, "statistics": findings.statistics, **details}
        files = {TIMINGS: json_bytes(self._clock.seconds), **findings.files}
        if left_out := [*source.left_out, *findings.left_out]:
            short = short_paths(source.provenance["inputs"])
            lines = (f"{_with_short_path(line, short)}\n" for line in left_out)
            files[LEFT_OUT] = "".join(lines).encode(errors="replace")
        with run.stage("publish"):
            run.free_executors()
            self._manifest = self._output.publish(staged, {**parts, **tables}, details, files)

    def summary(self) -> Summary:
        """Describe what was published."""
        assert self._manifest is not None
        return Summary(str(self._folder), self._manifest, self._clock.seconds)


def _with_short_path(line: str, short: Mapping[str, str]) -> str:
    """A line about a pair starts with the path of its file, or of a phrase set."""
    path = re.split(r":\d+: |, from usable pair ", line, maxsplit=1)[0]
    return short.get(path, path) + line.removeprefix(path)
