"""One job for every command that runs stages. It owns Spark, the lock, scratch and checkpoints."""

import re
from collections.abc import Callable, Iterable, Mapping, Sequence
from contextlib import ExitStack
from dataclasses import dataclass, field
from functools import cached_property, partial
from typing import Any, Self, TypeVar

from hierox_spark.corpus.frames import StoreTable
from hierox_spark.model.output import Output, claimed, working_in
from hierox_spark.model.reader import StoredModel
from hierox_spark.runtime.progress import Clock, log
from hierox_spark.runtime.run import Run
from hierox_spark.runtime.scratch import Scratch, unfinished_runs
from hierox_spark.runtime.shuffle import check_shuffle
from hierox_spark.runtime.spark.cluster import Cluster
from hierox_spark.runtime.spark.started import Spark
from hierox_spark.runtime.spark.submitted import spark_if_submitted
from hierox_spark.runtime.storage.location import Location
from hierox_spark.runtime.storage.lock import locked
from hierox_spark.runtime.storage.outputs import Path
from hierox_spark.runtime.storage.tables import TableFile, is_spark_frame, store_local_table
from hierox_spark.settings.options import inputs_among
from hierox_spark.settings.training import Running

T = TypeVar("T")
R = TypeVar("R")


@dataclass(frozen=True)
class Request:
    """What the user asked for.

    Attributes:
        values: settings by name.
        spark: where the work is done.
        parts: the corpus's files, in place of those that `values` name.
        aligned: a model whose pairs keep the links that hierox gave them, as under a warm start.
        tables: DataFrames and the like, by the setting that each was given for.
    """

    values: Mapping[str, Any]
    spark: Spark = field(default_factory=Spark)
    parts: Sequence[Mapping[str, str]] | None = None
    aligned: StoredModel | None = None
    tables: Mapping[str, Any] = field(default_factory=dict)


class Job(ExitStack):
    """Spark starts when it is first needed. It stops, and the locks go, when the job is left.

    Attributes:
        needed: files that executors must be able to read.
        scratch: that of the first thing claimed. Each run has a folder in it.
    """

    scratch: Location

    def __init__(self, request: Request, output: Location) -> None:
        super().__init__()
        self.request, self.running, self.clock = request, Running.take(request.values), Clock()
        self.needed: list[Location] = []
        check_shuffle(self.running.shuffle, self.running.scratch or output.url)

    def __enter__(self) -> Self:
        self.enter_context(spark_if_submitted(self.running.master, self.request.spark.properties))
        return self

    def claim(
        self, folder: Location, kind: str, overwrite: bool, more_inputs: Iterable[Path] = ()
    ) -> Output:
        """Lock the folder that the job is to write, and work in its scratch."""
        inputs = [*inputs_among(self.request.values), *more_inputs]
        output = self.enter_context(claimed(folder, kind, overwrite, self.running.scratch, inputs))
        self.scratch = output.scratch
        return output

    def work_in(self, scratch: Location) -> None:
        """Lock a scratch folder, for a job whose output is no folder."""
        self.enter_context(working_in(scratch, self.enter_context(locked(scratch)), is_apart=False))
        self.scratch = scratch

    @cached_property
    def cluster(self) -> Cluster:
        """The executors, which have been shown to see scratch."""
        with self.clock.stage("start Spark"):
            return self.enter_context(self.request.spark.ready(self.scratch, self.needed))

    def map(self, name: str, work: Callable[[T], R], items: Sequence[T], /) -> list[R]:
        """The mapper of the executors."""
        return self.cluster.map(name, work, items)

    @property
    def tables(self) -> dict[str, StoreTable]:
        """For each table of the request, what puts its rows in scratch."""
        return {role: partial(self._store, table) for role, table in self.request.tables.items()}

    def _store(self, table: Any, folder: Location) -> list[TableFile]:
        if not is_spark_frame(table):
            return store_local_table(folder, table)
        from hierox_spark.runtime.spark.frames import store_frame  # This loads Spark SQL.

        return store_frame(self.cluster, folder, table)

    def run(self, name: str, shards: int) -> Run:
        """Return the run whose checkpoints have this name, a digest of what it is to do."""
        scratch = Scratch(self.scratch / name, shards)
        transport = self.cluster.transport(self.running.shuffle, scratch)
        return Run(self.cluster, scratch, transport, self.clock)

    def aligner_run(self, key: str, shards: int) -> Run:
        """Return the aligner's run, with these shards unless the user has given a number."""
        shards = self.running.shards or shards
        return self.run(f"align-{key}-{shards}", shards)

    def note_other_runs(self, fingerprint: str) -> None:
        """Say so, if a run was left unfinished here that this one cannot go on with."""
        runs = {name for name in unfinished_runs(self.scratch) if re.fullmatch("[0-9a-f]+", name)}
        if runs and fingerprint not in runs:
            log.warning(REDONE)


REDONE = (
    "the unfinished run here had other input or settings, or an earlier release began it. Its "
    "steps are done again."
)
