"""A file of named arrays that is mapped into memory, so that opening it copies nothing.

It holds `MAGIC`, the XXH3-128 digest of all that follows, the length of a JSON header in eight
bytes, that header, and then the bytes of each array, from a multiple of 64.
"""

import json
from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np
import xxhash

from hierox_spark.errors import DamagedError, InputError
from hierox_spark.runtime.format_versions import check_version
from hierox_spark.runtime.numeric.arrays import Array
from hierox_spark.runtime.storage.array_layout import arrays_in, described, laid_out
from hierox_spark.runtime.storage.location import Location
from hierox_spark.runtime.storage.streams import is_stream, opened_for_output

MAGIC = b"\0hierox mapped\0\n"
FORMAT_VERSION = 1
_START = len(MAGIC) + 16
_ALIGNMENT = 64
_REMEDY = "Restore it from a copy, or make it again."


class Mapped(NamedTuple):
    """What a file holds: JSON values, and arrays."""

    values: Mapping[str, Any]
    arrays: Mapping[str, Array]


def write_mapped(place: Location, kind: str, content: Mapped) -> None:
    """Write a file. `kind` says what it is, such as "language model"."""
    layout = {name: described(array) for name, array in content.arrays.items()}
    head = {"format_version": FORMAT_VERSION, "kind": kind, "arrays": layout}
    text = json.dumps(head | {"values": content.values}).encode()
    header = len(text).to_bytes(8, "little") + text
    # The digest comes first, and the output may be a pipe, so the arrays are gone through twice.
    digest = xxhash.xxh3_128()
    for piece in laid_out(header, content.arrays.values(), _ALIGNMENT, _START):
        digest.update(piece)
    with opened_for_output(place) as file:
        file.write(MAGIC + digest.digest())
        for piece in laid_out(header, content.arrays.values(), _ALIGNMENT, _START):
            file.write(piece)


def read_mapped(place: Location, kind: str) -> Mapped:
    """Open a file, and check it: kernels would follow a damaged index out of their arrays.

    It is copied into memory. A process that had mapped it would be killed if it were overwritten.
    """
    data = np.empty(place.details()["size"], np.uint8).data
    with place.reading() as file:
        file.readinto(data)  # type: ignore[attr-defined]
    if data[:_START] != MAGIC + xxhash.xxh3_128_digest(data[_START:]):
        raise DamagedError(str(place), "this file has been cut off or altered", _REMEDY)
    at = _START + 8 + int.from_bytes(data[_START : _START + 8], "little")
    head = json.loads(bytes(data[_START + 8 : at]))
    check_version(place, head, FORMAT_VERSION)
    if head["kind"] != kind:
        raise InputError(f"{place}: this is a {head['kind']}. Give a {kind}.")
    arrays = arrays_in(data, head["arrays"].values(), _ALIGNMENT, at)
    return Mapped(head["values"], dict(zip(head["arrays"], arrays, strict=True)))


def is_mapped(place: Location) -> bool:
    """Return whether a file is of this format. A pipe is not, and is left unread."""
    return place.is_file() and not is_stream(place) and place.read(0, len(MAGIC)) == MAGIC
