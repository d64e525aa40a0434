"""Random numbers for kernels, by SplitMix64, whose whole state is one uint64."""

import numpy as np

from hierox_spark.runtime.numeric.arrays import Array
from hierox_spark.runtime.numeric.hashing import GOLDEN, mixed
from hierox_spark.runtime.numeric.jit import inlined


@inlined
def stepped(state: np.uint64) -> tuple[np.uint64, float]:
    """Return the next state, and a number in [0, 1)."""
    state += GOLDEN
    return state, float(mixed(state) >> np.uint64(11)) * 2.0**-53


@inlined
def uniform(state: Array) -> float:
    """Step the generator whose state is `state[0]`, and return a number in (0, 1]."""
    state[0], chance = stepped(state[0])
    return 1 - chance
