"""Tell from a file's details whether it has changed, and when it came.

fsspec promises only a name, a size and a type. Each file system has its own names for the rest.
"""

from collections.abc import Mapping
from datetime import datetime
from typing import Any

import xxhash

from hierox_spark.runtime.storage.location import Location

_TIMES = ("LastModified", "last_modified", "mtime")  # S3; Azure; disks, Google and SFTP
_OTHER_SIGNS = ("modificationTime", "modify")  # WebHDFS; FTP


def stamp(details: Mapping[str, Any]) -> list[Any]:
    """Return a file's size, with its ETag or else the time of its last change, if it has either."""
    other = next((str(details[name]) for name in _OTHER_SIGNS if details.get(name)), None)
    return [details["size"], details.get("ETag") or details.get("etag") or date(details) or other]


def sure_stamp(file: Location, details: Mapping[str, Any] | None = None) -> list[Any]:
    """Return a stamp that an edit changes. A file with no tag and no time has to be read."""
    size, sign = stamp(details or file.details())
    if sign is None:
        digest = xxhash.xxh3_128()
        with file.reading() as stream:
            while piece := stream.read(1 << 23):
                digest.update(piece)
        sign = digest.hexdigest()
    return [size, sign]


def date(details: Mapping[str, Any]) -> float:
    """Return the time of the file's last change, or 0 if the store does not say."""
    for name in _TIMES:
        if isinstance(when := details.get(name), datetime | int | float):
            return when.timestamp() if isinstance(when, datetime) else float(when)
    return float(details.get("modification_time") or 0) / 1000  # HDFS


def arrival(details: Mapping[str, Any]) -> float:
    """Return when a file on a disk was put there, whatever date it was given, or else 0."""
    return float(details["created"]) if "ino" in details else 0.0


def may_be_newer(details: Mapping[str, Any]) -> bool:
    """Return whether the file may have appeared long after its `date`.

    S3 dates an object that came in several pieces, whose ETag counts them, by its upload's start.
    """
    return "-" in details.get("ETag", "") or not date(details)
