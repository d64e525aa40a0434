"""Tell from its first bytes whether a file is plain lines, or has a structure."""

import json
import re
from collections.abc import Iterable, Iterator
from typing import Any

from hierox_spark.corpus.decoding import as_utf8, codec_name
from hierox_spark.corpus.foreign import ARROW, PARQUET, recoded, refuse_foreign
from hierox_spark.corpus.report import quoted
from hierox_spark.corpus.rows import peeked
from hierox_spark.errors import InputError

_HEAD_BYTES = 1 << 21
_JSON_LINES = 20
_ROOT = re.compile(
    rb"(?:\s|<\?.*?\?>|<!--.*?-->|<!DOCTYPE\s[^\[>]*+>)*+<(!DOCTYPE\s+)?([\w:-]+)", re.S
)
_TEST_SET_ROOTS = {b"srcset", b"refset", b"tstset", b"mteval", b"dataset", b"doc", b"seg"}
_OTHER_ROOTS = {b"tmx", b"xliff", b"tbx", b"martif", b"cesalign"}
_DECLARED = re.compile(rb"""\s*<\?xml[^>]*encoding\s*=\s*["']([\w.-]+)""")
_JSON_START = re.compile(
    rb'\[\s*(\{\s*"[^"\n]*"\s*:|\[\s*["\[0-9]|"[^\n]*",\s*\n\s*")|\{\s*"[^"\n]*"\s*:'
)


def format_of(name: str, head: bytes, encoding: str | None) -> str:
    """Return "parquet", "arrow", "tmx", "sgml", "jsonl", "json" or else "text".

    Any XML that is no test set counts as "tmx", whose reader says what it is instead.
    """
    if kind := table_format(head):
        return kind
    refuse_foreign(name, head, encoding)
    text = b"".join(as_utf8([head[:_HEAD_BYTES]], encoding)).lstrip()
    if root := _ROOT.match(text):
        element = root[2].lower()
        if element in _TEST_SET_ROOTS and (b"set" in element or re.search(rb"(?i)<seg[\s>]", text)):
            return "sgml"
        if element in _OTHER_ROOTS or text.startswith(b"<?xml"):
            return "tmx"
    return _json_format(name, text) or "text"


def table_format(head: bytes) -> str | None:
    """Return "parquet" or "arrow", if a file starts as one of those does."""
    kinds = {"parquet": PARQUET, "arrow": ARROW}
    return next((kind for kind, start in kinds.items() if re.match(start, head, re.DOTALL)), None)


def _json_format(name: str, text: bytes) -> str | None:
    lines = [line for line in re.split(rb"[\r\n]+", text, maxsplit=_JSON_LINES) if line.strip()]
    values = [json_value(line.decode(errors="replace")) for line in lines[:_JSON_LINES]]
    if suffix_of(name) in ("json", "jsonl") and {type(value) for value in values} == {str}:
        return "jsonl"  # under another name, these are sentences in quotation marks
    records = sum(map(_is_record, values))
    if len(lines) == 1 and records:
        return "json" if _holds_records(values[0]) else "jsonl"
    if records and 2 * records >= len(values) and lines[0].strip() not in (b"[", b"{"):
        return "jsonl"
    return "json" if _JSON_START.match(text) else None


def json_value(line: str) -> Any:
    """Return what a line of JSON holds, or None."""
    try:
        return json.loads(line)
    except (ValueError, RecursionError):
        return None


def _is_record(value: Any) -> bool:
    if isinstance(value, list):
        nested = any(isinstance(item, list | dict) for item in value)
        return nested or (len(value) > 1 and any(isinstance(item, str) for item in value))
    return isinstance(value, dict) and bool(value)


def _holds_records(value: Any) -> bool:
    """Whether the one line of a file is a whole table, and not one row."""
    if isinstance(value, list):
        texts = [item for item in value if isinstance(item, str)]
        sentences = sum(bool(re.search(r"[^\W\d] [^\W\d]", text)) for text in texts)
        return len(value) > 3 or sentences > 2 or not texts
    fields = [item for key, item in value.items() if not re.search("link|align", key)]
    tables = (
        all(map(str.isdigit, item))
        if isinstance(item, dict)
        else any(" " in str(each) for each in item)
        for item in fields
        if isinstance(item, dict | list)
    )
    return any(tables) and sum(isinstance(item, str) and " " in item for item in fields) < 2


def xml_as_utf8(name: str, chunks: Iterable[bytes], encoding: str | None) -> Iterator[bytes]:
    """Recode XML from `encoding`, or else from the one that it declares."""
    head, chunks = peeked(chunks, b"")
    if encoding is None and (declared := _DECLARED.match(head)):
        try:
            encoding = codec_name(declared[1].decode())
        except InputError:
            raise InputError(
                f"{name}:1: the encoding {quoted(declared[1])} is not known. Give one with "
                "--encoding."
            ) from None
        if encoding.startswith(("utf-16", "utf-32")):  # the declaration itself was read as ASCII
            encoding = None
    return recoded(name, chunks, encoding)


def is_named_as_table(name: str) -> bool:
    """Whether a file's name says that it is CSV or TSV."""
    return suffix_of(name) in ("csv", "tsv")


def suffix_of(name: str) -> str:
    """Return the ending of a file's name, less that of its compression."""
    return re.sub(r"\.(gz|bz2|xz|zstd?)$", "", name.lower()).rpartition(".")[2]
