"""Messages through the shuffle of DataFrames, which is all that Spark Connect has.

Nothing is cached, and a shuffle ends with its query. So jobs that send are put off, and run as one
query with the job that ends their chain. If the driver looks at their results before that, the
query ends there, and the messages that are under way wait in scratch.
"""

from collections import UserList
from collections.abc import Callable, Iterable, Iterator, Sequence
from functools import cached_property, partial
from itertools import islice
from typing import Any, TypeVar

import pyarrow as pa
from pyspark.sql import SparkSession

from hierox_spark.runtime.spark.cluster import Cluster
from hierox_spark.runtime.spark.frames import mapped
from hierox_spark.runtime.spark.parcels import Parcel, discard, taken
from hierox_spark.runtime.spark.records import (
    Inbox,
    Label,
    Record,
    ShuffledJob,
    ShuffledMessages,
    chunks,
    inboxes,
)
from hierox_spark.runtime.storage.location import Location

T = TypeVar("T")

_COLUMNS = "key int, receiver int, topic string, sender int, offset long, chunk binary"
_TYPES = pa.int32(), pa.int32(), pa.string(), pa.int32(), pa.int64(), pa.binary()
_SCHEMA = pa.schema(zip([it.split()[0] for it in _COLUMNS.split(",")], _TYPES, strict=True))
_BATCH_ROWS = 256
_START = Label("start", 0)
"""A task runs where its messages are, so each is sent this one."""


class _Later(UserList[Any]):
    """The results of a job that was put off. To look at them is to have it run."""

    def __init__(self, name: str, job: ShuffledJob, run: Callable[[], None]) -> None:
        self.name, self.job, self._run = name, job, run
        self.parcels: list[Parcel[Any]] = []

    @cached_property
    def data(self) -> list[Any]:  # type: ignore[override]
        if not self.parcels:
            self._run()
        return taken(self.parcels)


class QueryTransport:
    """Jobs of so many `tasks`, in as few queries as can be."""

    def __init__(self, cluster: Cluster, spark: SparkSession, folder: Location, tasks: int) -> None:
        self._cluster, self._spark, self._folder, self._tasks = cluster, spark, folder, tasks
        self.drop()

    def job(self, name: str, work: Callable[[Any], T], sends: bool) -> Sequence[T]:
        topic = f"result {len(self._chain)}"
        job = ShuffledJob(work, sends, self._tasks, topic, self._folder, self._cluster.probe)
        self._chain.append(later := _Later(name, job, self._cut))
        if sends:
            return later
        self._run()
        return later.data

    def drop(self) -> None:
        self._chain: list[_Later] = []
        self._waiting: list[Parcel[Inbox]] = []

    def _cut(self) -> None:
        work = partial(_put_aside, self._folder)
        self._waiting = list(self.job(self._chain[-1].name, work, sends=False))

    def _run(self) -> None:
        chain, waiting, tasks = self._chain, self._waiting, self._tasks
        self.drop()

        def results() -> list[Any]:
            start = ["0", "int(id)", f"'{_START.topic}'", str(_START.sender), "0L", "X'00'"]
            frame = self._spark.range(0, tasks, 1, tasks).selectExpr(*start).toDF(*_SCHEMA.names)
            for later in chain:
                earlier = waiting if later is chain[0] else []
                frame = mapped(frame, partial(_tasks, later.job, self._keys, earlier), _COLUMNS)
                if later.job.sends:
                    frame = frame.repartition(tasks, "key")
            inbox = inboxes((row[1], row[2:]) for row in frame.collect())[tasks]
            return [result for later in chain for result in later.job.results(inbox)]

        parcels = iter(self._cluster.job(chain[-1].name, tasks * len(chain), results))
        for later in chain:
            later.parcels = list(islice(parcels, tasks))
        discard(waiting)

    @cached_property
    def _keys(self) -> list[int]:
        """For each task, a key that Spark hashes to a partition which no other task's goes to."""
        numbers = self._spark.range(0, 30 * self._tasks, 1, 1)
        places = numbers.selectExpr(f"pmod(hash(int(id)), {self._tasks})", "id").collect()
        keys = {row[0]: row[1] for row in places}
        return [keys.get(place, place) for place in range(self._tasks)]


def _put_aside(folder: Location, messages: ShuffledMessages) -> Parcel[Inbox]:
    return Parcel.of(messages.inbox, folder, messages.tasks)


def _tasks(
    job: ShuffledJob,
    keys: Sequence[int],
    earlier: Sequence[Parcel[Inbox]],
    batches: Iterable[pa.RecordBatch],
) -> Iterator[pa.RecordBatch]:
    """Run the task whose messages a partition holds, or several if Spark has put them together."""
    rows = (row for batch in batches for row in zip(*batch.to_pydict().values(), strict=True))
    found = inboxes((row[1], row[2:]) for row in rows)
    results = found.pop(job.tasks, {})
    for number, inbox in found.items():
        del inbox[_START]
        if earlier:
            inbox |= earlier[number].value
        records = _records(job, number, inbox, results)
        # What is for the driver stays with its sender until the query ends.
        key_of = [*keys, keys[number]]
        while some := list(islice(records, _BATCH_ROWS)):
            columns = zip(*((key_of[to], to, *chunk) for to, chunk in some), strict=True)
            yield pa.record_batch(list(columns), _SCHEMA)


def _records(job: ShuffledJob, number: int, inbox: Inbox, results: Inbox) -> Iterator[Record]:
    yield from job.perform(number, inbox)
    if job.sends:
        yield from chunks(number, _START, b"\0")
    while results:
        yield from chunks(job.tasks, *results.popitem())
