"""Progress of long steps: a bar on a terminal, and plain lines everywhere.

Lines go to the `hierox` logger, which the command line sends to standard error. A program that
calls hierox decides for itself whether to show them.
"""

import logging
import sys
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import dataclass, field

log = logging.getLogger("hierox")

SECONDS_BETWEEN_LINES = 15

_stage: ContextVar[str | None] = ContextVar("stage", default=None)


@contextmanager
def said_once() -> Iterator[None]:
    """Drop a line about a file, if the same has been said of another meanwhile."""
    said: set[str] = set()

    def is_new(record: logging.LogRecord) -> bool:
        news = record.getMessage().rpartition(": ")[2]
        is_repeated = record.levelno == logging.INFO and news in said
        said.add(news)
        return not is_repeated

    log.addFilter(is_new)
    try:
        yield
    finally:
        log.removeFilter(is_new)


def time_left(seconds: float) -> str:
    """Return the end of a line of progress, which is empty if the wait is short."""
    minutes = round(seconds / 60)
    if seconds < SECONDS_BETWEEN_LINES:
        return ""
    if seconds < 90:
        return f", about {round(seconds / 5) * 5} s left"
    if minutes < 90:
        return f", about {minutes} min left"
    return f", about {minutes // 60} h {minutes % 60} min left"


@contextmanager
def meter(name: str, total: int | None = None) -> Iterator[Callable[[int], None]]:
    """Show how far a step has come. Yields a function that takes the amount done so far."""
    if (stage := _stage.get()) and not name.startswith(stage):
        name = f"{stage}: {name}"
    if log.isEnabledFor(logging.INFO) and sys.stderr.isatty():
        yield from _bar(name, total)
    else:
        yield _lines(name, total)


def _bar(name: str, total: int | None) -> Iterator[Callable[[int], None]]:
    from rich import progress
    from rich.console import Console

    with progress.Progress(
        progress.TextColumn("{task.description}", markup=False),
        progress.BarColumn(),
        progress.MofNCompleteColumn(),
        progress.TimeElapsedColumn(),
        progress.TimeRemainingColumn(),
        console=Console(stderr=True),
        transient=True,
        redirect_stdout=False,
    ) as bar:
        task = bar.add_task(name, total=total)
        yield lambda done: bar.update(task, completed=done)


def _lines(name: str, total: int | None) -> Callable[[int], None]:
    start = last = time.monotonic()

    def update(done: int) -> None:
        nonlocal last
        if time.monotonic() - last >= SECONDS_BETWEEN_LINES:
            last = time.monotonic()
            rest = f" of {total:,}" if total else ""
            if total and done:
                rest += time_left((last - start) * (total - done) / done)
            log.info("%s: %s%s", name, f"{done:,}", rest)

    return update


@dataclass
class Clock:
    """The seconds spent in each stage."""

    seconds: dict[str, float] = field(default_factory=dict)

    @contextmanager
    def stage(self, name: str) -> Iterator[None]:
        """Time a stage, less the stages inside it, and announce it."""
        log.info("%s: started", name)
        before = sum(self.seconds.values())
        start, outer = time.perf_counter(), _stage.set(name)
        try:
            yield
        finally:
            _stage.reset(outer)
        elapsed = max(time.perf_counter() - start - (sum(self.seconds.values()) - before), 0)
        self.seconds[name] = round(self.seconds.get(name, 0) + elapsed, 3)
        log.info("%s: done in %.1f s", name, elapsed)
