"""Standard input and output, which a path of `-` stands for."""

import sys
from collections.abc import Iterator
from contextlib import contextmanager
from typing import BinaryIO

from hierox_spark.errors import InputError
from hierox_spark.storage.location import Location

STANDARD_STREAM = Location("-")


def standard_input(live: bool) -> BinaryIO:
    """Return standard input. If `live`, a read gives whatever has arrived.

    That one has no buffer, and so no lock: Python can exit while a thread waits on it.
    """
    if sys.stdin is None:
        raise InputError("standard input is closed. Give it text, as in `< FILE`.")
    stream = sys.stdin.buffer
    return getattr(stream, "raw", stream) if live else stream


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
