"""The baseline (Chiang 2007): a phrase pair's frequency is split evenly over its legal rules."""

from hierox_spark.inspection.scoring import Holes, Scoring
from hierox_spark.stages.method import Method


class Heuristic(Method):
    """Compiling computes these shares for every method, so there is nothing left to learn."""

    scoring = Scoring(
        Holes.NOTHING,
        "Even shares: the heuristic has no posterior, and splits a count over the top rules.",
        rule=lambda model, rule: 0.0,
        estimate=False,
    )
