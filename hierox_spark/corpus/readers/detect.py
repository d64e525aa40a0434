"""Tell a file's format from its role and its first lines, and read it."""

import csv
import re
from collections.abc import Callable, Iterable, Iterator, Sequence
from functools import partial
from itertools import islice

from hierox_spark.corpus.files import InputFile
from hierox_spark.corpus.formats import format_of, is_named_as_table, suffix_of, table_format
from hierox_spark.corpus.frames import FramePiece
from hierox_spark.corpus.readers import (
    columnar,
    delimited,
    giza,
    json_text,
    moses,
    naacl,
    segments,
    tmx,
)
from hierox_spark.corpus.readers.columns import SAMPLE, SIDES
from hierox_spark.corpus.readers.directions import Direction
from hierox_spark.corpus.readers.tables import commonest, preamble_rows
from hierox_spark.corpus.report import quoted
from hierox_spark.corpus.rows import Rows, line_rows, peeked
from hierox_spark.corpus.text import line_blocks, unnumbered
from hierox_spark.errors import InputError
from hierox_spark.settings.corpus import CorpusSettings

_STRUCTURED: dict[str, Callable[[InputFile, Iterable[bytes], CorpusSettings], Iterator[Rows]]] = {
    "parquet": partial(columnar.columnar_rows, "Parquet"),
    "arrow": partial(columnar.columnar_rows, "Arrow"),
    "jsonl": json_text.jsonl_rows,
    "json": json_text.json_rows,
    "tmx": tmx.tmx_rows,
    "sgml": segments.segment_rows,
}
_DELIMITED = {"bars": delimited.bar_rows, "tsv": delimited.tab_rows, "csv": delimited.csv_rows}


def read_rows(file: InputFile, settings: CorpusSettings, direction: Direction) -> Iterator[Rows]:
    """Return the rows of a file of any role. `direction` is that of earlier parts."""
    if isinstance(file, FramePiece):
        return map(direction.checked, columnar.frame_rows(file, settings))
    if file.role not in (*SIDES, "bitext"):
        return _other_rows(file, settings)
    head, chunks = peeked(file.chunks(), b"")
    kind = settings.bitext_format if file.role == "bitext" else "auto"
    if kind == "auto":
        kind = format_of(file.name, head, settings.encoding)
    return map(direction.checked, text_rows(file, kind, chunks, settings))


def text_rows(
    file: InputFile, kind: str, chunks: Iterable[bytes], settings: CorpusSettings
) -> Iterator[Rows]:
    """Yield the rows of a bitext or of one side. `kind` is a format, or "text" to find it."""
    if kind in _STRUCTURED:
        return _STRUCTURED[kind](file, chunks, settings)
    head, blocks = peeked(line_blocks(file.name, chunks, settings), b"")
    sample = _sample(head)
    csv.field_size_limit(max(csv.field_size_limit(), settings.max_line_bytes))
    if file.role == "bitext" and kind == "text":
        kind = _delimited_format(file.name, sample)
    elif kind == "text" and _is_table(file.name, sample, settings):
        kind = suffix_of(file.name)
    if kind == "text":
        return line_rows(file.name, unnumbered(file.name, blocks), file.role)
    return _DELIMITED[kind](file, blocks, sample, settings)


def _other_rows(file: InputFile, settings: CorpusSettings) -> Iterator[Rows]:
    """Read phrase pairs or links."""
    head, chunks = peeked(file.chunks(), b"")
    if file.role == "phrases" and (kind := table_format(head)):
        return _STRUCTURED[kind](file, chunks, settings)
    head, blocks = peeked(line_blocks(file.name, chunks, settings), b"")
    sample = _sample(head)
    if file.role == "phrases":
        return moses.phrase_rows(file, blocks, sample, settings)
    if giza.is_giza(sample):
        return giza.giza_rows(file.name, blocks, file.role)
    if naacl.is_naacl("".join(sample[:1])):
        return naacl.naacl_rows(file.name, blocks, file.role)
    return line_rows(file.name, unnumbered(file.name, blocks, links=True), file.role)


def _sample(block: bytes) -> list[str]:
    """Return the first lines that are not blank."""
    lines = islice(re.finditer(rb"(?m)^[ \t]*+[^\n]+", block), SAMPLE)
    return [line[0].decode(errors="replace") for line in lines]


def _is_table(name: str, sample: Sequence[str], settings: CorpusSettings) -> bool:
    """Whether one side's file is the CSV or TSV that its name says. Plain text has commas too."""
    if not is_named_as_table(name) or not sample:
        return False
    tabs = suffix_of(name) == "tsv"
    rows = delimited.table_of(sample, "\t" if tabs else delimited.best_delimiter(sample)[0])
    if not tabs and {len(row) for row in delimited.table_of(sample, ",")} == {1}:
        return True
    widths = [len(row) for row in rows]
    even = widths.count(commonest(widths)) / (len(widths) or 1)
    if even > 0.5 and preamble_rows(rows, settings):
        return True
    return not tabs and even == 1 and len(rows) > 1


def _delimited_format(file: str, sample: Sequence[str]) -> str:
    """The content decides. The file's name only settles a tie."""
    if not sample:
        return "bars"
    votes = {
        "bars": sum("|||" in line for line in sample) / len(sample),
        "tsv": sum("\t" in line for line in sample) / len(sample),
    }
    named = suffix_of(file)
    if named == "csv" or max(votes.values()) < 0.5:
        votes["csv"] = delimited.best_delimiter(sample)[1]
    best = max(votes, key=lambda layout: (votes[layout], layout == named))
    if votes.get(named, 0) >= 0.5 and not votes["bars"] > votes[named] + 0.25:
        return named
    if votes[best] > (0.5 if best == "csv" else 0):  # any text has some commas
        return best
    if votes["bars"]:
        return "bars"
    raise InputError(
        f"{file}:1: its lines, such as {quoted(sample[0])}, have no separator that hierox "
        "knows: ' ||| ', a tab, or the commas or semicolons of CSV. If it holds one side, give it "
        "as --source or --target. If it holds both, write it as TSV."
    )
