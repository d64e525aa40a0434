"""Translations as text, features and rules."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from hierox_spark.model.features import FEATURES
from hierox_spark.mt.decoder.matching import FIRST_COPY
from hierox_spark.mt.decoder.search import Hypotheses
from hierox_spark.mt.decoder.table import EXTEND, RuleTable
from hierox_spark.runtime.numeric.arrays import Array


@dataclass
class Step:
    """One use of a rule, over the source words from `start` up to `stop`.

    Attributes:
        kind: "rule", "pass_through" or "glue".
        source, target: words as strings, and nonterminals as 1 and 2.
        holes: the positions in the derivation of the steps that fill nonterminals 1 and 2.
    """

    kind: str
    source: list[str | int]
    target: list[str | int]
    holes: list[int] = field(default_factory=list)
    start: int = 0
    stop: int = 0


def steps(table: RuleTable, rules: Array) -> list[Step]:
    """Return the steps of a row of `Hypotheses.rules`, less the glue that adds sentence markers."""
    found = [_step(table, rule) for rule in rules if rule == EXTEND or rule >= FIRST_COPY]
    orphans: list[int] = []
    widths = [0] * len(found)
    for index, step in reversed(list(enumerate(found))):
        holes = {symbol: orphans.pop() for symbol in step.target if isinstance(symbol, int)}
        step.holes = [holes[number] for number in sorted(holes)]
        widths[index] = len(step.source) + sum(widths[hole] - 1 for hole in step.holes)
        orphans.append(index)
    for step in found:
        step.stop = step.start
        for symbol in step.source:
            if isinstance(symbol, int):
                hole = step.holes[symbol - 1]
                found[hole].start = step.stop
                step.stop += widths[hole]
            else:
                step.stop += 1
    return found


def _step(table: RuleTable, rule: int) -> Step:
    side = int(np.searchsorted(table.sides, rule, side="right")) - 1
    if rule == EXTEND:
        kind = "glue"
    elif rule < FIRST_COPY + len(table.source_words):
        kind = "pass_through"
    else:
        kind = "rule"
    return Step(
        kind,
        _symbols(table.source.row(side), table.source_words),
        _symbols(table.target.row(rule), table.target_words),
    )


def _symbols(ids: Array, words: list[str]) -> list[str | int]:
    return [words[symbol] if symbol >= 0 else -symbol for symbol in ids.tolist()]


@dataclass(frozen=True)
class Translation:
    """One translation. `score` is the weighted sum of `features`.

    `sentences` has each one's words and links, if they were asked for.
    """

    text: str
    score: float
    features: dict[str, float]
    derivation: list[Step] | None
    sentences: list[dict[str, Any]] = field(default_factory=list)


def texts(table: RuleTable, found: Hypotheses) -> list[str]:
    """Return the words of each hypothesis, joined by spaces."""
    rows = (found.words.row(row).tolist() for row in range(found.words.size))
    return [" ".join([table.target_words[word] for word in row]) for row in rows]


def joined(parts: Sequence[Translation | str]) -> Translation:
    """Return the translation of a line, from those of its sentences and the text between them."""
    own = [part for part in parts if not isinstance(part, str)]
    text = "".join(part if isinstance(part, str) else part.text for part in parts)
    features = {name: sum((it.features[name] for it in own), 0.0) for name in FEATURES}
    derivation: list[Step] = []
    words = 0
    for each in filter(None, (it.derivation for it in own)):
        first = len(derivation)
        for step in each:
            holes = [first + hole for hole in step.holes]
            derivation.append(
                replace(step, holes=holes, start=words + step.start, stop=words + step.stop)
            )
        words += each[0].stop
    sentences = [sentence for it in own for sentence in it.sentences]
    return Translation(text, sum((it.score for it in own), 0.0), features, derivation, sentences)
