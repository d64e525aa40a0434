"""exp and log as plain arithmetic, so that a loop can take several values at once.

A call to the C library prevents that, and costs about 5% of a `vb` run. Both are right to within a
few units in the last place.
"""

import math

import numpy as np

from hierox_spark.runtime.numeric.jit import inlined

_MANTISSA_BITS, _EXPONENT_BIAS = 52, 1023
_LN_2_HIGH, _LN_2_LOW = 0.6931471803691238, 1.9082149292705877e-10
"""They add up to ln 2. The first has so few bits that its product with an exponent is exact."""
_ROUNDER = 1.5 * 2.0**_MANTISSA_BITS
"""Adding this rounds a float to an integer, and leaves that integer in the lowest bits."""
_UNDERFLOW = -708.0
_BITS_OF_ROOT_HALF = int(np.float64(math.sqrt(0.5)).view(np.int64))
_EXP_SERIES = np.array([1 / math.factorial(power) for power in range(13, -1, -1)])
_ATANH_SERIES = np.array([1 / power for power in range(21, 0, -2)])


@inlined
def exp(x: float) -> float:
    """Return e^x for x up to 709, as 2^k e^r with |r| ≤ ln 2 / 2. A subnormal result becomes 0."""
    rounded = np.float64(x * (1 / math.log(2)) + _ROUNDER)
    k = rounded - _ROUNDER
    r = x - k * _LN_2_HIGH - k * _LN_2_LOW
    series = 0.0
    for term in range(len(_EXP_SERIES)):
        series = series * r + _EXP_SERIES[term]
    power = np.int64((rounded.view(np.int64) + _EXPONENT_BIAS) << _MANTISSA_BITS).view(np.float64)
    return float(series * power) if x > _UNDERFLOW else 0.0


@inlined
def log(x: float) -> float:
    """Return ln x for a positive normal x = 2^k m, as k ln 2 + 2 atanh((m - 1) / (m + 1))."""
    bits = np.float64(x).view(np.int64)
    k = (bits - _BITS_OF_ROOT_HALF) >> _MANTISSA_BITS
    m = np.int64(bits - (k << _MANTISSA_BITS)).view(np.float64)
    ratio = (m - 1) / (m + 1)
    series = 0.0
    for term in range(len(_ATANH_SERIES)):
        series = series * (ratio * ratio) + _ATANH_SERIES[term]
    return float(np.int32(k) * math.log(2) + 2 * ratio * series)
