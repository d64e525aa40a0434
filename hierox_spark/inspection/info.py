"""What a model, a phrase set or a translator records of itself: settings, sizes and so on."""

import json
import math
import os
from contextlib import suppress
from statistics import fmean
from typing import Any

from hierox_spark.model.manifest import MODEL, PHRASES, Manifest, Part, find_manifest, read_manifest
from hierox_spark.model.names import TIMINGS
from hierox_spark.model.translators import TranslatorFolder
from hierox_spark.runtime.progress import log
from hierox_spark.runtime.storage.location import Location

TOLERANCE = 1e-5
"""Training has converged if its last iteration's relative change is at most this."""

OBJECTIVES = ("lower_bound", "log_likelihood", "share_moved")
"""A run is judged by the first of these that it records."""

_SAMPLERS = ("gibbs", "backoff")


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


def convergence(manifest: Manifest) -> dict[str, Any] | None:
    """Judge from the record of iterations, if any, whether training had converged when it stopped.

    The result has the figures and a verdict in words. `converged` is None if they cannot tell.
    """
    if not (history := manifest.get("iterations")):
        return None
    measure = next((name for name in OBJECTIVES if name in history[-1]), None)
    values = [record[measure] for record in history if measure in record]
    change, converged = None, None
    if manifest["settings"].get("method") in _SAMPLERS:
        reason = f"a sampler has no test of convergence{_drift(values)}"
    elif measure == "share_moved":
        change = values[-1]
        reason = f"the last moved {change:.2g} of all counts"
    elif measure is not None and len(values) > 1:
        step = values[-1] - values[-2]
        change = abs(step) / (max(map(abs, values[-2:])) or 1)
        name = measure.replace("_", " ")
        reason = f"the last changed the {name} by {step:+,.1f}, or {change:.2g} of its size"
    else:
        reason = "the record has no two figures to compare"
    ran = "1 iteration" if len(history) == 1 else f"{len(history):,} iterations"
    used_up = len(history) >= (manifest["settings"].get("iterations") or 0)
    if change is None:
        verdict = f"unknown after {ran}: {reason}"
    elif converged := change <= TOLERANCE:
        verdict = f"converged within {ran}: {reason} (tolerance {TOLERANCE:g})"
    else:
        ending = "ran out after" if used_up else "stopped after"
        verdict = f"not converged, {ending} {ran}: {reason} (tolerance {TOLERANCE:g})"
    return {
        "iterations": len(history),
        "converged": converged,
        "verdict": verdict,
        "measure": measure,
        "last": values[-1] if values else None,
        "relative_change": change,
        "tolerance": TOLERANCE,
        "types": history[-1].get("types"),
    }


def _drift(values: list[float]) -> str:
    if not (size := len(values) // 10):
        return ""
    step = fmean(values[-size:]) - fmean(values[-2 * size : -size])
    return f"; its mean log likelihood changed by {step:+,.1f} between the last two tenths"
