"""Messages as the records of Spark's shuffle, which are small chunks of bytes.

A task's result is one more message, to the driver, so that one Spark job both sends and returns.
If an executor is lost, Spark makes its messages again by running the senders once more.
"""

import pickle
from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator, Mapping
from dataclasses import dataclass
from typing import Any, NamedTuple

from hierox_spark.errors import HieroxError
from hierox_spark.runtime.numeric.arrays import Array
from hierox_spark.runtime.probe import Probe
from hierox_spark.runtime.shuffle import Messages
from hierox_spark.runtime.spark.cluster import run_task
from hierox_spark.runtime.spark.parcels import Parcel
from hierox_spark.runtime.storage.blocks import Block, block_pieces
from hierox_spark.runtime.storage.location import Location

# PySpark joins up to 1,000 records and Arrow up to 10,000, and a small JVM holds those whole.
_CHUNK = 1 << 14
_FAILURE = "failure"


class Label(NamedTuple):
    """What tells a receiver's messages apart."""

    topic: str
    sender: int

    @property
    def file(self) -> Location:
        """What the message is called in its checksum and in errors."""
        return Location(f"shuffle/{self.topic}/{self.sender:05}")


Record = tuple[int, tuple[str, int, int, bytes]]
"""The receiver; and the topic, the sender, and the offset of a chunk with its bytes."""
Inbox = dict[Label, bytearray]


def chunks(receiver: int, label: Label, message: bytes | bytearray) -> Iterator[Record]:
    """Cut a message into records."""
    view = memoryview(message)
    for offset in range(0, len(view), _CHUNK):
        yield receiver, (*label, offset, bytes(view[offset : offset + _CHUNK]))


def inboxes(records: Iterable[Record]) -> defaultdict[int, Inbox]:
    """Join records, which come in any order, and return the messages of each receiver."""
    pieces: dict[tuple[int, str, int], dict[int, bytes]] = defaultdict(dict)
    for receiver, (topic, sender, offset, chunk) in records:
        pieces[receiver, topic, sender][offset] = chunk
    found: defaultdict[int, Inbox] = defaultdict(dict)
    while pieces:
        (receiver, topic, sender), by_offset = pieces.popitem()
        in_order = (by_offset[offset] for offset in sorted(by_offset))
        found[receiver][Label(topic, sender)] = bytearray().join(in_order)
    return found


class ShuffledMessages(Messages):
    """The messages of a task whose `inbox` Spark has filled."""

    def __init__(self, number: int, tasks: int, inbox: Inbox) -> None:
        super().__init__(number, tasks)
        self.inbox = inbox
        self.outbox: list[tuple[int, Label, bytes]] = []

    def _post(self, topic: str, segments: Mapping[int, Any], pack: bool) -> None:
        label = Label(topic, self.number)
        for receiver, segment in segments.items():
            message = b"".join(block_pieces(label.file, [segment], pack))
            self.outbox.append((receiver, label, message))

    def _collect(self, topic: str, sender: int, index: int) -> list[Array]:
        label = Label(topic, sender)
        return Block(label.file, memoryview(self.inbox.pop(label))).segment()


@dataclass(frozen=True)
class ShuffledJob:
    """A job of so many `tasks`. The driver is the receiver after the last of those.

    Attributes:
        topic: that of its results.
        folder: where results go that are too large for Spark.
    """

    work: Callable[[Any], Any]
    sends: bool
    tasks: int
    topic: str
    folder: Location
    probe: Probe | None

    def perform(self, number: int, inbox: Inbox) -> Iterator[Record]:
        """Run a task. Yields its result and, if the job `sends`, all its messages."""
        messages = ShuffledMessages(number, self.tasks, inbox)
        failed = (message for label, message in inbox.items() if label.topic == _FAILURE)
        failure = next(map(pickle.loads, failed), None)  # a sender's, in place of its messages
        result = failure or run_task(self.probe, self._wrapped_result, messages)
        yield from chunks(self.tasks, Label(self.topic, number), pickle.dumps(result))
        if not self.sends:
            return
        if isinstance(result, HieroxError):
            # It goes to every task, since nobody reads the result of a task that runs again.
            label, message = Label(_FAILURE, number), pickle.dumps(result)
            messages.outbox = [(receiver, label, message) for receiver in range(self.tasks)]
        while messages.outbox:
            yield from chunks(*messages.outbox.pop())
        while inbox:  # what is still waiting for a later job
            yield from chunks(number, *inbox.popitem())

    def _wrapped_result(self, messages: Messages) -> Parcel[Any]:
        """The results of a job that sends all pass through one task."""
        return Parcel.of(self.work(messages), self.folder, self.tasks if self.sends else 1)

    def results(self, inbox: Inbox) -> list[Any]:
        """Return each task's parcel or error, from the driver's messages."""
        return [pickle.loads(inbox[Label(self.topic, number)]) for number in range(self.tasks)]
