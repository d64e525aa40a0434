"""What a column holds, judged by its first cells."""

import re
from collections.abc import Callable, Sequence
from typing import Any

from hierox_spark.corpus.languages import language_of
from hierox_spark.corpus.readers.names import is_label, language_in

TEXT, EMPTY, LINKS, NUMBERS = "text", "nothing", "links", "numbers or ids"
NESTED, CODES, CONSTANT, LABELS = "nested values", "language codes", "one value", "labels"

VERSE = r"(?:\S++ ){1,3}[0-9]++:[0-9][0-9a-z,:-]*+"
"""The id of a verse, such as `MAT 1:1` or `1 John 3:16-17`."""

_LINKS = re.compile(r"(\s*+[0-9]++[-pP?][0-9]++)++\s*")
_NUMBER = re.compile(
    r"[-+(#]?[0-9.][0-9\s.,:/%)+-]*+([eET][-+]?[0-9][0-9:.+-]*+Z?)?|true|false|nan|none|null"
    rf"|(https?|s3)://\S++|(?=\S*[0-9])[a-z0-9_.:/#@-]++|{VERSE}",
    re.IGNORECASE,
)
_NESTED = re.compile(
    r"""\{\s*(["'])[^"']++\1\s*:.*\}|\[(["'\[{].*["'\]}]|[-0-9][-0-9.e, ]*+)\]""", re.DOTALL
)
_MOST = 0.9


def is_links(cell: str) -> bool:
    """Whether a cell holds Pharaoh links."""
    return _LINKS.fullmatch(cell) is not None


def columns_of(rows: Sequence[Sequence[str]], width: int) -> list[list[str]]:
    """Return the cells of each column that are not blank."""
    return [[row[at] for row in rows if at < len(row) and row[at]] for at in range(width)]


def are_sentences(cells: Sequence[str]) -> bool:
    """Whether most cells have several words."""
    return 2 * sum(" " in cell for cell in cells) > len(cells)


def kind_by_form(cells: Sequence[str]) -> str:
    """Return what the cells hold, by their form alone."""

    def share(test: Callable[[str], Any]) -> float:
        return sum(1 for cell in cells if test(cell)) / len(cells)

    if not cells:
        return EMPTY
    if share(is_links) >= 0.5:
        return LINKS
    if share(_NUMBER.fullmatch) >= _MOST:
        return NUMBERS
    return NESTED if share(_NESTED.fullmatch) >= _MOST else TEXT


def kinds_of(names: Sequence[str], columns: Sequence[Sequence[str]]) -> list[str]:
    """Return what each column holds, by its cells, its name and the other columns."""
    kinds = [kind_by_form(cells) for cells in columns]
    texts = [at for at, kind in enumerate(kinds) if kind == TEXT]
    variety = max((len(set(columns[at])) for at in texts), default=0)
    sentences = sum(are_sentences(columns[at]) for at in texts)
    for at in texts:
        name, cells = names[at], columns[at]
        values, bare = set(cells), not any(" " in cell for cell in cells)
        repeated = len(values) < len(cells) and len(values) < variety
        tongue = language_in(name) and not is_label(name)
        if bare and (sentences > 1 or (repeated and not tongue)) and all(map(_is_code, values)):
            kinds[at] = CODES
        elif tongue:
            continue
        elif len(values) == 1 and repeated and (len(texts) > 2 or (len(cells) > 2 and any(names))):
            kinds[at] = CONSTANT
        elif bare and is_label(name) and not (len(names) == 2 and all(map(language_in, names))):
            kinds[at] = LABELS
        elif 10 * len(values) <= variety and all(each.count(" ") < 3 for each in values):
            kinds[at] = LABELS if len(texts) > 2 or any(names) else TEXT
    return kinds


def _is_code(cell: str) -> bool:
    language = language_of(cell)
    return language is not None and (language.written or bool(language.script))
