"""Pruning keeps the rules that it says, and computes their probabilities again."""

import math
import re
from collections import Counter
from itertools import groupby

import pytest
from pytest import approx
from scipy.stats import hypergeom

import hierox_spark
from tests import oracle
from tests.support import read_jsonl, rules_of


@pytest.fixture(scope="module")
def heuristic_model(spark, job, tmp_path_factory):
    """Its counts have many ties."""
    folder = tmp_path_factory.mktemp("heuristic")
    hierox_spark.train(**job | {"iterations": None}, method="heuristic", output=folder)
    return folder


@pytest.fixture(params=["model", "heuristic_model"])
def check(request, tmp_path):
    """Return a function that compares an export with the rules that `choose` picks."""
    model = request.getfixturevalue(request.param)
    rules = rules_of(model)

    def check(choose, written=lambda _: True, **settings):
        kept = set(choose(rules))
        hierox_spark.export(
            model, format="jsonl", output=tmp_path / "g", overwrite=True, **settings
        )
        found = read_jsonl(tmp_path / "g")
        assert list(found) == [rule for rule in rules if rule in kept and written(rule)]
        assert 0 < len(found) < len(rules)
        expected = oracle.relative_frequencies({rule: rules[rule]["weight"] for rule in kept})
        for rule, row in found.items():
            assert (row["p_target_given_source"], row["p_source_given_target"]) == approx(
                expected[rule]
            )

    return check


def ranked(rules):
    return sorted(rules, key=lambda rule: -rules[rule]["count"])


def test_min_count(check):
    check(lambda rules: (rule for rule in rules if rules[rule]["count"] >= 1), min_count=1)


@pytest.mark.parametrize("size", [1, 150, 333, 900])
def test_max_rules_breaks_ties_by_the_models_order(check, size):
    check(lambda rules: ranked(rules)[:size], max_rules=size)


def test_max_translations_comes_before_max_rules(check):
    def choose(rules):
        seen = Counter()
        return [r for r in ranked(rules) if seen.update([r[0]]) or seen[r[0]] <= 2][:200]

    check(choose, max_translations=2, max_rules=200)


def test_a_filter_comes_after_the_probabilities(check, tmp_path):
    lines = ["a b a c unknown d", "", "é 7 7 Z b"]
    (tmp_path / "text").write_text("\n".join(lines), encoding="utf-8")

    def matches(rule):
        pattern = " ".join(word if isinstance(word, str) else ".+" for word in rule[0])
        return any(re.search(f" {pattern} ", f" {line} ") for line in lines)

    check(lambda rules: ranked(rules)[:900], matches, max_rules=900, filter=tmp_path / "text")
    check(list, matches, filter=tmp_path / "text")


def shape(side):
    return "".join(k for k, _ in groupby("w" if isinstance(s, str) else str(s) for s in side))


@pytest.mark.parametrize(
    ("name", "keeps"),
    [
        ("unary", lambda f, e: "2" not in f),
        ("unary-reordering", lambda f, e: f == "w" or ("2" not in f and f != e)),
        (
            "iglesias",
            lambda f, e: f in ("w", "w1w") or (f in ("1w", "w1", "1w2w", "w1w2") and f != e),
        ),
    ],
)
def test_patterns(check, name, keeps):
    check(lambda rules: (rule for rule in rules if keeps(*map(shape, rule))), patterns=name)


@pytest.mark.parametrize("threshold", ["a+e", "a-e", 12])
def test_significance_is_fishers_test(check, threshold):
    def choose(rules):
        joint = {rule: math.ceil(row["count"] * (1 - 1e-9)) for rule, row in rules.items()}
        by_source, by_target, total = Counter(), Counter(), sum(joint.values())
        for rule, count in joint.items():
            by_source[rule[0]] += count
            by_target[rules[rule]["target_id"]] += count
        margins = [(n, by_source[r[0]], by_target[rules[r]["target_id"]]) for r, n in joint.items()]
        tail = {m: hypergeom.sf(m[0] - 1, total, *m[1:]) if m[0] else 1 for m in set(margins)}
        limit = {"a+e": 0.999 / total, "a-e": 1.001 / total, 12: math.exp(-12)}[threshold]
        return (rule for rule, margin in zip(rules, margins, strict=True) if tail[margin] < limit)

    check(choose, significance=threshold)


def test_pruning_everything_is_refused(model, tmp_path):
    with pytest.raises(hierox_spark.InputError, match="keeps no rule"):
        hierox_spark.export(model, format="cdec", output=tmp_path / "g", min_count=1e9)
