"""The language model that a starter configuration names: check it, and copy it if need be."""

import shutil
from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property

from hierox_spark.exports.escaping import Escaper
from hierox_spark.mt.lm.arpa import ArpaReader, write_arpa
from hierox_spark.mt.lm.files import open_lm, open_mapped_lm
from hierox_spark.mt.lm.model import LanguageModel
from hierox_spark.mt.lm.ngrams import MARKERS, escaped_marker
from hierox_spark.mt.lm.trie import by_length, ngrams_of
from hierox_spark.mt.mapped import is_mapped
from hierox_spark.runtime.storage.location import Location

_KENLM_MARK = b"mmap lm "
_KENLM_ORDER_AT = 88
_KENLM_WORDS_BYTES = 1 << 28
_AS_WORDS = {escaped_marker(marker): marker for marker in MARKERS}
"""How `hierox lm` spells the markers where the text has them as words."""


@dataclass(frozen=True)
class NamedModel:
    """An ARPA file, a KenLM binary, or the mapped form that `hierox lm` writes.

    Attributes:
        words: those that it knows. A KenLM binary may have been built without them.
        is_mapped: whether it is in the mapped form, which only hierox reads.
    """

    place: Location
    order: int
    words: frozenset[str]
    is_kenlm: bool = False
    is_mapped: bool = False

    @staticmethod
    def at(place: Location) -> "NamedModel":
        """Read a model's header and words."""
        if is_mapped(place):
            lm = open_mapped_lm(place)
            order = len(by_length(lm.trie))
            return NamedModel(place, order, frozenset(lm.vocabulary), is_mapped=True)
        with place.reading() as stream:
            head = stream.read(128)
        if head.startswith(_KENLM_MARK) and len(head) > _KENLM_ORDER_AT:
            return NamedModel(place, head[_KENLM_ORDER_AT], _kenlm_words(place), is_kenlm=True)
        return NamedModel(place, *ArpaReader(place.url).order_and_words())

    @cached_property
    def opened(self) -> LanguageModel:
        """The whole model, unless it is a KenLM binary."""
        return open_lm(self.place.url)

    def fingerprint(self) -> str:
        """Return the digest by which the weights that were tuned with it are saved."""
        return "" if self.is_kenlm else self.opened.fingerprint()

    def replaced(self, escaper: Escaper) -> dict[str, str]:
        """Return the words that it must spell otherwise to match the grammar, and how.

        A model of escaped text has those spellings already, and needs none.
        """
        words = self.words - set(MARKERS)
        raw = (
            word for word in sorted(words) if word in _AS_WORDS or escaper.unescaped(word) == word
        )
        wanted = {word: escaper.escaped(_AS_WORDS.get(word, word)) for word in raw}
        return {word: it for word, it in wanted.items() if it not in words and it not in MARKERS}

    def write_copy(self, replaced: Mapping[str, str], copy: Location) -> None:
        """Write the model elsewhere, with its words as the grammar spells them."""
        if self.is_mapped:
            spelt = [replaced.get(word, word) for word in self.opened.vocabulary]
            write_arpa(ngrams_of(self.opened.trie, spelt), copy.url)
            return
        with copy.writing() as file:
            if self.is_kenlm or not replaced:
                with self.place.reading() as original:
                    shutil.copyfileobj(original, file)
                return
            for line in ArpaReader(self.place.url).lines_with(replaced):
                file.write(line.encode())


def _kenlm_words(place: Location) -> frozenset[str]:
    """A binary ends in its words, `<unk>` first, each followed by a NUL."""
    start = max(place.details()["size"] - _KENLM_WORDS_BYTES, 0)
    _, first, rest = place.read(start).rpartition(b"<unk>\0")
    return frozenset(rest.decode(errors="replace").split("\0") if first else ()) - {""}
