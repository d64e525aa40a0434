"""The settings that say where a corpus is and how to read it."""

import math
from dataclasses import dataclass

from hierox_spark.errors import InputError
from hierox_spark.settings.options import Options, option

ROLES = ("source", "target", "bitext", "phrases", "links", "reverse_links")
LEXICON_ROLES = ("lex_f2e", "lex_e2f", "lexicon")
"""The settings that name files: those of the pairs, in reading order, and the word tables."""

BITEXT_FORMATS = ("auto", "bars", "tsv", "csv", "jsonl", "json", "parquet", "arrow", "tmx", "sgml")
HEURISTICS = ("intersect", "union", "grow-diag", "grow-diag-final", "grow-diag-final-and")
INSIST_HELP = "Go on with input that is refused as a likely mistake, such as swapped sides."


@dataclass(frozen=True, kw_only=True)
class CorpusSettings(Options):
    """Each path may be a file, a pipe, a folder of parts or a glob, local or at a URL."""

    heading = "Input"
    source: str | None = option(None, "Source text, one sentence a line.", metavar="FILE")
    target: str | None = option(None, "Target text, one sentence a line.", metavar="FILE")
    links: str | None = option(
        None,
        "Word links: Pharaoh, GIZA++ A3.final, Thot or NAACL 2003. Without any, "
        "hierox aligns the text.",
        metavar="FILE",
        heading="Links",
    )
    bitext: str | None = option(
        None,
        "Both sides in one file: `source ||| target`, TSV, CSV, JSON, Parquet, Arrow, TMX or a "
        "WMT test set.",
        metavar="FILE",
    )
    phrases: str | None = option(
        None,
        "Phrase pairs: a folder of Parquet, the output of `hierox extract`, a Moses extract file "
        "or a phrase table.",
        metavar="PATH",
    )
    lexicon: str | None = option(
        None,
        "Word tables in Parquet, to go with --phrases. Without any, they are estimated from the "
        "phrase pairs.",
        metavar="PATH",
    )
    lex_f2e: str | None = option(None, "Moses' lex.f2e, to go with --phrases.", metavar="FILE")
    lex_e2f: str | None = option(None, "Moses' lex.e2f, to go with --phrases.", metavar="FILE")

    bitext_format: str = option("auto", "The layout of --bitext.", choices=BITEXT_FORMATS)
    columns: str | None = option(
        None,
        "The columns of --bitext that hold source, target and, if any, links: names, or numbers "
        "from 1.",
        metavar="F,E[,A]",
    )
    languages: str | None = option(
        None,
        "The source and target language, such as de,en: for --tokenize, and to choose among the "
        "languages of --bitext.",
        metavar="F,E",
    )
    encoding: str | None = option(
        None, "The encoding of files that have no byte-order mark, such as latin-1.", metavar="NAME"
    )
    tokenize: bool = option(False, "Tokenise raw text with sacremoses before aligning it.")
    lowercase: bool = option(False, "Lower-case the text.")

    reverse_links: str | None = option(
        None,
        "Links of the other direction, to symmetrise with --links.",
        metavar="FILE",
        heading="Links",
    )
    symmetrize: str = option(
        "grow-diag-final-and",
        "How to join the links of two directions.",
        choices=HEURISTICS,
        heading="Links",
    )
    swap_links: bool = option(False, "Links are written target-source.", heading="Links")
    one_based_links: bool = option(False, "Pharaoh links count words from 1.", heading="Links")
    possible_links: bool = option(
        True, "Use the links that are marked as merely possible.", heading="Links"
    )

    skip_bad_lines: bool = option(False, "Leave out faulty pairs and list them; do not stop.")
    insist: bool = option(False, INSIST_HELP)
    max_sentence_words: int = option(
        10_000, "Refuse a longer sentence.", within=(1, 30_000), heading="Limits"
    )
    max_line_bytes: int = option(
        1 << 20, "Refuse a file with a longer line.", within=(1, 1 << 30), heading="Limits"
    )
    max_expansion: int = option(
        250,
        "Refuse a large compressed file that expands by a higher factor.",
        within=(1, math.inf),
        heading="Limits",
    )

    @property
    def column_names(self) -> list[str]:
        """The items of `columns`, if any."""
        return _items(self.columns)

    @property
    def language_pair(self) -> list[str]:
        """The items of `languages`, if any."""
        return _items(self.languages)

    def check_languages(self) -> None:
        """Raise `InputError` unless `languages` is two, or is not given."""
        if len(self.language_pair) not in (0, 2) or not all(self.language_pair):
            raise InputError(f"--languages must be two, such as de,en, not {self.languages!r}.")


def _items(text: str | None) -> list[str]:
    return [item.strip() for item in text.split(",")] if text else []
