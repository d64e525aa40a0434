"""Print users' words as text: nothing in them can steer a terminal."""

import json
from collections.abc import Iterator, Sequence
from typing import Any

JOINERS = "\u200c\u200d"  # Persian, Indic scripts and emoji are spelt with these


def printable(text: str) -> str:
    """Return `text` with escapes for control and format characters, and for unusual spaces."""
    return "".join(
        each if each.isprintable() or each in JOINERS else each.encode("unicode_escape").decode()
        for each in text
    )


def json_text(value: Any) -> str:
    """Return one line of JSON, in which all that a terminal would not print is escaped."""
    text = json.dumps(value, ensure_ascii=False)
    return "".join(each if each.isprintable() else json.dumps(each)[1:-1] for each in text)


def columns(rows: Sequence[Sequence[str]], aligned: str) -> Iterator[str]:
    """Yield lines whose cells line up by display width. `aligned` has < or > for each column."""
    from rich.cells import cell_len

    widths = [max(map(cell_len, column)) for column in zip(*rows, strict=True)]
    for row in rows:
        cells = []
        for cell, width, side in zip(row, widths, aligned, strict=True):
            padding = " " * (width - cell_len(cell))
            cells.append(cell + padding if side == "<" else padding + cell)
        yield "  ".join(cells).rstrip(" ")
