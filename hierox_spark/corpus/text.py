"""Cut a text file into lines. Lines end at LF or CRLF or, in a file with no LF, at CR."""

import re
from collections.abc import Iterable, Iterator
from functools import partial

from hierox_spark.corpus.decoding import undecodable
from hierox_spark.corpus.files import InputFile
from hierox_spark.corpus.formats import recoded
from hierox_spark.corpus.readers.content import VERSE
from hierox_spark.corpus.report import BAD_BYTES, Fault, quoted
from hierox_spark.corpus.rows import peeked
from hierox_spark.corpus.signs import SAMPLE_LINES
from hierox_spark.errors import InputError
from hierox_spark.runtime.progress import log
from hierox_spark.runtime.storage.streams import STANDARD_STREAM
from hierox_spark.settings.corpus import CorpusSettings

_MARK = "\ufeff".encode()
# Joining files leaves a mark at the start of a line, and pasting them at the start of a field.
_STRAY_MARKS = re.compile(rb"(?m)^(?:%b)+|(?<=[ \t,;])(?:%b)++(?=\S)" % (_MARK, _MARK))
# Pasting files that have CRLF leaves a return at the end of each field.
_LAST_RETURNS = re.compile(rb"\r(?<!\r\r)\r*+(?= *+(?:[\t\n]|\|\|\|))")
WORD = re.compile(r"[^ \t\r]+")

_NUMBER = re.compile(rb"(?m)^ *+[0-9]++(?:\t|(?=\n))")
_ID = re.compile(rb"(?m)^ *+(?:%b|[A-Za-z_.:#/-]*+[0-9][\w.:#/-]*+)(?:\t|(?=\n))" % VERSE.encode())


def numbered_lines(
    file: InputFile, settings: CorpusSettings, remedy: str = ""
) -> Iterator[tuple[int, str]]:
    """Yield each line after its number, or raise `InputError` at one that is not text."""
    blocks = line_blocks(file.name, file.chunks(live=file.location == STANDARD_STREAM), settings)
    return text_lines(file.name, blocks, remedy)


def text_lines(name: str, blocks: Iterable[bytes], remedy: str = "") -> Iterator[tuple[int, str]]:
    """Like `numbered_lines`, for the output of `line_blocks`."""
    lines = (line for block in blocks for line in block[:-1].split(b"\n"))
    for number, line in enumerate(lines, 1):
        if problem := undecodable(line):
            raise Fault(BAD_BYTES, name, number, problem, remedy).error()
        yield number, line.decode()


def line_blocks(
    name: str, chunks: Iterable[bytes], settings: CorpusSettings, is_text: bool = False
) -> Iterator[bytes]:
    """Yield blocks of whole lines as UTF-8, each line ended by LF, with no byte-order marks."""
    limit = settings.max_line_bytes
    pending, lines, end = b"", 0, b""
    for chunk in recoded(name, chunks, settings.encoding, is_text):
        pending += chunk
        if not end and b"\n" in pending:
            end = b"\n"
        elif not end and len(pending) > limit + 1:
            end = b"\r"
        cut = pending.rfind(end) + 1 if end else 0
        if end == b"\r" and b"\n" in pending:
            raise InputError(f"{name}: lines end in CR at first, but later in LF. Use one kind.")
        block = _tidied(pending[:cut], end)
        pending = pending[cut:]
        _check_lengths(name, block + pending if end else b"", lines, limit)
        if block:
            lines += block.count(b"\n")
            yield block
    if pending.replace(_MARK, b""):
        end = end or b"\r"
        yield _tidied(pending.removesuffix(end) + end, end)


def decoded(name: str, chunks: Iterable[bytes]) -> str:
    """Return the whole output of `as_utf8`, or raise `InputError` at its first bad line."""
    content = b"".join(chunks)
    if undecodable(content):
        for number, line in enumerate(content.split(b"\n"), 1):
            if problem := undecodable(line):
                raise Fault(BAD_BYTES, name, number, problem).error()
    return content.decode()


def _tidied(block: bytes, end: bytes) -> bytes:
    if end == b"\r":
        block = block.replace(b"\r", b"\n")
    elif b"\r" in block:
        block = block.replace(b"\r\n", b"\n")
        block = _LAST_RETURNS.sub(b"", block)
    block = block.removeprefix(_MARK)
    return _STRAY_MARKS.sub(b"", block) if _MARK in block else block


def _check_lengths(name: str, text: bytes, lines_before: int, limit: int) -> None:
    start = 0
    while len(text) - start > limit + 1:
        last = text.rfind(b"\n", start, start + limit + 1)
        if last < 0:
            number = lines_before + text.count(b"\n", 0, start) + 1
            raise InputError(
                f"{name}:{number}: the line is longer than {limit:,} bytes. Give one sentence a "
                "line, or raise --max-line-bytes."
            )
        start = last + 1


def unnumbered(name: str, blocks: Iterable[bytes], links: bool = False) -> Iterator[bytes]:
    """Drop the numbers or ids that some tools put before each line, with a tab.

    They are taken off the output of `line_blocks`, if each of its first lines has its own.
    """
    pattern = _NUMBER if links else _ID  # a link looks like an id
    head, blocks = peeked(blocks, b"")
    lines = [line for line in head.split(b"\n", SAMPLE_LINES)[:-1] if line.strip()]
    ids = [found[0] for line in lines if (found := pattern.match(line + b"\n"))]
    tabbed = {each for each in ids if each.endswith(b"\t")}
    if len(ids) < len(lines) or len(tabbed) < max(2, len(lines) // 2):
        return blocks
    log.warning(
        "%s: each line starts with its number and a tab, as %s does. The numbers are dropped.",
        name,
        quoted(lines[0], 40),
    )
    return map(partial(pattern.sub, b""), blocks)
