"""GIZA++'s `A3.final`: a header, one sentence, and the other with the positions of its links.

Thot writes the same, with a count or a score for a header.
"""

import re
from collections.abc import Iterable, Iterator, Sequence

import numpy as np

from hierox_spark.corpus.links import outside, swapped
from hierox_spark.corpus.readers.columns import SAMPLE
from hierox_spark.corpus.report import BAD_RECORD, OTHER_SENTENCE, OUT_OF_RANGE, Fault, quoted
from hierox_spark.corpus.rows import Record, Rows, each_line, record_rows
from hierox_spark.corpus.tokens import Tokens, tokens_of
from hierox_spark.errors import InputError
from hierox_spark.runtime.numeric.arrays import Array, Ragged

MAX_GAP = 1_000_000
"""The most pairs in a row that a file of numbered sentences may pass over."""

_HEADER = re.compile(r"[ \t]*#[ \t]*Sentence[ \t]+pair[ \t]*\(([0-9]{1,18})\)")
_NULL = re.compile(r"[ \t]*NULL[ \t]+\(\{")
_ENTRY = re.compile(r"[ \t]*+([^ \t]++)[ \t]++\(\{((?:[ \t]++[0-9]{1,9}+)*+)[ \t]*+\}\)[ \t]*+")
_LINKED, _PLAIN = " linked sentence", " plain sentence"
"""Added to a role, these name the columns of a file's own sentences."""


def is_giza(first_lines: Sequence[str]) -> bool:
    """Whether a file that starts so is in this format, with GIZA++'s headers or any others."""
    if not first_lines or not first_lines[0].lstrip().startswith("#"):
        return False
    return bool(_HEADER.match(first_lines[0])) or any(map(_NULL.match, first_lines[1:3]))


def giza_rows(file: str, blocks: Iterable[bytes], role: str) -> Iterator[Rows]:
    """Yield links from the third line's words to the second's, and both sentences."""
    roles = [role, role + _LINKED, role + _PLAIN]
    return record_rows(file, _records(file, each_line(blocks)), roles)


def _records(file: str, lines: Iterator[tuple[int, str]]) -> Iterator[Record]:
    done = 0
    for number, line in lines:
        if not line.strip(" \t"):
            continue
        header = _HEADER.match(line)
        (_, plain), (last, linked) = next(lines, (0, "")), next(lines, (0, ""))
        if not line.lstrip().startswith("#") or not last:
            raise InputError(
                f"{file}:{number}: expected a line that starts with # and two more lines, but "
                f"found {quoted(line)}. Give the whole A3.final file, as GIZA++ wrote it."
            )
        pair = int(header[1]) if header else done + 1
        if pair == 1:  # the start of another file that was joined to this one
            done = 0
        if not done < pair <= done + MAX_GAP:
            raise InputError(
                f"{file}:{number}: sentence pair {pair} follows pair {done}. Merge the parts that "
                "MGIZA wrote into one file, in the order of the text."
            )
        for _ in range(done + 1, pair):
            yield number, ("", "", "")
        done = pair
        if cells := _cells(plain, linked):
            yield last, cells
        else:
            problem = f"expected 'NULL ({{ }}) word ({{ 1 }})', not {quoted(linked)}"
            yield last, Fault(BAD_RECORD, file, last, problem)


def _cells(plain: str, linked: str) -> tuple[str, str, str] | None:
    entries, at = [], 0
    while entry := _ENTRY.match(linked, at):
        entries.append((entry[1], [int(position) for position in entry[2].split()]))
        at = entry.end()
    if at < len(linked) or not entries or entries[0][0] != "NULL":
        return None
    links = (f"{i}-{j - 1}" for i, (_, positions) in enumerate(entries[1:]) for j in positions)
    return " ".join(links), " ".join(word for word, _ in entries[1:]), plain


class GizaCheck:
    """Compares a file's own sentences with the text, which also tells the file's direction."""

    def __init__(self) -> None:
        self._reversed: dict[str, bool] = {}

    @staticmethod
    def applies(rows: Rows, role: str) -> bool:
        """Whether these links came from `giza_rows`."""
        return role + _PLAIN in rows.columns

    def oriented(
        self, rows: Rows, role: str, links: Ragged, sides: Sequence[Tokens], live: Array
    ) -> tuple[Ragged, dict[int, Fault]]:
        """Return the links as source-target, and a fault where they are for other text."""
        own = [tokens_of(rows.columns[role + line]) for line in (_LINKED, _PLAIN)]
        live = live & (links.lengths > 0)
        if rows.file not in self._reversed and live.any():
            sample = np.flatnonzero(live)[:SAMPLE]
            straight, crossed = (_likeness(each, sides, sample) for each in (own, own[::-1]))
            self._reversed[rows.file] = crossed > straight
        if self._reversed.get(rows.file):
            own, links = own[::-1], swapped(links)
        theirs, ours = (np.stack([each.rows.lengths for each in pair]) for pair in (own, sides))
        faults = {}
        for row in np.flatnonzero(live & (theirs != ours).any(axis=0)).tolist():
            problem = (
                f"GIZA++ aligned sentences of {theirs[0, row]} and {theirs[1, row]} words, but the "
                f"source has {ours[0, row]} and the target has {ours[1, row]}"
            )
            faults[row] = rows.fault(row, OTHER_SENTENCE, problem)
        for row in np.flatnonzero(live & (outside(links, ours[0], ours[1]) >= 0)).tolist():
            problem = "a position lies past the end of the sentence in the line above"
            faults.setdefault(row, rows.fault(row, OUT_OF_RANGE, problem))
        return links, faults


def _likeness(these: Sequence[Tokens], those: Sequence[Tokens], sample: Array) -> int:
    """Count the sentences of equal length, and their equal words."""
    score = 0
    for this, that in zip(these, those, strict=True):
        for row in sample:
            a, b = this.rows.row(row), that.rows.row(row)
            if len(a) == len(b):
                pairs = zip(a, b, strict=True)
                score += 1 + sum(this.words[i].lower() == that.words[j].lower() for i, j in pairs)
    return score
