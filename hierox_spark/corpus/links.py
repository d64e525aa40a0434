"""Pharaoh links: `0-0 2-1`, with `1p2` or `1?2` for a link that is merely possible."""

from typing import NamedTuple

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from hierox_spark.corpus.tokens import is_space
from hierox_spark.runtime.numeric.arrays import Array, Ragged, offsets_of
from hierox_spark.runtime.numeric.jit import inlined, kernel

_HUGE = 2_000_000_000
_ZERO, _SURE, _RETURN = b"0-\r"
_POSSIBLE = tuple(b"pP?")


class ParsedLinks(NamedTuple):
    """Each row's links as written, and the offset in the row of its first bad one, or -1."""

    links: Ragged
    malformed: Array


def parse_weighed_links(text: Ragged) -> ParsedLinks:
    """Undo `pharaoh` with probabilities. The links get a third column, of thousandths."""
    as_two_links = text.values.tobytes().translate(bytes.maketrans(b":.", b" -"))
    halves, malformed = parse_links(
        Ragged(np.frombuffer(bytearray(as_two_links), "u1"), text.offsets)
    )
    malformed[(halves.lengths % 2 == 1) & (malformed < 0)] = 0
    sound = halves.where(malformed < 0)
    source, target, units, thousandths = sound.values.reshape(-1, 4).T
    values = np.column_stack(
        [source, target, (1000 * units.clip(0, 1) + thousandths).clip(0, 1000)]
    )
    return ParsedLinks(Ragged(values, offsets_of(halves.lengths // 2 * (malformed < 0))), malformed)


def swapped(links: Ragged) -> Ragged:
    """Return the links with their two sides exchanged."""
    return Ragged(np.ascontiguousarray(links.values[:, ::-1]), links.offsets)


def pharaoh(links: Ragged, probabilities: Array | None = None) -> bytes:
    """Return the links as text, one line a row: `0-1`, or with `probabilities` `0-1:0.987`."""
    source, target = (pa.array(side).cast(pa.string()) for side in links.values.T[:2])
    words = pc.binary_join_element_wise(source, target, "-")
    if probabilities is not None:
        decimals = pa.array([f"{thousandths / 1000:.3f}" for thousandths in range(1001)])
        rounded = decimals.take(np.rint(1000 * probabilities).astype(np.int64))
        words = pc.binary_join_element_wise(words, rounded, ":")
    lines = pc.binary_join(pa.LargeListArray.from_arrays(links.offsets, words), " ")
    return "".join(f"{line}\n" for line in lines.to_pylist()).encode()


@inlined
def link_key(links: Array, at: int) -> int:
    """Return `links[at]` as one number, which sorts by source and then by target."""
    return int((np.int64(links[at, 0]) << 32) + links[at, 1])


@inlined
def _number(text: Array, at: int, stop: int) -> tuple[int, int]:
    """Return the number at `at`, or -1, and the place after it."""
    value, start = 0, at
    while at < stop and _ZERO <= text[at] <= _ZERO + 9:
        value = min(value * 10 + np.int64(text[at]) - _ZERO, _HUGE)  # type: ignore[assignment]
        at += 1
    return (value if at > start else -1), at


@inlined
def _parts_links(byte: int) -> bool:
    """Return whether `byte` stands between two links."""
    return is_space(byte) or byte == _RETURN


@kernel
def parse_links(rows: Ragged, possible: bool = True) -> ParsedLinks:
    """Parse rows of UTF-8. Possible links are left out unless `possible`."""
    text, offsets = rows
    links = np.empty((len(text) // 3 + 1, 2), np.int32)
    link_offsets = np.zeros(len(offsets), np.int64)
    malformed = np.full(len(offsets) - 1, -1, np.int64)
    count = 0
    for row in range(len(offsets) - 1):
        at, stop = offsets[row], offsets[row + 1]
        while at < stop:
            if _parts_links(text[at]):
                at += 1
                continue
            start = at
            source, at = _number(text, at, stop)
            sign = text[at] if at < stop else 0
            target, at = _number(text, at + 1, stop)
            ended = at >= stop or _parts_links(text[at])
            if source < 0 or target < 0 or not ended or not (sign == _SURE or sign in _POSSIBLE):
                malformed[row] = start - offsets[row]
                break
            if possible or sign == _SURE:
                links[count, 0], links[count, 1] = source, target
                count += 1
        link_offsets[row + 1] = count
    return ParsedLinks(Ragged(links[:count], link_offsets), malformed)


@kernel
def outside(rows: Ragged, sources: Array, targets: Array, base: int = 0) -> Array:
    """Return each row's first link that misses sentences of these lengths, by its index, or -1."""
    links, offsets = rows
    found = np.full(len(offsets) - 1, -1, np.int64)
    for row in range(len(found)):
        for at in range(offsets[row], offsets[row + 1]):
            source, target = links[at, 0] - base, links[at, 1] - base
            if not (0 <= source < sources[row] and 0 <= target < targets[row]):
                found[row] = at
                break
    return found


@kernel
def in_order(rows: Ragged) -> Ragged:
    """Return each row's links sorted, and each only once."""
    links, offsets = rows
    keys = np.empty(len(links), np.int64)
    result = np.empty_like(links)
    result_offsets = np.zeros(len(offsets), np.int64)
    count = 0
    for row in range(len(offsets) - 1):
        start, stop = offsets[row], offsets[row + 1]
        rising = True
        for at in range(start, stop):
            keys[at] = link_key(links, at)
            rising = rising and (at == start or keys[at - 1] <= keys[at])
        if not rising:
            keys[start:stop].sort()
        for at in range(start, stop):
            if at == start or keys[at] != keys[at - 1]:
                result[count, 0], result[count, 1] = keys[at] >> 32, keys[at] & 0xFFFFFFFF
                count += 1
        result_offsets[row + 1] = count
    return Ragged(result[:count], result_offsets)
