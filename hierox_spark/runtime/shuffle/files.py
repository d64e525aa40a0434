"""Messages in files on a local disk: one for each sender, with a segment for each receiver.

S tasks open S² files. That is quicker than Spark's shuffle on a disk, and far too slow elsewhere.
"""

import uuid
from collections.abc import Callable, Mapping
from functools import partial
from typing import TYPE_CHECKING, Any, TypeVar

from hierox_spark.runtime.numeric.arrays import Array
from hierox_spark.runtime.shuffle.messages import Messages
from hierox_spark.runtime.storage.blocks import read_block, write_block
from hierox_spark.runtime.storage.location import Location

if TYPE_CHECKING:
    from hierox_spark.runtime.spark.cluster import Cluster

T = TypeVar("T")

_MOST_MAPPED = 64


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
    """Messages below `folder`. What an interrupted run left there is deleted."""

    def __init__(self, cluster: "Cluster", folder: Location, tasks: int) -> None:
        self._cluster, self._folder, self._tasks = cluster, folder, tasks
        self.drop()

    def job(self, name: str, work: Callable[[Messages], T], sends: bool) -> list[T]:
        outbox = self._folder / uuid.uuid4().hex[:8]
        task = partial(_task, work, self._waiting, outbox, self._tasks)
        results, sent, received = zip(
            *self._cluster.map(name, task, range(self._tasks)), strict=True
        )
        for topic in set().union(*received):
            self._waiting.pop(topic).remove_all()
        self._waiting |= {topic: outbox / topic for topic in set().union(*sent)}
        if not sends:
            self.drop()
        return list(results)

    def drop(self) -> None:
        self._folder.remove_all()
        self._waiting: dict[str, Location] = {}


def _task(
    work: Callable[[Messages], T],
    inbox: Mapping[str, Location],
    outbox: Location,
    tasks: int,
    number: int,
) -> tuple[T, set[str], set[str]]:
    messages = _FileMessages(inbox, outbox, number, tasks)
    return work(messages), messages.sent, messages.received
