"""How well the words of a rule translate each other: the base of every method's prior."""

import numpy as np

from hierox_spark.rules.keys import Layout, symbol_at
from hierox_spark.rules.lexicon import BACKWARD, FORWARD, Lexicon
from hierox_spark.runtime.numeric.arrays import Array
from hierox_spark.runtime.numeric.hashing import mixed
from hierox_spark.runtime.numeric.jit import inlined, kernel

HIER_PRIOR = 0.5
"""In the 2011 and 2012 papers, the prior count of a derivation with holes, against l_x for TERM."""
_REMEMBERED = 1 << 13


def link_scores(layout: Layout, keys: Array, links: Array, lexicon: Lexicon) -> Array:
    """Return the means of log w(e|f) and of log w(f|e) over each rule's links, of shape (n, 2)."""
    source, target = lexicon.words
    starts = np.searchsorted(source, np.arange(source[-1] + 2))
    logs = np.log(np.stack(lexicon[1:], axis=1))
    return _link_scores(layout, keys, links, starts, target.astype(np.int32), logs)


@kernel
def _link_scores(
    layout: Layout, keys: Array, links: Array, starts: Array, targets: Array, logs: Array
) -> Array:
    """Return out[r] = Σ_{(f, e) in A_r} logs[(f, e)] / |A_r|, where A_r is the bit set `links[r]`.

    `logs` is (n_entries, 2). Source word f has the entries from `starts[f]` up to `starts[f + 1]`,
    whose `targets` are sorted. Sorted rules ask for the same ones again, so they are remembered.
    """
    asked, found = np.full(_REMEMBERED, -1), np.empty(_REMEMBERED, np.int64)
    out = np.empty((len(keys), 2))
    target_slots = len(layout.target.column)
    for row in range(len(keys)):
        forward = backward = 0.0
        size = 0
        for column in range(links.shape[1]):
            bits = links[row, column]
            while bits:
                i, j = divmod(64 * column + _lowest_bit(bits), target_slots)
                bits &= bits - np.uint64(1)
                f = symbol_at(layout.source, keys, row, i)
                e = symbol_at(layout.target, keys, row, j)
                words = f << 32 | e
                slot = mixed(np.uint64(words)) % np.uint64(_REMEMBERED)
                if asked[slot] != words:
                    asked[slot] = words
                    found[slot] = starts[f] + np.searchsorted(targets[starts[f] : starts[f + 1]], e)
                entry = found[slot]
                forward += logs[entry, FORWARD]
                backward += logs[entry, BACKWARD]
                size += 1
        out[row, FORWARD], out[row, BACKWARD] = forward / size, backward / size
    return out


@inlined
def _lowest_bit(bits: np.uint64) -> int:
    """Return the place of the lowest set bit: the exponent of that bit as a float."""
    alone = np.float64(bits & (~bits + np.uint64(1)))
    return int(np.float64(alone).view(np.int64) >> 52) - 1023
