"""The links of the NAACL 2003 shared task: `sentence source target [S|P] [confidence]`, from 1.

Lines may come in any order, so the file is held in memory.
"""

import re
from collections import defaultdict
from collections.abc import Iterable, Iterator
from dataclasses import replace

from hierox_spark.corpus.readers.giza import MAX_GAP
from hierox_spark.corpus.report import BAD_LINK, Fault, quoted
from hierox_spark.corpus.rows import Record, Rows, each_line, record_rows
from hierox_spark.errors import InputError

_LINK = re.compile(
    r"\s*+([0-9]{1,9})\s++([0-9]{1,9})\s++([0-9]{1,9})(?:\s++([SPsp]))?(?:\s++[0-9.eE+-]++)?\s*+",
    re.ASCII,
)
_SENTENCE = re.compile(r"\s*+([0-9]{1,9})\s", re.ASCII)
_REMEDY = "Write the sentence, the source position and the target position, all from 1."


def is_naacl(first_line: str) -> bool:
    """Whether a file that starts so is in this format."""
    return _LINK.fullmatch(first_line) is not None


def naacl_rows(file: str, blocks: Iterable[bytes], role: str) -> Iterator[Rows]:
    """Yield each sentence's links as Pharaoh text. Position 0 is NULL, and makes no link."""
    for rows in record_rows(file, _records(file, blocks), [role]):
        yield replace(rows, sparse=True)


def _records(file: str, blocks: Iterable[bytes]) -> Iterator[Record]:
    first_lines: dict[int, int] = {}
    links: defaultdict[int, str] = defaultdict(str)
    faults: dict[int, Fault] = {}
    for number, line in each_line(blocks):
        if not line.strip(" \t"):
            continue
        link, start = _LINK.fullmatch(line), _SENTENCE.match(line)
        sentence = int(start[1]) if start else 0
        first_lines.setdefault(sentence, number)
        if not link or not sentence:
            fault = Fault(BAD_LINK, file, number, f"{quoted(line)} is not a link", _REMEDY)
            if not sentence:  # there is no telling which pair to leave out
                raise fault.error()
            faults.setdefault(sentence, fault)
        elif (source := int(link[2])) and (target := int(link[3])):
            sign = "p" if link[4] in ("P", "p") else "-"
            links[sentence] += f"{source - 1}{sign}{target - 1} "
    done = 0
    for sentence, number in sorted(first_lines.items()):
        if sentence > done + MAX_GAP:
            raise InputError(f"{file}:{number}: sentence {sentence} follows {done}. {_REMEDY}")
        for each in range(done + 1, sentence + 1):
            yield number, faults.get(each) or [links.pop(each, "")]
        done = sentence
