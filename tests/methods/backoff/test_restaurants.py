"""The restaurants' books, and the hyperparameters."""

import math
from collections import Counter

import numpy as np
import pytest

from hierox_spark.methods.backoff.hyperparameters import (
    Hyperparameters,
    Variant,
    resampled,
    seating,
)
from hierox_spark.methods.backoff.restaurants import Restaurants, Tables
from tests.methods.backoff.support import Sampler, encode, holes_of, random_pairs


def assert_balanced(sampler):
    """Recount each table's customers, and check that keys and texts name the same dishes."""
    state = sampler.state
    seated = Counter([*state.seats, *state.below[:, :2].ravel()])
    for tables, expected in ((state.phrases, seated), (state.rules, Counter(state.below[:, 2]))):
        del expected[-1]
        assert dict(enumerate(tables.customers)) == expected
    phrases, rules = set(), set()
    for pair, cut, table in sampler.nodes():
        phrases.add((tuple(state.phrases.keys[table]), encode(pair, cut)))
        if (rule := state.below[table, 2]) >= 0:
            f, e = encode(pair, cut, holes_of(cut))
            rules.add((tuple(state.rules.keys[rule]), (f, e)))
            holes = len(holes_of(cut))
            assert tuple(state.rules.shape[rule]) == (len(f) - holes, holes, len(e) - holes)
    for named in (phrases, rules):
        assert len(named) == len(dict(named)) == len({text for _, text in named})


@pytest.mark.parametrize("seed", range(12))
def test_the_books_balance_and_removing_every_derivation_empties_them(seed):
    variant = Variant(symbols=2 + seed % 4, holes=1 + (seed % 5 > 0), backs_off=seed % 3 > 0)
    sampler = Sampler(random_pairs(seed, 60, 3 + seed % 7, variant.symbols), variant, seed)
    for batches in (12, 2, 5):
        sampler.sweep(batches)
        assert_balanced(sampler)
    assert (sampler.state.phrases.customers.max() > 1) == variant.backs_off
    assert sampler.state.rules.customers.max() > 1
    for batch in np.array_split(sampler.random.permutation(60), 4):
        sampler.remove(batch)
        assert_balanced(sampler)
    state = sampler.state
    assert {len(array) for array in (*state.phrases, *state.rules, state.below, state.holes)} == {0}


def tables_of(keys, customers):
    keys = np.repeat(np.array(keys, np.uint64), 2).reshape(-1, 2)
    shape = np.tile(np.array([1, 0, 1], np.int16), (len(keys), 1))
    return Tables(keys, np.array(customers), shape, np.zeros(len(keys)))


def test_a_customer_picks_a_table_by_its_size_less_the_discount():
    tables = tables_of([5, 7, 7, 7, 9], [4, 1, 3, 2, 1])
    drawn = tables.drawn(np.ones(30_000, np.int32), 0.8, np.random.default_rng(0))
    assert np.bincount(drawn) / 30_000 == pytest.approx(
        np.array([0, 0.2, 2.2, 1.2]) / 3.6, abs=0.01
    )


def chinese_restaurant(customers, d, theta, rng):
    """Return table sizes, and the log probability of the choices that led to them."""
    sizes, log_probability = [], 0.0
    for seated in range(customers):
        weights = np.array([*sizes, theta + d * (len(sizes) + 1)]) - d
        table = rng.choice(len(weights), p=weights / weights.sum())
        log_probability += math.log(weights[table] / (theta + seated))
        sizes += [0] * (table == len(sizes))
        sizes[table] += 1
    return sizes, log_probability


@pytest.mark.parametrize(("d", "theta"), [(0.3, 40.0), (0.8, 5.0)])
def test_the_sampled_hyperparameters_find_those_of_a_simulated_restaurant(d, theta):
    rng = np.random.default_rng(1)
    sizes, expected = chinese_restaurant(4000, d, theta, rng)
    assert seating(np.array(sizes))(d, theta) == pytest.approx(expected)

    rules = tables_of(range(len(sizes)), sizes)
    rules.shape[:] = 1, 1, 1  # one word and one nonterminal: φ² (1 - φ²) is highest at √½
    state, hyper, draws = Restaurants.empty(0)._replace(rules=rules), Hyperparameters(), []
    for _ in range(30):
        draws.append(hyper := resampled(Variant(5, 2, False), state, hyper, rng))
    mean, spread = (
        Hyperparameters(*np.mean(draws[5:], axis=0)),
        Hyperparameters(*np.std(draws[5:], axis=0)),
    )
    assert mean.rule_discount == pytest.approx(d, abs=0.08)
    assert 0 < spread.rule_discount < 0.06
    assert abs(mean.rule_strength - theta) < 3 * spread.rule_strength < 40
    assert mean.phi == pytest.approx(math.sqrt(0.5), abs=0.02)
