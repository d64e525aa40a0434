"""Write a grammar for a decoder. Each format is the `FORMAT` of one module, listed here."""

from importlib import import_module
from typing import TYPE_CHECKING

from hierox_spark.errors import InputError
from hierox_spark.settings.options import one_of

if TYPE_CHECKING:
    from hierox_spark.exports.format import Format

FORMATS = ("moses", "cdec", "joshua", "kriya", "jsonl")


def format_named(name: str) -> "Format":
    """Return one of `FORMATS`."""
    found: Format = import_module(f"{__name__}.{one_of('format', name, FORMATS)}").FORMAT
    return found


def chosen_format(name: str, tuned: bool) -> "Format":
    """Return one of `FORMATS`, which must take tuned weights if there are some."""
    found = format_named(name)
    if tuned and not found.takes_weights:
        able = ", ".join(each for each in FORMATS if format_named(each).takes_weights)
        raise InputError(f"{name} has no place for --weights. Leave it out, or use one of {able}.")
    return found
