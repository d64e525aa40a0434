"""The class models that tuned weights weigh, as files that other decoders read."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from functools import cached_property, partial

from hierox_spark.exports.format import ClassMap, class_files
from hierox_spark.exports.language_model import NamedModel
from hierox_spark.model.features import CLASS_FEATURES
from hierox_spark.mt.lm.arpa import write_arpa
from hierox_spark.mt.lm.classes import HIGHEST_ORDER, with_classes
from hierox_spark.mt.lm.model import LanguageModel
from hierox_spark.mt.lm.ngrams import END, UNKNOWN
from hierox_spark.mt.lm.trie import ngrams_of
from hierox_spark.runtime.storage.location import Location


class ClassModels:
    """Those of a model of words. They are made when they are first needed."""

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

    def files(
        self, stem: str, class_map: ClassMap | None
    ) -> dict[Location, Callable[[Location], None]]:
        """Return each model's ARPA file and any map of its classes, with what writes it."""
        files: dict[Location, Callable[[Location], None]] = {}
        for at, feature in enumerate(CLASS_FEATURES):
            model, classes = map(Location, class_files(stem, feature))
            files[model] = partial(self._write_model, at)
            if class_map is not None:
                files[classes] = partial(self._write_map, at, class_map)
        return files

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
