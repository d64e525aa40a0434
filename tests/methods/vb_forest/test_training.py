"""`vb-forest` is the method that the docs describe, with any shards and after any interruption."""

import re
from collections import defaultdict
from math import prod

import pytest
from pytest import approx

import hierox_spark
from hierox_spark.errors import InputError
from hierox_spark.runtime.spark.cluster import Cluster
from tests.exports.readers import READERS
from tests.methods.vb_forest import oracle
from tests.oracle import word_tables
from tests.support import files_of, manifest_of, random_corpus, rules_of, write_corpus

CORPUS = [pair for pair in random_corpus(5, pairs=70, longest=5) if len(pair[1]) <= 5]
CERTAIN = [dict.fromkeys(links, 1.0) for _, _, links in CORPUS]
JOB = {"method": "vb-forest", "iterations": 2, "shards": 2}


@pytest.fixture(scope="module")
def files(tmp_path_factory):
    return write_corpus(tmp_path_factory.mktemp("text"), CORPUS)


@pytest.fixture(scope="module")
def trained(spark, files, tmp_path_factory):
    folder = tmp_path_factory.mktemp("forest")
    hierox_spark.train(**files, **JOB, output=folder)
    return folder


def assert_learned(model, corpus, candidates):
    counts, support, probabilities = oracle.learn(corpus, candidates, JOB["iterations"])
    best, rules = defaultdict(float), rules_of(model)
    for (source, _), weight in support.items():
        best[source] = max(best[source], weight)
    covering = {r for r in support if len(r[0]) == 1 and support[r] == best[r[0]]}
    forward, _ = word_tables(corpus)

    def drops_meaning(source, target):
        words = [it for it in source if isinstance(it, str)]
        is_wordless = all(isinstance(it, int) for it in target)
        return is_wordless and any(forward.get((it, None), 0) < 0.25 for it in words)

    used = {rule for rule in support if counts[rule] >= 0.01}
    assert rules.keys() == {rule for rule in used if not drops_meaning(*rule)} | covering
    assert any(drops_meaning(*rule) for rule in used)
    assert any(2 in source for source, _ in rules)
    for rule, row in rules.items():
        assert row["weight"] == support[rule]
        assert row["count"] == approx(counts[rule], abs=0.003)
        assert row["p_rule"] == approx(probabilities[rule], rel=0.01)
    assert manifest_of(model)["statistics"]["rules_seen"] == len(support)


def test_counts_on_given_links(trained):
    assert_learned(trained, CORPUS, CERTAIN)


def test_counts_on_the_aligners_probabilities(spark, files, tmp_path):
    text = {role: files[role] for role in ("source", "target")}
    hierox_spark.train(**text, **JOB, output=tmp_path / "m")
    hierox_spark.align(**text, shards=1, output=tmp_path / "links")
    (kept,) = (tmp_path / "m/alignment").glob("*.links")
    candidates = [
        {(int(i), int(j)): float(p) for i, j, p in re.findall(r"(\d+)-(\d+):(\S+)", line)}
        for line in kept.read_text().splitlines()
    ]
    corpus = [
        (source, target, [tuple(map(int, link.split("-"))) for link in line.split()])
        for (source, target, _), line in zip(
            CORPUS, (tmp_path / "links").read_text().splitlines(), strict=True
        )
    ]
    assert sum(map(len, candidates)) > sum(len(links) for _, _, links in corpus)
    usable = [row for row in zip(corpus, candidates, strict=True) if row[1]]
    assert_learned(tmp_path / "m", *zip(*usable, strict=True))


def test_lexical_weights_links_and_ranks(trained):
    (forward, backward), rules, rivals = word_tables(CORPUS), rules_of(trained), defaultdict(list)
    for (source, _), row in rules.items():
        rivals[source].append(row)
    for (source, target), row in rules.items():
        f, e = ([None, *side] for side in (source, target))
        ways = (
            [[forward.get((x, y), 0) for x in f] for y in target],
            [[backward.get((x, y), 0) for y in e] for x in source],
        )
        names = ("lex_target_given_source", "lex_source_given_target")
        for name, way, side in zip(names, ways, (target, source), strict=True):
            words = [it for it, symbol in zip(way, side, strict=True) if isinstance(symbol, str)]
            price = 1
            if side is source:
                lone = [
                    x
                    for x, it in zip(source, way, strict=True)
                    if x not in (1, 2) and it[0] == max(it)
                ]
                price = prod(max(1e-7, forward.get((x, None), 0)) for x in lone)
            assert row[name] == approx(price * prod(max(1e-7, *weights) for weights in words))
        to_source, to_target = ([it.index(max(it)) - 1 for it in way] for way in ways)
        links = {(i, j) for j, i in enumerate(to_source)} | set(enumerate(to_target))
        assert row["links"].split() == [f"{i}-{j}" for i, j in sorted(links) if min(i, j) >= 0]

        best = max(rivals[source], key=lambda it: (it["weight"], it["count"]))
        rank = row["count"] * (row["weight"] / best["weight"]) ** 0.15 / (1 + (row["weight"] <= 1))
        assert row["rank"] == approx(rank + 0.5 * (len(source) == 1 and row is best))


def test_a_word_that_never_stands_alone_keeps_its_likeliest_translation(jobs, tmp_path):
    corpus = [(["no", verb], [f"nd{verb}i"], [(0, 0), (1, 0)]) for verb in "aab"]
    hierox_spark.train(**write_corpus(tmp_path, corpus), **JOB, output=tmp_path / "model")
    words = {rule for rule in rules_of(tmp_path / "model") if len(rule[0]) == 1}
    assert words == {(("no",), ("ndai",)), (("a",), ("ndai",)), (("b",), ("ndbi",))}


def test_any_shards_give_the_same_rules(trained, files, tmp_path):
    hierox_spark.train(**files, **JOB | {"shards": 3}, output=tmp_path)
    found, expected = (
        [{**row, "target_id": 0} for row in rules_of(it).values()] for it in (tmp_path, trained)
    )
    assert found == expected


def test_resuming_gives_the_same_bytes(trained, files, tmp_path, monkeypatch):
    original, done = Cluster.map, []
    stops = ["join rules", "pass 2: sum", "merge rules", "write rules"]

    def stopping(cluster, name, *others):
        if stops and name == stops[0]:
            raise ZeroDivisionError(stops.pop(0))
        done.append(name)
        return original(cluster, name, *others)

    monkeypatch.setattr(Cluster, "map", stopping)
    while stops:
        with pytest.raises(ZeroDivisionError):
            hierox_spark.train(**files, **JOB, output=tmp_path)
    hierox_spark.train(**files, **JOB, output=tmp_path)
    assert files_of(tmp_path) == files_of(trained)
    assert done.count("join rules") == done.count("pass 1: sum") == 1


def test_explain_weighs_rules_as_training_does_also_after_pruning(trained, tmp_path):
    hierox_spark.prune(trained, max_rules=len(rules_of(trained)) - 1, output=tmp_path)
    rules = rules_of(tmp_path)

    def weight(tree):
        source, target = (tuple(tree["rule"][side]) for side in ("source", "target"))
        row = rules[source, target]
        lexical = (row["lex_target_given_source"] * row["lex_source_given_target"]) ** 0.5
        prior = 0 if tree["holes"] else 0.3 ** len(source + target) * lexical
        return (row["p_rule"] + prior) * prod(map(weight, tree["holes"]))

    model = hierox_spark.open_model(tmp_path)
    explained = (model.explain(source, target, limit=999) for source, target, _ in CORPUS)
    found = max(explained, key=lambda it: it["derivations_found"])
    weights = [weight(each["tree"]) for each in found["derivations"]]
    assert len(weights) == found["derivations_found"] > 3
    assert not found["estimate"]
    assert [it["posterior"] for it in found["derivations"]] == approx(
        [each / sum(weights) for each in weights]
    )


@pytest.mark.parametrize("name", READERS)
def test_every_decoder_gets_all_rules(trained, tmp_path, name):
    hierox_spark.export(trained, format=name, output=tmp_path / "g")
    assert [rule for rule, _ in READERS[name]((tmp_path / "g").read_text())] == [*rules_of(trained)]


def test_one_pair_in_many_shards(spark, tmp_path):
    files = write_corpus(tmp_path, [(["a"], ["x"], [(0, 0)])])
    hierox_spark.train(**files, method="vb-forest", iterations=1, shards=3, output=tmp_path / "m")
    assert list(rules_of(tmp_path / "m")) == [(("a",), ("x",))]


def test_input_with_no_rule_and_phrase_pairs_are_refused(spark, tmp_path):
    files = write_corpus(tmp_path, [(["a", "b"], ["x"], [(0, 0), (1, 0)])])
    with pytest.raises(InputError, match="no phrase pair within the limits"):
        hierox_spark.train(**files, **JOB, max_span=1, output=tmp_path / "m")
    with pytest.raises(InputError, match="learns from sentence pairs"):
        hierox_spark.train(phrases=files["source"], **JOB, output=tmp_path / "m")
