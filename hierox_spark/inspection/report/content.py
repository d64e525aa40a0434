"""The page's data, as JSON that fits in a given number of bytes."""

import json
import math
from collections.abc import Sequence
from typing import Any

from hierox_spark.inspection.report.batches import SHAPES, pattern_sides, shape_of
from hierox_spark.inspection.report.history import history
from hierox_spark.inspection.report.survey import THRESHOLDS, Rule, Selection, Survey
from hierox_spark.summary import TYPES
from hierox_spark.version import __version__

LONGEST_WORD = 80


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
        models.append(history(survey.model) | _tallies(survey, shapes) | selections)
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
