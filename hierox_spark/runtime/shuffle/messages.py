"""What a task sends and receives, whichever way it travels."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Mapping, Sequence
from typing import Any, Protocol, TypeVar

from hierox_spark.runtime.numeric.arrays import Array

T = TypeVar("T")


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

    def job(self, name: str, work: Callable[[Messages], T], sends: bool) -> list[T]:
        """Return the result of `work` for each task. Only if it `sends` are any messages left."""

    def drop(self) -> None:
        """Free all messages."""
