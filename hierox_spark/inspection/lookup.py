"""A source phrase's translations, and the gapped rules that cover it."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from hierox_spark.errors import InputError
from hierox_spark.inspection.gap_fitting import Span, source_sides
from hierox_spark.inspection.inspected import InspectedModel, check_limit, unknown_words, words_of
from hierox_spark.model.index import Entry, Rule, Side

MOST_WORDS = 100


def lookup(
    inspected: InspectedModel, phrase: str | Sequence[str], limit: int | None
) -> dict[str, Any]:
    """Return the object that `hierox show --json` prints."""
    if limit is not None:
        check_limit(limit)
    words = words_of(inspected, "source", phrase)
    if len(words) > MOST_WORDS:
        raise InputError(f"the phrase has {len(words):,} words. Give at most {MOST_WORDS}.")
    ways: dict[Side, list[tuple[Span, ...]]] = {}
    for side, gaps in source_sides(words, (0, len(words)), inspected.settings):
        ways.setdefault(side, []).append(gaps)
    entries = {side: entry for side in ways if (entry := inspected.rules.find(side))}
    plain = [entries.pop(words)] if words in entries else []
    translations, translations_found = _most_counted(plain, limit)
    gapped, gapped_found = _most_counted(list(entries.values()), limit)
    for rule in gapped:
        rule["gaps"] = [[list(gap) for gap in way] for way in ways[tuple(rule["source"])]]
    return {
        "phrase": list(words),
        "unknown_words": [] if plain else unknown_words(inspected, "source", words),
        "translations_found": translations_found,
        "translations": translations,
        "gapped_rules_found": gapped_found,
        "gapped_rules": gapped,
    }


def _most_counted(entries: Sequence[Entry], limit: int | None) -> tuple[list[Rule], int]:
    """Return the rules with the highest counts, and how many rules there are."""
    best = [
        (entry, number)
        for entry in entries
        for number in np.argsort(-entry.counts, kind="stable")[:limit].tolist()
    ]
    best.sort(key=lambda each: -each[0].counts[each[1]])
    total = sum(len(entry.counts) for entry in entries)
    return [entry.rule(number) for entry, number in best[:limit]], total
