"""Run a function on executors, and get the results in order."""

import gc
import logging
import re
import sys
import threading
import uuid
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager, suppress
from functools import partial
from logging.handlers import BufferingHandler
from typing import TypeVar, cast

from py4j.protocol import Py4JError
from pyspark import Broadcast, SparkContext
from pyspark.errors import PySparkException

from hierox_spark.errors import HieroxError
from hierox_spark.runtime.probe import Probe
from hierox_spark.runtime.progress import log, meter
from hierox_spark.runtime.storage.faults import Passing

T = TypeVar("T")
Item = TypeVar("Item")

_POLL_SECONDS = 1.0
_PATIENCE_SECONDS = 30
_JOB_PROPERTIES = ("spark.jobGroup.id", "spark.job.description")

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


class Cluster:
    """A Spark context, as the stages use it. No task runs where the `probe` fails."""

    def __init__(self, context: SparkContext, probe: Probe | None = None) -> None:
        self.context, self.probe = context, probe

    def map(self, name: str, task: Callable[[Item], T], items: Sequence[Item]) -> list[T]:
        """Run one Spark job, with a task for each item. What the tasks log is logged here."""

        def results() -> list[tuple[T, _LogLines] | HieroxError]:
            tasks = self.context.parallelize(items, len(items))
            return tasks.map(partial(run_task, self.probe, partial(_with_log, task))).collect()

        done = self.job(name, len(items), results) if items else []
        for level, message in dict.fromkeys(each for _, logged in done for each in logged):
            log.log(level, "%s", message)
        return [result for result, _ in done]

    def job(
        self, name: str, tasks: int | None, action: Callable[[], list[T | HieroxError]]
    ) -> list[T]:
        """Return the tasks' results that `action` collects. An error of ours is raised as is."""
        try:
            with self._watched(name, tasks):
                results = action()
        except (Py4JError, PySparkException) as error:
            raise HieroxError(
                f"Spark failed in {name}: {reason(error)} Finished steps are kept, so the same "
                "command goes on from here."
            ) from error
        for result in results:
            if isinstance(result, HieroxError):
                raise result
        return cast(list[T], results)

    @contextmanager
    def broadcast(self, value: T) -> Iterator[Broadcast[T]]:
        """Send `value` to every executor, and free it after."""
        shared = self.context.broadcast(value)
        try:
            yield shared
        finally:
            with suppress(Py4JError):
                shared.destroy()

    @contextmanager
    def _watched(self, name: str, tasks: int | None) -> Iterator[None]:
        """Name the job and show its progress. The caller's own job group is put back after."""
        before = [self.context.getLocalProperty(key) for key in _JOB_PROPERTIES]
        group, done = f"hierox-{uuid.uuid4().hex}", threading.Event()
        self._set_properties([group, f"hierox: {name}"])
        with meter(name, tasks) as show:
            watcher = threading.Thread(
                target=self._watch, args=(group, tasks, show, done), daemon=True
            )
            watcher.start()
            try:
                yield
            finally:
                done.set()
                watcher.join()
                with suppress(Py4JError, OSError):
                    self._set_properties(before)

    def _set_properties(self, values: Sequence[str | None]) -> None:
        for key, value in zip(_JOB_PROPERTIES, values, strict=True):
            self.context.setLocalProperty(key, value)  # type: ignore[arg-type]

    def _watch(
        self, group: str, tasks: int | None, show: Callable[[int], None], done: threading.Event
    ) -> None:
        idle_polls = 0
        with suppress(Py4JError, OSError):
            while not done.wait(_POLL_SECONDS):
                tracker = self.context.statusTracker()
                jobs = filter(None, map(tracker.getJobInfo, tracker.getJobIdsForGroup(group)))
                ids = [stage for job in jobs for stage in job.stageIds]
                stages = list(filter(None, map(tracker.getStageInfo, ids)))
                finished = max((stage.numCompletedTasks for stage in stages), default=0)
                show(min(finished, tasks or finished))
                idle_polls = 0 if any(stage.numActiveTasks for stage in stages) else idle_polls + 1
                if idle_polls == _PATIENCE_SECONDS / _POLL_SECONDS:
                    log.warning("waiting for executors. Check that the cluster has room for them.")


def reason(error: Exception) -> str:
    """Return the line of a long Java trace that says what went wrong."""
    try:
        text = str(error)
    except (Py4JError, OSError):
        return "its JVM has ended."
    ours = re.findall(r"^hierox_spark[\w.]*: (.*)", text, re.MULTILINE)
    python = re.findall(r"^[\w.]*(?:Error|Exception): .*", text, re.MULTILINE)
    java = re.findall(r"Exception: (.*)", text)
    reason: str = (ours[-1:] or python[-1:] or java or [text])[0]
    if host := re.search(r"\((\S+) executor \d+\)", text):
        reason = f"on {host[1]}, {reason}"
    return reason.strip().rstrip(".")[:500] + "."
