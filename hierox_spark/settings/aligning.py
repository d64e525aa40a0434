"""The settings of the aligner, and of `align`."""

from dataclasses import dataclass

from hierox_spark.errors import InputError
from hierox_spark.settings.options import Options, flag, option


@dataclass(frozen=True, kw_only=True)
class Aligning(Options):
    """How a text without links gets them."""

    heading = "Links"
    aligner: str | None = option(
        None,
        "What aligns a text that has no links: hierox's own HMMs, on Spark, or eflomal, on the "
        "driver.  [default: hmm]",
        choices=("hmm", "eflomal"),
    )
    link_threshold: float | None = option(
        None,
        "Keep just the links whose probability passes this.  [default: those over 0.5, grown to "
        "the words that have none]",
        within=(0.001, 0.999),
    )

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.aligner == "eflomal" and self.link_threshold is not None:
            raise needs_hmm("link_threshold")

    def refuse_given(self, reason: str) -> None:
        """Raise `InputError` if any of these settings is given, since nothing will be aligned."""
        if name := next(iter(self.changed()), None):
            raise InputError(f"{reason}, so {flag(name)} has no use. Leave it out.")


@dataclass(frozen=True, kw_only=True)
class Screening(Options):
    """Which pairs are trained on."""

    heading = "Input"
    min_score: float | None = option(
        None,
        "Leave out the pairs that `hierox align --scores` gives less. For noisy text, use -1.",
        within=(-999, 999),
    )


@dataclass(frozen=True, kw_only=True)
class AlignFiles(Options):
    """What `align` reads and writes, besides the corpus."""

    heading = "Output"
    output: str | None = option(
        None, "The file of links to write, or - for standard output.  [required]", metavar="FILE"
    )
    probabilities: str | None = option(
        None, "Write the links here too, each with its probability, as 0-0:0.987.", metavar="FILE"
    )
    scores: str | None = option(
        None,
        "Write for each line how much its sides look like translations, and then each "
        "direction's own score.",
        metavar="FILE",
    )
    save_tables: str | None = option(
        None, "Save what the aligner has learned, for --tables.", metavar="FOLDER"
    )
    overwrite: bool = option(False, "Replace what these name, once the new one is complete.")
    tables: str | None = option(
        None,
        "Learn nothing, and align with the tables of --save-tables, or of a model that hierox "
        "aligned.",
        metavar="FOLDER",
        heading="Links",
    )
    gold: str | None = option(
        None,
        "Links of the text's last lines, made by people. Print precision, recall and AER.",
        metavar="FILE",
        heading="Links",
    )


def needs_hmm(name: str) -> InputError:
    """Return the error for a setting that eflomal cannot serve."""
    return InputError(f"eflomal gives only links, so leave out {flag(name)} or --aligner eflomal.")
