"""The language model that a starter configuration names: its check, copy and class models."""

import shutil
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property, partial

from hierox_spark.errors import InputError
from hierox_spark.exports.escaping import Escaper
from hierox_spark.exports.format import ClassMap, class_files
from hierox_spark.model.features import CLASS_FEATURES
from hierox_spark.mt.lm.arpa import ArpaReader, write_arpa
from hierox_spark.mt.lm.classes import HIGHEST_ORDER, with_classes
from hierox_spark.mt.lm.files import open_lm, open_mapped_lm
from hierox_spark.mt.lm.model import LanguageModel
from hierox_spark.mt.lm.ngrams import END, MARKERS, UNKNOWN, escaped_marker
from hierox_spark.mt.lm.trie import by_length, ngrams_of
from hierox_spark.mt.mapped import is_mapped
from hierox_spark.runtime.storage.location import Location

Write = Callable[[], None]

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
        encoding: that of an ARPA file which is not Unicode.
    """

    place: Location
    order: int
    words: frozenset[str]
    is_kenlm: bool = False
    is_mapped: bool = False
    encoding: str | None = None

    @staticmethod
    def at(place: Location, encoding: str | None) -> "NamedModel":
        """Read a model's header and words. `encoding` may be meant for the export's other files."""
        if is_mapped(place):
            lm = open_mapped_lm(place)
            order = len(by_length(lm.trie))
            return NamedModel(place, order, frozenset(lm.vocabulary), is_mapped=True)
        with place.reading() as stream:
            head = stream.read(128)
        if head.startswith(_KENLM_MARK) and len(head) > _KENLM_ORDER_AT:
            return NamedModel(place, head[_KENLM_ORDER_AT], _kenlm_words(place), is_kenlm=True)
        try:
            return NamedModel(place, *ArpaReader(place.url).order_and_words())
        except InputError:
            if encoding is None:
                raise
        order, words = ArpaReader(place.url, encoding).order_and_words()
        return NamedModel(place, order, words, encoding=encoding)

    @cached_property
    def opened(self) -> LanguageModel:
        """The whole model, unless it is a KenLM binary."""
        return open_lm(self.place.url, self.encoding)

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
            if self.is_kenlm or not (replaced or self.encoding):
                with self.place.reading() as original:
                    shutil.copyfileobj(original, file)
                return
            for line in ArpaReader(self.place.url, self.encoding).lines_with(replaced):
                file.write(line.encode())


def _kenlm_words(place: Location) -> frozenset[str]:
    """A binary ends in its words, `<unk>` first, each followed by a NUL."""
    start = max(place.details()["size"] - _KENLM_WORDS_BYTES, 0)
    _, first, rest = place.read(start).rpartition(b"<unk>\0")
    return frozenset(rest.decode(errors="replace").split("\0") if first else ()) - {""}


class ClassModels:
    """Those that tuned weights weigh, as files that other decoders read. They are made on need."""

    def __init__(self, words: NamedModel, replaced: Mapping[str, str]) -> None:
        self._replaced = replaced
        self._words, self.order = words, min(words.order, HIGHEST_ORDER)

    @cached_property
    def _lm(self) -> LanguageModel:
        return with_classes(self._words.opened)

    def of_words(self, words: Sequence[str]) -> Iterable[tuple[str, ...]]:
        """Yield the classes of each word of a text."""
        ids = self._lm.ids(words)
        return zip(*(each.names_of(ids) for each in self._lm.classes), strict=True)

    def files(self, stem: str, class_map: ClassMap | None) -> Iterator[tuple[Location, Write]]:
        """Yield each model's ARPA file and any map of its classes, with what writes it."""
        for at, feature in enumerate(CLASS_FEATURES):
            model, classes = map(Location, class_files(stem, feature))
            yield model, partial(self._write_model, at, model)
            if class_map is not None:
                yield classes, partial(self._write_map, at, class_map, classes)

    def _write_model(self, at: int, place: Location) -> None:
        model = self._lm.classes[at]
        write_arpa(ngrams_of(model.trie, model.names), place.url)

    def _write_map(self, at: int, class_map: ClassMap, place: Location) -> None:
        """A word that is left out is `<unk>` to the decoders."""
        model, replaced = self._lm.classes[at], self._replaced
        ids = [it for it in range(END + 1, len(model.classes)) if model.classes[it] != UNKNOWN]
        words = (self._lm.vocabulary[it] for it in ids)
        spelt = (replaced.get(word, word) for word in words)
        place.write(class_map(zip(spelt, model.names_of(ids), strict=True)).encode())
