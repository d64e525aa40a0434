"""Split one line into words. This loads no kernels, so that quick commands can use it."""

import re
from collections.abc import Callable, Collection, Mapping
from functools import partial
from typing import Any
from unicodedata import category

from hierox_spark.corpus.languages import code_of
from hierox_spark.errors import InputError

_WORD = re.compile(r"[^ \t]+")
_CONTROLS = re.compile(r"[\x00-\x08\x0e-\x1b]")  # sacremoses drops these
_ZERO_WIDTH_SPACE = "\u200b"
_LETTER = "\u05d0"  # one without case, to stand in for those that sacremoses does not know
# Signs within a word: Catalan's l·l, Hebrew's geresh and gershayim, Armenian's tone marks.
_INNER_SIGNS = re.compile(r"(?<=[lL])·(?=[lL])|(?<=\w)[\u05f3\u05f4\u055a-\u055c\u055e]")


def split_line(line: str) -> list[str]:
    """Return the words between ASCII spaces and tabs."""
    return _WORD.findall(line.rstrip("\r\n"))


def recorded_tokenizer(record: Mapping[str, Any], side: str) -> Callable[[str], str]:
    """Return the tokeniser that a manifest records."""
    source, target = record["languages"]
    return tokenizer_for(source if side == "source" else target, record.get("whole_words", False))


def tokenizer_for(language: str, whole_words: bool = True) -> Callable[[str], str]:
    """Return what puts spaces between a line's tokens.

    Without `whole_words` it is sacremoses as it comes, which some stored models were made with.
    """
    try:
        from sacremoses import MosesTokenizer
    except ImportError:
        raise InputError(
            "sacremoses is missing, and --tokenize needs it, as does a model that was trained with "
            "that flag. Install hierox with its tokenize extra."
        ) from None
    moses = MosesTokenizer(lang=code_of(language))
    tokenize = partial(moses.tokenize, escape=False, return_str=True)
    return partial(_in_whole_words, tokenize, frozenset(moses.IsAlnum)) if whole_words else tokenize


def _in_whole_words(tokenize: Callable[[str], str], known: Collection[str], line: str) -> str:
    """Tokenise without cutting at a mark, a joiner, or a letter that is not `known`.

    sacremoses sees one character that it knows for each letter with its marks, and the line is
    cut where that copy was.
    """
    if line.isascii():
        return tokenize(line)
    line = _CONTROLS.sub("", line.replace(_ZERO_WIDTH_SPACE, " "))
    inner = {found.start() for found in _INNER_SIGNS.finditer(line)}
    strange = {each for each in set(line) if each not in known and category(each)[0] in "LMC"}
    if not strange and not inner:
        return tokenize(line)
    pieces: list[str] = []
    shown: list[str] = []
    for at, character in enumerate(line):
        if character.isspace():
            shown.append(" ")
        elif character not in strange and at not in inner:
            pieces.append(character)
            shown.append(character)
        elif shown and shown[-1] != " " and category(character) in ("Mn", "Mc", "Me", "Cf"):
            pieces[-1] += character
        else:
            pieces.append(character)
            shown.append("a" if character.islower() else _LETTER)
    rest = iter(pieces)
    tokens = tokenize("".join(shown).replace("MULTI", "MULTJ")).split()  # its mark for "..."
    return " ".join("".join(next(rest) for _ in token) for token in tokens)
