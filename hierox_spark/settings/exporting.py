"""The settings of `export`, but for pruning."""

from dataclasses import dataclass
from math import inf

from hierox_spark.settings.options import Options, option


@dataclass(frozen=True, kw_only=True)
class InParts(Options):
    """Whether a grammar is one file."""

    heading = "Output"
    parts: bool = option(
        False, "Make --output a folder of parts which, joined in order, are the one file."
    )


@dataclass(frozen=True, kw_only=True)
class Exporting(Options):
    """What is written, and where."""

    heading = "Output"
    format: str | None = option(None, "The decoder, or JSON lines.  [required]")
    output: str | None = option(
        None,
        "The file or URL to write, gzipped if it ends in .gz, or - for standard output.  "
        "[required]",
        metavar="FILE",
    )
    overwrite: bool = option(False, "Replace the files, once the new ones are complete.")
    filter: str | None = option(
        None, "Write only the rules that can apply to this text.", metavar="SOURCE_TEXT"
    )
    lm: str | None = option(
        None,
        "A language model to name in the starter configuration.  [default: a translator's own]",
        metavar="ARPA",
    )
    weights: str | None = option(
        None,
        "Weights that `hierox evaluate` saved. The grammar gets all the scores that they weigh, "
        "and the configuration gets them in the decoder's terms.  [default: a translator's own "
        "or, with --lm, those saved in the model]",
        metavar="FILE",
    )
    span_limit: int | None = option(
        None,
        "Source words that one rule may cover, in the configuration.  [default: a translator's "
        "own, or as in training]",
        within=(1, inf),
    )
