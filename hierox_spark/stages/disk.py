"""Estimate the disk that a run needs, before it has used much."""

import shutil

from hierox_spark.errors import InputError
from hierox_spark.runtime.progress import log
from hierox_spark.runtime.storage.location import Location

_BYTES_OF_A_DERIVATION = 44
"""`vb` peaks at 32 to 40 on Europarl, model included. The rest is a margin for other text."""
_SURELY_NEEDED = 0.4
"""Text that repeats itself has fewer rules for each derivation, but hardly this much fewer."""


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
