"""The `[[export]]` tables of a config file. What can be checked of them is, before training."""

from collections import deque
from collections.abc import Iterable, Mapping
from typing import Any

from hierox_spark.corpus.sentences import read_lines
from hierox_spark.errors import InputError
from hierox_spark.exports import chosen_format
from hierox_spark.exports.format import class_files
from hierox_spark.exports.language_model import NamedModel
from hierox_spark.model.features import CLASS_FEATURES
from hierox_spark.model.weights import read_weights
from hierox_spark.runtime.storage.location import Location
from hierox_spark.settings.config import known_keys
from hierox_spark.settings.exporting import Exporting
from hierox_spark.settings.options import names_of
from hierox_spark.settings.pruning import Pruning
from hierox_spark.settings.translating import Reading

_BESIDE = (".glue", ".ini", ".config", ".weights", ".lm", ".lm.gz", ".copy.lm", ".copy.lm.gz")
_OF_CLASSES = tuple(ending for name in CLASS_FEATURES for ending in class_files("", name))


def checked(tables: object) -> list[dict[str, Any]]:
    """Return the settings of each export."""
    if not isinstance(tables, list) or not all(isinstance(each, dict) for each in tables):
        raise InputError("each export is a table of its own. Write it as [[export]].")
    wanted = [
        known_keys(each, names_of(Exporting, Reading, Pruning), "[[export]]") for each in tables
    ]
    for each in wanted:
        Pruning.take(each)
        exporting = Exporting.take(each)
        name = exporting.output or ""
        if not exporting.format or name in ("", ".", "..") or "/" in name:
            raise InputError("[[export]] needs a format, and a file's bare name as its output.")
        chosen_format(exporting.format, exporting.weights is not None)
    names = file_names(each["output"] for each in wanted)
    if len(set(names)) < len(names):
        raise InputError("two [[export]] tables have the same output. Rename one.")
    return wanted


def check_files(settings: Mapping[str, Any]) -> None:
    """Read the files that an export names, as it will."""
    exporting = Exporting.take(settings)
    if exporting.filter is not None:
        deque(read_lines(exporting.filter, "source", **vars(Reading.take(settings))), maxlen=0)
    if exporting.lm is not None:
        NamedModel.at(Location.of(exporting.lm), Reading.take(settings).encoding)
    if exporting.weights is not None:
        read_weights(Location.of(exporting.weights))


def file_names(outputs: Iterable[str]) -> list[str]:
    """Return the names of these grammars, and of the files that may go beside them."""
    return [
        each
        for name in outputs
        for each in (name, *(name.removesuffix(".gz") + ending for ending in _BESIDE + _OF_CLASSES))
    ]
