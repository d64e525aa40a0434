"""The kernels agree with numpy and scipy on seeded random input."""

import shutil
import sys

import numpy as np
import pytest
from scipy import special

from hierox_spark.rules.keys import Layout, packed, symbols
from hierox_spark.runtime.numeric import dirichlet as variational
from hierox_spark.runtime.numeric import hashing, sorting
from hierox_spark.runtime.numeric.arrays import Ragged, offsets_of
from hierox_spark.runtime.numeric.bloom import bloom_filter, may_have
from tests import oracle
from tests.support import ROOT, run


def random_keys(size, kind):
    """Return keys that differ in all 64 bits, with long and short runs of ties in each column."""
    rng = np.random.default_rng(size)
    values = np.append(rng.integers(0, 2**64, 300, np.uint64), np.uint64(2**63) + np.uint64([0, 1]))
    rows = values[::-1][rng.integers(0, [4, 300, 20], (size, 3))]
    if kind == "sorted runs":
        parts = np.array_split(rows, 5)
        return np.concatenate([part[np.lexsort(part.T[::-1])] for part in parts])
    return rows[np.lexsort(rows.T[::-1])[::-1]] if kind == "falling" else rows


@pytest.mark.parametrize("kind", ["shuffled", "sorted runs", "falling"])
@pytest.mark.parametrize("size", [0, 1, 2, 13, 1000, 20_000])
def test_keys_are_sorted_stably_and_ranked(size, kind):
    rows = random_keys(size, kind)
    order = sorting.sorted_order(rows)
    assert np.array_equal(order, np.lexsort(rows.T[::-1]))
    assert np.array_equal(order[sorting.places_in(order)], np.arange(size))
    unique, ids = sorting.ranks(rows, order)
    assert np.array_equal(unique, np.unique(rows, axis=0))
    assert np.array_equal(unique[ids], rows)


@pytest.mark.parametrize("size", [0, 1, 300])
def test_a_bucket_starts_at_the_first_key_that_is_not_below_its_splitter(size):
    keys = sorted(random_keys(size, "shuffled").tolist() * 2)
    splitters = sorted([[0] * 3, [2**64 - 1] * 3, *keys[::7], *random_keys(9, "shuffled").tolist()])
    offsets = sorting.by_range(np.uint64(keys).reshape(-1, 3), np.uint64(splitters))
    below = [sum(key < splitter for key in keys) for splitter in splitters]
    assert offsets.tolist() == [0, *below, len(keys)]


@pytest.mark.parametrize("size", [0, 1, 13, 20_000])
def test_keys_are_numbered_in_order_of_first_appearance(size):
    rows, growing = random_keys(size, "shuffled"), hashing.Numbering(3, capacity=1)
    ids = np.concatenate([growing.ids(part) for part in np.array_split(rows, 9)])
    assert list(map(tuple, growing.keys)) == list(dict.fromkeys(map(tuple, rows)))
    assert np.array_equal(growing.keys[ids], rows)
    assert np.array_equal(rows[hashing.first_appearances(ids)], growing.keys)


@pytest.mark.parametrize("words", [1, 5, 6, 70_000, 2_100_000])
def test_a_key_holds_a_rule_exactly(words):
    rng = np.random.default_rng(words)
    vocabulary = ["A"] * (words // 2) + ["a"] * (words - words // 2)
    layout = Layout.of((vocabulary, vocabulary), (7, 30))
    sides = []
    for slots in (7, 30):
        lengths = rng.integers(1, slots + 1, 200)
        choices = [-2, -1, 0, words // 2, words - 1, *rng.integers(0, words, 5)]
        sides.append(
            Ragged(rng.choice(choices, lengths.sum()).astype(np.int32), offsets_of(lengths))
        )
    rows, fits = packed(layout, *sides)
    assert fits.all()
    for side, expected in zip(layout, sides, strict=True):
        assert all(map(np.array_equal, symbols(side, rows), expected))


def test_digamma():
    values = np.concatenate([10.0 ** np.linspace(-30, 15, 5000), np.linspace(0.01, 20, 5000)])
    np.testing.assert_allclose(variational.digamma(values), special.digamma(values), 1e-14, 1e-14)


def test_the_divergence_adds_up_over_parts():
    rng = np.random.default_rng(0)
    prior = 10.0 ** rng.uniform(-9, 2, 400)
    posterior = prior + 10.0 ** rng.uniform(-20, 4, 400)
    sums = sum(
        variational.dirichlet_terms(prior[part], posterior[part]) for part in np.s_[:99, 99:]
    )
    expected = oracle.divergence(dict(enumerate(posterior)), dict(enumerate(prior)))
    assert variational.dirichlet_divergence(sums) == pytest.approx(expected, rel=1e-11)


@pytest.mark.parametrize("size", [0, 1, 50_000])
def test_a_bloom_filter_has_all_its_values_and_few_others(size):
    values = np.arange(size + 200_000, dtype=np.uint64) * np.uint64(3)
    found = may_have(bloom_filter(values[:size]), values)
    assert found[:size].all()
    assert found[size:].mean() <= 1 / 1000


def test_kernels_are_cached_wherever_the_package_stands(tmp_path):
    """An executor gets the package as a zip, in a new folder for every run."""
    program = (
        "from hierox_spark.runtime.numeric.dirichlet import digamma, np; digamma(np.ones(1));"
        "print(len(digamma.stats.cache_hits), '.zip' in digamma.__code__.co_filename)"
    )
    shutil.make_archive(tmp_path / "shipped", "zip", ROOT, "hierox_spark")
    env = {"HIEROX_CACHE": str(tmp_path / "cache")}
    assert run(sys.executable, "-c", program, env=env).stdout == "0 False\n"
    env["PYTHONPATH"] = str(tmp_path / "shipped.zip")
    assert run(sys.executable, "-c", program, env=env, cwd=tmp_path).stdout == "1 True\n"
