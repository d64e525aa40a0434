"""Open standard input, and an output that may be standard output: a path of `-`."""

import os
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from typing import BinaryIO

from hierox_spark.errors import InputError
from hierox_spark.runtime.storage.location import Location

STANDARD_STREAM = Location("-")


def standard_input(live: bool) -> BinaryIO:
    """Return standard input. If `live`, a read gives whatever has arrived.

    That one has no buffer, and so no lock: Python can exit while a thread waits on it.
    """
    if sys.stdin is None:
        raise InputError("standard input is closed. Give it text, as in `< FILE`.")
    stream = sys.stdin.buffer
    return getattr(stream, "raw", stream) if live else stream


def is_stream(file: Location) -> bool:
    """Return whether an output is standard output, a pipe or a device."""
    if file.url == STANDARD_STREAM.url or file.url.startswith(("/dev/std", "/dev/fd/")):
        return True
    return file.is_local and file.is_file() and not os.path.isfile(file.url)


@contextmanager
def opened_for_output(file: Location) -> Iterator[BinaryIO]:
    """Like `file.writing()`, but `-` is standard output."""
    if file.url not in (STANDARD_STREAM.url, "/dev/stdout"):
        with file.writing() as stream:
            yield stream
    elif sys.stdout is None:
        raise InputError("standard output is closed. Give --output a file.")
    else:
        yield sys.stdout.buffer
