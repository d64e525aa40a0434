"""The kinds of storage, and how each makes a file appear whole.

`Store` uses only what fsspec promises of any file system. A subclass knows more of its own.
"""

import fnmatch
import logging
import os
import posixpath
import re
import stat
import tempfile
import uuid
from collections import deque
from collections.abc import Iterator, Mapping, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager, suppress
from glob import has_magic
from importlib.util import find_spec
from pathlib import PurePath
from typing import Any, BinaryIO, ClassVar, cast

import fsspec

from hierox_spark.runtime.storage.faults import NO_BUCKET, explained, is_passing, reply_of

PARTIAL = ".partial"
"""The ending of a file that is still being written, where it is then renamed."""

Details = dict[str, Any]

_HIDDEN = re.compile(r"/([._]|lost\+found$)")

# fsspec drops its clients in a forked child, where that of HDFS then waits for ever for its
# threads. PySpark forks to start Java, so the clients are held here too.
_HELD: dict[int, Any] = {}

for _client in ("gcsfs", "azure"):  # they would print a traceback for each fault that we explain
    logging.getLogger(_client).addHandler(logging.NullHandler())


def _unless_absent(error: Exception) -> None:
    """fsspec would take a folder that it failed to list for an empty one."""
    if not isinstance(error, FileNotFoundError | NotADirectoryError):
        raise error


class Store:
    """A file system with folders, such as HDFS. A file is written under a hidden name, and renamed.

    Attributes:
        extra: the extra of hierox that installs the client.
        options: for the client, over those of fsspec's own configuration.
        copies: whether the server has made a copy by the time that `cp_file` returns.
    """

    extra: ClassVar[str | None] = None
    options: ClassVar[Mapping[str, Any]] = {}
    copies: ClassVar[bool] = False
    _listing: ClassVar[Mapping[str, Any]] = {"on_error": _unless_absent}

    def __init__(self, system: Any) -> None:
        self.system = system

    def details(self, path: str) -> Details | None:
        """Return fsspec's details of what is at `path`, if anything is."""
        self.system.invalidate_cache()
        try:
            return dict(self.system.info(path))
        except FileNotFoundError:
            return None

    def files(self, folder: str) -> dict[str, Details]:
        """Return the details of every file below `folder`, by sorted relative name."""
        self.system.invalidate_cache()
        prefix, found = folder.rstrip("/") + "/", {}
        try:
            found = self._find(folder)
        except FileNotFoundError as error:
            if reply_of(error)[1] in NO_BUCKET:
                raise
        return {
            name.removeprefix(prefix): found[name]
            for name in sorted(found)
            if name.startswith(prefix) and not name.endswith("/")
        }

    def _find(self, folder: str) -> Any:
        return self.system.find(folder, detail=True, **self._listing)

    def matches(self, folder: str, pattern: str) -> list[str]:
        """Return the relative names of what a shell's pattern matches below `folder`."""
        found = self.system.glob(f"{folder}/{pattern}", **self._listing)
        return [name.removeprefix(f"{folder}/") for name in found]

    def put(self, path: str, pieces: Sequence[Any]) -> None:
        """Replace the file with these buffers, joined."""
        with self.writing(path) as file:
            for piece in pieces:
                file.write(piece)

    def put_if_unchanged(self, path: str, content: bytes, seen: Details | None) -> bool:
        """Replace the file, or return False if the store can tell that it is not as `seen`."""
        self.put(path, [content])
        return True

    @contextmanager
    def writing(self, path: str) -> Iterator[BinaryIO]:
        """Open the file for streaming. It is replaced only if the block ends without an error."""
        folder, name = posixpath.split(path)
        partial = posixpath.join(folder, f".{name[:60]}.{uuid.uuid4().hex[:12]}{PARTIAL}")
        self._make_folder(folder)
        try:
            with self._create(partial, path) as file:
                yield file
            self._rename(partial, path)
        except BaseException:
            with suppress(Exception):
                self.system.rm_file(partial)
            raise

    def make_private(self, folder: str) -> None:
        """Make a folder that only its owner can enter, if the store has modes."""

    def _create(self, partial: str, path: str) -> Any:
        return self.system.open(partial, "wb")

    def _make_folder(self, folder: str) -> None:
        """Some clients fail whenever another process makes one of the levels first."""
        for levels_left in range(folder.count("/"), -1, -1):
            try:
                self.system.makedirs(folder, exist_ok=True)
                return
            except Exception as error:
                if is_passing(error) or not levels_left:
                    raise
                self.system.invalidate_cache()

    def _rename(self, partial: str, path: str) -> None:
        """Some file systems do not rename over a file, and not all of those say so."""
        try:
            self.system.mv(partial, path)
        except OSError as error:
            if is_passing(error) or not self.system.isfile(path):
                raise
        if self.details(partial):
            self.system.rm_file(path)
            self.system.mv(partial, path)

    def remove(self, folder: str, names: Sequence[str]) -> None:
        """Delete these files below `folder`, and the folders in between that are left empty."""
        self._remove([f"{folder}/{name}" for name in names])
        between = {name[:at] for name in names for at, each in enumerate(name) if each == "/"}
        for name in sorted(between, reverse=True):
            self._remove_if_empty(f"{folder}/{name}")

    def remove_folders(self, top: str) -> None:
        """Delete `top` and the folders below it, but for those that hold a file."""
        for folder, _, _ in reversed(list(self.system.walk(top))):
            self._remove_if_empty(folder)

    def _remove_if_empty(self, folder: str) -> None:
        has_rmdir = type(self.system).rmdir is not fsspec.AbstractFileSystem.rmdir  # not WebHDFS
        with suppress(OSError, RuntimeError):
            if not self.system.ls(folder):  # Arrow's `rmdir` takes all with it
                (self.system.rmdir if has_rmdir else self.system.rm_file)(folder)

    def _remove(self, paths: Sequence[str]) -> None:
        for path in paths:  # `rm` would take a bracket in a path for a pattern
            try:
                self.system.rm_file(path)
            except FileNotFoundError:
                pass
            except Exception as error:  # FTP has one reply for absent and for forbidden
                if is_passing(error) or self.details(path):
                    raise


class Hdfs(Store):
    """HDFS, by `hdfs-native` if that is installed, and else by Arrow and Hadoop's `libhdfs`."""

    extra = "hdfs"

    def make_private(self, folder: str) -> None:
        self._make_folder(folder)
        with suppress(AttributeError, RuntimeError):  # Arrow's client, or another's folder
            self.system.client.set_permission(folder, 0o700)


class Disk(Store):
    """The machine's own file system, which also has links, pipes and devices."""

    def details(self, path: str) -> Details | None:
        return super().details(os.path.realpath(path))

    def _find(self, folder: str) -> Any:
        """Linked folders are listed last, so that one with two names is listed under its own."""
        found, listed, pending = {}, set(), deque([folder])
        while pending:
            path = pending.popleft()
            if os.path.realpath(path) in listed:
                continue
            is_hidden = bool(_HIDDEN.search(path.removeprefix(folder)))
            if not is_hidden:
                listed.add(os.path.realpath(path))
            for entry in _entries(path, is_hidden):
                may_follow = not _HIDDEN.search(entry.path.removeprefix(folder))
                if entry.is_dir(follow_symlinks=False):
                    pending.appendleft(entry.path)
                elif entry.is_symlink() and may_follow and _is_folder(entry):
                    pending.append(entry.path)
                else:
                    with explained(entry.path, "read"), suppress(FileNotFoundError):
                        found[entry.path] = self.system.info(entry)
        return found

    def matches(self, folder: str, pattern: str) -> list[str]:
        first, _, rest = pattern.partition("/")
        if first == "**":
            parents = {str(it) for name in self.files(folder) for it in PurePath(name).parents}
            folders, rest = sorted(parents), rest or "*"
        else:
            entries = _entries(f"{folder}/", bool(_HIDDEN.match(f"/{PurePath(folder).name}")))
            found = {it.name: _is_folder(it) for it in entries if fnmatch.fnmatch(it.name, first)}
            if not rest:
                return sorted(found)
            folders = [name for name in sorted(found) if found[name]]
        return [
            str(PurePath(it, name))
            for it in folders
            for name in self.matches(f"{folder}/{it}", rest)
        ]

    def remove(self, folder: str, names: Sequence[str]) -> None:
        """What a linked folder holds belongs to another place, and stays."""
        top = os.path.realpath(folder)
        parents = {name: os.path.dirname(os.path.join(top, name)) for name in names}
        super().remove(folder, [name for name, it in parents.items() if os.path.realpath(it) == it])

    @contextmanager
    def writing(self, path: str) -> Iterator[BinaryIO]:
        if os.path.exists(path) and not stat.S_ISREG(os.stat(path).st_mode):
            with open(path, "wb") as file:  # a pipe or a device cannot be replaced
                yield file
        else:
            with super().writing(os.path.realpath(path)) as file:
                yield file

    def make_private(self, folder: str) -> None:
        """A parent that is set up for a group to write in keeps that group, for executors' sake."""
        os.makedirs(folder, exist_ok=True)
        mode = os.stat(os.path.dirname(folder)).st_mode
        with suppress(OSError):  # some file systems have no modes
            os.chmod(folder, 0o2770 if mode & stat.S_ISGID and mode & stat.S_IWGRP else 0o700)

    def _create(self, partial: str, path: str) -> Any:
        """The file gets the owner, group and mode of the one it replaces, and is private before."""
        try:
            old = os.stat(path)
        except FileNotFoundError:
            return open(partial, "xb")
        descriptor = os.open(partial, os.O_WRONLY | os.O_CREAT | os.O_EXCL, old.st_mode & 0o600)
        with suppress(OSError):
            os.fchown(descriptor, -1, old.st_gid)
            os.fchown(descriptor, old.st_uid, -1)
        # Under an ACL, the group's bits are the most that any named user may do.
        has_group = os.fstat(descriptor).st_gid == old.st_gid or has_acl(partial)
        with suppress(OSError):  # some file systems have no modes
            os.fchmod(descriptor, old.st_mode & (0o777 if has_group else 0o707))
        return open(descriptor, "wb")

    def _rename(self, partial: str, path: str) -> None:
        os.replace(partial, path)


class ObjectStore(Store):
    """A store with no folders, in which an object appears whole when its upload ends."""

    _listing: ClassVar[Mapping[str, Any]] = {}

    def put(self, path: str, pieces: Sequence[Any]) -> None:
        self.system.pipe_file(path, b"".join(pieces))

    def put_if_unchanged(self, path: str, content: bytes, seen: Details | None) -> bool:
        """412 means that the condition failed, and 409 that another request came at the same time.

        If the object was deleted meanwhile, the reply is 404.
        """
        try:
            condition = {"mode": "create"} if seen is None else self._if_still(seen)
            self.system.pipe_file(path, content, **condition)
        except Exception as error:
            status, _ = reply_of(error)
            overtaken = FileExistsError if seen is None else FileNotFoundError
            if status in (409, 412) or isinstance(error, overtaken):
                return False
            if status != 501:  # a server that knows no conditions
                raise
            self.put(path, [content])
        return True

    def _if_still(self, seen: Details) -> dict[str, Any]:
        """Return the arguments that make a write depend on the object's being the one `seen`."""
        return {}

    @contextmanager
    def writing(self, path: str) -> Iterator[BinaryIO]:
        with tempfile.NamedTemporaryFile() as spool:
            yield cast(BinaryIO, spool)
            spool.flush()
            self.system.put_file(spool.name, path)

    def remove(self, folder: str, names: Sequence[str]) -> None:
        self._remove([f"{folder}/{name}" for name in names])

    def remove_folders(self, top: str) -> None:
        """There are none."""


class Cloud(ObjectStore):
    """An object store whose client can upload as it goes, and commit at the end."""

    # Other processes write where we list, so a cached listing would be wrong.
    options: ClassVar[Mapping[str, Any]] = {"use_listings_cache": False}
    _MOST_DELETED, _REQUESTS_AT_ONCE = 1000, 16

    @contextmanager
    def writing(self, path: str) -> Iterator[BinaryIO]:
        file = self.system.open(path, "wb", autocommit=False)
        self.system.transaction.files.clear()  # or fsspec would hold the file for ever
        try:
            yield file
            file.close()
            file.commit()
        except BaseException:
            with suppress(Exception):
                file.discard()
            with suppress(AttributeError):
                file.closed = True  # some clients commit on closing, as when a file is collected
            raise

    def _remove(self, paths: Sequence[str]) -> None:
        for start in range(0, len(paths), self._MOST_DELETED):
            batch = paths[start : start + self._MOST_DELETED]
            left = self._left_after_batch(batch) if len(batch) > 1 else batch
            with ThreadPoolExecutor(self._REQUESTS_AT_ONCE) as threads:
                list(threads.map(super()._remove, ([path] for path in left)))

    def _left_after_batch(self, paths: Sequence[str]) -> Sequence[str]:
        """Delete many objects in a request, if the client can. Return those that may be left."""
        return paths


class S3(Cloud):
    """Amazon's S3, and the servers that speak its protocol."""

    extra = "s3"
    # To fetch an object in several pieces at once, s3fs would first ask for its size.
    options: ClassVar[Mapping[str, Any]] = {**Cloud.options, "max_concurrency": 1}
    copies = True

    def _if_still(self, seen: Details) -> dict[str, Any]:
        return {"IfMatch": seen["ETag"]}

    def _left_after_batch(self, paths: Sequence[str]) -> Sequence[str]:
        bucket = self.system.split_path(paths[0])[0]
        objects = [{"Key": self.system.split_path(path)[1]} for path in paths]
        try:
            reply = self.system.call_s3(
                "delete_objects", Bucket=bucket, Delete={"Objects": objects, "Quiet": True}
            )
        except OSError as error:
            if is_passing(error):
                raise
            return paths  # not every server has this request
        return [f"{bucket}/{error['Key']}" for error in reply.get("Errors", ())]


class Google(Cloud):
    """Google Cloud Storage."""

    extra = "gcs"
    copies = True

    def _left_after_batch(self, paths: Sequence[str]) -> Sequence[str]:
        if not any(map(has_magic, paths)):  # `rm` would take those for patterns
            with suppress(OSError):  # Single requests then tell the cause.
                self.system.rm(list(paths))
                return []
        return paths


class Azure(Cloud):
    """Azure Blob Storage."""

    extra = "azure"

    def _if_still(self, seen: Details) -> dict[str, Any]:
        from azure.core import MatchConditions

        return {"etag": seen["etag"], "match_condition": MatchConditions.IfNotModified}


KINDS: Mapping[str, type[Store]] = {
    "": Disk,
    "hdfs": Hdfs,
    **dict.fromkeys(("s3", "s3a"), S3),
    **dict.fromkeys(("gs", "gcs"), Google),
    **dict.fromkeys(("abfs", "abfss", "az"), Azure),
}


def open_store(scheme: str, url: str) -> tuple[Store, str]:
    """Return the store of `url`, and the path within it. A local path has no `scheme`."""
    if not scheme:
        return Disk(fsspec.filesystem("file")), os.path.abspath(url)
    kind = KINDS.get(scheme, Store)
    if kind is Hdfs and find_spec("hdfs_native"):
        from hierox_spark.runtime.storage.hdfs import NativeHdfs

        system = NativeHdfs(**NativeHdfs._get_kwargs_from_urls(url))
        path = system._strip_protocol(url)
    else:
        system, path = fsspec.url_to_fs(url, **kind.options)
    if system.cachable:
        _HELD[id(system)] = system
    if kind is Store and type(system).mv is fsspec.AbstractFileSystem.mv:  # it has no rename
        kind = ObjectStore
    return kind(system), path


def has_acl(path: str) -> bool:
    """Return whether a local file has a POSIX ACL. Only on Linux can Python tell."""
    with suppress(AttributeError, OSError):
        return "system.posix_acl_access" in os.listxattr(path)
    return False


def _entries(folder: str, is_hidden: bool) -> list[os.DirEntry[str]]:
    """Return what a local folder holds. Only a hidden one, which is no input, may be unreadable."""
    with explained(folder, "list"), suppress(FileNotFoundError, NotADirectoryError):
        try:
            return list(os.scandir(folder))
        except PermissionError:
            if not is_hidden:
                raise
    return []


def _is_folder(entry: os.DirEntry[str]) -> bool:
    """A dangling link is an error, since it may stand for a folder whose disk is not mounted."""
    with explained(entry.path, "follow"):
        return stat.S_ISDIR(entry.stat().st_mode)
