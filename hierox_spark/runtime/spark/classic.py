"""A cluster that is reached through a SparkContext, in the driver's own JVM."""

import threading
import uuid
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager, suppress
from typing import TypeVar
from weakref import WeakSet

from py4j.protocol import Py4JError
from pyspark import SparkContext
from pyspark.errors import PySparkException

from hierox_spark.runtime.progress import log
from hierox_spark.runtime.shuffle import Transport
from hierox_spark.runtime.spark.cluster import PATIENCE_SECONDS, Broadcast, Cluster
from hierox_spark.runtime.spark.executors import package_archive
from hierox_spark.runtime.spark.session import runs_in_one_jvm
from hierox_spark.runtime.spark.shuffle import ShuffleTransport
from hierox_spark.runtime.storage.location import Location

T = TypeVar("T")
Item = TypeVar("Item")

_POLL_SECONDS = 1.0
_GROUP, _DESCRIPTION = "spark.jobGroup.id", "spark.job.description"
_SHIPPED: WeakSet[SparkContext] = WeakSet()


class ClassicCluster(Cluster):
    """Its jobs are made of RDDs."""

    failures = (Py4JError, PySparkException)
    keeps_tasks_in_place = True

    def __init__(self, context: SparkContext) -> None:
        self.context, self.width = context, context.defaultParallelism
        self.is_one_machine = runs_in_one_jvm(str(context.master))

    def collect(self, task: Callable[[Item], T], items: Sequence[Item]) -> list[T]:
        return self.context.parallelize(items, len(items)).map(task).collect()

    @contextmanager
    def broadcast(self, value: T) -> Iterator[Broadcast[T]]:
        shared = self.context.broadcast(value)
        try:
            yield shared
        finally:
            with suppress(Py4JError):
                shared.destroy()

    def shuffle(self, folder: Location, tasks: int) -> Transport:
        return ShuffleTransport(self, self.context, folder, tasks)

    def ship_package(self) -> None:
        if not self.is_one_machine and self.context not in _SHIPPED:
            self.context.addPyFile(package_archive())
            _SHIPPED.add(self.context)

    @contextmanager
    def _watched(self, name: str, tasks: int | None, show: Callable[[int], None]) -> Iterator[None]:
        """The job stays in the caller's group, if there is one, so that they can cancel it."""
        before = {key: self.context.getLocalProperty(key) for key in (_GROUP, _DESCRIPTION)}
        group, done = before[_GROUP] or f"hierox-{uuid.uuid4().hex}", threading.Event()
        earlier = self._jobs_of(group) if before[_GROUP] else set()
        self._set_properties({_GROUP: group, _DESCRIPTION: f"hierox: {name}"})

        def watch() -> None:
            idle_polls = 0
            with suppress(Py4JError, OSError):
                while not done.wait(_POLL_SECONDS):
                    finished, is_active = self._progress(self._jobs_of(group) - earlier)
                    show(min(finished, tasks or finished))
                    idle_polls = 0 if is_active else idle_polls + 1
                    if idle_polls == PATIENCE_SECONDS / _POLL_SECONDS:
                        log.warning(
                            "application %s is running, but waits for executors. Check that the "
                            "cluster has room for them.",
                            self.context.applicationId,
                        )

        watcher = threading.Thread(target=watch, daemon=True)
        watcher.start()
        try:
            yield
        finally:
            done.set()
            watcher.join()
            with suppress(Py4JError, OSError):
                self._set_properties(before)

    def _set_properties(self, values: dict[str, str | None]) -> None:
        for key, value in values.items():
            self.context.setLocalProperty(key, value)  # type: ignore[arg-type]

    def _jobs_of(self, group: str) -> set[int]:
        return set(self.context.statusTracker().getJobIdsForGroup(group))

    def _progress(self, ids: set[int]) -> tuple[int, bool]:
        """Return the most tasks that a stage of these jobs has finished, and if any is running."""
        tracker = self.context.statusTracker()
        jobs = filter(None, map(tracker.getJobInfo, ids))
        stages = [it for job in jobs for it in map(tracker.getStageInfo, job.stageIds) if it]
        finished = max((stage.numCompletedTasks for stage in stages), default=0)
        return finished, any(stage.numActiveTasks for stage in stages)
