"""The executors' side of every job."""

import gc
import logging
import sys
from collections.abc import Callable
from logging.handlers import BufferingHandler
from typing import TypeVar

from hierox_spark.errors import HieroxError
from hierox_spark.runtime.probe import Probe
from hierox_spark.runtime.progress import log
from hierox_spark.runtime.storage.faults import Passing

T = TypeVar("T")
Item = TypeVar("Item")

LogLines = list[tuple[int, str]]
"""The level and the text of each line of a log."""


def with_log(task: Callable[[Item], T], item: Item) -> tuple[T, LogLines]:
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
