"""Follow the pointer of a folder that `retrain` writes."""

import json
import os
from typing import Any

from hierox_spark.errors import DamagedError
from hierox_spark.runtime.format_versions import check_version
from hierox_spark.runtime.storage.location import Location

LATEST, FORMAT_VERSION = "latest", 1

_KEYS = {
    "hierox-latest": {"version", "model", "parts", "signature"},
    "hierox-version": {"exports"},
    "hierox-waiting": {"since"},
    "hierox-held-out": {"sets"},
}


def followed(path: str | os.PathLike[str] | Location) -> Location:
    """Return the latest translator or model of a retraining folder, and any other path as it is."""
    folder = Location.of(path)
    if (folder / "manifest.json").is_file():
        return folder
    pointer = read_record(folder / LATEST, "hierox-latest")
    return folder / pointer.get("translator", pointer["model"]) if pointer else folder


def read_record(file: Location, kind: str) -> dict[str, Any] | None:
    """Return the content of one of the folder's JSON files, if it is there."""
    if not file.is_file():
        return None
    try:
        content = json.loads(file.read())
    except ValueError:
        content = None
    if not isinstance(content, dict) or content.get("format") != kind:
        raise DamagedError(str(file), "hierox did not write this", "Choose another folder.")
    check_version(file, content, FORMAT_VERSION)
    if not _KEYS[kind] <= content.keys():
        remedy = "Restore it from a copy, or choose another folder."
        raise DamagedError(str(file), "parts of it are missing", remedy)
    return content
