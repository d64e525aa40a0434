"""Apply a function to each of some items, on executors or in this process."""

from collections.abc import Callable, Sequence
from typing import Protocol, TypeVar

from hierox_spark.runtime.progress import meter

T = TypeVar("T")
R = TypeVar("R")


class Mapper(Protocol):
    """Runs a job of a task for each item, and returns the results in order."""

    def __call__(self, name: str, work: Callable[[T], R], items: Sequence[T], /) -> list[R]: ...


def on_driver(name: str, work: Callable[[T], R], items: Sequence[T], /) -> list[R]:
    """The mapper for work that is too small for a Spark job, or that executors cannot do."""
    results = []
    with meter(name, len(items)) as show:
        for item in items:
            results.append(work(item))
            show(len(results))
    return results
