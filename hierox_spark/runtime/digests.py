"""Digests of JSON values and of arrays, and JSON as a file."""

import json
from collections.abc import Iterable, Mapping
from typing import TYPE_CHECKING, Any

import xxhash

if TYPE_CHECKING:
    from hierox_spark.runtime.numeric.arrays import Array


def digest_of(value: Any) -> str:
    """Return a 128-bit digest of a JSON value."""
    return xxhash.xxh3_128_hexdigest(json.dumps(value, sort_keys=True).encode())


def digest_of_arrays(arrays: Iterable["Array"]) -> str:
    """Return a 128-bit digest of some arrays."""
    digest = xxhash.xxh3_128()
    for array in arrays:
        digest.update(f"{array.shape}".encode())
        digest.update(array.tobytes())
    return digest.hexdigest()


def json_bytes(value: Mapping[str, Any]) -> bytes:
    """Return the text of a JSON file."""
    return json.dumps(value, indent=2).encode() + b"\n"
