"""The settings that choose a grammar's rules from a model."""

import math
from dataclasses import dataclass

from hierox_spark.errors import InputError
from hierox_spark.settings.options import Options, option

PATTERNS = ("iglesias", "unary", "unary-reordering")


@dataclass(frozen=True, kw_only=True)
class Pruning(Options):
    """Which rules to keep. `max_translations` and then `max_rules` choose among what is left."""

    heading = "Pruning"
    min_count: float | None = option(
        None, "Keep the rules whose count is at least this.", within=(0, math.inf)
    )
    max_rules: int | None = option(
        None, "Keep at most this many rules, the highest ranked.", within=(1, math.inf)
    )
    max_translations: int | None = option(
        None, "Keep at most this many rules for each source side.", within=(1, math.inf)
    )
    significance: str | None = option(
        None,
        "Keep the rules whose -ln p in Fisher's exact test is above this: a number, a+e (just "
        "above a rule whose sides were seen once) or a-e (just below).",
        metavar="a+e|a-e|X",
    )
    patterns: str | None = option(
        None,
        "Keep rules by their shape: iglesias (the pattern filter), unary (at most one "
        "nonterminal) or unary-reordering (of those, no monotone ones).",
        choices=PATTERNS,
    )

    def __post_init__(self) -> None:
        if isinstance(self.significance, int | float):
            object.__setattr__(self, "significance", str(self.significance))
        super().__post_init__()
        if self.significance is not None:
            self.significance_threshold(1)

    def keeps_all_of(self, rules: int) -> bool:
        """Return whether it is plain, without reading them, that so many rules all stay."""
        return self.changed().keys() <= {"max_rules"} and rules <= (self.max_rules or rules)

    def significance_threshold(self, observations: float) -> float:
        """Return the -ln p that a rule must exceed, among this many observations."""
        margins = {"a+e": 1e-3, "a-e": -1e-3}
        if self.significance in margins:
            return math.log(observations) + margins[self.significance]
        try:
            if math.isfinite(threshold := float(str(self.significance))):
                return threshold
        except ValueError:
            pass
        raise InputError(f"--significance must be a+e, a-e or a number, not {self.significance!r}.")


@dataclass(frozen=True, kw_only=True)
class GivenRules(Options):
    """The rules that the user has chosen, for `prune` alone."""

    heading = "Pruning"
    rules: str | None = option(
        None,
        "Keep only these: rows of MODEL/rules that you have filtered, as Parquet, in any order.",
        metavar="FOLDER",
    )


@dataclass(frozen=True, kw_only=True)
class OnSpark(Options):
    """Where a model's rules are read."""

    heading = "Cluster"
    changes_results = False
    master: str | None = option(
        None,
        "Work on this Spark master's executors, which must reach the model and --output.  "
        "[default: this machine's cores, with no Spark]",
        metavar="URL",
    )
    remote: str | None = option(
        None, "Work through the Spark Connect server at sc://HOST:PORT.", metavar="URL"
    )
