"""The language model that a starter configuration names: check it, and copy it if need be."""

import re
import shutil
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from itertools import islice, takewhile

from hierox_spark.corpus.text import read_sentences
from hierox_spark.errors import InputError
from hierox_spark.exports.escaping import Speller
from hierox_spark.mt.lm.arpa import write_arpa
from hierox_spark.mt.lm.files import open_mapped_lm
from hierox_spark.mt.lm.model import LanguageModel
from hierox_spark.mt.lm.ngrams import MARKERS, spelling
from hierox_spark.mt.lm.trie import by_length, ngrams_of
from hierox_spark.mt.mapped import is_mapped
from hierox_spark.runtime.progress import log
from hierox_spark.runtime.storage.location import Location

_KENLM_MARK = b"mmap lm "
_KENLM_ORDER_AT = 88
_REMEDY = "Give an ARPA file, such as `hierox lm` writes."
_AS_WORDS = {spelling(marker): marker for marker in MARKERS}
"""How `hierox lm` spells the markers where the text has them as words."""
_HEADING = re.compile(r"\\(\d+)-grams:")


@dataclass(frozen=True)
class NamedModel:
    """An ARPA file, a KenLM binary, or the mapped form that `hierox lm` writes.

    Attributes:
        respelt: the words that it must spell otherwise to match the grammar, and how.
        mapped: the model itself, if it is in the mapped form, which has to be opened whole.
    """

    place: Location
    order: int
    respelt: dict[str, str]
    is_kenlm: bool = False
    mapped: LanguageModel | None = None

    @staticmethod
    def at(place: Location, speller: Speller | None) -> "NamedModel":
        """Read a model's header and words. `speller` is the grammar's, for its target side."""
        if is_mapped(place):
            lm = open_mapped_lm(place)
            respelt = _respelt(lm.vocabulary, speller) if speller else {}
            return NamedModel(place, len(by_length(lm.trie)), respelt, mapped=lm)
        with place.reading() as stream:
            head = stream.read(128)
        if head.startswith(_KENLM_MARK) and len(head) > _KENLM_ORDER_AT:
            if speller and any(word != it for word, it in speller.spellings.items()):
                log.warning(
                    "%s: the words of a binary model are not checked. It must be of escaped text, "
                    "as `hierox escape --side target` gives.",
                    place,
                )
            return NamedModel(place, head[_KENLM_ORDER_AT], {}, is_kenlm=True)
        order = sum(line[:1] == ["ngram"] for line in islice(read_sentences(place, _REMEDY), 100))
        if not order:
            raise InputError(f"{place}: this is not an ARPA file. {_REMEDY}")
        return NamedModel(place, order, _respelt(_words(place), speller) if speller else {})

    def write_copy(self, copy: Location) -> None:
        """Write the model elsewhere, with its words as the grammar spells them."""
        if (lm := self.mapped) is not None:
            spelt = [self.respelt.get(word, word) for word in lm.vocabulary]
            write_arpa(ngrams_of(lm.trie, spelt), copy.url)
            return
        with copy.writing() as file:
            if not self.respelt:
                with self.place.reading() as original:
                    shutil.copyfileobj(original, file)
                return
            for n, fields in _entries(self.place):
                if n:
                    words = (self.respelt.get(word, word) for word in fields[1 : n + 1])
                    line = "\t".join([fields[0], " ".join(words), *fields[n + 1 :]])
                else:
                    line = " ".join(fields)
                file.write(f"{line}\n".encode())


def _entries(place: Location) -> Iterator[tuple[int, list[str]]]:
    """Yield each line's fields, after the length of its n-gram, or 0 if it has none."""
    n = 0
    for fields in read_sentences(place, _REMEDY):
        if len(fields) == 1 and (heading := _HEADING.fullmatch(fields[0])):
            n = int(heading[1])
        yield n if len(fields) > n else 0, fields


def _words(place: Location) -> Iterator[str]:
    unigrams = takewhile(lambda entry: entry[0] < 2, _entries(place))
    return (fields[1] for n, fields in unigrams if n == 1)


def _respelt(vocabulary: Iterable[str], speller: Speller) -> dict[str, str]:
    """Return the new spellings. A model of escaped text has them already, and needs none."""
    words = set(vocabulary) - set(MARKERS)
    raw = (word for word in sorted(words) if word in _AS_WORDS or speller.unspelt(word) == word)
    wanted = {word: speller.spelt(_AS_WORDS.get(word, word)) for word in raw}
    return {word: it for word, it in wanted.items() if it not in words and it not in MARKERS}
