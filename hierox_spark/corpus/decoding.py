"""Turn bytes in any encoding into UTF-8, such that what could not be decoded stays invalid.

A later check of each line then finds bad bytes of every encoding, and knows their line.
"""

import codecs
import re
from collections.abc import Iterable, Iterator
from itertools import chain

from hierox_spark.errors import InputError

_KEEP = "hierox.keep"


def _as_surrogate(error: UnicodeError) -> tuple[str, int]:
    assert isinstance(error, UnicodeDecodeError)
    return chr(0xDC00 + error.object[error.start]), error.end


codecs.register_error(_KEEP, _as_surrogate)


def codec_name(encoding: str | None) -> str:
    """Return Python's own name for `encoding`, or raise `InputError`."""
    try:
        b"text".decode(encoding or "utf-8", _KEEP)
    except (LookupError, ValueError):
        raise InputError(
            f"--encoding {encoding} is not known. Use a name such as latin-1, cp1252 or shift_jis."
        ) from None
    name = codecs.lookup(encoding or "utf-8").name.removesuffix("-sig")
    return f"{name}-le" if name in ("utf-16", "utf-32") else name


def as_utf8(chunks: Iterable[bytes], encoding: str | None) -> Iterator[bytes]:
    """Recode a file by its byte-order mark, or else from `encoding`."""
    import webencodings  # executors import this module, and are not sent the library

    name, rest = codec_name(encoding), iter(chunks)
    given = webencodings.Encoding(name, codecs.lookup(name))
    for first in rest:
        # The decoder waits for three bytes, but a shorter line of live input needs its answer.
        is_short_line = len(first) < 3 and first.endswith(b"\n")
        content = [first] if is_short_line else chain([first], rest)
        texts, used = webencodings.iter_decode(content, given, _KEEP)
        errors = "surrogateescape" if used.name == "utf-8" else "surrogatepass"
        yield from (text.encode("utf-8", errors) for text in texts)


def undecodable(text: bytes) -> str | None:
    """Say what keeps this output of `as_utf8` from being text, if anything does."""
    try:
        text.decode()
    except UnicodeDecodeError as error:
        bad = text[error.start : error.start + 3]
        if re.fullmatch(rb"\xed[\xb0-\xb3][\x80-\xbf]", bad):
            byte = ord(bad.decode("utf-8", "surrogatepass")) - 0xDC00
            return f"byte 0x{byte:02X} is not valid in the file's encoding"
        return f"byte 0x{bad[0]:02X} is not valid UTF-8"
    return "byte 0x00 is not text" if b"\0" in text else None
