"""A release of numba or PySpark that lacks the private names which we use only costs time."""

import sys

import numba
import numpy as np
import pytest

from hierox_spark.runtime import kernel_cache
from hierox_spark.runtime.numeric.hashing import mixed
from hierox_spark.runtime.numeric.jit import inlined, kernel
from tests.support import run

WITH_ONLY_PUBLIC_NAMES = """
import pyspark, types
from hierox_spark.runtime.spark import jvm, session

class Public:
    def __init__(self, conf):
        self.real = pyspark.SparkContext(conf=conf)

    def __getattr__(self, name):
        if name.startswith("_"):
            raise AttributeError(name)
        return getattr(self.real, name)

jvm.SparkContext = session.SparkContext = Public
with session.spark_context("local[1]", {}) as context:
    print(context.master, context.appName, context.parallelize([1, 2], 1).collect())
    spark = types.SimpleNamespace(sparkContext=context)
    assert session.running_context(spark) is context
assert session.running_context(spark) is None
print(pyspark.SparkContext._active_spark_context)
"""


def test_spark_starts_and_stops_by_its_public_names():
    result = run(sys.executable, "-c", WITH_ONLY_PUBLIC_NAMES)
    assert result.stdout == "local[1,4] hierox [1, 2]\nNone\n", result.stderr


@pytest.mark.parametrize("gone", [None, "_CacheLocator"])
def test_a_kernel_is_cached_by_us_or_else_by_numba(gone, monkeypatch, tmp_path):
    monkeypatch.setattr(numba.config, "CACHE_DIR", str(tmp_path / "numba"))
    monkeypatch.setattr(kernel_cache, "cache_folder", lambda _: tmp_path)
    monkeypatch.setattr(kernel_cache, "chosen_folder", lambda _: tmp_path)
    monkeypatch.setattr(kernel_cache, "_cache_class", kernel_cache._cache_class.__wrapped__)
    if gone:
        monkeypatch.delattr(numba.core.caching, gone)
    first, second = kernel(mixed.py_func), kernel(mixed.py_func)
    assert first(np.uint64(1)) == second(np.uint64(1)) == 0x5692161D100B05E5
    assert [len(each.stats.cache_hits) for each in (first, second)] == [0, 1]
    assert (tmp_path / "numba").exists() == bool(gone)


def test_a_helper_is_inlined_or_else_left_as_it_is(monkeypatch):
    assert mixed.targetoptions.items() >= {"_nrt": False, "forceinline": True}.items()
    monkeypatch.setattr(numba, "njit", lambda function, **_: lambda *given: function(*given))
    monkeypatch.setattr("hierox_spark.runtime.numeric.jit.keep_compiled", lambda _: None)
    assert inlined(max)(1, 2) == 2
