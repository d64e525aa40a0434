"""Messages through Spark's shuffle, in coarse chunks of bytes.

Partition n holds the messages of task n. One more partition holds the results of the senders, so
that one Spark job both sends messages and returns results. If an executor is lost, Spark makes its
messages again by running the senders once more.
"""

import pickle
from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator, Mapping
from contextlib import suppress
from typing import Any, NamedTuple, TypeVar

from py4j.protocol import Py4JError
from pyspark import RDD

from hierox_spark.errors import HieroxError
from hierox_spark.runtime.numeric.arrays import Array
from hierox_spark.runtime.probe import Probe
from hierox_spark.runtime.shuffle import Messages
from hierox_spark.runtime.spark.cluster import Cluster, run_task
from hierox_spark.runtime.storage.blocks import Block, block_pieces
from hierox_spark.runtime.storage.location import Location

T = TypeVar("T")

_CHUNK = 1 << 20  # the JVM holds a record whole, and has little memory by default
_RESULT, _FAILURE = "result", "failure"


class _Label(NamedTuple):
    topic: str
    sender: int

    @property
    def file(self) -> Location:
        """What the message is called in its checksum and in errors."""
        return Location(f"shuffle/{self.topic}/{self.sender:05}")


_Record = tuple[int, tuple[_Label, int, bytes]]
"""The receiver, and a chunk of a message with its offset."""


def _chunks(receiver: int, label: _Label, message: bytes | bytearray) -> Iterator[_Record]:
    view = memoryview(message)
    for offset in range(0, len(view), _CHUNK):
        yield receiver, (label, offset, bytes(view[offset : offset + _CHUNK]))


def _messages(records: Iterable[_Record]) -> dict[_Label, bytearray]:
    """Join chunks, which come in any order."""
    chunks: dict[_Label, dict[int, bytes]] = defaultdict(dict)
    for _, (label, offset, chunk) in records:
        chunks[label][offset] = chunk
    return {
        label: bytearray().join(chunk for _, chunk in sorted(chunks.pop(label).items()))
        for label in list(chunks)
    }


class _ShuffledMessages(Messages):
    def __init__(self, number: int, tasks: int, records: Iterable[_Record]) -> None:
        super().__init__(number, tasks)
        self._inbox = _messages(records)
        self._outbox: list[tuple[int, _Label, bytes]] = []

    def _post(self, topic: str, segments: Mapping[int, Any], pack: bool) -> None:
        label = _Label(topic, self.number)
        for receiver, segment in segments.items():
            message = b"".join(block_pieces(label.file, [segment], pack))
            self._outbox.append((receiver, label, message))

    def _collect(self, topic: str, sender: int, index: int) -> list[Array]:
        label = _Label(topic, sender)
        return Block(label.file, memoryview(self._inbox.pop(label))).segment()

    def perform(
        self, probe: Probe | None, work: Callable[[Messages], Any], sends: bool
    ) -> Iterator[Any]:
        """Yield the result of `work` or, if it `sends`, the records of that and of all messages."""
        failed = (message for label, message in self._inbox.items() if label.topic == _FAILURE)
        failure = next(map(pickle.loads, failed), None)  # a sender's, in place of its messages
        result = failure or run_task(probe, work, self)
        if not sends:
            yield result
            return
        if isinstance(result, HieroxError):
            # It goes to every task, since nobody reads the result of a task that runs again.
            label, message = _Label(_FAILURE, self.number), pickle.dumps(result)
            self._outbox = [(receiver, label, message) for receiver in range(self.tasks)]
        while self._outbox:
            yield from _chunks(*self._outbox.pop())
        while self._inbox:  # what is still waiting for a later job
            yield from _chunks(self.number, *self._inbox.popitem())
        yield from _chunks(self.tasks, _Label(_RESULT, self.number), pickle.dumps(result))


class ShuffleTransport:
    """Jobs of so many `tasks`, each of which reads the shuffle of the job before it."""

    def __init__(self, cluster: Cluster, tasks: int) -> None:
        self._cluster, self._tasks = cluster, tasks
        # These partitions are empty, but Spark runs a task where its partition is cached, and that
        # is where the copies of the task's scratch blocks are.
        self._empty_partitions = self._delivered(cluster.context.parallelize([], 1)).cache()
        self._waiting: RDD[_Record] | None = None

    def _delivered(self, records: "RDD[_Record]") -> "RDD[_Record]":
        return records.partitionBy(self._tasks + 1, int)  # a receiver's number is its partition

    def job(self, name: str, work: Callable[[Messages], T], sends: bool) -> list[T]:
        empty, probe, tasks = self._empty_partitions, self._cluster.probe, self._tasks

        def task(number: int, records: Iterable[_Record]) -> Iterator[Any]:
            # This comes first, since Spark ends a worker that leaves input unread.
            messages = _ShuffledMessages(number, tasks, records)
            if number < tasks:  # the last partition has the results of the job before
                yield from messages.perform(probe, work, sends)

        inbox = empty if self._waiting is None else empty.union(self._waiting)
        output = inbox.mapPartitionsWithIndex(task)
        outbox = self._delivered(output) if sends else None

        def results() -> list[Any]:
            if outbox is None:
                return output.collect()
            found = _messages(self._cluster.context.runJob(outbox, list, [self._tasks]))
            return [pickle.loads(found[label]) for label in sorted(found)]

        try:
            return self._cluster.job(name, self._tasks, results)
        finally:
            self.drop()
            self._waiting = outbox

    def drop(self) -> None:
        if self._waiting is not None:
            with suppress(Py4JError, OSError):
                self._waiting.cleanShuffleDependencies(blocking=True)
        self._waiting = None
