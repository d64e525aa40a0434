"""Tables of text: `source ||| target ||| links`, TSV, and CSV as spreadsheets write it.

Each is first brought to lines of cells with a tab between them, and then cut in one way.
"""

import csv
import re
from collections.abc import Iterable, Iterator, Sequence
from contextlib import suppress
from dataclasses import replace
from itertools import chain

import numpy as np

from hierox_spark.corpus.files import InputFile
from hierox_spark.corpus.readers import content
from hierox_spark.corpus.readers.columns import choose, fixed_columns
from hierox_spark.corpus.readers.tables import Layout, commonest, table_layout
from hierox_spark.corpus.report import BAD_RECORD, Fault, quoted
from hierox_spark.corpus.rows import Record, Rows, line_rows, peeked, record_rows
from hierox_spark.corpus.text import unnumbered
from hierox_spark.corpus.tokens import has_words
from hierox_spark.errors import InputError
from hierox_spark.runtime.numeric.arrays import Ragged, offsets_of
from hierox_spark.settings.corpus import CorpusSettings

BARS = " ||| "
_BARS_AS_WORD = re.compile(rb"\|\|\|(?<![^ \n]\|\|\|)(?![^ \n])")
_QUOTED = re.compile(r'"(?:[^"]|"")*+"')
_DECLARATION = re.compile(r"sep=([,;\t|])")
_HIVE_NULL = re.compile(rb"\\N(?<![^\t\n]\\N)(?=[\t\n])")
_SPARK_PART = re.compile(r"part-[0-9]+-[^/]*c[0-9]{3}\.csv")
_QUOTING = 'Put a cell that holds the separator or a " in quotes, and write each " in it twice.'
_REMEDIES = {
    BARS: "The separator is ' ||| ', with a space on each side. If the text itself holds |||, give "
    "separate files.",
    "\t": "Part the fields with one tab, and use no tab within a field.",
}


def bar_rows(
    file: InputFile, blocks: Iterable[bytes], sample: Sequence[str], settings: CorpusSettings
) -> Iterator[Rows]:
    """Read fast_align's or Thrax's layout. Fields after the third are ignored."""
    # A separator that touches a word must not make a file of three fields look like one of two.
    widths = (max(len(bar_fields(line)), min(line.count("|||") + 1, 3)) for line in sample)
    width = commonest(each for each in widths if each > 1) or 2
    table = [bar_fields(line) for line in sample]
    first, second = map(content.kind_by_form, content.columns_of(table, 2))
    if (first, second) == (content.NUMBERS, content.TEXT) and len(table) > 2:  # each row's id
        layout = Layout(choose(file, [""] * width, table, settings), width)
    else:
        layout = Layout(fixed_columns(file, width, settings), width)
    return cut(bar_lines(file.name, unnumbered(file.name, blocks)), layout, BARS)


def bar_fields(line: str) -> list[str]:
    """Return the fields of one line."""
    return [field.strip(" ") for field in _bars_as_tabs(line.encode()).decode().split("\t")]


def bar_lines(file: str, blocks: Iterable[bytes]) -> Iterator[Rows]:
    """Yield lines with a tab wherever `|||` stood as a word of its own."""
    return line_rows(file, map(_bars_as_tabs, blocks), "line")


def _bars_as_tabs(text: bytes) -> bytes:
    return _BARS_AS_WORD.sub(b"\t", text.replace(b"\t", b" "))


def tab_rows(
    file: InputFile, blocks: Iterable[bytes], sample: Sequence[str], settings: CorpusSettings
) -> Iterator[Rows]:
    """Read TSV. Quotation marks are text, unless they follow the rules of CSV."""
    head, blocks = peeked(blocks, b"")
    table = table_of(sample, "\t") if _is_quoted(head) else [line.split("\t") for line in sample]
    return cut(_tab_lines(file.name, blocks), table_layout(file, table, settings), "\t")


def _tab_lines(file: str, blocks: Iterator[bytes]) -> Iterator[Rows]:
    """The first block that has a quotation mark decides for the rest of the file."""
    first = 1
    for block in blocks:
        if b'"' not in block:
            yield from line_rows(file, [block], "line", first)
            first += block.count(b"\n")
        elif _is_quoted(block):
            yield from _csv_lines(file, chain([block], blocks), "\t", first)
        else:
            yield from line_rows(file, chain([block], blocks), "line", first)


def _is_quoted(block: bytes) -> bool:
    lines = _unescaped(block[:-1].decode(errors="replace"), "\t").split("\n")
    cells = [cell for line in lines for cell in line.split("\t") if cell]
    marked = [cell for cell in cells if '"' in cell]
    if all(map(_QUOTED.fullmatch, marked)):
        is_escaped = any('""' in cell[1:-1] or cell == '""' for cell in marked)
        return is_escaped or 2 * len(marked) > len(cells)
    # Quotes may also hold a tab or a line break: then only they make the rows equally wide.
    try:
        widths = {len(row) for row in csv.reader(lines, delimiter="\t", strict=True) if row}
    except csv.Error:
        return False
    return len(widths) == 1 and len({line.count("\t") for line in lines if line}) > 1


def csv_rows(
    file: InputFile, blocks: Iterable[bytes], sample: Sequence[str], settings: CorpusSettings
) -> Iterator[Rows]:
    """Read a table whose cells may be quoted."""
    delimiter = best_delimiter(sample)[0]
    layout = table_layout(file, table_of(sample, delimiter), settings)
    return cut(_csv_lines(file.name, blocks, delimiter), layout, delimiter)


def best_delimiter(sample: Sequence[str]) -> tuple[str, float]:
    """Return the delimiter that gives most rows the same width, and the share of such rows."""
    if sample and (declared := _DECLARATION.fullmatch(sample[0])):
        return declared[1], 1.0
    shares = {}
    for delimiter in "\t;,":  # the rarer it is in text, the less likely it is an accident
        widths = [len(row) for row in table_of(sample, delimiter)]
        shares[delimiter] = widths.count(commonest(n for n in widths if n > 1)) / (len(widths) or 1)
    best = max(shares, key=shares.__getitem__)
    return best if shares[best] else ",", shares[best]


def table_of(sample: Sequence[str], delimiter: str) -> list[list[str]]:
    """Return the cells of the first lines, as far as they are CSV."""
    standard = (_unescaped(line, delimiter) for line in sample if not _DECLARATION.fullmatch(line))
    lines = (_for_csv(line, delimiter) for line in standard)
    rows: list[list[str]] = []
    with suppress(csv.Error):
        rows.extend(map(_flat, csv.reader(lines, delimiter=delimiter, skipinitialspace=True)))
    return rows


def _flat(cells: Sequence[str]) -> list[str]:
    return [cell.replace("\t", " ").replace("\n", " ").strip(" ") for cell in cells]


def _for_csv(line: str, delimiter: str) -> str:
    """Take off the returns that `paste` leaves, and spaces after the last quotation mark."""
    return line.replace("\r" + delimiter, delimiter).rstrip(" ") + "\n"


def _unescaped(text: str, delimiter: str, by_spark: bool = False) -> str:
    """Give standard quoting to the records that escape with a backslash, as Spark's do.

    One that can be read either way is standard, unless the file is known to be written `by_spark`.
    """
    if "\\" not in text:
        return text

    def record(quoted: str) -> str:
        cell = rf'(?:"(?:{quoted})*+"|[^"\n{re.escape(delimiter)}]*+)'
        return rf"^{cell}(?:{re.escape(delimiter)}{cell})*+$"

    def standard(found: re.Match[str]) -> str:
        if found["escaped"] is None:
            return found[0]
        return re.sub(r'"(?:[^"\\]|\\.)*+"', lambda cell: _without_escapes(cell[0]), found[0])

    forms = [record(r'[^"]++|""'), "(?P<escaped>" + record(r'[^"\\]++|\\["\\]') + ")"]
    return re.sub("|".join(forms[::-1] if by_spark else forms), standard, text, flags=re.MULTILINE)


def _without_escapes(cell: str) -> str:
    return re.sub(r"\\(.)", lambda found: found[1].replace('"', '""'), cell)


def _csv_lines(
    file: str, blocks: Iterable[bytes], delimiter: str, first: int = 1
) -> Iterator[Rows]:
    by_spark = _SPARK_PART.search(file) is not None
    texts = (block[:-1].decode(errors="surrogateescape") for block in blocks)
    standard = (_unescaped(text, delimiter, by_spark) for text in texts)
    lines = (_for_csv(line, delimiter) for text in standard for line in text.split("\n"))
    return record_rows(file, _csv_records(file, lines, delimiter, first), ["line"])


def _csv_records(file: str, lines: Iterable[str], delimiter: str, first: int) -> Iterator[Record]:
    reader = csv.reader(lines, delimiter=delimiter, skipinitialspace=True, strict=True)
    while True:
        number = first + reader.line_num
        try:
            line = "\t".join(_flat(next(reader)))
        except StopIteration:
            return
        except csv.Error as error:
            reason = str(error).partition(" - ")[0]
            fault = Fault(BAD_RECORD, file, number, f"the row is not CSV ({reason})", _QUOTING)
            if first + reader.line_num > number + 1:  # an open quote has swallowed other rows
                raise fault.error() from None
            yield number, fault
            continue
        if number > 1 or not line.startswith("sep="):
            yield number, [line]


def cut(blocks: Iterable[Rows], layout: Layout, separator: str) -> Iterator[Rows]:
    """Yield the chosen cells of lines with tabs. `separator` is what the file has for those."""
    for rows in blocks:
        table = _table(rows, layout, separator)
        start = 0
        for stop in [*_header_rows(rows, layout.preamble), rows.size]:
            if start < stop:
                yield table.between(start, stop)
            start = stop + 1


def _table(rows: Rows, layout: Layout, separator: str) -> Rows:
    """A line with too few cells is faulty, and so is one with text in a cell too many."""
    lines = rows.columns["line"]
    without_nulls = _HIVE_NULL.sub(b"  ", lines.values.data)  # Spaces keep the lines' offsets.
    text = np.frombuffer(bytearray(without_nulls).replace(b"\t", b"\n"), np.uint8)
    cells = Ragged(text, np.append(0, np.flatnonzero(text == ord("\n")) + 1))
    firsts = np.searchsorted(cells.offsets, lines.offsets)
    counts = np.diff(firsts)
    row_of = np.repeat(np.arange(rows.size), counts)
    column_of = np.arange(cells.size) - firsts[row_of]

    odd = (counts[row_of] < layout.width) | (column_of >= layout.width)
    faults = dict(rows.faults)
    for row in np.unique(row_of[odd & has_words(*cells)]).tolist():
        line = rows.text("line", row).replace("\t", separator.strip(" "))
        problem = (
            f"expected {layout.width} fields with the separator {separator!r}, but found "
            f"{counts[row]} in {quoted(line)}"
        )
        remedy = _REMEDIES.get(separator, _QUOTING)
        faults.setdefault(row, rows.fault(row, BAD_RECORD, problem, remedy))

    columns = {}
    for role, index in layout.choice.columns.items():
        found = cells.where(column_of == index)
        lengths = np.zeros(rows.size, np.int64)
        lengths[counts > index] = found.lengths
        columns[role] = Ragged(found.values, offsets_of(lengths))
    return replace(rows, columns=columns, faults=faults, sides=layout.choice.sides)


def _header_rows(rows: Rows, preamble: Sequence[Sequence[str]]) -> Iterator[int]:
    """Find the header and its titles wherever they stand: files that were joined repeat them."""
    if not preamble:
        return
    known = [_filled("\t".join(row)) for row in preamble]
    names = b"|".join(re.escape(cell.encode()) for row in preamble for cell in row if cell)
    lines = rows.columns["line"]
    only_names = rb"(?i)\n(?!\n)(?:[ \t]*+(?:%b)(?= *+[\t\n]))*+[ \t]*+(?=\n)" % names
    for match in re.finditer(only_names, b"\n" + lines.values.tobytes()):
        row = int(np.searchsorted(lines.offsets, match.start()))
        cells = _filled(rows.text("line", row))
        if cells in known:
            yield row
        elif sorted(cells) == sorted(known[-1]):
            raise InputError(
                f"{rows.file}:{rows.numbers[row]}: the header comes again, with its columns in "
                "another order. Give the files that were joined here as the parts of a folder."
            )


def _filled(line: str) -> list[str]:
    return [cell.strip().lower() for cell in line.split("\t") if cell.strip()]
