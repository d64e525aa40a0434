"""The settings of `extract` and `train`, but for those of the input."""

import math
from dataclasses import dataclass

from hierox_spark.errors import InputError
from hierox_spark.runtime.storage.location import Location
from hierox_spark.settings.options import Options, option

DEFAULT_UNALIGNED, DEFAULT_MAX_SPAN = "tight", 10
BEST_METHOD = "vb-forest"
MAX_SHARDS = 4096
_MEANS = ("arithmetic", "geometric")


@dataclass(frozen=True, kw_only=True)
class Spans(Options):
    """What counts as a phrase pair. What is not given is as `--phrases` was extracted."""

    heading = "Method"
    unaligned: str | None = option(
        None,
        "Which spans may begin or end on an unaligned word: none, the source side of holes, or "
        f"all. Unless the method or --phrases says otherwise, {DEFAULT_UNALIGNED}.",
        choices=("tight", "source", "loose"),
    )
    max_span: int | None = option(
        None,
        "The most words on either side of a phrase pair, and that a decoder lets a rule cover. "
        f"Unless the method or --phrases says otherwise, {DEFAULT_MAX_SPAN}.",
        within=(1, 30),
    )


@dataclass(frozen=True, kw_only=True)
class Learning(Options):
    """What is learned. What is not given takes the method's default."""

    heading = "Method"
    method: str = option("vb", f"How rules are learned. {BEST_METHOD} is the best.")
    max_nonterminals: int | None = option(None, "The most nonterminals in a rule.", within=(0, 2))
    max_source_symbols: int = option(
        5, "The most words and nonterminals on a rule's source side.", within=(1, 30)
    )
    iterations: int | None = option(None, "Passes over the derivations.", within=(1, 100_000))
    alpha: float | None = option(None, "The strength of the prior on rules.", within=(1e-9, 1e9))
    type_alpha: float = option(1.0, "The prior count of each derivation type.", within=(1e-9, 1e9))
    rule_mean: str | None = option(
        None, "How a rule's prior joins its two word scores.", choices=_MEANS
    )
    type_mean: str | None = option(
        None, "How a phrase pair's prior for TERM joins them.", choices=_MEANS
    )
    min_frequency: float = option(
        0.0, "Use only the phrase pairs seen at least this often.", within=(0, math.inf)
    )
    coverage: bool = option(
        True, "Exempt from --min-frequency the phrase pairs with no smaller one inside."
    )
    max_rules: int | None = option(
        None, "Keep at most this many rules, the highest ranked.", within=(1, math.inf)
    )
    seed: int = option(0, "The seed of a method that samples.", within=(0, 2**63 - 1))
    warm_start: str | None = option(
        None, "Start from the counts of this model, not from the prior.", metavar="MODEL"
    )


@dataclass(frozen=True, kw_only=True)
class Destination(Options):
    """Where a result goes."""

    heading = "Output"
    changes_results = False
    output: str | None = option(None, "The folder or URL to write.  [required]", metavar="FOLDER")
    overwrite: bool = option(False, "Replace what is at --output, once the new one is complete.")

    def folder(self) -> Location:
        """Return the output, which has to be given."""
        if self.output is None:
            raise InputError("--output is missing. Give the folder to write.")
        return Location.of(self.output)


@dataclass(frozen=True, kw_only=True)
class Closing(Options):
    """What a scheduler is told."""

    heading = "Output"
    changes_results = False
    summary: str | None = option(
        None, "Write the closing summary here as JSON, also if the run fails.", metavar="FILE"
    )


@dataclass(frozen=True, kw_only=True)
class Running(Options):
    """Where the work is done."""

    heading = "Cluster"
    changes_results = False
    shards: int | None = option(
        None, "Tasks in each stage.  [default: by the input's size]", within=(1, MAX_SHARDS)
    )
    master: str | None = option(
        None, "The Spark master.  [default: spark-submit's, or local[*]]", metavar="URL"
    )
    remote: str | None = option(
        None, "Work through the Spark Connect server at sc://HOST:PORT.", metavar="URL"
    )
    scratch: str | None = option(
        None,
        "A folder or URL for checkpoints, which every executor can reach.  "
        "[default: inside --output]",
        metavar="FOLDER",
    )
    shuffle: str = option(
        "auto",
        "How tasks exchange data: through Spark's shuffle, or through files in scratch, which "
        "auto uses for a local master with a local disk.",
        choices=("auto", "spark", "files"),
    )


@dataclass(frozen=True, kw_only=True)
class Capacity(Options):
    """How training keeps within memory. These never change a result."""

    heading = "Cluster"
    changes_results = False
    exchange: str = option(
        "auto",
        "How executors get the counts of shared rules: all in a broadcast, or those they need.",
        choices=("auto", "broadcast", "need"),
    )
    broadcast_limit: int = option(
        16_000_000,
        "The most uses of shared rules for which --exchange auto broadcasts.",
        within=(0, math.inf),
    )
    max_derivations: int = option(
        100_000,
        "Refuse a phrase pair with more derivations, or with --skip-bad-lines leave it out.",
        within=(1, 10_000_000),
        heading="Limits",
    )
