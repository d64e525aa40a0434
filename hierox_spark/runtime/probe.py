"""Make sure that a process on an executor sees the files that the driver sees.

An executor may join at any time. So each process checks for itself, before its first task of a run.
Otherwise one without the shared file system would write its results where nobody finds them.
"""

import os
import socket
import subprocess
import uuid
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from functools import lru_cache
from pathlib import Path

from hierox_spark.errors import HieroxError, InputError
from hierox_spark.runtime.storage.faults import Refused
from hierox_spark.runtime.storage.location import Location


class KeptOut(InputError):
    """A disk's permissions keep out the `user` that an executor runs as."""

    user: int


@dataclass(frozen=True)
class Probe:
    """A `folder` that the driver has just made, and the `inputs` that tasks read."""

    folder: Location
    inputs: tuple[Location, ...]

    def check(self, writing: bool = False) -> None:
        """Raise `InputError`, with this host's name, unless the files can be reached from here."""
        start = f"an executor on {socket.gethostname()}"
        files = (self.folder / "driver", *self.inputs)
        try:
            _read_once(files)
            if writing:
                (self.folder / uuid.uuid4().hex).write(b"hierox")
        except InputError as error:
            if isinstance(error, Refused) and str(error).startswith("/"):
                raise self._kept_out(start, files) from None
            remedy = " Put --output, --scratch and --phrases on a shared file system or at a URL."
            raise InputError(
                f"{start} cannot see a path that the driver sees ({error})"
                + ("" if isinstance(error, Refused) else remedy)
            ) from None

    def _kept_out(self, start: str, files: Sequence[Location]) -> KeptOut:
        paths = [Path(file.url) for file in files if file.is_local]
        needs = [(it, os.X_OK) for path in paths for it in reversed(path.parents)]
        needs += [(path, os.R_OK) for path in paths]
        scratch = Path(self.folder.parent.url)
        closed = next((it for it, right in needs if not os.access(it, right)), scratch)
        remedy = f"Let that user in, as with `setfacl -m u:{os.getuid()}:rX {closed}`"
        if closed.is_relative_to(scratch):
            remedy = (
                "hierox could not let that user in, which takes setfacl and a disk with POSIX "
                "ACLs. Put --scratch in a folder of mode 2770 whose group has you both"
            )
        error = KeptOut(
            f"{start} runs as user {os.getuid()}, whom the permissions of {closed} keep out. "
            f"{remedy}, or use a URL."
        )
        error.user = os.getuid()
        return error


def admit_executors(scratch: Location, check: Callable[[], None]) -> None:
    """Run the `check` of the executors, and let each user that it finds kept out into `scratch`.

    The default entries pass to new files, so that the driver can read and delete the executors'.
    """
    users = {os.getuid()}
    while True:
        try:
            return check()
        except KeptOut as error:
            if error.user in users or not scratch.is_local:
                raise
            users.add(error.user)
        entries = ",".join(f"u:{user}:rwX,d:u:{user}:rwX" for user in users)
        with suppress(OSError):  # The next check tells whether this has worked.
            subprocess.run(["setfacl", "-RPm", entries, scratch.url], capture_output=True)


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
