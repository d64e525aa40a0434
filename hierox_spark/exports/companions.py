"""The files that go beside a grammar: its glue rules and a starter configuration."""

import re
from collections.abc import Callable, Mapping
from functools import partial
from typing import NamedTuple

from hierox_spark.exports.class_models import ClassModels
from hierox_spark.exports.escaping import Speller
from hierox_spark.exports.format import Format, StarterConfig
from hierox_spark.exports.language_model import NamedModel
from hierox_spark.model.features import at_usual_width, weighs_classes, without_classes
from hierox_spark.model.reader import Model
from hierox_spark.model.weights import named, read_weights
from hierox_spark.runtime.progress import log
from hierox_spark.runtime.storage.location import Location
from hierox_spark.settings.exporting import Exporting

_UNREADABLE = re.compile(r"[\s#=]")
"""What no decoder's configuration can have in a path."""


class Companions(NamedTuple):
    """Each file that goes beside a grammar, with what writes it, and any class models in them."""

    files: Mapping[Location, Callable[[Location], None]] = {}
    classes: ClassModels | None = None


def companions_of(layout: Format, file: Location, model: Model, settings: Exporting) -> Companions:
    """Return what goes beside the grammar `file`."""
    stem, files = file.url.removesuffix(".gz"), dict[Location, Callable[[Location], None]]()
    if layout.escaping is None:  # no decoder reads it
        return Companions()
    given = lm = weights = classes = None
    if settings.lm is not None:
        given = NamedModel.at(
            Location.of(settings.lm), Speller(layout.escaping, model.target_words)
        )
        place = _place_for(given, layout, stem)
        if place != given.place:
            files[place] = given.write_copy
        lm = _as_named(place), given.order
    if settings.weights is not None:
        weights, classes = _tuned(Location.of(settings.weights), given)
    if classes is not None:
        files |= classes.files(stem, layout.class_map)
    grammar, limits = _as_named(file), model.manifest["settings"]
    if _UNREADABLE.search(grammar):
        log.warning("%s: a decoder cannot take a name with a space, # or =. Choose another.", file)
    unpacked = grammar.removesuffix(".gz")
    starter = StarterConfig(
        grammar if layout.reads_gzip else unpacked,
        unpacked,
        lm,
        settings.span_limit or limits["max_span"],
        limits["max_source_symbols"],
        weights,
        None if classes is None else classes.order,
    )
    texts = layout.companions(starter).items()
    own = {Location(stem + ending): partial(_write, text) for ending, text in texts}
    return Companions(own | files, classes)


def _tuned(place: Location, lm: NamedModel | None) -> tuple[dict[str, float], ClassModels | None]:
    """Return the weights that a decoder can hold, and the class models if they weigh those."""
    weights, classes = read_weights(place), None
    if weighs_classes(weights):
        if lm is not None and not lm.is_kenlm:
            classes = ClassModels(lm)
        else:
            log.warning(
                "%s: the class models are left out, which costs BLEU. They are made from --lm: "
                "give it the file that these weights were tuned with.",
                place,
            )
            weights = without_classes(weights)
    return at_usual_width(named(weights)), classes


def _write(text: str, place: Location) -> None:
    place.write(text.encode(errors="surrogateescape"))


def _place_for(lm: NamedModel, layout: Format, stem: str) -> Location:
    """Return where the decoder is to find the language model: where it is, or in a copy."""
    if layout.highest_order is not None and lm.order > layout.highest_order:
        log.warning(
            "%s: its order is %d, and the decoder loads at most %d, unless it was built with a "
            "higher KENLM_MAX_ORDER. Estimate it with a lower --order.",
            *(lm.place, lm.order, layout.highest_order),
        )
    if lm.respelt:
        copy = Location(f"{stem}.lm")
        log.warning(
            "%s: it is a model of text that was not escaped, with words such as %r. The "
            "configuration names an escaped copy, %s.",
            *(lm.place, next(iter(lm.respelt)), copy),
        )
        return copy
    if lm.mapped is not None:
        copy = Location(f"{stem}.lm")
        log.info("%s: only hierox reads this form, so it is written as ARPA in %s", lm.place, copy)
        return copy
    if _is_readable(lm.place):
        return lm.place
    copy = Location(f"{stem}.lm{'.gz' * lm.place.name.endswith('.gz')}")
    log.info("%s: a decoder cannot take this path, so it is copied to %s", lm.place, copy)
    return copy


def _is_readable(file: Location) -> bool:
    return file.is_local and not _UNREADABLE.search(file.absolute().url)


def _as_named(file: Location) -> str:
    """Name a file by its whole path if a decoder can read that, and otherwise by its name alone."""
    return file.absolute().url if _is_readable(file) else file.name
