"""Messages through the shuffle of RDDs. Partition n holds those of receiver n."""

from collections.abc import Callable, Iterable, Iterator
from contextlib import suppress
from typing import Any, TypeVar

from py4j.protocol import Py4JError
from pyspark import RDD, SparkContext

from hierox_spark.runtime.shuffle import Messages
from hierox_spark.runtime.spark.cluster import Cluster
from hierox_spark.runtime.spark.parcels import taken
from hierox_spark.runtime.spark.records import Record, ShuffledJob, inboxes
from hierox_spark.runtime.storage.location import Location

T = TypeVar("T")


class ShuffleTransport:
    """Jobs of so many `tasks`, each of which reads the shuffle of the job before it."""

    def __init__(
        self, cluster: Cluster, context: SparkContext, folder: Location, tasks: int
    ) -> None:
        self._cluster, self._context, self._folder, self._tasks = cluster, context, folder, tasks
        # These partitions are empty, but Spark runs a task where its partition is cached, and that
        # is where the copies of the task's scratch blocks are.
        self._empty_partitions = self._delivered(context.parallelize([], 1)).cache()
        self._waiting: RDD[Record] | None = None

    def _delivered(self, records: "RDD[Record]") -> "RDD[Record]":
        return records.partitionBy(self._tasks + 1, int)  # a receiver's number is its partition

    def job(self, name: str, work: Callable[[Messages], T], sends: bool) -> list[T]:
        empty, driver = self._empty_partitions, self._tasks
        job = ShuffledJob(work, sends, self._tasks, "result", self._folder, self._cluster.probe)

        def task(number: int, records: Iterable[Record]) -> Iterator[Record]:
            inbox = inboxes(records)[number]  # Spark ends a worker that leaves input unread.
            if number != driver:
                yield from job.perform(number, inbox)

        arriving = empty if self._waiting is None else empty.union(self._waiting)
        output = arriving.mapPartitionsWithIndex(task)
        outbox = self._delivered(output) if sends else None

        def results() -> list[Any]:
            context = self._context
            found = output.collect() if outbox is None else context.runJob(outbox, list, [driver])
            return job.results(inboxes(found)[driver])

        try:
            parcels = self._cluster.job(name, self._tasks, results)
        finally:
            self.drop()
            self._waiting = outbox
        return taken(parcels)

    def drop(self) -> None:
        if self._waiting is not None:
            with suppress(Py4JError, OSError):
                self._waiting.cleanShuffleDependencies(blocking=True)
        self._waiting = None
