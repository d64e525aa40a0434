"""Print users' words as text: nothing in them can steer a terminal or pass for a nonterminal."""

import json
import re
from collections.abc import Iterable, Iterator, Mapping, Sequence
from typing import Any

_JOINERS = "\u200c\u200d"  # Persian, Indic scripts and emoji are spelt with these
_LIKE_A_GAP = re.compile(r'"*(X[12]|\[X,?[12]\]|→)"*')


def printable(text: str) -> str:
    """Return `text` with escapes for control and format characters, and for unusual spaces."""
    return "".join(
        each if each.isprintable() or each in _JOINERS else each.encode("unicode_escape").decode()
        for each in text
    )


def decoded(symbols: Iterable[str | int]) -> str:
    """Return words and nonterminals. The latter are X1 and X2, and a word like them is quoted."""
    return " ".join(f"X{each}" if isinstance(each, int) else _word(each) for each in symbols)


def _word(word: str) -> str:
    shown = printable(word.replace("\\", "\\\\"))
    return f'"{shown}"' if _LIKE_A_GAP.fullmatch(word.strip(_JOINERS)) else shown


def json_text(value: Any) -> str:
    """Return one line of JSON, in which all that a terminal would not print is escaped."""
    text = json.dumps(value, ensure_ascii=False)
    return "".join(each if each.isprintable() else json.dumps(each)[1:-1] for each in text)


def figure(value: float) -> str:
    """Return a count or a probability, to about three digits."""
    return f"{value:,.0f}" if value >= 100 else f"{value:.3g}"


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


def heading(name: str, shown: int, found: int) -> str:
    """Return the title of a list that `--limit` may have cut."""
    if shown < found:
        return f"{name}: {shown:,} of {found:,} (--limit shows more)"
    return f"{name}: {f'{found:,}' if found else 'none'}"


def unknown_word_lines(unknown: Iterable[Mapping[str, Any]]) -> Iterator[str]:
    """Yield a line for each word that a model lacks."""
    for each in unknown:
        nearest = ", ".join(map(_word, each["nearest"]))
        yield (
            f"unknown {each['side']} word: {_word(each['word'])}"
            + (f" (nearest: {nearest})" if nearest else "")
        )
