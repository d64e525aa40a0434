"""Tell from its first bytes whether a file is plain lines, has a structure, or is *foreign*.

Foreign files are those that are given as text by mistake. Each kind has its remedy.
"""

import codecs
import json
import re
from collections.abc import Iterable, Iterator
from typing import Any

from hierox_spark.corpus.decoding import as_utf8, codec_name, undecodable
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

_PARQUET = rb"PAR1[\x00-\x1f]"
_ARROW = rb"ARROW1\0\0|\xff\xff\xff\xff..[\0-\x0f]\0[\x04-\x20]\0\0\0"

_UNPACK = "Unpack it, and give the files in it."
_EXPORT = "Export its text as TSV, JSON lines or Parquet."
_FOREIGN = [
    (rb".{257}ustar[\0 ]", "a tar archive", "Unpack it with `tar xf`, and give the files in it."),
    (rb"PK\x03\x04", "a zip archive or a spreadsheet", "Unpack it, or save it as CSV."),
    (rb"7z\xbc\xaf\x27\x1c", "a 7-Zip archive", _UNPACK),
    (rb"Rar!\x1a\x07", "a RAR archive", _UNPACK),
    (rb"\x04\x22\x4d\x18", "compressed with LZ4", "Decompress it with `lz4 -d`."),
    (rb"\x1f\x9d", "compressed with `compress`", "Decompress it with `gzip -d`."),
    (rb"\x1f\x8b\x08|\xfd7zXZ\0", "compressed twice", "Decompress it once."),
    (rb"\xd0\xcf\x11\xe0", "an Excel or Word file", "Save it as CSV or as plain text."),
    (rb"%PDF-[0-9]", "a PDF file", "Give its text, one sentence a line."),
    (rb"\{\\rtf1", "an RTF file", "Save it as plain text."),
    (rb"SQLite format 3\0", "an SQLite database, as Trados' .sdltm is", _EXPORT),
    (rb"\x80[\x04\x05]\x95|\x80[\x02\x03][]}(c]", "a Python pickle", _EXPORT),
    (rb"\x93NUMPY|\x89HDF\r\n", "a NumPy or HDF5 file", _EXPORT),
    (rb"Obj\x01|ORC[\x00-\x1f]|FEA1\0", "an Avro, ORC or Feather 1 file", _EXPORT),
    (_PARQUET, "a Parquet file", "Give it as --bitext, or give plain text here."),
    (_ARROW, "an Arrow file", "Give it as --bitext, or give plain text here."),
    (rb"MMIDIDX\0", "the index of fairseq's binary data", "Give the text that it was made from."),
    (rb"\0\x05\x16\x07", "macOS's notes on a file", "Give the file without ._ in its name."),
    (rb"\xff\xfe\0\0|\0\0\xfe\xff", "in UTF-32", "Convert it with `iconv -f utf-32 -t utf-8`."),
    (rb"mmap lm ", "a binary KenLM model", "Give the ARPA file that it was built from."),
    (
        rb"\xde\x12\x04\x95|\x95\x04\x12\xde",
        "a compiled gettext file (MO)",
        "Convert it with `msgunfmt`, and then to TMX with `po2tmx`.",
    ),
    (
        rb'(?:#[^\n]*+\n|\s)*+msg(?:id|ctxt)[ \t]+"',
        "a gettext file (PO)",
        "Convert it to TMX, as `po2tmx` of the Translate Toolkit does.",
    ),
    (
        rb"version https://(git-lfs|hawser)\.github\.com/spec/",
        "a Git LFS pointer, and not the file itself",
        "Fetch the file with `git lfs pull`.",
    ),
    (
        rb"[./]*(git/|/)annex/objects/\S+\s*\Z",
        "a git-annex pointer, and not the file itself",
        "Fetch the file with `git annex get`.",
    ),
    (
        rb"(?i:\s*+(<\?xml[^>]*+>\s*+)?(<!doctype html|<html[\s>]))",
        "a web page",
        "If a download gave it, download the raw file instead.",
    ),
    (
        rb"WEBVTT\s|\s*+[0-9]++\s++[0-9]++:[0-9:,.]++ --> ",
        "a file of subtitles",
        "Align its sentences with those of the other language, and give one a line.",
    ),
    (
        rb"\s*+\\(?:id [0-9A-Z]{3}|[cv] [0-9]++)\s",
        "scripture in USFM",
        "Extract its verses, and give one a line.",
    ),
    (
        rb"(?:#[^\n]*+\n)*+1(?:-2)?(?:\t[^\t\n]++){9}\n[12]\t(?:[^\n]*+\n)+?\n(?:#|1\t)",
        "in CoNLL-U, with one word a line",
        "Give one sentence a line.",
    ),
]
_CONTROLS = re.compile(rb"[\x01-\x08\x10-\x1a\x1c-\x1f]")
_FOREIGN_HEAD_BYTES = 1 << 14


def format_of(name: str, head: bytes, encoding: str | None) -> str:
    """Return "parquet", "arrow", "tmx", "sgml", "jsonl", "json" or else "text".

    Any XML that is no test set counts as "tmx", whose reader says what it is instead.
    """
    if kind := table_format(head):
        return kind
    _refuse_foreign(name, head, encoding)
    text = b"".join(as_utf8([head[:_HEAD_BYTES]], encoding)).lstrip()
    if root := _ROOT.match(text):
        element = root[2].lower()
        if element in _TEST_SET_ROOTS and (b"set" in element or re.search(rb"(?i)<seg[\s>]", text)):
            return "sgml"
        if element in _OTHER_ROOTS or text.startswith(b"<?xml"):
            return "tmx"
    return _json_format(name, text)


def table_format(head: bytes) -> str | None:
    """Return "parquet" or "arrow", if a file starts as one of those does."""
    kinds = {"parquet": _PARQUET, "arrow": _ARROW}
    return next((kind for kind, start in kinds.items() if re.match(start, head, re.DOTALL)), None)


def _json_format(name: str, text: bytes) -> str:
    lines = [line for line in re.split(rb"[\r\n]+", text, maxsplit=_JSON_LINES) if line.strip()]
    values = [json_value(line.decode(errors="replace")) for line in lines[:_JSON_LINES]]
    if suffix_of(name) in ("json", "jsonl") and {type(value) for value in values} == {str}:
        return "jsonl"  # under another name, these are sentences in quotation marks
    records = sum(map(_is_record, values))
    if len(lines) == 1 and records:
        return "json" if _holds_records(values[0]) else "jsonl"
    if records and 2 * records >= len(values) and lines[0].strip() not in (b"[", b"{"):
        return "jsonl"
    return "json" if _JSON_START.match(text) else "text"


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


def _refuse_foreign(name: str, head: bytes, encoding: str | None) -> None:
    """Raise `InputError` if a file that starts so, once decompressed, is not text to read."""
    head = head[:_FOREIGN_HEAD_BYTES]
    text = b"".join(as_utf8([head], encoding))
    for pattern, kind, remedy in _FOREIGN:
        if re.match(pattern, head, re.DOTALL) or re.match(pattern, text, re.DOTALL):
            raise InputError(f"{name}: it is {kind}. {remedy}")
    codec = re.search(r"\.(snappy|lz4|lzo|deflate)$", name)  # These have no magic number.
    if codec and (head.startswith(b"\0") or (head.startswith(b"x") and undecodable(head))):
        raise InputError(
            f"{name}: it is compressed with Hadoop's {codec[1]}. Write it with gzip, or read it "
            "in Spark and pass the DataFrame."
        )
    # In the wrong byte order, a line feed of UTF-16 reads as U+0A00, which is no character.
    wide_ends = max(text.count(b"\0\n"), text.count(b"\n\0"), text.count("\u0a00".encode()))
    if 2 * wide_ends > text.count(b"\n"):
        raise InputError(
            f"{name}: it is UTF-16 or UTF-32 with no byte-order mark. Name its encoding with "
            "--encoding, such as utf-16-le or utf-16-be."
        )
    if b"\0" in text and len(_CONTROLS.findall(text)) > 8 + len(head) / 25:
        raise InputError(
            f"{name}: it is a binary file of a kind that hierox does not know. {_EXPORT}"
        )


def recoded(
    name: str, chunks: Iterable[bytes], encoding: str | None, is_text: bool = False
) -> Iterator[bytes]:
    """Like `as_utf8`, but refuse a foreign file, and one in UTF-8 that `encoding` would garble."""
    head, chunks = peeked(chunks, b"")
    if not is_text:
        _refuse_foreign(name, head, encoding)
    if (codec := codec_name(encoding)) != "utf-8" and not head.startswith(codecs.BOM_UTF8):
        chunks = _unless_utf8(name, chunks, codec)
    return as_utf8(chunks, encoding)


def _unless_utf8(name: str, chunks: Iterator[bytes], codec: str) -> Iterator[bytes]:
    for chunk in chunks:
        if chunk.isascii() and not codec.startswith(("utf-16", "utf-32")):
            yield chunk  # it reads the same either way
            continue
        lines = chunk[: chunk.rfind(b"\n") + 1] or chunk
        if not undecodable(lines) and (chunk.isascii() or not lines.isascii()):
            raise InputError(
                f"{name}: it is UTF-8, and would be garbled if read as {codec}. Give all files in "
                "one encoding, and name no other; `iconv` converts them."
            )
        yield chunk
        yield from chunks
