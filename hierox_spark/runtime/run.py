"""What a stage works with: a `Run` on the driver, and a `Task` on an executor."""

import uuid
from collections import deque
from collections.abc import Callable, Sequence
from contextlib import AbstractContextManager
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, TypeVar

from hierox_spark.errors import DamagedError
from hierox_spark.runtime.numeric.arrays import Array
from hierox_spark.runtime.progress import Clock, log
from hierox_spark.runtime.scratch import Checkpoints, Scratch
from hierox_spark.runtime.shuffle import Messages, Transport

if TYPE_CHECKING:
    from hierox_spark.runtime.spark.cluster import Cluster

T = TypeVar("T")

_SPENT_KINDS = 32


@dataclass(frozen=True)
class Task:
    """One shard's or one bucket's part of a job."""

    scratch: Scratch
    messages: Messages

    @property
    def number(self) -> int:
        """Which shard or bucket this is."""
        return self.messages.number

    def read(self, kind: str) -> list[Array]:
        """Return the arrays of this task's own block of a kind."""
        return self.scratch.read(kind, self.number)

    def write(self, kind: str, *segments: Any, pack: bool = False) -> None:
        """Write this task's own block of a kind."""
        self.scratch.write(kind, self.number, *segments, pack=pack)

    def write_for_passes(self, kind: str, *segments: Any) -> None:
        """Like `write`, for a large block that passes read."""
        self.scratch.write_for_passes(kind, self.number, *segments)


class Run:
    """The driver's side of a run.

    A run is a series of steps, each with a checkpoint. A step is a chain of jobs: some that `send`
    messages, and a last `map`. Those end with their chain, so a step leaves what later ones need in
    scratch. What it reads there is discarded only after it, since any of its tasks may run again.
    """

    def __init__(
        self, cluster: "Cluster", scratch: Scratch, transport: Transport, clock: Clock | None = None
    ) -> None:
        self.cluster, self.scratch, self._transport = cluster, scratch, transport
        self.clock, self.checkpoints = clock or Clock(), Checkpoints(scratch.folder)
        self._id = uuid.uuid4().hex
        self._spent: deque[str] = deque(maxlen=_SPENT_KINDS)

    def stage(self, name: str) -> AbstractContextManager[None]:
        """Time a stage, and announce it."""
        return self.clock.stage(name)

    def step(self, name: str, work: Callable[..., T], *arguments: Any) -> T:
        """Return `work(*arguments)`, a JSON value, or what it gave before an interruption."""
        result: T
        if name in self.checkpoints:
            log.info("%s: resumed from its checkpoint", name)
            result = self.checkpoints[name]
        else:
            result = self.checkpoints[name] = work(*arguments)
        return result

    def attempt(self, work: Callable[[], T]) -> T:
        """Return `work()`. After damaged scratch, retry with no checkpoint, copy or message."""
        try:
            return work()
        except DamagedError as error:
            if not error.url.startswith(str(self.scratch.folder)):
                raise
            log.warning("%s: %s. Starting again without checkpoints.", error.url, error.problem)
        self._transport.drop()
        self.checkpoints.clear()
        self.free_executors()
        self._id = uuid.uuid4().hex
        self._spent.clear()
        return work()

    def send(self, name: str, work: Callable[..., T], *arguments: Any) -> Sequence[T]:
        """Return `work(task, *arguments)` for each task of a job that sends to the next."""
        return self._transport.job(name, self._bound(work, arguments), sends=True)

    def map(self, name: str, work: Callable[..., T], *arguments: Any) -> list[T]:
        """Like `send`, for a job that sends nothing."""
        return list(self._transport.job(name, self._bound(work, arguments), sends=False))

    def job(self, name: str, work: Callable[..., T], *arguments: Any) -> list[T]:
        """Make a step of one `map`."""
        return self.step(name, self.map, name, work, *arguments)

    def _bound(self, work: Callable[..., T], arguments: Sequence[Any]) -> Callable[[Messages], T]:
        scratch, run, spent = self.scratch, self._id, tuple(self._spent)  # `self` cannot travel
        if not self.cluster.keeps_tasks_in_place:  # Copies would be of no use, and stay behind.
            return lambda messages: work(Task(scratch, messages), *arguments)
        return lambda messages: work(Task(scratch.on_executor(run, spent), messages), *arguments)

    def discard(self, *kinds: str) -> None:
        """Delete the blocks of these kinds. Executors drop their copies in the next job."""
        for kind in kinds:
            self.scratch.file(kind).parent.remove_all()
        self._spent.extend(kinds)

    def free_executors(self) -> None:
        """Delete the executors' copies of scratch blocks, since their session may go on."""
        if self.cluster.keeps_tasks_in_place and not self.scratch.folder.is_local:
            self.map("tidy up", _drop_copies)


def _drop_copies(task: Task) -> None:
    if task.scratch.copies is not None:
        task.scratch.copies.remove_all()
