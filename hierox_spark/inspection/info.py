"""What a model, a phrase set or a translator records of itself: settings, sizes and so on."""

import json
import math
import os
from contextlib import suppress
from typing import Any

from hierox_spark.inspection.convergence import convergence
from hierox_spark.model.manifest import MODEL, PHRASES, Part, find_manifest, read_manifest
from hierox_spark.model.names import TIMINGS
from hierox_spark.model.translators import TranslatorFolder
from hierox_spark.runtime.progress import log
from hierox_spark.runtime.storage.location import Location


def info(path: str | os.PathLike[str] | Location) -> dict[str, Any]:
    """Return the object that `hierox info --json` prints, once the files have passed a check."""
    folder = Location.of(path)
    kind = PHRASES if (find_manifest(folder) or {}).get("format") == f"hierox-{PHRASES}" else MODEL
    manifest, tables = read_manifest(folder, kind), {}
    for name in manifest["tables"]:
        parts = Part.listed(manifest, name)
        for part in parts:
            part.check(folder)
        rows, size = sum(part.rows for part in parts), sum(part.size for part in parts)
        tables[name] = {"rows": rows, "files": len(parts), "bytes": size}
    return {
        "path": str(folder),
        "kind": kind,
        "format_version": manifest["format_version"],
        "hierox_version": manifest.get("hierox_version"),
        "settings": manifest["settings"],
        "inputs": manifest.get("inputs", []),
        "preparation": manifest.get("preparation") or {},
        "statistics": manifest["statistics"],
        "tables": tables,
        "convergence": convergence(manifest),
        "seconds": stage_seconds(folder),
    }


def translator_info(translator: TranslatorFolder) -> dict[str, Any]:
    """Return what `hierox info --json` prints of a translator that has been opened."""
    folder, manifest = translator
    recorded = ("format_version", "hierox_version", "span_limit", "weights")
    return {
        "path": str(folder),
        "kind": "translator",
        **{key: manifest.get(key) for key in recorded},
        **{key: manifest.get(key, {}) for key in ("settings", "report")},
        "files": {name: (folder / name).details()["size"] for name in manifest["files"].values()},
        "grammar": info(translator.grammar()) if translator.has_grammar() else None,
    }


def stage_seconds(folder: Location) -> dict[str, float]:
    """Return each stage's time. A model is whole without them."""
    file = folder / TIMINGS
    if not file.is_file():
        return {}
    with suppress(ValueError, TypeError, AttributeError, OverflowError):
        seconds = {stage: float(each) for stage, each in json.loads(file.read()).items()}
        if all(map(math.isfinite, seconds.values())):
            return seconds
    log.warning("%s: this file is damaged, so the stages' times are left out. Delete it.", file)
    return {}
