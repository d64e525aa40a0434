"""Take input in batches as it arrives: large ones from a file, and single lines from a person."""

import threading
import time
from collections.abc import Iterable, Iterator
from contextlib import suppress
from queue import Empty, Queue
from typing import NamedTuple, TypeVar

T = TypeVar("T")

_GATHERING_SECONDS = 0.05
"""How long the first item of a batch waits for others."""


class _End(NamedTuple):
    error: Exception | None


def batches_as_they_arrive(items: Iterable[T], most: int) -> Iterator[list[T]]:
    """Yield all items, up to `most` at a time, without waiting for a batch to fill.

    A thread reads ahead, so the items that come while one batch is in use make up the next. An
    error from `items` is raised after the items before it.
    """
    queue: Queue[T | _End] = Queue(most)
    threading.Thread(target=_read, args=(items, queue), daemon=True).start()
    while not isinstance(item := queue.get(), _End):
        batch, deadline = [item], time.monotonic() + _GATHERING_SECONDS
        with suppress(Empty):
            while len(batch) < most:
                item = queue.get(timeout=max(0, deadline - time.monotonic()))
                if isinstance(item, _End):
                    queue.put(item)  # for the outer loop, once this batch has been used
                    break
                batch.append(item)
        yield batch
    if item.error is not None:
        raise item.error


def _read(items: Iterable[T], queue: Queue[T | _End]) -> None:
    try:
        for item in items:
            queue.put(item)
    except Exception as error:
        queue.put(_End(error))
    else:
        queue.put(_End(None))
