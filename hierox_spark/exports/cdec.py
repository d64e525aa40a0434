"""cdec's grammar: named features, each -log10 p. cdec has its glue rules built in."""

import math
import re
from collections.abc import Iterable, Mapping, Sequence

import numpy as np
import pyarrow as pa

from hierox_spark.exports.escaping import FIELD_MARK, SENTENCE_MARKS, SEPARATORS, Escaping
from hierox_spark.exports.format import (
    EXTRA_FEATURES,
    FOUR_FEATURES,
    Format,
    StarterConfig,
    four_scores,
)
from hierox_spark.exports.numbers import decimals
from hierox_spark.exports.text import lines
from hierox_spark.model.features import CLASS_FEATURES, DECLARED, DECODER_FEATURES
from hierox_spark.model.rules import Rules
from hierox_spark.runtime.numeric.arrays import Array

# cdec also reads a line of input as a lattice if it starts with `(((`, and as SGML with `<seg`.
_INPUT_MARKS = r"^\((?=\(\()|^<(?=(?i:seg)\Z)"
_ESCAPING = Escaping(
    re.compile(rf"[\[\]]|{FIELD_MARK}|{SENTENCE_MARKS}|{_INPUT_MARKS}|{SEPARATORS}")
)
_IN_A_LINE = (*FOUR_FEATURES, *EXTRA_FEATURES)
_UNTUNED = dict.fromkeys(FOUR_FEATURES, -0.4)
_UNTUNED |= {"rules": 0, "glue": 0, "pass_through": -5, "words": -2, "lm": 1, "lm_unknown": -1}


def _lines(rules: Rules, source: pa.Array, target: pa.Array, extra: Sequence[Array]) -> pa.Buffer:
    values = [*(-np.log10(p) for p in four_scores(rules)), *extra]
    labels = [f"{DECLARED[name].exported}=" for name in _IN_A_LINE[: len(values)]]
    return lines(
        *("[X] ||| ", source, " ||| ", target, " ||| "),
        *(decimals(values, labels), " ||| " if extra else " RulePenalty=1 ||| "),
        *(rules.links.dictionary_decode(), "\n"),
    )


def _companions(starter: StarterConfig) -> dict[str, str]:
    off, lm, _ = starter.lm_line
    configuration = f"""\
# {starter.title}:  cdec -c {starter.stem}.ini
formalism=scfg
grammar={starter.grammar}
weights={starter.stem}.weights
add_pass_through_rules=true
scfg_max_span_limit={starter.max_span}
cubepruning_pop_limit=30
feature_function=WordPenalty
{off}feature_function=KLanguageModel {lm}
"""
    own = _UNTUNED if starter.weights is None else _tuned(starter.weights)
    weights = "".join(f"{DECLARED[name].exported} {weight:g}\n" for name, weight in own.items())
    for at, each in starter.class_models.items():
        name = DECLARED[CLASS_FEATURES[at - 1]].exported
        configuration += (
            f"feature_function=KLanguageModel -n {name} -m {each.classes} {each.model}\n"
        )
        weights += f"{name} {each.weight:g}\n"
    return {".ini": configuration, ".weights": weights}


def _class_map(classes: Iterable[tuple[str, str]]) -> str:
    """The last field is for log p(word | class), which has no weight."""
    return "".join(f"{name} {word} 0\n" for word, name in classes)


def _tuned(weights: Mapping[str, float]) -> dict[str, float]:
    """cdec has the four scores negated, and counts -1 / ln 10 for each word."""
    scales = dict.fromkeys(FOUR_FEATURES, -1.0) | {"words": -math.log(10)}
    return {name: weights[name] * scales.get(name, 1) for name in (*_IN_A_LINE, *DECODER_FEATURES)}


FORMAT = Format(
    _ESCAPING,
    ("[X,1]", "[X,2]"),
    ("[1]", "[2]"),
    _lines,
    _companions,
    takes_weights=True,
    class_map=_class_map,
)
