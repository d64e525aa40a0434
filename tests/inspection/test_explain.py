"""`explain` gives the oracle's derivations and posteriors."""

import json
import random
from collections import defaultdict
from itertools import product
from math import log, prod, sqrt

import pytest
from pytest import approx
from scipy.special import logsumexp

from hierox_spark import InputError, open_model
from tests import oracle
from tests.inspection.support import output_of, relabelled, sides_of, ways
from tests.support import ROOT, manifest_of, random_corpus, rules_of

FRENCH = ROOT / "tests" / "stored" / "version-1" / "model"
CORPUS = random_corpus(seed=0, pairs=120)  # that of the fixture `model`
ALL = 10**6


def some_pairs(corpus, size, longest=10, **spans):
    pairs = [p for p in oracle.phrase_pairs(corpus, **spans) if max(map(len, p[:2])) <= longest]
    return random.Random(0).sample(pairs, size)


def rules_in(tree):
    below = [rule for hole in tree["holes"] for rule in rules_in(hole)]
    return [sides_of(tree["rule"]), *below] if tree["rule"] else []


def assert_posteriors(found, derivations, score):
    """Compare with derivations, each a list of rules, and a function that gives their log score."""
    total = logsumexp([score(each) for each in derivations]) if derivations else None
    expected = sorted((repr(each), score(each) - total) for each in derivations)
    got = sorted((repr(rules_in(d["tree"])), d["log_posterior"]) for d in found["derivations"])
    assert [name for name, _ in got] == [name for name, _ in expected]
    assert [value for _, value in got] == approx([value for _, value in expected], abs=1e-7)
    assert found["derivations_found"] == len(derivations)
    posteriors = [each["posterior"] for each in found["derivations"]]
    assert posteriors == sorted(posteriors, reverse=True)
    assert sum(posteriors) == approx(1 if derivations else 0)


def legal(pair, whole, **limits):
    return [[rule for rule, _ in used] for used in oracle.derivations(pair, whole, **limits)]


def by_source(rules):
    grouped = defaultdict(list)
    for rule in rules:
        grouped[rule[0]].append(rule)
    return grouped


def trees(grouped, source, target, depth):
    """Yield every derivation of at most `depth` levels, as its rules from the top down."""
    for side, rules in grouped.items():
        for gaps, rule in product(ways(side, source), rules):
            for spans in ways(rule[1], target) if depth > 1 or not gaps else ():
                below = (
                    list(trees(grouped, source[slice(*f)], target[slice(*e)], depth - 1))
                    for f, e in zip(gaps, spans, strict=True)
                )
                yield from ([rule, *sum(holes, [])] for holes in product(*below))  # noqa: RUF017


@pytest.fixture(scope="module")
def rules(model):
    return rules_of(model)


@pytest.fixture(scope="module")
def log_weights(rules):
    return oracle.expected_logs({rule: row["weight"] for rule, row in rules.items()})


@pytest.fixture(scope="module")
def vb_score(model, log_weights):
    counts = manifest_of(model)["iterations"][-1]["types"]
    types = oracle.expected_logs({z: 1 + count for z, count in enumerate(counts)})
    return lambda rules: types[len(rules) - 1] + sum(log_weights[rule] for rule in rules)


def test_vb_with_links_gives_the_oracles_posteriors(model, vb_score):
    opened, sizes = open_model(model), set()
    for pair in some_pairs(CORPUS, 30):
        found = opened.explain(*pair[:2], links=pair[2], limit=ALL)
        assert_posteriors(found, expected := legal(pair, True), vb_score)
        assert not found["estimate"]
        sizes.update(map(len, expected))
    assert sizes == {1, 2, 3}


def test_vb_posteriors_add_up_to_the_next_iterations_counts():
    corpus = []
    for line in (FRENCH.parent / "corpus.txt").read_text().splitlines():
        source, target, links = (part.split() for part in line.split("|||"))
        corpus.append((source, target, [tuple(map(int, link.split("-"))) for link in links]))
    forest, opened, counts = oracle.Forest(corpus, True), open_model(FRENCH), defaultdict(float)
    for (source, target, links), frequency in forest.frequency.items():
        for each in opened.explain(source, target, links=links, limit=ALL)["derivations"]:
            for rule in rules_in(each["tree"]):
                counts[rule] += frequency * each["posterior"]
    expected, _, _ = oracle.vb(forest, iterations=len(opened.manifest["iterations"]) + 1)
    assert counts == approx(expected, rel=1e-8)


def test_without_links_every_derivation_from_the_models_rules_counts(model, rules, vb_score):
    opened, grouped, more = open_model(model), by_source(rules), 0
    for pair in some_pairs(CORPUS, 8, longest=4):
        expected = list(trees(grouped, *pair[:2], depth=2))
        assert_posteriors(opened.explain(*pair[:2], limit=ALL), expected, vb_score)
        assert all(each in expected for each in legal(pair, True))
        more += len(expected) - len(legal(pair, True))
    assert more


@pytest.mark.parametrize("unaligned", ["tight", "source", "loose"])
def test_the_heuristic_shares_evenly(odd_model, odd_corpus, tmp_path, unaligned):
    opened = open_model(relabelled(odd_model, tmp_path / "m", unaligned=unaligned))
    for pair in some_pairs(odd_corpus, 15, unaligned=unaligned):
        found = opened.explain(*pair[:2], links=pair[2], limit=ALL)
        assert_posteriors(found, legal(pair, False, unaligned=unaligned), lambda _: 0.0)


@pytest.mark.parametrize("method", ["vb-unary", "vb-loo", "gibbs", "greedy"])
def test_estimates_are_what_they_say(model, rules, log_weights, tmp_path, method):
    total = sum(row["weight"] for row in rules.values())
    average = 1 / manifest_of(model)["statistics"]["phrase_pairs_used"]
    forward, backward = oracle.word_tables(CORPUS)

    def score(used):
        if method == "vb-unary":
            return log(average if len(used) == 1 else 0.5) + sum(map(log_weights.get, used))
        if method != "vb-loo":
            return log(prod(rules[rule]["weight"] / total for rule in used))
        ((source, target),), row = used, rules[used[0]]
        links = [link.split("-") for link in row["links"].split()]
        words = [(source[int(i)], target[int(j)]) for i, j in links]
        prior = 0.5 * prod(forward[w] * backward[w] for w in words) ** (0.5 / len(words))
        return log(sqrt(1 + row["count"] / prior))

    opened = open_model(relabelled(model, tmp_path / "m", method=method))
    for pair in some_pairs(CORPUS, 6, longest=5):
        found = opened.explain(*pair[:2], links=pair[2], limit=ALL)
        assert_posteriors(found, legal(pair, method != "vb-loo"), score)
        assert found["estimate"] and found["basis"].startswith("Estimates")


def test_another_method_gets_trees_of_any_depth(tmp_path):
    absent = dict.fromkeys(manifest_of(FRENCH)["settings"])
    folder = relabelled(FRENCH, tmp_path / "m", **absent | {"method": "new"})
    opened, rules = open_model(folder), rules_of(folder)
    total = sum(row["weight"] for row in rules.values())
    pair = "le chat noir dort".split(), "the black cat sleeps".split()  # noqa: SIM905
    expected = list(trees(by_source(rules), *pair, depth=9))
    assert max(map(len, expected)) == 4
    for links in (None, "0-0 1-2 2-1 3-3"):
        found = opened.explain(*pair, links=links, limit=ALL)
        assert_posteriors(
            found, expected, lambda used: sum(log(rules[r]["weight"] / total) for r in used)
        )
    assert found["estimate"]
    for limit in (1, 2, 7):
        few = opened.explain(*pair, limit=limit)
        assert few["derivations_found"] == len(expected)
        assert [each["log_posterior"] for each in few["derivations"]] == approx(
            [each["log_posterior"] for each in found["derivations"][:limit]]
        )


def test_the_command_draws_trees(capsys):
    pair = "le chien noir", "the black dog"
    text = output_of(capsys, "explain", FRENCH, *pair, "--limit", 99)
    lines = [line.split(maxsplit=1)[-1] for line in text.splitlines() if line]
    top = next(at for at, line in enumerate(lines) if line.endswith("X1 chien X2 → X1 X2 dog"))
    assert lines[top + 1 : top + 3] == ["├─ X1: le → the", "└─ X2: noir → black"]
    assert "own posteriors" in text and "no --links" in " ".join(text.split())
    printed = output_of(capsys, "explain", FRENCH, *pair, "--links", "0-0 2-1 1-2", "--json")
    assert json.loads(printed) == open_model(FRENCH).explain(*pair, links=[(0, 0), (1, 2), (2, 1)])

    text = output_of(capsys, "explain", FRENCH, "le chien", "the dogg\x1b")
    assert r"unknown target word: dogg\x1b (nearest: dog)" in text
    assert "derivations: none" in text


def test_open_holes_show_their_words(odd_model, capsys):
    text = output_of(capsys, "explain", odd_model, "[X, X1 [X", "p q r", "--limit", 99)
    assert "[X, X1 [X → p X1 r" in text
    assert '[X, "X1" [X → p q r' in text
    assert '└─ X1: "X1" → q' in text


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["le", ""], "the target phrase is empty"),
        (["le " * 11, "the"], "at most 10"),
        (["le", "the", "--links", "0:0"], "not a link"),
        (["le", "the", "--links", ""], "--links is empty"),
        (["le", "the", "--links", "0-1"], "needs target word 1"),
        (["le", "the", "--limit", -1], "at least 1"),
    ],
)
def test_bad_input_has_a_remedy(capsys, arguments, message):
    assert message in output_of(capsys, "explain", FRENCH, *arguments, status=2)


@pytest.mark.parametrize("arguments", [{"source": 3}, {"source": ["le", 1]}, {"links": [0, 0]}])
def test_bad_arguments_are_input_errors(arguments):
    with pytest.raises(InputError, match="Give"):
        open_model(FRENCH).explain(**{"source": "le", "target": "the", **arguments})
