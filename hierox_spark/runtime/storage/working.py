"""A folder of working files. They hold the corpus, so other users cannot read them."""

import os
import re
import stat
from contextlib import suppress
from dataclasses import dataclass

from hierox_spark.runtime.storage.faults import explained
from hierox_spark.runtime.storage.location import Location
from hierox_spark.runtime.storage.outputs import in_the_way

_SHARED_WITH_GROUP = stat.S_ISGID | stat.S_IWGRP


@dataclass(frozen=True)
class WorkingFolder:
    """A folder in which hierox's own files are those whose names start as `ours` says."""

    folder: Location
    ours: re.Pattern[str]

    def claim(self) -> None:
        """Make the folder private, or refuse it if it is somebody else's."""
        names = self.folder.files()
        if self.folder.is_file() or (names and not any(map(self.ours.match, names))):
            raise in_the_way(self.folder)
        make_private(self.folder)

    def remove(self) -> None:
        """Delete hierox's files, and the folder unless it holds others."""
        names = self.folder.files()
        if all(map(self.ours.match, names)):
            self.folder.remove_all()
        else:
            self.folder.remove(filter(self.ours.match, names))


def make_private(folder: Location) -> None:
    """Make a local folder that only its owner can enter.

    A parent that is set up for a group to write in keeps that group, since executors may need it.
    """
    if not folder.is_local:
        return
    with explained(str(folder), "write to"):
        os.makedirs(folder.url, exist_ok=True)
        is_shared = os.stat(folder.parent.url).st_mode & _SHARED_WITH_GROUP == _SHARED_WITH_GROUP
    with suppress(OSError):  # Some file systems have no modes.
        os.chmod(folder.url, 0o2770 if is_shared else 0o700)
