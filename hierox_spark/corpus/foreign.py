"""Name the kinds of file that are given as text by mistake, each with its remedy."""

import codecs
import re
from collections.abc import Iterable, Iterator

from hierox_spark.corpus.decoding import as_utf8, codec_name, undecodable
from hierox_spark.corpus.rows import peeked
from hierox_spark.errors import InputError

PARQUET = rb"PAR1[\x00-\x1f]"
ARROW = rb"ARROW1\0\0|\xff\xff\xff\xff..[\0-\x0f]\0[\x04-\x20]\0\0\0"

_UNPACK = "Unpack it, and give the files in it."
_EXPORT = "Export its text as TSV, JSON lines or Parquet."
_KINDS = [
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
    (PARQUET, "a Parquet file", "Give it as --bitext, or give plain text here."),
    (ARROW, "an Arrow file", "Give it as --bitext, or give plain text here."),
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
_HEAD_BYTES = 1 << 14


def refuse_foreign(name: str, head: bytes, encoding: str | None) -> None:
    """Raise `InputError` if a file that starts so, once decompressed, is not text to read."""
    head = head[:_HEAD_BYTES]
    text = b"".join(as_utf8([head], encoding))
    for pattern, kind, remedy in _KINDS:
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


def recoded(name: str, chunks: Iterable[bytes], encoding: str | None) -> Iterator[bytes]:
    """Like `as_utf8`, but refuse a foreign file, and one in UTF-8 that `encoding` would garble."""
    head, chunks = peeked(chunks, b"")
    refuse_foreign(name, head, encoding)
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
