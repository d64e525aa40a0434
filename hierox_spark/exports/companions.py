"""The files that go beside a grammar: its glue rules and a starter configuration."""

import re
from collections.abc import Mapping
from functools import partial
from typing import Any

from hierox_spark.corpus.lm_words import refuse_unfit_lm
from hierox_spark.exports.escaping import Escaper
from hierox_spark.exports.format import Format, StarterConfig
from hierox_spark.exports.language_model import ClassModels, NamedModel, Write
from hierox_spark.model.features import at_usual_width, weighs_classes, without_classes
from hierox_spark.model.reader import StoredModel
from hierox_spark.model.saved_weights import saved_weights
from hierox_spark.model.translators import Tuned
from hierox_spark.model.weights import named, read_weights
from hierox_spark.runtime.numeric.arrays import Array
from hierox_spark.runtime.progress import log
from hierox_spark.runtime.refusals import refuse_unless
from hierox_spark.runtime.storage.location import Location
from hierox_spark.runtime.storage.outputs import Outputs, has_content
from hierox_spark.runtime.storage.streams import is_stream
from hierox_spark.settings.exporting import Exporting
from hierox_spark.settings.pruning import Pruning
from hierox_spark.settings.translating import Reading

_TITLE = b"# A starter configuration, with "
_CONFIGURATIONS = (".ini", ".config")
_LONGEST_CONFIGURATION = 1 << 16
_UNREADABLE = re.compile(r"[\s#=]")
"""What no decoder's configuration can have in a path."""


def _note_of_copy(copy: Location) -> str:
    """Return the configuration's line which says that it names a copy, and not the user's file."""
    return f"# {copy.name} is a copy that hierox made.\n"


class _EarlierExport:
    """Tells which files at `stem` an earlier export wrote. Its configuration is the marker."""

    def __init__(self, stem: str) -> None:
        self._texts: dict[Location, str] = {}
        for file in (Location(stem + ending) for ending in _CONFIGURATIONS):
            if file.is_file() and (head := file.read(0, _LONGEST_CONFIGURATION)).startswith(_TITLE):
                self._texts[file] = head.decode(errors="surrogateescape")

    def wrote(self, file: Location) -> bool:
        """Return whether `file` is a configuration, or is named in one. Not for the --lm's copy."""
        named = re.compile(rf"[\s=/]{re.escape(file.name)}\s")
        return file in self._texts or any(map(named.search, self._texts.values()))

    def copied(self, file: Location) -> bool:
        """Return whether `file` is a copy of a language model."""
        return any(_note_of_copy(file) in text for text in self._texts.values())


class Companions:
    """What goes beside the grammar `file`. Making one claims those files from `outputs`.

    Attributes:
        files: each file, with what writes it.
        weights: the tuned weights that the decoder gets, if any.
        classes: the class models, if those weights weigh them.
    """

    def __init__(
        self,
        layout: Format,
        file: Location,
        model: StoredModel,
        values: Mapping[str, Any],
        outputs: Outputs,
        tuned: Tuned | None,
    ) -> None:
        self.files: dict[Location, Write] = {}
        self.weights: dict[str, float] | None = None
        self.classes: ClassModels | None = None
        if layout.escaping is None or is_stream(file):  # No decoder is to load it.
            return
        self._layout, self._model, self._outputs = layout, model, outputs
        self._settings, self._insist = Exporting.take(values), Reading.take(values).insist
        self._stem = file.url.removesuffix(".gz")
        self._earlier = _EarlierExport(self._stem)
        if _UNREADABLE.search(_as_named(file)):
            problem = f"{file}: a decoder cannot take a name with a space, # or =. Choose another."
            refuse_unless(self._insist, problem)

        lm, replaced, copy = None, {}, None
        if self._settings.lm is not None:
            lm = NamedModel.at(Location.of(self._settings.lm), Reading.take(values).encoding)
            replaced = lm.replaced(Escaper(layout.escaping, model.target_words))
            self._check(lm, replaced)
            copy = self._place_of_copy(lm, replaced)
        if tuned is not None and layout.takes_weights and self._settings.weights is None:
            self._take_weights(model.folder.parent, tuned.weights, lm, replaced)
        elif (place := self._weights_file(lm, Pruning.take(values))) is not None:
            self._take_weights(place, read_weights(place), lm, replaced)

        # The configuration is written first, since it shows the others to be hierox's.
        self._add_texts(file, lm, copy)
        if self.classes is not None:
            for each, write in self.classes.files(self._stem, layout.class_map):
                self._add(each, write, self._earlier.wrote(each))
        if lm is not None and copy is not None:
            self._add(copy, partial(lm.write_copy, replaced, copy), self._earlier.copied(copy))

    def _add(self, file: Location, write: Write, is_ours: bool) -> None:
        self._outputs.beside(file, is_ours)
        self.files[file] = write

    def _check(self, lm: NamedModel, replaced: Mapping[str, str]) -> None:
        if lm.words:  # A KenLM binary may have been built without them.
            refuse_unfit_lm(str(lm.place), lm.words, self._model, self._insist)
        highest = self._layout.highest_order
        if highest is not None and lm.order > highest:
            refuse_unless(
                self._insist,
                f"{lm.place}: its order is {lm.order}, and the decoder loads at most {highest}, "
                "unless it was built with a higher KENLM_MAX_ORDER. Give it a lower --order.",
            )
        if replaced and lm.is_kenlm:
            refuse_unless(
                self._insist,
                f"{lm.place}: it has words such as {next(iter(replaced))!r}, which the grammar "
                "escapes. Give its ARPA file, or make it from `hierox escape --side target`.",
            )

    def _place_of_copy(self, lm: NamedModel, replaced: Mapping[str, str]) -> Location | None:
        """Return where the language model is copied, unless the decoder can take it as it is."""
        ending = ".lm"
        if replaced and not lm.is_kenlm:
            reason = f"it has words that the grammar escapes, such as {next(iter(replaced))!r}"
        elif lm.encoding:
            reason = "the grammar is in UTF-8"
        elif lm.is_mapped:
            reason = "only hierox reads this form"
        elif not _is_readable(lm.place):
            reason = "a decoder cannot take this path"
            ending = ".lm.gz" if lm.place.name.endswith(".gz") else ".lm"
        else:
            return None
        copy = Location(self._stem + ending)
        if self._outputs.is_input(copy) or (has_content(copy) and not self._earlier.copied(copy)):
            copy = Location(f"{self._stem}.copy{ending}")
        log.info("%s: %s, so the configuration names a copy, %s", lm.place, reason, copy)
        return copy

    def _weights_file(self, lm: NamedModel | None, pruning: Pruning) -> Location | None:
        if self._settings.weights is not None:
            return Location.of(self._settings.weights)
        if lm is None or not self._layout.takes_weights:
            return None
        return saved_weights(self._model, pruning, lm.fingerprint)

    def _take_weights(
        self, place: Location, weights: Array, lm: NamedModel | None, replaced: Mapping[str, str]
    ) -> None:
        if weighs_classes(weights):
            if lm is not None and not lm.is_kenlm:
                self.classes = ClassModels(lm, replaced)
            else:
                refuse_unless(
                    self._insist,
                    f"{place}: these weights need the class models, and lose BLEU without them. "
                    "Give --lm the ARPA or mapped file that they were tuned with.",
                )
                weights = without_classes(weights)
        self.weights = at_usual_width(named(weights))

    def _add_texts(self, file: Location, lm: NamedModel | None, copy: Location | None) -> None:
        grammar, limits = _as_named(file), self._model.manifest["settings"]
        unpacked = grammar.removesuffix(".gz")
        starter = StarterConfig(
            grammar if self._layout.reads_gzip else unpacked,
            unpacked,
            None if lm is None else (_as_named(copy or lm.place), lm.order),
            self._settings.span_limit or limits["max_span"],
            limits["max_source_symbols"],
            self.weights,
            None if self.classes is None else self.classes.order,
        )
        texts = dict(self._layout.companions(starter))
        for ending in sorted(texts, key=lambda each: each not in _CONFIGURATIONS):
            text, place = texts[ending], Location(self._stem + ending)
            if ending in _CONFIGURATIONS and copy is not None:
                text += _note_of_copy(copy)
            content = text.encode(errors="surrogateescape")
            is_same = place.is_file() and place.read(0, len(content) + 1) == content
            self._add(place, partial(place.write, content), is_same or self._earlier.wrote(place))


def _is_readable(file: Location) -> bool:
    return file.is_local and not _UNREADABLE.search(file.absolute().url)


def _as_named(file: Location) -> str:
    """Name a file by its whole path if a decoder can read that, and otherwise by its name alone."""
    return file.absolute().url if _is_readable(file) else file.name
