"""The features of a derivation. Each is a sum over its rules; logarithms are to base 10.

A thousand sentences of dev leave many weights to chance, while those that suit one corpus mostly
suit the next. So each weight has a prior: the mean of its best values on 4,000 to 5,000 held-out
pairs, of Europarl and Kyoto under `heuristic`, and of ja-en and de-en under `vb-forest`.
"""

from collections.abc import Callable, Mapping
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from hierox_spark.model.model1 import Model1
from hierox_spark.rules.patterns import is_monotone
from hierox_spark.rules.sides import group_totals, side_ids
from hierox_spark.runtime.numeric.arrays import Array, offsets_of

if TYPE_CHECKING:
    from hierox_spark.model.rules import Rules

_SMALLEST_PROBABILITY = 1e-99
_LOOSE = 0.1
"""The precision for features of length and word order, which differ most between languages."""


class RuleFacts:
    """What features are computed from: a batch, and arrays with an entry for each of its rules."""

    def __init__(self, rules: "Rules", model1: Model1) -> None:
        from hierox_spark.model.links import unlinked_words  # A translator needs no Arrow.

        self.rules = rules
        source, target = rules.source, rules.target
        sides = side_ids(source)
        self.source_count = group_totals(sides, rules.count)
        self.model1_score = model1.scores(source, target, sides)
        self.is_monotone = is_monotone(source, target)
        self.source_edges = source.values[np.stack([source.offsets[:-1], source.offsets[1:] - 1])]
        is_gap = target.values < 0
        gaps_before = offsets_of(is_gap)[target.offsets]
        self.holes = np.diff(gaps_before)
        next_gap = np.append(target.values[is_gap], 0)[gaps_before[:-1]]
        self.is_swapped = (self.holes == 2) & (next_gap == -2)
        lone_source, lone_target = unlinked_words(rules.links, source, target)
        self.unlinked_source = np.diff(offsets_of(lone_source)[source.offsets])
        self.unlinked_target = np.diff(offsets_of(lone_target)[target.offsets])
        owners = np.repeat(np.arange(source.size), self.unlinked_source)
        prices = np.log10(model1.untranslated[source.values[lone_source]])
        self.dropped = np.bincount(owners, prices, source.size)


class Feature(NamedTuple):
    """All that is declared of a feature.

    Attributes:
        exported: its name in cdec's files. The other decoders number their features.
        untuned: its weight before any tuning.
        mean, precision: those of the prior. Tuning starts at the mean, and is held near it.
        values: gives it for each rule of a batch, unless the decoder computes it.
        reach_of: for a feature of a span, the features of the rules that have it.
    """

    name: str
    exported: str | None
    untuned: float
    mean: float
    values: Callable[[RuleFacts], Array] | None = None
    precision: float = 1.0
    reach_of: tuple[str, ...] = ()


def _probability(name: str, exported: str, untuned: float, mean: float) -> Feature:
    """Return the feature that is the logarithm of the model's column `name`."""

    def values(facts: RuleFacts) -> Any:
        return np.log10(np.maximum(getattr(facts.rules, name), _SMALLEST_PROBABILITY, dtype=float))

    return Feature(name, exported, untuned, mean, values)


_OF_A_RULE = (
    _probability("p_target_given_source", "PEgivenF", 0.5, 6.5),
    _probability("p_source_given_target", "PFgivenE", 0.5, 3.4),
    _probability("lex_target_given_source", "LexEgivenF", 0.3, -0.4),
    _probability("lex_source_given_target", "LexFgivenE", 0.3, 2.3),
    Feature("count", "Count", 0.0, 0.2, lambda it: np.log10(1 + it.rules.count)),
    Feature("rarity", "Rarity", 0.0, -5.0, lambda it: np.exp(-it.rules.count)),
    Feature("source_count", "SourceCount", 0.0, -0.1, lambda it: np.log10(1 + it.source_count)),
    Feature("source_rarity", "SourceRarity", 0.0, -3.3, lambda it: np.exp(-it.source_count)),
    Feature("one_hole", "OneHole", 0.0, -0.3, lambda it: it.holes == 1),
    Feature("two_holes", "TwoHoles", 0.0, -0.4, lambda it: it.holes == 2),
    Feature("swaps", "Swaps", 0.0, -1.7, lambda it: it.is_swapped, _LOOSE),
    Feature("rules", "RulePenalty", -0.1, 0.1, lambda it: np.ones(len(it.rules))),
    Feature("reorders", "Reorders", 0.0, 0.9, lambda it: (it.holes > 0) & ~it.is_monotone, _LOOSE),
    Feature("open_edges", "OpenEdges", 0.0, -2.4, lambda it: (it.source_edges < 0).sum(axis=0)),
    Feature("unlinked_source", "UnlinkedSource", 0.0, 0.5, lambda it: it.unlinked_source),
    Feature("unlinked_target", "UnlinkedTarget", 0.0, 0.3, lambda it: it.unlinked_target),
    Feature("weight", "Weight", 0.0, -0.2, lambda it: np.log10(1 + it.rules.weight)),
    Feature("model1", "Model1", 0.0, 2.4, lambda it: it.model1_score),
    Feature("dropped", "Dropped", 0.3, 2.0, lambda it: it.dropped, _LOOSE),
)
_OF_THE_DECODER = (
    Feature("glue", "Glue", 0.0, -3.2),
    Feature("pass_through", "PassThrough", -2.0, -6.1),
    Feature("words", "WordPenalty", 1.0, 8.2, precision=_LOOSE),
    Feature("lm", "LanguageModel", 1.0, 4.8),
    Feature("lm_unknown", "LanguageModel_OOV", -1.0, -4.4),
)
_OF_CLASSES = (
    Feature("coarse_class_lm", "ClassModel1", 0.0, 2.0),
    Feature("fine_class_lm", "ClassModel2", 0.0, 1.7),
)
_OF_A_SPAN = (
    Feature("reach", None, 0.0, 0.3, precision=_LOOSE, reach_of=("one_hole", "two_holes")),
    Feature("reordering_reach", None, 0.0, -2.0, precision=_LOOSE, reach_of=("reorders",)),
)

DECLARED = {it.name: it for it in (*_OF_A_RULE, *_OF_THE_DECODER, *_OF_CLASSES, *_OF_A_SPAN)}
FEATURES = tuple(DECLARED)
RULE_FEATURES = tuple(it.name for it in _OF_A_RULE)
"""Those that a grammar file can hold. They come first."""
DECODER_FEATURES = tuple(it.name for it in _OF_THE_DECODER)
GLUE, PASS_THROUGH, WORDS, LM, LM_UNKNOWN = map(FEATURES.index, DECODER_FEATURES)
CLASS_FEATURES = tuple(it.name for it in _OF_CLASSES)
LMS = (LM, *map(FEATURES.index, CLASS_FEATURES))
"""The log probabilities under the model of words, and under those of its classes."""
CLASS_SHARE = 0.7
"""About how much a class model's log probability changes, when that of the words changes by 1."""
FIRST_OF_A_SPAN = len(FEATURES) - len(_OF_A_SPAN)
"""These come last. A rule has them once for every `USUAL_WIDTH` source words that it covers."""
USUAL_WIDTH = 6
MEAN = np.array([it.mean for it in DECLARED.values()])
PRECISION = np.array([it.precision for it in DECLARED.values()])


def rule_features(rules: "Rules", model1: Model1) -> Array:
    """Return a row of `RULE_FEATURES` for each rule of a batch."""
    facts = RuleFacts(rules, model1)
    return np.stack([it.values(facts) for it in _OF_A_RULE if it.values], axis=1, dtype=np.float32)


def with_reaches(own: Array) -> Array:
    """Widen rows of `RULE_FEATURES` to all features, and fill in those of a span."""
    features = np.pad(own, ((0, 0), (0, len(FEATURES) - len(RULE_FEATURES))))
    for at, feature in enumerate(_OF_A_SPAN, FIRST_OF_A_SPAN):
        features[:, at] = own[:, [*map(FEATURES.index, feature.reach_of)]].sum(axis=1) / USUAL_WIDTH
    return features


def default_weights() -> Array:
    """Return the weights to use before any tuning, in the order of `FEATURES`."""
    return np.array([it.untuned for it in DECLARED.values()])


def weighs_classes(weights: Array) -> bool:
    """Return whether these weights need the class models."""
    return bool(weights.take(LMS[1:]).any())


def without_classes(weights: Array) -> Array:
    """Return weights under which the model of words stands in for the class models."""
    folded = weights.copy()
    folded[LM] += CLASS_SHARE * weights.take(LMS[1:]).sum()
    folded.put(LMS[1:], 0)
    return folded


def at_usual_width(weights: Mapping[str, float]) -> dict[str, float]:
    """Return weights for a decoder that has no features of a span."""
    more = {name: weights[it.name] for it in _OF_A_SPAN for name in it.reach_of}
    return {name: weights[name] + more.get(name, 0) for name in FEATURES[:FIRST_OF_A_SPAN]}
