"""The settings of `build`."""

from dataclasses import dataclass, field, fields, make_dataclass
from math import inf
from typing import Any

from hierox_spark.settings.aligning import Screening
from hierox_spark.settings.corpus import CorpusSettings
from hierox_spark.settings.options import Options, option
from hierox_spark.settings.training import BEST_METHOD, Closing, Destination, Running
from hierox_spark.settings.translating import METRICS

_OF_RAW_TEXT = (
    *("source", "target", "bitext", "bitext_format", "columns", "encoding", "skip_bad_lines"),
    *("max_sentence_words", "max_line_bytes", "max_expansion", "insist"),
)

RawCorpus: Any = make_dataclass(
    "RawCorpus",
    [
        (it.name, it.type, field(default=it.default, metadata=it.metadata))
        for it in fields(CorpusSettings)
        if it.name in _OF_RAW_TEXT
    ],
    bases=(Options,),
    namespace={"heading": CorpusSettings.heading},
    frozen=True,
    kw_only=True,
)
"""Those of a corpus's settings that bear on raw text."""


@dataclass(frozen=True, kw_only=True)
class Finishing(Options):
    """What only a translator has a use for, besides its dev set."""

    heading = "Method"
    lm_text: str | None = option(
        None,
        "More raw text in the target language, for the language model: a file, a folder or a glob.",
        metavar="PATH",
        heading="Input",
    )
    units: str = option(
        "auto",
        "What rules are made of: words, characters, or a number of pieces. Give one for both "
        "sides, or one for each, as in 4000,words.",
        metavar="UNITS",
    )
    order: int | None = option(
        None,
        "The length of the language model's longest n-grams.  [default: by the units]",
        within=(1, 10),
    )
    metric: str | None = option(
        None, "What tuning raises.  [default: by the units]", choices=METRICS
    )


@dataclass(frozen=True, kw_only=True)
class Building(Finishing):
    """With those, the settings that `build` has other defaults for than `train`."""

    languages: str | None = option(
        None, "The source and target language, such as de,en.", metavar="F,E", heading="Input"
    )
    method: str = option(BEST_METHOD, "How the grammar is learned: a method of `hierox train`.")
    max_rules: int = option(
        4_000_000, "Keep at most this many rules, the highest ranked.", within=(1, inf)
    )
    seed: int = option(0, "The seed for holding pairs out, and for tuning.", within=(0, 2**63 - 1))


@dataclass(frozen=True, kw_only=True)
class Gate(Options):
    """When a new version may replace the one in use."""

    heading = "Output"
    changes_results = False
    max_drop: float = option(
        1.5,
        "Hold back a version that scores this much chrF below the one that it would replace.",
        metavar="CHRF",
        within=(0, 100),
    )


BUILD_SETTINGS = (RawCorpus, Screening, Building, Destination, Gate, Closing, Running)
