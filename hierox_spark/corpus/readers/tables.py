"""Find the header of a table of text, and how wide its rows are."""

import re
from collections import Counter
from collections.abc import Iterable, Sequence
from typing import NamedTuple

from hierox_spark.corpus.files import InputFile
from hierox_spark.corpus.languages import code_of, language_of
from hierox_spark.corpus.readers import content
from hierox_spark.corpus.readers.columns import Choice, Table, choose
from hierox_spark.corpus.readers.content import is_usual, language_in
from hierox_spark.corpus.report import quoted
from hierox_spark.runtime.progress import log
from hierox_spark.runtime.refusals import refuse_unless
from hierox_spark.settings.corpus import CorpusSettings

_TITLE_ROWS = 5
_IDENTIFIER = re.compile(r"[^\W\d]\w*_\w+|[A-Za-z]+[ _]?[0-9]|[A-Za-z]")
_NAME = re.compile(r"[^\W\d][^.!?]{0,30}|#|Nr?o?\.|")


class Layout(NamedTuple):
    """How to read a table.

    Attributes:
        width: the number of cells in a row.
        preamble: the header and any title rows above it, which hold no pairs.
    """

    choice: Choice
    width: int
    preamble: Table = ()


def commonest(counts: Iterable[int]) -> int:
    """Return the most frequent item, the earliest in a tie, or 0 if there is none."""
    return next((count for count, _ in Counter(counts).most_common(1)), 0)


def table_layout(file: InputFile, sample: Table, settings: CorpusSettings) -> Layout:
    """Work out the layout from the first rows."""
    sample = [["" if cell == "\\N" else cell.strip(" \t") for cell in row] for row in sample]
    least = 2 if file.role == "bitext" else 1
    width = commonest(len(row) for row in sample if len(row) > 1) or least
    while width > least and not any(any(row[width - 1 : width]) for row in sample):
        width -= 1
    if not (top := preamble_rows(sample, settings)):
        _check_first_pair(file, sample, settings)
        return Layout(choose(file, [""] * width, sample, settings), width)
    header = sample[top - 1]
    log.info("%s: %s is read as a header", file.name, quoted(", ".join(header)))
    names = header[: max(index + 1 for index, name in enumerate(header) if name)]
    below = [row for row in sample[top:] if row not in sample[:top]]
    return Layout(choose(file, names, below, settings), max(width, len(names)), sample[:top])


def preamble_rows(sample: Table, settings: CorpusSettings) -> int:
    """Return the number of rows up to and with the header, or 0 if there is none."""
    if sample and all(len(row) < 2 for row in sample):
        return int(any(map(is_usual, sample[0])))
    for at, row in enumerate(sample[:_TITLE_ROWS]):
        if _is_header(row, [each for each in sample[at + 1 :] if each != row], settings):
            return at + 1
        if sum(map(bool, row)) > 1:
            break
    return 0


def _is_header(row: Sequence[str], below: Table, settings: CorpusSettings) -> bool:
    cells = [cell for cell in row if cell]
    if any(map(content.is_links, row)) or len(cells) < 2:
        return False
    given = {name.lower() for name in (*settings.column_names, *settings.language_pair)}
    columns = content.columns_of(below, len(row))
    # A code that the next rows repeat gives a row's language, and names no column.
    names = [cell for cell, column in zip(row, columns, strict=True) if cell not in column[:3]]
    known = [
        it for it in names if it and not it.isdigit() and (it.lower() in given or is_usual(it))
    ]
    if len({_meaning(name) for name in known}) > 1:
        return True
    kinds = [content.kind_by_form(each) for each in columns]
    if content.TEXT not in kinds:
        return False
    if cells == [str(number) for number in range(len(cells))]:  # as pandas names columns
        return True
    for cell, kind in zip(row, kinds, strict=True):
        if kind == content.LINKS and cell.isalpha():
            return True
        named = content.kind_by_form([cell]) == content.TEXT
        if kind == content.NUMBERS and named and len(below) > 1 and all(map(_NAME.fullmatch, row)):
            return True
    if not any(map(content.are_sentences, columns)) or len(set(cells)) < len(cells):
        return False
    if all(cell in known or _IDENTIFIER.fullmatch(cell) for cell in cells):
        return any(len(cell) > 1 and cell not in known for cell in cells)
    # The code of a small language counts beside that of a large one.
    codes = all(len(cell) == 3 and cell.islower() and language_of(cell) for cell in cells)
    return codes and any(len(code_of(cell)) == 2 for cell in known)


def _meaning(name: str) -> object:
    """Make one of "German" and "Deutsch", which are a pair of words and no header."""
    tag = language_in(name)
    return language_of(tag) if tag == name.lower() else name.lower()


def _check_first_pair(file: InputFile, sample: Table, settings: CorpusSettings) -> None:
    """Refuse a first row such as "Original sentence, Done by hand", which may be a header."""
    if len(sample) < 4 or not all(map(_NAME.fullmatch, sample[0])):
        return
    problem = (
        f"{file.name}:1: {quoted(', '.join(sample[0]))} may be a header or a pair. If it is a "
        "header, give its names in --columns."
    )
    below = [cell for row in sample[1:] for cell in row if cell]
    if content.are_sentences(below) and any(" " in it and is_usual(it) for it in sample[0]):
        refuse_unless(settings.insist, problem)
    elif all(map(str.isalpha, sample[0])) and all(" " in cell for cell in below):
        log.warning("%s It is read as a pair.", problem)
