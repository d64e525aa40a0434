"""Run a function on executors, and get the results in order."""

import gc
import logging
import re
import sys
from abc import ABC, abstractmethod
from collections.abc import Callable, Sequence
from contextlib import AbstractContextManager
from functools import partial
from logging.handlers import BufferingHandler
from typing import Protocol, TypeVar, cast

from hierox_spark.errors import HieroxError
from hierox_spark.runtime.probe import Probe
from hierox_spark.runtime.progress import log, meter
from hierox_spark.runtime.scratch import Scratch
from hierox_spark.runtime.shuffle import FileTransport, Transport
from hierox_spark.runtime.storage.faults import Passing
from hierox_spark.runtime.storage.location import Location

T = TypeVar("T")
T_co = TypeVar("T_co", covariant=True)
Item = TypeVar("Item")

PATIENCE_SECONDS = 30
"""How long a job may stand with no task running before the user is told."""

_LogLines = list[tuple[int, str]]
"""The level and the text of each line of a log."""


def _with_log(task: Callable[[Item], T], item: Item) -> tuple[T, _LogLines]:
    """Return the task's result and what it logged, which nobody would see on an executor."""
    handler = BufferingHandler(capacity=sys.maxsize)
    log.setLevel(logging.INFO)
    log.addHandler(handler)
    try:
        return task(item), [(record.levelno, record.getMessage()) for record in handler.buffer]
    finally:
        log.removeHandler(handler)


def run_task(probe: Probe | None, task: Callable[[Item], T], item: Item) -> T | HieroxError:
    """Return the task's result, or an error of ours, which Spark would bury in a Java trace.

    A passing fault is raised, so that Spark tries the task again.
    """
    try:
        if probe is not None:
            probe.check()
        return task(item)
    except Passing:
        raise
    except HieroxError as error:
        return error
    finally:
        # PySpark collects all garbage after each task, which takes 60 ms with numba's objects.
        # Setting them aside, whenever a task has loaded many more, saves a fifth of a `vb` run.
        if len(gc.get_objects()) > 20_000:
            gc.collect()
            gc.freeze()


class Broadcast(Protocol[T_co]):
    """A value that is sent to each executor once."""

    @property
    def value(self) -> T_co: ...


class Cluster(ABC):
    """Spark, as the stages use it. No task runs where the `probe` fails.

    Attributes:
        failures: what this kind of Spark raises when a job fails.
        width: how many tasks it takes to reach the executors that have joined so far.
        is_one_machine: whether executors share the driver's process, its disk and its Python.
        keeps_tasks_in_place: whether a task goes to the executor that ran its number before.
    """

    probe: Probe | None = None
    failures: tuple[type[Exception], ...]
    width: int
    is_one_machine = keeps_tasks_in_place = False

    def map(self, name: str, task: Callable[[Item], T], items: Sequence[Item]) -> list[T]:
        """Run one Spark job, with a task for each item. What the tasks log is logged here."""
        guarded = partial(run_task, self.probe, partial(_with_log, task))
        done = self.job(name, len(items), partial(self.collect, guarded, items)) if items else []
        for level, message in dict.fromkeys(each for _, logged in done for each in logged):
            log.log(level, "%s", message)
        return [result for result, _ in done]

    def job(
        self, name: str, tasks: int | None, action: Callable[[], list[T | HieroxError]]
    ) -> list[T]:
        """Return the tasks' results that `action` collects. An error of ours is raised as is."""
        try:
            with meter(name, tasks) as show, self._watched(name, tasks, show):
                results = action()
        except self.failures as error:
            raise HieroxError(
                f"Spark failed in {name}: {reason(error)} Finished steps are kept, so the same "
                "command goes on from here."
            ) from error
        for result in results:
            if isinstance(result, HieroxError):
                raise result
        return cast(list[T], results)

    @abstractmethod
    def collect(self, task: Callable[[Item], T], items: Sequence[Item]) -> list[T]:
        """Return `task` of each item, with nothing of hierox wrapped around it."""

    @abstractmethod
    def broadcast(self, value: T) -> AbstractContextManager[Broadcast[T]]:
        """Send `value` to every executor, and free it after."""

    def transport(self, wanted: str, scratch: Scratch) -> Transport:
        """Return what carries the messages of one run, by `--shuffle`."""
        folder = scratch.folder / "shuffle"
        is_on_one_disk = folder.is_local and self.is_one_machine
        if wanted == "files" or (wanted == "auto" and is_on_one_disk):
            return FileTransport(self.map, folder, scratch.shards)
        return self.shuffle(folder, scratch.shards)

    @abstractmethod
    def shuffle(self, folder: Location, tasks: int) -> Transport:
        """Return a transport through Spark's shuffle, which may keep what is large in `folder`."""

    @abstractmethod
    def ship_package(self) -> None:
        """Send hierox itself to the executors. Its dependencies must be there already."""

    @abstractmethod
    def _watched(
        self, name: str, tasks: int | None, show: Callable[[int], None]
    ) -> AbstractContextManager[None]:
        """Show how many tasks have finished, and say so if none can start."""


def reason(error: Exception) -> str:
    """Return the line of a long Java trace that says what went wrong."""
    try:
        text = str(error)
    except Exception:  # Py4J asks the JVM for the text.
        return "its JVM has ended."
    text = text.partition("\nJVM stacktrace:")[0]
    ours = re.findall(r"^hierox_spark[\w.]*: (.*)", text, re.MULTILINE)
    python = re.findall(r"^[\w.]*(?:Error|Exception): .*", text, re.MULTILINE)
    java = re.findall(r"Exception: (.*)", text)
    reason: str = (ours[-1:] or python[-1:] or java or [text.strip().partition("\n")[0]])[0]
    if host := re.search(r"\((\S+) executor \d+\)", text):
        reason = f"on {host[1]}, {reason}"
    return reason.strip().rstrip(".")[:500] + "."
