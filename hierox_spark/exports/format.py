"""What `export` asks of a format."""

import math
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
import pyarrow as pa

from hierox_spark.exports.escaping import Escaping
from hierox_spark.model.features import CLASS_FEATURES, RULE_FEATURES, rule_features
from hierox_spark.model.model1 import Model1
from hierox_spark.model.rules import Rules
from hierox_spark.runtime.numeric.arrays import Array

KENLM_HIGHEST_ORDER = 6
FOUR_FEATURES = (
    "p_source_given_target",
    "lex_source_given_target",
    "p_target_given_source",
    "lex_target_given_source",
)
"""p(f|e), lex(f|e), p(e|f) and lex(e|f): Moses' order, which the others follow."""
EXTRA_FEATURES = tuple(name for name in RULE_FEATURES if name not in FOUR_FEATURES)

Lines = Callable[[Rules, pa.Array, pa.Array, Sequence[Array]], pa.Buffer]
"""Gives the text of rules, from them, their source and target as spelt, and any extra scores."""
ClassMap = Callable[[Iterable[tuple[str, str]]], str]
"""Gives the text of a file of words and their classes."""


class NamedClasses(NamedTuple):
    """A class model in a configuration: the paths of its ARPA file and its map, and its weight."""

    model: str
    classes: str
    order: int
    weight: float


class StarterConfig(NamedTuple):
    """What a starter configuration is made from.

    Attributes:
        grammar: the path by which it names the grammar.
        stem: the same without `.gz`. The files beside the grammar add an ending to it.
        lm: the language model's path and order, if one was given.
        weights: hierox's tuned weights by name, or None for the decoder's customary ones.
        class_order: that of the class models, if they are written.
    """

    grammar: str
    stem: str
    lm: tuple[str, int] | None
    max_span: int
    max_source_symbols: int
    weights: Mapping[str, float] | None = None
    class_order: int | None = None

    @property
    def title(self) -> str:
        """What the first line of a configuration calls it."""
        kind = "weights that are not tuned" if self.weights is None else "tuned weights"
        return f"A starter configuration, with {kind}"

    @property
    def lm_line(self) -> tuple[str, str, int]:
        """The comment mark, path and order for a line about the language model."""
        return ("", *self.lm) if self.lm else ("# ", "lm.arpa", 4)

    @property
    def class_models(self) -> dict[int, NamedClasses]:
        """Any class models, numbered from 1."""
        if self.weights is None or self.class_order is None:
            return {}
        return {
            at: NamedClasses(*class_files(self.stem, name), self.class_order, self.weights[name])
            for at, name in enumerate(CLASS_FEATURES, 1)
        }


@dataclass(frozen=True)
class Format:
    """A grammar file's layout.

    Attributes:
        escaping: how words are spelt, or None for JSON strings.
        source_gaps, target_gaps: the spellings of the two nonterminals.
        lines: returns the text of a batch. If it `takes_weights`, it may get `extra_scores`.
        class_map: None if the classes stand in the grammar, as factors of the target words.
        companions: returns the glue grammar and the starter configuration, by file ending.
        highest_order: that of a language model which the decoder, as usually built, can load.
    """

    escaping: Escaping | None
    source_gaps: tuple[str, str]
    target_gaps: tuple[str, str]
    lines: Lines
    companions: Callable[[StarterConfig], Mapping[str, str]] = lambda _: {}
    separator: str = " "
    reads_gzip: bool = True
    takes_weights: bool = False
    class_map: ClassMap | None = None
    highest_order: int | None = KENLM_HIGHEST_ORDER


def class_files(stem: str, feature: str) -> tuple[str, str]:
    """Return the paths of a class model's ARPA file and its map: `.fine.lm` and `.fine.map`."""
    stem += f".{feature.removesuffix('_class_lm')}"
    return f"{stem}.lm", f"{stem}.map"


def four_scores(rules: Rules) -> list[Array]:
    """Return the probabilities behind `FOUR_FEATURES`."""
    return [getattr(rules, name) for name in FOUR_FEATURES]


def extra_scores(rules: Rules, model1: Model1) -> list[Array]:
    """Return the values of `EXTRA_FEATURES`. Those that are next to nothing are 0."""
    values = rule_features(rules, model1).astype(np.float64)
    values[np.abs(values) < 1e-9] = 0  # decoders read single precision, and some refuse less
    return [values[:, RULE_FEATURES.index(name)] for name in EXTRA_FEATURES]


def natural_weights(weights: Mapping[str, float]) -> list[float]:
    """Return the weights of the four scores, if taken as natural logs, and of the extra ones."""
    four = [weights[name] / math.log(10) for name in FOUR_FEATURES]
    return [*four, *(weights[name] for name in EXTRA_FEATURES)]
