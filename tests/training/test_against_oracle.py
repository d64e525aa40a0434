"""Training agrees with a plain-Python reading of the model."""

from itertools import pairwise

import pyarrow.parquet as pq
import pytest
from pytest import approx

import hierox_spark
from tests import oracle
from tests.support import random_corpus, rules_of, write_corpus

CASES = [
    (1, {"unaligned": "tight"}),
    (2, {"unaligned": "source"}),
    (3, {"unaligned": "loose"}),
    (4, {"unaligned": "loose", "max_span": 4, "max_source_symbols": 3, "max_nonterminals": 1}),
    (5, {"unaligned": "tight", "max_span": 12, "max_source_symbols": 8}),  # links need two words
]


def assert_scored_as(folder, forest, counts, weights):
    rules = rules_of(folder)
    assert rules.keys() == counts.keys()
    probabilities = oracle.relative_frequencies(weights)
    for rule, row in rules.items():
        lexical = {
            a: oracle.lexical_weights(rule, a, forest.tables) for a in forest.alignments[rule]
        }
        best = [max(each) for each in zip(*lexical.values(), strict=True)]
        links = tuple(tuple(map(int, link.split("-"))) for link in row["links"].split())
        assert row["count"] == approx(counts[rule], rel=1e-6, abs=1e-12)
        found = [row[f"{kind}_{way}"] for kind in ("p", "lex") for way in WAYS]
        assert [*found, lexical[links][0]] == approx(
            [*probabilities[rule], *best, best[0]], 1e-6, 0
        )


WAYS = ("target_given_source", "source_given_target")


@pytest.mark.parametrize(("seed", "limits"), CASES)
def test_heuristic(spark, tmp_path, seed, limits):
    corpus = random_corpus(seed, longest=11)
    settings = {**write_corpus(tmp_path, corpus), **limits, "shards": seed}
    summary = hierox_spark.train(**settings, method="heuristic", output=tmp_path / "m")
    forest = oracle.Forest(corpus, whole=False, **limits)
    counts = oracle.heuristic(forest)
    assert_scored_as(tmp_path / "m", forest, counts, counts)
    assert summary.manifest["statistics"]["phrase_pairs"] == len(forest.frequency)


@pytest.mark.parametrize(("seed", "limits"), CASES)
def test_vb(spark, tmp_path, seed, limits):
    corpus = random_corpus(seed + 10, pairs=25)
    learning = {"iterations": 4, "alpha": 2.0, "type_alpha": 0.3} if seed > 3 else {}
    settings = {**write_corpus(tmp_path, corpus), **limits, **learning}
    manifest = hierox_spark.train(**settings, output=tmp_path / "m").manifest
    forest = oracle.Forest(corpus, whole=True, **limits)
    counts, u, bounds = oracle.vb(forest, **learning)
    assert_scored_as(tmp_path / "m", forest, counts, u)

    reported = [record["lower_bound"] for record in manifest["iterations"]]
    assert reported == approx(bounds, rel=1e-9)
    assert all(later >= earlier for earlier, later in pairwise(reported))
    used = sum(forest.frequency[pair] for pair in forest.derivations)
    assert all(sum(record["types"]) == approx(used, 1e-12) for record in manifest["iterations"])
    statistics = manifest["statistics"]
    assert statistics["derivations"] == sum(map(len, forest.derivations.values()))
    assert statistics["phrase_pairs_skipped"] == len(forest.frequency) - len(forest.derivations)


@pytest.mark.parametrize("unaligned", ["tight", "source", "loose"])
def test_extract(spark, tmp_path, unaligned):
    corpus = random_corpus(7, longest=14)
    hierox_spark.extract(
        **write_corpus(tmp_path, corpus), unaligned=unaligned, output=tmp_path / "p"
    )
    rows = pq.read_table(tmp_path / "p" / "phrases").to_pylist()
    found = {
        (
            tuple(row["source"]),
            tuple(row["target"]),
            tuple(tuple(k.values()) for k in row["links"]),
        ): row["frequency"]
        for row in rows
    }
    assert len(found) == len(rows)
    assert found == oracle.phrase_pairs(corpus, unaligned)
    words = pq.read_table(tmp_path / "p" / "lexicon").to_pylist()
    for way, table in zip(WAYS, oracle.word_tables(corpus), strict=True):
        assert {(row["source"], row["target"]): row[f"p_{way}"] for row in words} == approx(table)


def test_a_very_long_pair_is_trained_on_whole(spark, tmp_path):
    words = [f"w{i}" for i in range(1500)]
    files = write_corpus(tmp_path, [(words, words, [(i, i) for i in range(1500)])])
    hierox_spark.train(**files, method="heuristic", max_nonterminals=0, output=tmp_path / "m")
    assert len(rules_of(tmp_path / "m")) == sum(1500 - length for length in range(5))


def test_a_long_pair_with_one_link_gives_each_loose_box(spark, tmp_path):
    words = [f"w{i}" for i in range(1500)]
    files = write_corpus(tmp_path, [(words, words, [(700, 700)])])
    summary = hierox_spark.train(**files, unaligned="loose", iterations=1, output=tmp_path / "m")
    assert summary.manifest["statistics"]["phrase_pairs"] == 55 * 55
    assert summary.manifest["statistics"]["rules"] == 15 * 55
