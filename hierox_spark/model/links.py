"""A rule's links as text, in Pharaoh format: `0-0 2-1`."""

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from hierox_spark.runtime.numeric.arrays import Array, Ragged, offsets_of

MAX_POSITION = 32
LINK_TEXTS = [f"{i}-{j}" for i in range(MAX_POSITION) for j in range(MAX_POSITION)]
_TEXT = pa.array(LINK_TEXTS)


def link_text(links: Ragged) -> pa.StringArray:
    """Return each row of (source position, target position) pairs as text."""
    each = _TEXT.take(links.values[:, 0] * MAX_POSITION + links.values[:, 1])
    return pc.binary_join(pa.ListArray.from_arrays(links.offsets.astype(np.int32), each), " ")


def link_codes(text: pa.StringArray) -> Ragged:
    """Return each row's links as `source position * MAX_POSITION + target position`."""
    lists = pc.split_pattern(text, " ")
    codes = pc.index_in(lists.values, _TEXT)  # null for the one empty piece of a row with no link
    before = offsets_of(np.array(codes.is_valid()))
    return Ragged(np.array(codes.drop_null()), before[np.array(lists.offsets)])


def unlinked_words(links: pa.DictionaryArray, source: Ragged, target: Ragged) -> list[Array]:
    """Return for each symbol of each side whether it is a word that has no link."""
    codes, found = link_codes(links.dictionary), []
    rows, indices = np.repeat(np.arange(codes.size), codes.lengths), np.array(links.indices)
    for side, positions in zip(
        (source, target), np.divmod(codes.values, MAX_POSITION), strict=True
    ):
        masks = np.zeros(codes.size, np.uint32)
        np.bitwise_or.at(masks, rows, (1 << positions).astype(np.uint32))
        places = np.arange(len(side.values)) - np.repeat(side.offsets[:-1], side.lengths)
        has_link = np.repeat(masks[indices], side.lengths) >> places & 1
        found.append((side.values >= 0) & (has_link == 0))
    return found
