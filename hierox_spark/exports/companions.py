"""The files that go beside a grammar: its glue rules and a starter configuration."""

import re
from collections.abc import Callable, Mapping
from functools import partial

from hierox_spark.exports.escaping import Speller
from hierox_spark.exports.format import Format, StarterConfig
from hierox_spark.exports.language_model import NamedModel
from hierox_spark.model.features import at_usual_width
from hierox_spark.model.reader import Model
from hierox_spark.model.weights import named, read_weights
from hierox_spark.runtime.progress import log
from hierox_spark.runtime.storage.location import Location
from hierox_spark.settings.exporting import Exporting

_UNREADABLE = re.compile(r"[\s#=]")
"""What no decoder's configuration can have in a path."""


def companions_of(
    layout: Format, file: Location, model: Model, settings: Exporting
) -> Mapping[Location, Callable[[Location], None]]:
    """Return each file that goes beside the grammar `file`, with the function that writes it."""
    stem, files = file.url.removesuffix(".gz"), dict[Location, Callable[[Location], None]]()
    if layout.escaping is None:  # no decoder reads it
        return files
    lm = None
    if settings.lm is not None:
        given = NamedModel.at(
            Location.of(settings.lm), Speller(layout.escaping, model.target_words)
        )
        place = _place_for(given, layout, stem)
        if place != given.place:
            files[place] = given.write_copy
        lm = _as_named(place), given.order
    grammar, limits = _as_named(file), model.manifest["settings"]
    if _UNREADABLE.search(grammar):
        log.warning("%s: a decoder cannot take a name with a space, # or =. Choose another.", file)
    weights = None
    if settings.weights is not None:
        weights = at_usual_width(named(read_weights(Location.of(settings.weights))))
    unpacked = grammar.removesuffix(".gz")
    starter = StarterConfig(
        grammar if layout.reads_gzip else unpacked,
        unpacked,
        lm,
        settings.span_limit or limits["max_span"],
        limits["max_source_symbols"],
        weights,
    )
    texts = layout.companions(starter).items()
    return {Location(stem + ending): partial(_write, text) for ending, text in texts} | files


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
