"""Open a language model in either of its forms, and write the mapped one."""

import re

import numpy as np

from hierox_spark.mt.lm.arpa import read_arpa
from hierox_spark.mt.lm.classes import with_classes
from hierox_spark.mt.lm.model import ClassModel, LanguageModel
from hierox_spark.mt.lm.ngrams import Ngrams, Section
from hierox_spark.mt.lm.trie import Trie
from hierox_spark.mt.mapped import Mapped, is_mapped, read_mapped, write_mapped
from hierox_spark.runtime.numeric.arrays import Array
from hierox_spark.runtime.storage.location import Location
from hierox_spark.runtime.storage.outputs import start_of

_KIND = "language model"
_ARPA_DIGITS = 7
_OUR_START = re.compile(rb"\\data\\\n(ngram \d+=\d+\n)+\n\\1-grams:\n\S+\t<unk>(\t0)?\n-99\t<s>\s")
"""KenLM gives `<s>` a log probability of 0, and SRILM starts with a blank line."""


def open_lm(path: str, encoding: str | None = None) -> LanguageModel:
    """Open a mapped model, or read an ARPA file."""
    place = Location.of(path)
    if is_mapped(place):
        return open_mapped_lm(place)
    return LanguageModel.of(read_arpa(path, encoding))


def is_our_lm(place: Location) -> bool:
    """Return whether a file is a model as `hierox lm` writes one."""
    return is_mapped(place) or _OUR_START.match(start_of(place)) is not None


def open_mapped_lm(place: Location) -> LanguageModel:
    """Open what `write_mapped_lm` wrote."""
    values, arrays = read_mapped(place, _KIND)

    def trie(prefix: str) -> Trie:
        return Trie(*(arrays[prefix + name] for name in Trie._fields))

    classes = [ClassModel(arrays[f"{it}classes"], trie(it)) for it in values.get("classes", ())]
    return LanguageModel(values["words"], trie(""), classes)


def write_mapped_lm(ngrams: Ngrams, place: Location) -> None:
    """Write a model in the form that the decoder uses, with its class models."""
    lm = with_classes(LanguageModel.of(ngrams))
    arrays, classes = lm.trie._asdict(), {f"{at}.": it for at, it in enumerate(lm.classes)}
    for prefix, model in classes.items():
        own = model.trie._asdict() | {"classes": model.classes}
        arrays |= {prefix + name: array for name, array in own.items()}
    write_mapped(place, _KIND, Mapped({"words": lm.vocabulary, "classes": [*classes]}, arrays))


def as_in_arpa(ngrams: Ngrams) -> Ngrams:
    """Return a model with the digits that its ARPA file has, so that both forms are one model."""
    sections = [Section(words, *map(_rounded, values)) for words, *values in ngrams.sections]
    return Ngrams(ngrams.vocabulary, sections)


def _rounded(values: Array) -> Array:
    exponent = np.floor(np.log10(np.abs(values), out=np.zeros(len(values)), where=values != 0))
    scale = 10 ** (_ARPA_DIGITS - 1 - exponent)
    rounded: Array = np.round(values * scale) / scale
    return rounded
