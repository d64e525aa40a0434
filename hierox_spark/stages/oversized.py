"""Too many derivations: in a phrase pair for `--max-derivations`, or in a run for its disk."""

import shutil
from collections.abc import Callable, Sequence
from typing import TypeVar

import numpy as np

from hierox_spark.errors import InputError
from hierox_spark.rules.cuts import Limits, TooManyDerivations, cut_batches
from hierox_spark.rules.phrases import Alignment, Phrases
from hierox_spark.runtime.progress import log
from hierox_spark.runtime.storage.location import Location

T = TypeVar("T")

_BYTES_OF_A_DERIVATION = 48
"""`vb` peaks at up to 44 on Europarl, model included. The rest is a margin for other text."""
_SURELY_NEEDED = 0.4
"""Text that repeats itself has fewer rules for each derivation, but hardly this much fewer."""


class Oversized(InputError):
    """A task met one. Its argument is the usable pair, whose line only the driver knows."""


def problem(place: str, limit: int) -> str:
    """Describe the fault of one line."""
    return f"{place}: a phrase pair has over {limit:,} derivations"


def within_limit(
    work: Callable[[Phrases], T], phrases: Phrases, limits: Limits, fill_holes: bool, skip: bool
) -> tuple[T, Sequence[int]]:
    """Return `work` of the phrase pairs, and the usable pair of each one that it had to `skip`."""
    try:
        return work(phrases), []
    except TooManyDerivations as error:
        first: int = error.args[0]
    if not skip:
        raise Oversized(int(phrases.sentence[first]))
    alignment, fits = Alignment.of(phrases.pairs), np.ones(len(phrases.boxes), bool)
    while first < len(fits):
        fits[first] = False
        try:
            for _ in cut_batches(alignment, phrases.boxes[first + 1 :], limits, fill_holes):
                pass
            break
        except TooManyDerivations as error:
            first += 1 + error.args[0]
    return work(phrases.where(fits)), phrases.sentence[~fits].tolist()


def check_disk(scratch: Location, derivations: int) -> None:
    """Say what is needed. On a local disk, warn if that is not there, and stop if far from it."""
    if not derivations:
        return
    needed = derivations * _BYTES_OF_A_DERIVATION
    need = f"about {derivations:,} derivations, which need about {_size(needed)} of disk"
    log.info("compile: %s", need)
    if not scratch.is_local or (free := shutil.disk_usage(scratch.url).free) >= needed:
        return
    message = (
        f"{scratch}: {_size(free)} is free here, but there are {need}. Free some, put --scratch "
        "and --output on a larger disk, or use --min-frequency."
    )
    if free < needed * _SURELY_NEEDED:
        raise InputError(message)
    log.warning("%s", message)


def _size(size: int) -> str:
    return f"{size / 1e9:,.1f} GB" if size >= 1e9 else f"{size / 1e6:,.1f} MB"
