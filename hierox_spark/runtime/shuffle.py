"""How the tasks of one job send arrays to those of a later one.

`Messages` is all that a stage sees. `FileTransport` carries them on one machine, and
`runtime.spark` has transports that do so anywhere.
"""

import uuid
from abc import ABC, abstractmethod
from collections.abc import Callable, Mapping, Sequence
from typing import Any, Protocol, TypeVar

from hierox_spark.errors import InputError
from hierox_spark.runtime.mapping import Mapper
from hierox_spark.runtime.numeric.arrays import Array
from hierox_spark.runtime.storage.blocks import read_block, write_block
from hierox_spark.runtime.storage.location import Location

T = TypeVar("T")

_MOST_MAPPED = 64


class Messages(ABC):
    """The messages of task `number`, in a job of so many `tasks`.

    A message has a topic. All tasks of a job send it, and all of one later job receive it, once.
    A segment is an array or nested tuples of arrays, and arrives as a flat list of arrays. To
    `pack` them pays if they have many repeats or zeros.
    """

    def __init__(self, number: int, tasks: int) -> None:
        self.number, self.tasks = number, tasks

    def send(self, topic: str, segments: Sequence[Any], pack: bool = False) -> None:
        """Send one segment to each task."""
        self._post(topic, dict(zip(range(self.tasks), segments, strict=True)), pack)

    def receive(self, topic: str) -> list[list[Array]]:
        """Return each task's segment for this one, in the senders' order."""
        return [self._collect(topic, sender, self.number) for sender in range(self.tasks)]

    def keep(self, topic: str, segment: Any, pack: bool = False) -> None:
        """Send a segment to the task that has this one's number."""
        self._post(topic, {self.number: segment}, pack)

    def kept(self, topic: str) -> list[Array]:
        """Return what `keep` was given."""
        return self._collect(topic, self.number, 0)

    @abstractmethod
    def _post(self, topic: str, segments: Mapping[int, Any], pack: bool) -> None:
        """Send segments, given by receiver."""

    @abstractmethod
    def _collect(self, topic: str, sender: int, index: int) -> list[Array]:
        """Return this task's segment, which stood at `index` in what `sender` posted."""


class Transport(Protocol):
    """Runs jobs, and holds their messages between them."""

    def job(self, name: str, work: Callable[[Messages], T], sends: bool) -> Sequence[T]:
        """Return the result of `work` for each task. Only if it `sends` are any messages left.

        A job that sends may not run until the driver looks at its results, or a later job runs.
        """

    def drop(self) -> None:
        """Free all messages."""


class _FileMessages(Messages):
    def __init__(
        self, inbox: Mapping[str, Location], outbox: Location, number: int, tasks: int
    ) -> None:
        super().__init__(number, tasks)
        self._inbox, self._outbox = inbox, outbox
        self.sent: set[str] = set()
        self.received: set[str] = set()

    def _post(self, topic: str, segments: Mapping[int, Any], pack: bool) -> None:
        self.sent.add(topic)
        write_block(self._outbox / topic / f"{self.number:05}", *segments.values(), pack=pack)

    def _collect(self, topic: str, sender: int, index: int) -> list[Array]:
        self.received.add(topic)
        arrays = read_block(self._inbox[topic] / f"{sender:05}", index)
        if self.tasks > _MOST_MAPPED:  # each mapped file holds a descriptor open
            return [array if array.flags.owndata else array.copy() for array in arrays]
        return arrays


class FileTransport:
    """Messages below a local `folder`: a file for each sender, with a segment for each receiver.

    S tasks open S² files. That is quicker than Spark's shuffle on a disk, and far too slow
    elsewhere. What an interrupted run left in the folder is deleted.
    """

    def __init__(self, executors: Mapper, folder: Location, tasks: int) -> None:
        self._map, self._folder, self._tasks = executors, folder, tasks
        self.drop()

    def job(self, name: str, work: Callable[[Messages], T], sends: bool) -> list[T]:
        inbox, outbox, tasks = self._waiting, self._folder / uuid.uuid4().hex[:8], self._tasks

        def task(number: int) -> tuple[T, set[str], set[str]]:
            messages = _FileMessages(inbox, outbox, number, tasks)
            return work(messages), messages.sent, messages.received

        results, sent, received = zip(*self._map(name, task, range(tasks)), strict=True)
        for topic in set().union(*received):
            self._waiting.pop(topic).remove_all()
        self._waiting |= {topic: outbox / topic for topic in set().union(*sent)}
        if not sends:
            self.drop()
        return list(results)

    def drop(self) -> None:
        self._folder.remove_all()
        self._waiting: dict[str, Location] = {}


def check_shuffle(wanted: str, scratch: str) -> None:
    """Refuse files in object storage, where their requests grow with the square of the shards."""
    if wanted == "files" and not (folder := Location.of(scratch)).is_local:
        raise InputError(
            f"--shuffle files needs scratch on a disk, and not at {folder}. Leave out --shuffle, "
            "or give --scratch a folder."
        )
