"""Keep two runs from writing to one folder. A killed run's lock never stands in the way."""

import fcntl
import json
import os
import re
import socket
import tempfile
import threading
import time
import uuid
from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, ExitStack, contextmanager, suppress
from pathlib import Path
from typing import Any

from hierox_spark.errors import HieroxError, InputError
from hierox_spark.runtime.progress import log
from hierox_spark.runtime.storage.faults import Missing, explained
from hierox_spark.runtime.storage.location import Location

LOCK = "_lock"
BEAT_SECONDS = 3.0
LEASE_SECONDS = 30.0


def locked(folder: Location) -> AbstractContextManager[Callable[[], None]]:
    """Hold the folder's lock. Yields a check that raises if the lock has been lost."""
    return _file_lock(folder) if folder.is_local else _Lease(folder).held()


def in_use(folder: Location) -> InputError:
    """Return the error for a folder that another run has locked."""
    return InputError(
        f"{folder}: another run is writing here. Wait for it to end, or choose another --output."
    )


@contextmanager
def _file_lock(folder: Location) -> Iterator[Callable[[], None]]:
    """The system releases an `flock` when its process dies."""
    path, existed = (folder / LOCK).url, os.path.isdir(folder.url)
    with explained(str(folder), "write to"):
        os.makedirs(folder.url, exist_ok=True)
        descriptor = os.open(path, os.O_RDWR | os.O_CREAT, 0o666)

    def confirm() -> None:
        """If somebody has deleted the file, another run can lock a new one."""
        with explained(str(folder), "lock"), suppress(FileNotFoundError):
            if os.path.samestat(os.fstat(descriptor), os.stat(path)):
                return
        raise in_use(folder)

    try:
        with explained(str(folder), "lock"):
            if not _flock(descriptor):
                raise in_use(folder)
        confirm()
        try:
            yield confirm
        finally:
            with suppress(OSError, HieroxError):
                confirm()
                os.unlink(path)
                if not existed:
                    os.rmdir(folder.url)  # only if the run left nothing in it
    finally:
        os.close(descriptor)


def _flock(descriptor: int) -> bool:
    try:
        fcntl.flock(descriptor, fcntl.LOCK_EX | fcntl.LOCK_NB)
    except BlockingIOError:
        return False
    return True


class _Lease:
    """A lock at a URL: a file that its holder rewrites every few seconds.

    Another run takes it once it has stood unchanged for `LEASE_SECONDS`, so no two clocks are
    compared. A holder that was held up for half that long renews it before it writes anything.
    """

    def __init__(self, folder: Location) -> None:
        self._folder, self._file, self._run = folder, folder / LOCK, uuid.uuid4().hex
        self._renewing = threading.Lock()
        self._renewed, self._is_lost = 0.0, False

    @contextmanager
    def held(self) -> Iterator[Callable[[], None]]:
        with _witnessed(self._run):
            self._acquire()
            done = threading.Event()
            beats = threading.Thread(target=self._beat, args=(done,), daemon=True)
            beats.start()
            try:
                with self._folder.fenced(self._renew_if_old):
                    yield self._renew
            finally:
                done.set()
                beats.join()
                with suppress(HieroxError):
                    self._renew()
                    self._folder.remove([LOCK])

    def _acquire(self) -> None:
        if self._write_if(lambda found: found is None):
            return
        seen = self._read()
        if seen is not None and not _has_ended(holder_in(seen)):
            self._outwait(seen)
        if not self._write_if(lambda found: found in (seen, None)):
            raise in_use(self._folder)
        time.sleep(BEAT_SECONDS / 3)  # without conditional writes, the later of two takers wins
        self._renew()

    def _outwait(self, seen: bytes) -> None:
        log.info("%s: waiting to see whether the run that locked it is alive", self._folder)
        for _ in range(round(3 * LEASE_SECONDS / BEAT_SECONDS)):
            time.sleep(BEAT_SECONDS / 3)
            if self._read() != seen:
                return

    def _beat(self, done: threading.Event) -> None:
        while not done.wait(BEAT_SECONDS):
            with suppress(HieroxError):
                self._renew()

    def _renew_if_old(self) -> None:
        if self._is_lost or abs(time.time() - self._renewed) > LEASE_SECONDS / 2:
            self._renew()

    def _renew(self) -> None:
        with self._renewing:
            if self._is_lost or not self._write_if(
                lambda it: holder_in(it).get("run") == self._run
            ):
                self._is_lost = True
                raise InputError(
                    f"{self._folder}: this run's lock was removed or taken by another run, so it "
                    "stops. Run it again when no other is at work."
                )

    def _write_if(self, allowed: Callable[[bytes | None], bool]) -> bool:
        now = time.time()  # the monotonic clock stands still while a machine is suspended
        holder = {"run": self._run, "host": socket.gethostname(), "pid": os.getpid(), "time": now}
        if written := self._file.write_if(allowed, json.dumps(holder).encode()):
            self._renewed = now
        return written

    def _read(self) -> bytes | None:
        try:
            return self._file.read()
        except Missing:
            return None


def holder_in(content: bytes | None) -> dict[str, Any]:
    """Return what a lease says of its holder, or nothing if this is no lease."""
    try:
        return dict(json.loads(content or b""))
    except (ValueError, TypeError):
        return {}


@contextmanager
def _witnessed(run: str) -> Iterator[None]:
    """Hold an `flock` on a local file, by which a later run on this machine can tell our end.

    A process's number would not do: containers share a host's name, but not its numbers.
    """
    with ExitStack() as stack:
        with suppress(OSError), ExitStack() as attempt:
            file = attempt.enter_context(open(_witness(run), "xb"))
            attempt.callback(Path(file.name).unlink, missing_ok=True)
            fcntl.flock(file, fcntl.LOCK_EX)
            stack.enter_context(attempt.pop_all())
        yield


def _has_ended(holder: dict[str, Any]) -> bool:
    """Return whether the holder is known to have been killed."""
    run = str(holder.get("run"))
    if holder.get("host") == socket.gethostname() and re.fullmatch("[0-9a-f]{32}", run):
        with suppress(OSError), open(_witness(run), "r+b") as file:
            if _flock(file.fileno()):
                os.unlink(file.name)
                return True
    return False


def _witness(run: str) -> str:
    return os.path.join(tempfile.gettempdir(), f"hierox-lock-{run}")
