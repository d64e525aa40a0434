"""Make sure that a process on an executor sees the files that the driver sees.

An executor may join at any time. So each process checks for itself, before its first task of a run.
Otherwise one without the shared file system would write its results where nobody finds them.
"""

import socket
import uuid
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from functools import lru_cache

from hierox_spark.errors import HieroxError, InputError
from hierox_spark.runtime.storage.location import Location


@dataclass(frozen=True)
class Probe:
    """A `folder` that the driver has just made, and the `inputs` that tasks read."""

    folder: Location
    inputs: tuple[Location, ...]

    def check(self, writing: bool = False) -> None:
        """Raise `InputError`, with this host's name, unless the files can be reached from here."""
        try:
            _read_once((self.folder / "driver", *self.inputs))
            if writing:
                (self.folder / uuid.uuid4().hex).write(b"hierox")
        except InputError as error:
            raise InputError(
                f"an executor on {socket.gethostname()} cannot see a path that the driver sees "
                f"({error}) Put --output, --scratch and --phrases on a shared file system or at an "
                "s3:// URL."
            ) from None


@contextmanager
def new_probe(parent: Location, inputs: Sequence[Location]) -> Iterator[Probe]:
    """Yield a new probe, whose folder stands in `parent` meanwhile."""
    folder = parent / f"probe-{uuid.uuid4().hex}"
    (folder / "driver").write(b"hierox")
    try:
        yield Probe(folder, tuple(inputs))
    finally:
        with suppress(HieroxError):
            folder.remove_all()


@lru_cache(maxsize=8)
def _read_once(files: tuple[Location, ...]) -> None:
    for file in files:
        file.read(0, 1)
