"""Tell which rules of a model are among some others, whatever their order."""

import numpy as np

from hierox_spark.runtime.numeric.arrays import Array, Ragged
from hierox_spark.runtime.numeric.hashing import row_hashes


def rule_hashes(source: Ragged, target: Ragged) -> Array:
    """Return 128 bits for each rule: a hash of each side's symbols."""
    # Symbols start at -3. None may become 0, since a row of one 0 has the hash of an empty row.
    sides = (Ragged((it.values + 4).astype(np.uint64), it.offsets) for it in (source, target))
    return np.column_stack([row_hashes(side) for side in sides])
