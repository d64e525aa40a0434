"""The check of a stored file's format version. A release reads every version up to its own."""

from collections.abc import Mapping
from typing import Any

from hierox_spark.errors import InputError
from hierox_spark.runtime.storage.location import Location


def version_problem(content: Mapping[str, Any], newest: int) -> str | None:
    """Return why this release cannot read a file with this JSON content, or None if it can."""
    version = content.get("format_version")
    if version in range(1, newest + 1):
        return None
    shown = f"{version:g}" if isinstance(version, float) else version
    return f"its format version is {shown}, and this release reads up to {newest}"


def check_version(place: Location, content: Mapping[str, Any], newest: int) -> None:
    """Refuse what was read from `place`, unless its `format_version` is from 1 to `newest`."""
    if problem := version_problem(content, newest):
        raise InputError(f"{place}: {problem}. Upgrade hierox.")
