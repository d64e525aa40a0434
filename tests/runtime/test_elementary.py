"""Our exp and log agree with the C library's."""

import math

import numpy as np
from pytest import approx

from hierox_spark.runtime.numeric.elementary import exp, log


def test_exp():
    for x in [0.0, -1e-300, -707.9, 709.0, *np.random.default_rng(0).uniform(-707, 707, 2000)]:
        assert exp(x) == approx(math.exp(x), rel=1e-15, abs=0)
    assert [exp(x) for x in (-708.1, -1e300, -math.inf)] == [0, 0, 0]


def test_log():
    near_one = 1 + np.random.default_rng(0).uniform(-0.5, 0.5, 1000)
    for x in [1.0, math.sqrt(0.5), math.sqrt(2), *near_one, *np.logspace(-307, 308, 1000)]:
        assert log(x) == approx(math.log(x), rel=1e-15, abs=0)
