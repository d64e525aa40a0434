"""The settings of `lm`, `translate` and `evaluate`."""

from dataclasses import dataclass
from math import inf

from hierox_spark.errors import InputError
from hierox_spark.settings.corpus import INSIST_HELP
from hierox_spark.settings.options import Options, flag, option

METRICS = ("bleu", "chrf", "accuracy")


@dataclass(frozen=True, kw_only=True)
class Reading(Options):
    """How files of sentences are read."""

    heading = "Input"
    encoding: str | None = option(
        None, "The encoding of those files that are not Unicode, such as latin-1.", metavar="NAME"
    )
    languages: str | None = option(
        None,
        "The source and target language, such as de,en, to choose among those of a file.",
        metavar="F,E",
    )
    insist: bool = option(False, INSIST_HELP)


@dataclass(frozen=True, kw_only=True)
class Estimation(Options):
    """What `lm` reads and writes."""

    heading = "Output"
    text: str | None = option(
        None, "Tokenised target text, one sentence a line.  [required]", metavar="FILE"
    )
    arpa: str | None = option(
        None, "An ARPA file to write in another --format, in place of --text.", metavar="FILE"
    )
    format: str = option(
        "arpa",
        "arpa is for any decoder. mapped is for hierox, which opens it at once.",
        choices=("arpa", "mapped"),
    )
    order: int = option(4, "The length of the longest n-grams.", within=(1, 10))
    output: str | None = option(
        None,
        "The file to write, or - for standard output. ARPA is gzipped if the name ends in .gz.  "
        "[required]",
        metavar="FILE",
    )
    overwrite: bool = option(False, "Replace the file, even if `hierox lm` did not write it.")

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.text is not None and self.arpa is not None:
            raise InputError("--text and --arpa do not go together. Give one.")


@dataclass(frozen=True, kw_only=True)
class Search(Options):
    """The decoder's language model and limits."""

    heading = "Search"
    lm: str | None = option(
        None,
        "A language model of the target language, ARPA or mapped.  "
        "[required, but for a built translator]",
        metavar="FILE",
    )
    pop_limit: int = option(30, "Hypotheses to keep for each span.", within=(1, 100_000))
    rule_limit: int = option(
        20, "Translations to try for each source side: the best by the weights.", within=(1, inf)
    )
    span_limit: int | None = option(
        None, "Source words that one rule may cover.  [default: as in training]", within=(1, inf)
    )
    threads: int | None = option(
        None, "Threads to decode on.  [default: all cores]", within=(1, 4096)
    )


@dataclass(frozen=True, kw_only=True)
class Translating(Options):
    """What `translate` alone takes."""

    heading = "Output"
    weights: str | None = option(
        None,
        "Feature weights.  [default: those that evaluate saved in the model]",
        metavar="FILE",
        heading="Search",
    )
    glossary: str | None = option(
        None,
        "Terms to translate as given: on each line a term, a tab and its translation.",
        metavar="FILE",
        heading="Input",
    )
    k_best: int | None = option(
        None, "Print JSON, with this many distinct translations of each line.", within=(1, 10_000)
    )
    derivation: bool = option(False, "Print JSON, with the rules of each translation.")
    json: bool = option(
        False, "Print JSON, with each sentence's words, their links, and those copied or dropped."
    )


@dataclass(frozen=True, kw_only=True)
class Serving(Options):
    """What `serve` takes."""

    heading = "Limits"
    host: str = option("127.0.0.1", "The address to listen on.", metavar="HOST", heading="Input")
    port: int = option(5000, "The port to listen on.", within=(1, 65535), heading="Input")
    glossary: str | None = option(
        None, "As for `hierox translate`.", metavar="FILE", heading="Input"
    )
    max_request_bytes: int = option(100_000, "Refuse a larger request.", within=(1, inf))
    max_waiting: int = option(
        64, "Refuse a request while so many wait for its translator.", within=(1, inf)
    )


@dataclass(frozen=True, kw_only=True)
class Evaluating(Options):
    """What `evaluate` alone takes, besides its two pairs of files."""

    heading = "Tuning"
    metric: str = option("bleu", "What tuning raises.", choices=METRICS)
    seed: int = option(0, "The seed of the first tuning run.", within=(0, inf))
    runs: int = option(1, "Tuning runs, each with the next seed.", within=(1, inf))
    compare: str | None = option(
        None,
        "Test the difference from another model, or from a file that translates the test set.",
        metavar="PATH",
    )
    save_weights: str | None = option(
        None,
        "Where to save the weights.  [default: in MODEL/weights]",
        metavar="FILE",
        heading="Output",
    )
    save_translations: str | None = option(
        None, "Where to save the translations of the test set.", metavar="FILE", heading="Output"
    )
    overwrite: bool = option(False, "Replace the files that these name.", heading="Output")

    def __post_init__(self) -> None:
        super().__post_init__()
        for name in ("save_weights", "save_translations"):
            if getattr(self, name) == "-":
                raise InputError(f"the report goes to standard output. Give {flag(name)} a file.")


def check_test_set(files: object, name: str) -> None:
    """Refuse a value of `--dev` or `--test` that is not a source file and its references."""
    if not isinstance(files, list | tuple) or len(files) < 2:
        raise InputError(f"{name} needs two files: source text, and its translation.")


def required(value: str | None, name: str) -> str:
    """Return the value of a setting that has no default."""
    if value is None:
        raise InputError(f"{flag(name)} is missing. Give it the name of a file.")
    return value
