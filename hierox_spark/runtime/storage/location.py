"""A file or folder at a local path or an fsspec URL.

A file appears whole or not at all, and every failure becomes one of our errors, which names the
place and holds no credentials.
"""

import mmap
import os
import re
import shutil
from collections.abc import Callable, Iterable, Iterator
from contextlib import ExitStack, contextmanager, suppress
from dataclasses import dataclass
from typing import Any, BinaryIO, TypeVar

from hierox_spark.errors import InputError
from hierox_spark.runtime.storage.faults import Missing, explained, is_passing
from hierox_spark.runtime.storage.stores import KINDS, Details, Store, has_acl, open_store
from hierox_spark.runtime.storage.urls import without_secrets

T = TypeVar("T")

_SCHEME = re.compile(r"([A-Za-z][A-Za-z0-9+.-]+)://")
_ONE_SLASH = re.compile(r"^(file|hdfs):/(?!/)")  # So Hadoop writes a URL that has no host.
_S3_WITH_CREDENTIALS = re.compile(r"(^|::)s3a?://([^/]*@|[^/]*:.*@)")  # a key may hold a slash

_CONDITIONAL_WRITES = 5

_FENCES: dict[str, Callable[[], None]] = {}


@dataclass(frozen=True, order=True, repr=False)
class Location:
    """A path or URL. `str` gives it as the user did, less any password or query."""

    url: str

    @staticmethod
    def of(path: "str | os.PathLike[str] | Location") -> "Location":
        """Return the location of `path`. Brackets and stars in it are ordinary characters."""
        if isinstance(path, Location):
            return path
        url = _ONE_SLASH.sub(r"\1:///", os.fspath(path))
        url = os.path.expanduser(url.removeprefix("file://"))
        if not url:
            raise InputError("a path is empty. Give the name of a file or folder.")
        if _S3_WITH_CREDENTIALS.search(url):
            raise InputError(
                "an S3 URL holds credentials. Give them in AWS_ACCESS_KEY_ID and "
                "AWS_SECRET_ACCESS_KEY, a profile or a role instead."
            )
        if re.match(r"(\w+::)+\w+://", url):  # a cache would hide what other runs write
            raise InputError(f"{Location(url)}: leave out the cache or layer before the ::.")
        return Location(url.rstrip("/") or "/")

    def __str__(self) -> str:
        return without_secrets(self.url)

    __repr__ = __str__

    def __truediv__(self, name: str) -> "Location":
        return Location(f"{self.url.rstrip('/')}/{name}")

    @property
    def scheme(self) -> str:
        """What stands before `://`. A local path has nothing."""
        return found[1] if (found := _SCHEME.match(self.url)) else ""

    @property
    def is_local(self) -> bool:
        """Whether this is a path of the machine's own file system."""
        return not self.scheme

    @property
    def name(self) -> str:
        """The last part of the path, with no query."""
        return str(self).rpartition("/")[2]

    @property
    def parent(self) -> "Location":
        """The folder that holds this file."""
        return Location(os.path.dirname(self.url) or ".")

    def absolute(self) -> "Location":
        """Return a location that means the same in any working folder."""
        return Location(os.path.abspath(self.url)) if self.is_local else self

    def store(self) -> tuple[Store, str]:
        """Return the store, and the path within it."""
        try:
            return open_store(self.scheme, self.url)
        except Exception as error:
            if self.is_local or is_passing(error):
                raise
            extra = KINDS.get(self.scheme, Store).extra
            reason = str(error).strip().partition("\n")[0].rstrip(".")
            if str(self) != self.url:  # the client may quote any piece of a password
                reason = "Check the URL, and percent-encode any /, ? or # in its password"
            if extra and (isinstance(error, ImportError) or "load lib" in str(error)):
                reason = f"Install hierox with its {extra} extra"
            raise InputError(f"{self}: cannot open {self.scheme}:// URLs. {reason}.") from None

    def _call(self, action: str, operation: Callable[[Store, str], T]) -> T:
        """Return `operation(store, path)`, with any failure as an error of ours."""
        with explained(str(self), action, every_error=not self.is_local):
            return operation(*self.store())

    def is_file(self) -> bool:
        """Whether something other than a folder is here."""
        if self.is_local:
            return os.path.exists(self.url) and not os.path.isdir(self.url)
        details = self._call("read", lambda store, path: store.details(path))
        return details is not None and details["type"] == "file"

    def details(self) -> Details:
        """Return fsspec's details of the file, `size` among them. A local link is followed."""
        if details := self._call("read", lambda store, path: store.details(path)):
            return details
        raise Missing(f"{self}: cannot read it: there is no such file. Check the path.")

    def files(self) -> dict[str, Details]:
        """Return fsspec's details of every file below this folder, by sorted relative name."""
        return self._call("list", lambda store, path: store.files(path))

    def matches(self) -> list["Location"]:
        """Return the files and folders that this matches, as a shell's pattern."""
        folder = Location(re.split(r"[*?\[]", self.url)[0]).parent.absolute()
        tail = self.absolute().url.removeprefix(folder.url).lstrip("/")
        names = folder._call("list", lambda store, path: store.matches(path.rstrip("/"), tail))
        return [folder / name for name in names]

    def read(self, start: int | None = None, stop: int | None = None) -> bytes:
        """Return the bytes from `start` up to `stop`. In object storage, that is one request."""
        return self._call(
            "read", lambda store, path: bytes(store.system.cat_file(path, start=start, end=stop))
        )

    def mapped(self, start: int = 0, stop: int | None = None) -> memoryview:
        """Like `read`, but a local file is mapped into memory, not copied.

        The view is writable, since numba would compile each kernel again for read-only arrays.
        """
        if not self.is_local:
            return memoryview(bytearray(self.read(start or None, stop)))
        with self.reading() as file:
            if os.fstat(file.fileno()).st_size == 0:
                return memoryview(bytearray())
            return memoryview(mmap.mmap(file.fileno(), 0, access=mmap.ACCESS_COPY))[start:stop]

    @contextmanager
    def reading(self) -> Iterator[BinaryIO]:
        """Open the file, which may be a pipe, for streaming."""
        with explained(str(self), "read"):
            if self.is_local:
                with open(self.url, "rb") as file:
                    yield file
            else:
                with self._call("read", lambda store, path: store.system.open(path, "rb")) as file:
                    yield file

    def write(self, *pieces: Any) -> None:
        """Replace the file with these buffers, joined."""
        self._check_fences()
        self._call("write", lambda store, path: store.put(path, pieces))

    def write_if(self, allowed: Callable[[bytes | None], bool], content: bytes) -> bool:
        """Replace the file if what it holds, or None if there is no file, is `allowed`.

        Returns whether the file now holds `content`. The look and the write are one step in a
        store that has conditional writes.
        """

        def attempt(store: Store, path: str) -> bool:
            for _ in range(_CONDITIONAL_WRITES):
                seen, found = store.details(path), None
                with suppress(FileNotFoundError):
                    found = store.system.cat_file(path) if seen else None
                if found == content:  # an earlier attempt took effect, though its reply was lost
                    return True
                if not allowed(found):
                    return False
                if store.put_if_unchanged(path, content, seen):
                    return True
            raise TimeoutError

        return self._call("write", attempt)

    @contextmanager
    def writing(self) -> Iterator[BinaryIO]:
        """Open the file for streaming. It is replaced only if the block ends without an error."""
        with explained(str(self), "write"), ExitStack() as stack:
            yield self._call("write", lambda store, path: stack.enter_context(store.writing(path)))
            self._check_fences()

    def copy_to(self, other: "Location") -> None:
        """Copy this file without moving its bytes through this process, where that can be done."""
        store, path = self._call("read", lambda *found: found)
        # A link would keep the ACL by which executors may write in scratch.
        if self.is_local and other.is_local and not has_acl(path):
            with suppress(OSError):
                os.makedirs(other.parent.url, exist_ok=True)
                os.link(path, other.url)
                return
        elif store.copies and store.system is other.store()[0].system:
            other._check_fences()
            other._call("write", lambda _, there: store.system.cp_file(path, there))
            return
        with other.writing() as copy, self.reading() as original:
            shutil.copyfileobj(original, copy, 1 << 23)

    def make_private(self) -> None:
        """Make this a folder that only its owner can enter, if the store has modes."""
        self._call("write to", lambda store, path: store.make_private(path))

    def remove(self, names: Iterable[str]) -> None:
        """Delete these files below this folder, in any order, and the folders left empty."""
        if doomed := list(names):
            self._check_fences()
            self._call("delete in", lambda store, path: store.remove(path, doomed))

    def remove_all(self) -> None:
        """Delete this folder and all that is in it."""
        if self.is_local:
            shutil.rmtree(self.url, ignore_errors=True)
        else:
            self.remove(self.files())
            self._call("delete in", lambda store, path: store.remove_folders(path))

    @contextmanager
    def fenced(self, check: Callable[[], None]) -> Iterator[None]:
        """Call `check`, which may raise, before this process changes anything in this folder."""
        _FENCES[f"{self.url}/"] = check
        try:
            yield
        finally:
            _FENCES.pop(f"{self.url}/", None)

    def _check_fences(self) -> None:
        for folder, check in list(_FENCES.items()):
            if f"{self.url}/".startswith(folder):
                check()
