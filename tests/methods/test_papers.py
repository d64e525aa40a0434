"""`vb-unary`, the papers' other settings, and their worked examples."""

from itertools import pairwise
from math import log

import pytest
from pytest import approx

import hierox_spark
from tests import oracle
from tests.support import random_corpus, rules_of, write_corpus
from tests.training.test_against_oracle import assert_scored_as

MEANS = {"arithmetic": lambda f, b: (f + b) / 2, "geometric": lambda f, b: (f * b) ** 0.5}


@pytest.mark.parametrize(
    "settings", [{}, {"rule_mean": "geometric", "type_mean": "arithmetic", "unaligned": "tight"}]
)
def test_vb_unary(spark, tmp_path, settings):
    corpus = random_corpus(21, pairs=25)
    files = write_corpus(tmp_path, corpus)
    summary = hierox_spark.train(**files, **settings, method="vb-unary", output=tmp_path / "m")

    chosen = {
        "rule_mean": "arithmetic",
        "type_mean": "geometric",
        "unaligned": "source",
        **settings,
    }
    forest = oracle.Forest(corpus, whole=True, unaligned=chosen["unaligned"], max_nonterminals=1)
    scores = {
        x: MEANS[chosen["type_mean"]](*forest.link_scores(x, x[2])) for x in forest.derivations
    }
    total = sum(scores.values())

    def log_type(pair, holes):
        return log((0.5 if holes else scores[pair] / total) / (scores[pair] / total + 0.5))

    u = u0 = forest.prior(0.5, MEANS[chosen["rule_mean"]])
    bounds = []
    for _ in range(10):
        counts, _, evidence = forest.e_step(oracle.expected_logs(u), log_type)
        bounds.append(evidence - oracle.divergence(u, u0))
        u = {rule: u0[rule] + counts[rule] for rule in u0}
    assert_scored_as(tmp_path / "m", forest, counts, u)
    reported = [record["lower_bound"] for record in summary.manifest["iterations"]]
    assert reported == approx(bounds, rel=1e-9)
    assert all(later >= earlier for earlier, later in pairwise(reported))


@pytest.mark.parametrize(
    ("coverage", "unaligned"), [(True, "tight"), (True, "loose"), (False, "tight")]
)
def test_the_frequency_threshold(spark, tmp_path, coverage, unaligned):
    corpus = random_corpus(22)
    settings = {"min_frequency": 3, "coverage": coverage, "unaligned": unaligned}
    hierox_spark.train(
        **write_corpus(tmp_path, corpus), **settings, method="heuristic", output=tmp_path / "m"
    )
    forest = oracle.Forest(corpus, whole=False, unaligned=unaligned)
    for pair in list(forest.derivations):
        minimal = [*oracle.boxes(pair, False, False, 10)] == [(0, len(pair[0]), 0, len(pair[1]))]
        if forest.frequency[pair] < 3 and not (coverage and minimal):
            del forest.derivations[pair]
    assert {r: row["count"] for r, row in rules_of(tmp_path / "m").items()} == approx(
        oracle.heuristic(forest)
    )


def rule(text):
    return tuple(tuple(1 if w == "X1" else w for w in side.split()) for side in text.split(" / "))


def trained_rules(folder, source, target, links, **settings):
    links = [tuple(map(int, link.split("-"))) for link in links.split()]
    files = write_corpus(folder, [(source.split(), target.split(), links)])
    hierox_spark.train(**files, **settings, method="vb-unary", iterations=1, output=folder / "m")
    return rules_of(folder / "m").keys()


def test_the_derivations_of_the_2011_papers_figure_2(spark, tmp_path):
    """The text of the paper lacks the lines of Figure 1, so the links are model-written."""
    rules = trained_rules(
        tmp_path,
        "Eighth and Ninth European Development Funds for the financial year",
        "octavo y noveno Fondos Europeos de Desarrollo para el ejercicio",
        "0-0 1-1 2-2 3-4 4-6 5-3 6-7 7-8 8-9 9-9",
        max_source_symbols=8,
    )
    assert rules >= {
        rule("Eighth and Ninth X1 for the financial year / octavo y noveno X1 para el ejercicio"),
        rule("European Development Funds / Fondos Europeos de Desarrollo"),
        rule("Eighth and Ninth X1 / octavo y noveno X1"),
        rule(
            "European Development Funds for the financial year / "
            "Fondos Europeos de Desarrollo para el ejercicio"
        ),
    }


def test_the_derivations_of_the_2012_papers_figure_2(spark, tmp_path):
    """These links are model-written too."""
    rules = trained_rules(
        tmp_path,
        "불법 대선 자금 모금 과정",
        "the process of raising illegal presidential campaign funds",
        "0-4 1-5 1-6 2-7 3-3 4-0 4-1 4-2",
    )
    assert rules >= {
        rule(
            "불법 대선 자금 모금 과정 / the process of raising illegal presidential campaign funds"
        ),
        rule("불법 대선 자금 X1 / X1 illegal presidential campaign funds"),
        rule("모금 과정 / the process of raising"),
        rule("불법 대선 자금 X1 과정 / the process of X1 illegal presidential campaign funds"),
        rule("모금 / raising"),
    }
    assert rule("X1 과정 / the process of X1") in rules
    assert not any(2 in source for source, _ in rules)
