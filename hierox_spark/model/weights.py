"""The file of feature weights: JSON, with a format version."""

import json
import math
from collections.abc import Mapping
from typing import Any

import numpy as np

from hierox_spark.errors import InputError, unknown_name
from hierox_spark.model.features import FEATURES
from hierox_spark.runtime.format_versions import check_version
from hierox_spark.runtime.numeric.arrays import Array
from hierox_spark.runtime.storage.location import Location

FORMAT_VERSION = 1
_REMEDY = "Give a file that `hierox evaluate` saved."


def named(values: Array) -> dict[str, float]:
    """Return weights or feature values by name."""
    return dict(zip(FEATURES, values.tolist(), strict=True))


def write_weights(place: Location, weights: Array) -> None:
    """Save weights."""
    content = {"format_version": FORMAT_VERSION, "weights": named(weights)}
    place.write(json.dumps(content, indent=2).encode(), b"\n")


def read_weights(place: Location) -> Array:
    """Load weights."""
    try:
        with place.reading() as file:
            content = json.load(file, parse_int=float)
    except ValueError as error:
        line = getattr(error, "lineno", 1)
        raise InputError(f"{place}:{line}: this is not JSON. {_REMEDY}") from None
    if not isinstance(content, dict) or not isinstance(content.get("format_version"), float):
        raise InputError(f"{place}: it has no format_version. {_REMEDY}")
    check_version(place, content, FORMAT_VERSION)
    if not isinstance(content.get("weights"), dict):
        raise InputError(f"{place}: it has no table of weights. {_REMEDY}")
    return weights_of(place, content["weights"])


def is_weights(place: Location) -> bool:
    """Return whether a file holds weights, as `write_weights` saves them."""
    try:
        read_weights(place)
    except InputError:
        return False
    return True


def weights_of(place: Location, weights: Mapping[str, Any]) -> Array:
    """Undo `named`, for what was read from `place`. A feature that is left out has weight 0."""
    for name, value in weights.items():
        if name not in FEATURES:
            raise InputError(f"{place}: {unknown_name('feature', name, FEATURES)}")
        if type(value) not in (int, float) or not math.isfinite(value):
            raise InputError(f"{place}: the weight of {name} is {value!r}. Make it a number.")
    return np.array([weights.get(name, 0) for name in FEATURES], float)
