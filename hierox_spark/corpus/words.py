"""Split one line into words. This loads no kernels, so that quick commands can use it."""

import re
from collections.abc import Callable
from functools import partial

_WORD = re.compile(r"[^ \t]+")


def split_line(line: str) -> list[str]:
    """Return the words between ASCII spaces and tabs."""
    return _WORD.findall(line.rstrip("\r\n"))


def primary_language(tag: str) -> str:
    """Return "de" for "de-AT" or "DE_at"."""
    return re.split(r"[_-]", tag.lower())[0]


def tokenizer_for(language: str) -> Callable[[str], str] | None:
    """Return what puts spaces between a line's tokens, or None if sacremoses is missing."""
    try:
        from sacremoses import MosesTokenizer
    except ImportError:
        return None
    tokenize = MosesTokenizer(lang=primary_language(language)).tokenize
    return partial(tokenize, escape=False, return_str=True)
