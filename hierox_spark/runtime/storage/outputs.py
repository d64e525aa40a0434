"""The one way in which a command claims a file or a folder that it is to write.

A command may delete or replace what it can show that hierox wrote, and the very file that
`--overwrite` names. It may never touch an input. All is checked before any work is done.
"""

import gzip
import os
import pathlib
import zlib
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager, suppress
from functools import cached_property
from glob import has_magic

from hierox_spark.errors import InputError
from hierox_spark.runtime.storage.location import Location
from hierox_spark.runtime.storage.lock import LOCK, holder_in, locked
from hierox_spark.runtime.storage.streams import STANDARD_STREAM, is_stream

Path = str | os.PathLike[str] | Location

_START_BYTES = 4096


class Outputs:
    """What one command may write. Each of its `inputs` is a file, a folder, a glob or None."""

    def __init__(self, overwrite: bool, inputs: Iterable[Path | None] = ()) -> None:
        self.overwrite, self.inputs = overwrite, inputs
        self._flags: dict[object, str] = {}

    def file(
        self, path: Path, flag: str = "--output", is_ours: Callable[[Location], bool] | None = None
    ) -> Location:
        """Claim the file that `flag` names. One that `is_ours` is replaced without being asked."""
        file = Location.of(path)
        self._claim(file, flag)
        if is_stream(file):
            return file
        if file.is_local and os.path.isdir(file.url):
            raise InputError(f"{file}: it is a folder. Give {flag} a file.")
        if has_content(file):
            self.refuse_inputs([file], flag)
            if not (self.overwrite or (is_ours is not None and is_ours(file))):
                raise exists(file, flag)
        return file

    def beside(self, file: Location, is_ours: bool) -> None:
        """Claim a file that goes with `--output`, but that the user did not name."""
        if has_content(file) and not is_ours:
            self.refuse_inputs([file])
            raise in_the_way(file)
        self.file(file)

    def folder(self, path: Path, flag: str = "--output") -> Location:
        """Claim the folder that `flag` names. Its owner goes on to check the files in it."""
        folder = Location.of(path)
        if is_stream(folder):
            raise InputError(f"{flag} is a folder, so it cannot be standard output. Give a folder.")
        if folder.is_file():
            raise InputError(f"{folder}: this is a file. Give {flag} a folder.")
        self._claim(folder, flag)
        return folder

    @contextmanager
    def locked_folder(self, path: Path) -> Iterator[Callable[[], None]]:
        """Claim a folder and lock it. Yields a check that raises if the lock has been lost."""
        folder = self.folder(path)
        if has_content(folder / LOCK) and "run" not in holder_in(start_of(folder / LOCK)):
            raise in_the_way(folder / LOCK)
        with locked(folder) as confirm_lock:
            yield confirm_lock

    def is_input(self, file: Location) -> bool:
        """Return whether the command reads this file, by whatever name."""
        return _identity(file) in self._input_files

    def refuse_inputs(self, files: Iterable[Location], flag: str = "--output") -> None:
        """Raise `InputError` if the command reads one of these files, which it would replace."""
        if (file := next(filter(self.is_input, files), None)) is not None:
            raise InputError(f"{file}: it is both an input and an output. Choose another {flag}.")

    def _claim(self, place: Location, flag: str) -> None:
        if not is_stream(place):
            _refuse_if_lost_with_container(place, flag)
        first = self._flags.setdefault(_identity(place), flag)
        if first != flag:
            raise InputError(f"{first} and {flag} are one file. Give two.")

    @cached_property
    def _input_files(self) -> set[object]:
        places = [Location.of(path) for path in self.inputs if path is not None]
        return {_identity(file) for place in places for file in _files_at(place)}


def has_content(file: Location) -> bool:
    """Return whether anything would be lost if this file were replaced."""
    return file.is_file() and file.details()["size"] > 0


def start_of(file: Location) -> bytes:
    """Return the first bytes of a file, unpacked if it is gzipped, to tell its kind by."""
    start = file.read(0, _START_BYTES)
    if start.startswith(b"\x1f\x8b"):
        with file.reading() as packed, suppress(gzip.BadGzipFile, EOFError, zlib.error):
            return gzip.GzipFile(fileobj=packed).read(_START_BYTES)
    return start


def exists(place: Location, flag: str = "--output") -> InputError:
    """Return the error for an output that only `--overwrite` may replace."""
    return InputError(
        f"{place}: it exists. Pass --overwrite to replace it, or choose another {flag}."
    )


def in_the_way(place: Location) -> InputError:
    """Return the error for somebody else's file or folder, under a name that hierox needs."""
    return InputError(
        f"{place}: hierox needs this name, and did not write what is there. Move it, or choose "
        "another --output."
    )


def inherit_mode(old: Location, files: Iterable[Location]) -> None:
    """Make `files` no more open than `old`, which they replace under other names."""
    if old.is_local and old.is_file():
        allowed = os.stat(old.url).st_mode | 0o700
        for file in files:
            with suppress(OSError):  # Some file systems have no modes.
                os.chmod(file.url, os.stat(file.url).st_mode & allowed)


def _files_at(place: Location) -> Iterator[Location]:
    if place == STANDARD_STREAM:
        yield Location("/dev/stdin")
    elif place.is_file():
        yield place
    elif names := place.files():
        yield from (place / name for name in names)
    elif has_magic(place.url):
        for match in set(place.matches()) - {place}:
            yield from _files_at(match)


def _identity(file: Location) -> object:
    """Return what is equal for all names of one file, links and `s3a://` among them."""
    if not file.is_local:
        store, path = file.store()
        return type(store.system), path
    try:
        status = os.stat(file.url)
    except OSError:
        return os.path.realpath(file.url)
    return status.st_dev, status.st_ino


def _refuse_if_lost_with_container(output: Location, flag: str) -> None:
    """Raise `InputError` if `output` goes with the driver's container, in cluster deploy mode."""
    if not output.is_local:
        return
    path = pathlib.Path(output.url).resolve()
    if _is_lost_on_yarn(path) or _is_lost_on_kubernetes(path):
        raise InputError(
            f"{output}: the driver runs in a container of the cluster, and this path is deleted "
            f"with it. Give {flag} a URL, or an absolute path on a shared file system."
        )


def _is_lost_on_yarn(path: pathlib.Path) -> bool:
    """YARN deletes a container's working folder, and its application's local folders."""
    if not os.environ.get("CONTAINER_ID", "").startswith("container_"):
        return False
    return _is_below(path, [os.getcwd(), *os.environ.get("LOCAL_DIRS", "").split(",")])


def _is_lost_on_kubernetes(path: pathlib.Path) -> bool:
    """Of the pod that Spark makes for a driver, only the volumes that its user mounts last."""
    if not {"KUBERNETES_SERVICE_HOST", "SPARK_DRIVER_BIND_ADDRESS"} <= os.environ.keys():
        return False
    volume = next(folder for folder in (path, *path.parents) if os.path.ismount(folder))
    of_spark = os.environ.get("SPARK_LOCAL_DIRS", "").split(",")
    return volume == pathlib.Path("/") or _is_below(path, of_spark)


def _is_below(path: pathlib.Path, folders: list[str]) -> bool:
    return any(path.is_relative_to(pathlib.Path(folder).resolve()) for folder in folders if folder)
