"""The page's data, as JSON that fits in a given number of bytes."""

import json
import math
from collections import Counter
from collections.abc import Mapping, Sequence
from itertools import islice
from posixpath import basename
from typing import Any

import numpy as np

from hierox_spark.inspection.info import OBJECTIVES, stage_seconds
from hierox_spark.inspection.report.batches import SHAPES, pattern_sides, shape_of
from hierox_spark.inspection.report.survey import THRESHOLDS, Rule, Selection, Survey
from hierox_spark.model.evaluations import read_measurements
from hierox_spark.model.names import short_paths
from hierox_spark.model.reader import StoredModel
from hierox_spark.settings.options import flag
from hierox_spark.summary import TYPES
from hierox_spark.version import __version__

LONGEST_WORD = 80
MOST_ITERATIONS, MOST_MEASUREMENTS = 400, 100
_MOST_ENTRIES, _LONGEST_TEXT = 40, 120


def content(surveys: Sequence[Survey], room: int) -> str:
    """Return ASCII with no `<`. The lists of top rules share the room that the rest leaves."""
    models: list[dict[str, Any]] = []
    lists: list[tuple[list[Rule], list[Any]]] = []
    shapes = sorted({shape_of(pattern) for it in surveys for pattern in it.pattern_rules})

    def selection(rules: Selection) -> dict[str, Any]:
        top: list[list[Any]] = [[] for _ in shapes]
        lists.extend(zip((rules.top[shape] for shape in shapes), top, strict=True))
        sizes, counts = rules.rules[shapes].tolist(), rules.counts[shapes].tolist()
        return {"rules": sizes, "counts": counts, "top": top}

    for survey in surveys:
        only = selection(survey.only) if len(surveys) == 2 else None
        selections = {"whole": selection(survey.whole), "only": only}
        models.append(_history(survey.model) | _tallies(survey, shapes) | selections)
    sides = zip(*(survey.model.vocabulary for survey in surveys), strict=True)
    data = {
        "version": __version__,
        "shapes": [SHAPES[shape].name for shape in shapes],
        "arities": [SHAPES[shape].arity for shape in shapes],
        "types": TYPES,
        "thresholds": THRESHOLDS.tolist(),
        "sharedWords": [len(set(side[0].words).intersection(side[-1].words)) for side in sides],
        "models": models,
    }
    share = (room - len(_json(data))) // max(1, len(lists))
    for rules, rows in lists:
        rows += _fitting(rules, share)
    return _json(data)


def _json(value: Any) -> str:
    return json.dumps(value, separators=(",", ":"), allow_nan=False).replace("<", r"\u003c")


def _tallies(survey: Survey, shapes: list[int]) -> dict[str, Any]:
    return {
        "words": [len(side.words) for side in survey.model.vocabulary],
        "kept": survey.kept()[shapes].tolist(),
        "patterns": [
            {
                "pattern": " → ".join(pattern_sides(pattern)),
                "reorders": SHAPES[shape_of(pattern)].reorders,
                "rules": rules,
                "count": survey.pattern_counts[pattern],
            }
            for pattern, rules in sorted(survey.pattern_rules.items())
        ],
    }


def _fitting(rules: list[Rule], room: int) -> list[Any]:
    rows = []
    for source, target, links, *scores in rules:
        rounded = (float(f"{it:.7g}") if math.isfinite(it) else None for it in scores)
        row = [_cut(source), _cut(target), links, *rounded]
        if (room := room - len(_json(row)) - 1) < 0:
            break
        rows.append(row)
    return rows


def _cut(symbols: list[str | int]) -> list[str | int]:
    return [
        f"{it[:LONGEST_WORD]}…" if isinstance(it, str) and len(it) > LONGEST_WORD else it
        for it in symbols
    ]


def _history(model: StoredModel) -> dict[str, Any]:
    """Return how a model was made and how it scored.

    A method may leave any of it out, or add its own. Every list and text has a bounded length.
    """
    manifest, seconds = model.manifest, islice(stage_seconds(model.folder).items(), _MOST_ENTRIES)
    place = str((model.translator or model).folder.absolute())  # `str` leaves out any password
    return {
        "name": _shortened(place.rpartition("/")[2]),
        "settings": _entries(manifest["settings"]),
        "statistics": _entries(manifest["statistics"] | _translators_figures(model)),
        "inputs": _entries(_inputs(manifest.get("inputs") or [])),
        "iterations": _iterations(manifest.get("iterations") or []),
        "seconds": [(_shortened(stage), it) for stage, it in seconds],
        **_measurements(model),
    }


def _translators_figures(model: StoredModel) -> dict[str, Any]:
    """Return what `build` reported, if this is a translator's grammar."""
    report = model.translator.manifest.get("report", {}) if model.translator else {}
    return {f"translator_{name}": round(it, 2) for name, it in report.items() if _number(it)}


def _inputs(files: list[dict[str, Any]]) -> dict[str, Any]:
    """Return each file's path by its role, and by a number if the role has several."""
    paths, seen, short = {}, Counter[str](), short_paths(files)
    for file in files:
        seen[role := str(file.get("role"))] += 1
        paths[role if seen[role] == 1 else f"{role} {seen[role]}"] = short[file["path"]]
    return paths


def _shortened(text: str) -> str:
    half = _LONGEST_TEXT // 2
    return text if len(text) <= _LONGEST_TEXT else f"{text[:half]}…{text[-half:]}"


def _number(value: Any) -> float | None:
    return value if type(value) in (int, float) and math.isfinite(value) else None


def _entries(values: Mapping[str, Any]) -> list[tuple[str, str]]:
    def text(value: Any) -> str:
        if type(value) is int:
            return f"{value:,}"
        return value if isinstance(value, str) else json.dumps(value, ensure_ascii=False)

    given = ((name, value) for name, value in values.items() if value not in (None, {}, []))
    return [(_shortened(name), _shortened(text(it))) for name, it in islice(given, _MOST_ENTRIES)]


def _iterations(records: list[dict[str, Any]]) -> dict[str, Any]:
    """Return the objective and the type shares. A long run keeps its start, and then a sample."""
    start = min(len(records), MOST_ITERATIONS // 4)
    sample = np.linspace(start, len(records) - 1, min(len(records), MOST_ITERATIONS) - start)
    places = [*range(start), *sample.round().astype(int).tolist()]
    objective = next((key for key in OBJECTIVES if any(key in each for each in records)), None)
    return {
        "total": len(records),
        "numbers": [_number(records[at].get("iteration", at + 1)) for at in places],
        "objective": objective,
        "values": [_number(records[at].get(objective)) for at in places] if objective else [],
        "shares": [_shares(records[at].get("types")) for at in places],
    }


def _shares(types: list[float] | None) -> list[float] | None:
    if not types or len(types) != len(TYPES) or not _number(total := sum(types)):
        return None
    return [round(count / total, 6) for count in types]


def _measurements(model: StoredModel) -> dict[str, Any]:
    """Return the scores by size. Of too many, an even sample is kept."""
    found = sorted(read_measurements(model), key=lambda each: (each.rules, each.bleu))
    sample = np.linspace(0, len(found) - 1, min(len(found), MOST_MEASUREMENTS)).round()
    points = []
    for each in (found[int(at)] for at in sample):
        tuning = {"seed": each.seed} if each.seed else {}
        tuning |= {"runs": each.runs} if each.runs > 1 else {}
        flags = (f"{flag(name)} {it}" for name, it in (each.pruning | each.search | tuning).items())
        tuned_on = each.test_digest == each.dev_digest
        points.append(
            {
                "line": _shortened(f"{each.test_digest} {each.lm_digest} {tuned_on}"),
                "test": _shortened(basename(each.test)),
                "lm": _shortened(basename(each.lm)),
                "tunedOn": tuned_on,
                "flags": _shortened(" ".join(flags)),
                "rules": each.rules,
                "bleu": each.bleu,
                "chrf": each.chrf,
            }
        )
    return {"scores": points, "scoresTotal": len(found)}
