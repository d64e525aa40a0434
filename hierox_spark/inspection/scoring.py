"""The form in which a method tells `explain` how it weighs a derivation."""

import math
from collections.abc import Callable, Sequence
from enum import Enum, auto
from typing import NamedTuple

from hierox_spark.inspection.inspected import InspectedModel
from hierox_spark.model.index import Rule


class Holes(Enum):
    """What a method's derivations put in a hole."""

    NOTHING = auto()
    TERMINAL_RULE = auto()
    ANY_DERIVATION = auto()


def _log_frequency(model: InspectedModel, rule: Rule) -> float:
    return math.log(rule["weight"]) - math.log(model.rules.total_weight)


class Scoring(NamedTuple):
    """A derivation's log score is the sum of its rules' and its type's, as a stored model tells.

    Attributes:
        basis: tells the user what the scores are.
        rule: gives a rule's log score.
        types: gives the log score of a derivation whose top rule has 0, 1 or 2 holes.
        estimate: whether this only stands in for what the method computes.
    """

    holes: Holes
    basis: str
    rule: Callable[[InspectedModel, Rule], float] = _log_frequency
    types: Callable[[InspectedModel], Sequence[float]] = lambda _: (0.0, 0.0, 0.0)
    estimate: bool = True


OF_ANY_METHOD = Scoring(
    Holes.ANY_DERIVATION,
    "Estimates, from the product of the rules' relative frequencies over trees of any depth. "
    "They are not this method's own posteriors.",
)
OF_PICKED_DERIVATIONS = Scoring(
    Holes.TERMINAL_RULE,
    "Estimates, from the product of the rules' relative frequencies. This method picks "
    "derivations, and the model does not store which.",
)
