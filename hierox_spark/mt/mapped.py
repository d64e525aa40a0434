"""A file of named arrays that is mapped into memory, so that opening it copies nothing.

It holds `MAGIC`, the XXH3-128 digest of all that follows, the length of a JSON header in eight
bytes, that header, and then the bytes of each array, from a multiple of 64.
"""

import json
from collections.abc import Iterator, Mapping
from typing import Any, NamedTuple

import numpy as np
import xxhash

from hierox_spark.errors import DamagedError, InputError
from hierox_spark.runtime.format_versions import check_version
from hierox_spark.runtime.numeric.arrays import Array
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
    pieces, digest = list(_pieces(kind, content)), xxhash.xxh3_128()
    for piece in pieces:
        digest.update(piece)
    with opened_for_output(place) as file:
        for piece in (MAGIC, digest.digest(), *pieces):
            file.write(piece)


def _pieces(kind: str, content: Mapped) -> Iterator[Any]:
    arrays = {name: _plain(array) for name, array in content.arrays.items()}
    layout = {name: [_spelt(array.dtype), array.shape] for name, array in arrays.items()}
    head = {"format_version": FORMAT_VERSION, "kind": kind, "arrays": layout}
    text = json.dumps(head | {"values": content.values}).encode()
    line = len(text).to_bytes(8, "little") + text
    yield line + bytes(-(_START + len(line)) % _ALIGNMENT)
    for array in arrays.values():
        yield array.reshape(-1).view(np.uint8).data
        yield bytes(-array.nbytes % _ALIGNMENT)


def _plain(array: Array) -> Array:
    """Return a contiguous array, with zeros in place of whatever lay between a record's fields."""
    if array.dtype.names is None:
        return np.ascontiguousarray(array)
    records = np.zeros(array.shape, array.dtype)
    for name in array.dtype.names:
        records[name] = array[name]
    return records


def _spelt(dtype: np.dtype[Any]) -> Any:
    """Return a type as JSON. Records are aligned as C aligns them."""
    return dtype.str if dtype.names is None else [[name, dtype[name].str] for name in dtype.names]


def _type(spelt: Any) -> np.dtype[Any]:
    return np.dtype(spelt if isinstance(spelt, str) else [*map(tuple, spelt)], align=True)


def read_mapped(place: Location, kind: str) -> Mapped:
    """Open a file, and check it: kernels would follow a damaged index out of their arrays."""
    data = place.mapped()
    if data[: len(MAGIC)] != MAGIC or data[len(MAGIC) : _START] != xxhash.xxh3_128_digest(
        data[_START:]
    ):
        raise DamagedError(str(place), "this file has been cut off or altered", _REMEDY)
    at = _START + 8 + int.from_bytes(data[_START : _START + 8], "little")
    head = json.loads(bytes(data[_START + 8 : at]))
    check_version(place, head, FORMAT_VERSION)
    if head["kind"] != kind:
        raise InputError(f"{place}: this is a {head['kind']}. Give a {kind}.")
    arrays = {}
    for name, (spelt, shape) in head["arrays"].items():
        at += -at % _ALIGNMENT
        arrays[name] = np.ndarray(shape, _type(spelt), data, at)
        at += arrays[name].nbytes
    return Mapped(head["values"], arrays)


def is_mapped(place: Location) -> bool:
    """Return whether a file is of this format. A pipe is not, and is left unread."""
    return place.is_file() and not is_stream(place) and place.read(0, len(MAGIC)) == MAGIC
