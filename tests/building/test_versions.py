"""No translator is replaced by a worse one, by `build --overwrite` or by `retrain`."""

import csv
import json
import shutil
from itertools import pairwise

import pytest

import hierox_spark
from hierox_spark import InputError
from hierox_spark.building import tuning
from hierox_spark.model.weights import named
from tests.building.conftest import NOUNS, raw_pairs, write_pairs
from tests.support import as_flags, files_of, hierox_here, manifest_of, rules_of
from tests.training.test_retrain import config_file

SENTENCE, TRANSLATION = "Le chien le chat voit.", "The dog sees the cat."


def misspelt(pairs):
    """These are parallel, and would teach a translator to write backwards."""
    return [(f, " ".join(word[::-1] for word in e.split())) for f, e in pairs]


def test_a_worse_build_leaves_the_old_one_whole(jobs, built, raw_corpus, tmp_path):
    folder, summary = shutil.copytree(built[0], tmp_path / "built"), tmp_path / "summary.json"
    before, test = (
        files_of(folder),
        write_pairs(
            tmp_path / "test.tsv", [("Oui, le chien le chat voit.", "Yes, the dog sees the cat.")]
        ),
    )
    worse = {**raw_corpus, "bitext": write_pairs(tmp_path / "worse.tsv", misspelt(raw_pairs(400)))}
    settings = {**worse, "output": folder, "overwrite": True, "summary": summary}
    with pytest.raises(InputError, match=r"chrF on 1 sentences, and the one in use 100.00"):
        hierox_spark.build(**settings, test=[test, test], insist=False)
    assert files_of(folder).items() >= before.items()
    assert hierox_spark.open_translator(folder).translate(SENTENCE) == TRANSLATION
    held = json.loads(summary.read_text())
    assert held["status"] == "held" and held["scores"]["chrf"] < 50

    jobs.clear()
    hierox_spark.build(**settings, test=[test, test], insist=True)
    assert not any(name.startswith("pass") for name in jobs), "it was trained again"
    assert hierox_spark.open_translator(folder).translate(SENTENCE) != TRANSLATION
    assert json.loads(summary.read_text()).keys() >= {"status", "bleu", "chrf", "gate"}


def test_a_grown_corpus_is_compared_on_what_both_held_out(jobs, raw_corpus, tmp_path, caplog):
    pairs, folder = list(raw_pairs(600)), tmp_path / "built"
    settings = {**raw_corpus, "method": "heuristic", "output": folder, "overwrite": True}
    few = hierox_spark.build(**settings | {"bitext": write_pairs(tmp_path / "a.tsv", pairs[:100])})
    with caplog.at_level("INFO", "hierox"):
        more = hierox_spark.build(**settings | {"bitext": write_pairs(tmp_path / "b.tsv", pairs)})
    size = int(caplog.text.partition(" chrF on ")[2].split()[0])
    assert few["sentences"] <= size < more["sentences"]
    assert "live_chrf" in more["gate"] and "gate" not in few


def test_a_nightly_translator(jobs, tmp_path, monkeypatch):
    out, corpus, pairs = tmp_path / "out", tmp_path / "corpus", list(raw_pairs(900))
    settings = {"bitext": f"{corpus}/*.tsv", "output": str(out), "build": True, "warm": True}
    settings |= {"languages": "fr,en", "shards": 1, "settle-seconds": 0, "keep": 2}
    config = config_file(tmp_path, settings, [{"format": "cdec", "output": "grammar"}])
    starts, tune = [], tuning.tune
    monkeypatch.setattr(tuning, "tune", lambda *it: starts.append(it[4]) or tune(*it))

    def run(**more):
        return hierox_spark.retrain(config=config, **more)

    write_pairs(corpus / "a.tsv", pairs[:300])
    first = run()
    assert (first["status"], run()["status"]) == ("trained", "unchanged")
    assert hierox_here("translate", out, input=SENTENCE).stdout == f"{TRANSLATION}\n"
    assert hierox_spark.open_model(out).lookup("chien")["translations"][0]["target"] == ["dog"]
    assert [hierox_here(it, out).returncode for it in ("info", "lexicon")] == [0, 0]
    held_out = (out / "held-out.json").read_text()

    write_pairs(corpus / "b.tsv", pairs[300:600])
    starts.clear()
    second = run()
    assert second["version"] == 2 and second["scores"]["live_chrf"] == first["scores"]["chrf"]
    assert named(starts[0]) == manifest_of(first["translator"])["weights"]
    assert (out / "held-out.json").read_text() == held_out
    sources = {line for lines, _ in json.loads(held_out)["sets"].values() for line in lines}
    unseen = sum(source not in sources for source, _ in pairs[:600])
    assert manifest_of(second["translator"])["report"]["pairs"] == unseen

    slipped = [(f, e) for (f, _), (_, e) in pairwise(pairs[600:])]
    write_pairs(corpus / "c.tsv", slipped)
    result = hierox_here("retrain", "--config", config)
    assert result.returncode == 3 and "c.tsv:" in json.loads(result.stdout)["reason"]
    for name in "abc":
        write_pairs(corpus / f"{name}.tsv", misspelt(pairs[:300]))
    held = run()
    assert (held["status"], held["version"]) == ("held", 2)
    assert held["scores"]["chrf"] < held["scores"]["live_chrf"] - 10
    with pytest.raises(InputError, match=r"version 3 is not kept. The others are: 1, 2"):
        run(restore=3)

    assert run(insist=True)["removed"] == [1]
    assert not list((out / "versions").glob("000001"))
    assert hierox_spark.open_translator(out).translate(SENTENCE) != TRANSLATION
    assert hierox_spark.retrain(output=out, restore=2)["translator"] == second["translator"]
    assert hierox_spark.open_translator(out).translate(SENTENCE) == TRANSLATION
    assert (run()["status"], run()["version"]) == ("unchanged", 2)
    for name in "abc":
        write_pairs(corpus / f"{name}.tsv", pairs[:300])
    assert (run()["version"], run()["status"]) == (4, "unchanged")


def test_a_grammar_has_the_gate_given_a_test_set(jobs, tmp_path):
    def spaced(pairs):
        return [[side[:-1].lower().replace(",", "") for side in pair] for pair in pairs]

    pairs, lm, corpus = spaced(raw_pairs(200)), tmp_path / "lm", tmp_path / "corpus"
    text = tmp_path / "text"
    text.write_text("".join(f"{target}\n" for _, target in pairs + misspelt(pairs)))
    assert hierox_here("lm", "--text", text, "--output", lm).returncode == 0
    test = write_pairs(tmp_path / "test.tsv", pairs[:20])
    settings = {"bitext": corpus, "output": tmp_path / "out", "method": "heuristic", "lm": lm}
    settings |= {"settle_seconds": 0, "test": [test, test]}
    write_pairs(corpus / "a.tsv", pairs)
    assert hierox_spark.retrain(**settings)["scores"]["chrf"] > 90
    write_pairs(corpus / "b.tsv", misspelt(pairs) * 5)
    assert hierox_spark.retrain(**settings)["status"] == "held"
    assert hierox_spark.retrain(**settings, max_drop=100)["version"] == 2


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"build": True, "iterations": 3}, "--build has no use for --iterations"),
        ({"order": 3}, "--order is for a translator"),
        ({"lm": "file"}, "Give both, or neither"),
    ],
)
def test_a_setting_of_the_other_kind_of_version_is_refused(tmp_path, settings, message):
    result = hierox_here("retrain", *as_flags({"bitext": "*", "output": tmp_path, **settings}))
    assert result.returncode == 2 and message in result.stderr


def word_list(folder):
    output = hierox_here("lexicon", folder).stdout
    return list(csv.DictReader(output.splitlines(), dialect="excel-tab"))


def test_the_word_list_of_a_model_is_its_rules_of_one_word(model):
    rules, rows = rules_of(model), word_list(model)
    for row in rows:
        rule = rules[(row["source"],), tuple(row["target"].lstrip("'").split())]
        for name in ("count", "p_target_given_source", "p_source_given_target"):
            assert float(row[name]) == pytest.approx(rule[name], abs=0.006)
    assert {row["source"] for row in rows} == {"a", "b", "c", "d", "é", "Z"}


def test_the_word_list_of_a_translator_has_whole_words_that_stay_text(jobs, tmp_path):
    nouns = [(f"{f}{a}{b}", e) for f, e in NOUNS.items() for a in "aeiou" for b in "nrstl"]
    pairs = [(f"le {f} dort", f"the {e} sleeps") for f, e in nouns]
    pairs += [(f"le vrai {f}", f"the true {e}") for f, e in nouns[::5]]
    hierox_spark.build(bitext=write_pairs(tmp_path / "pairs.tsv", pairs), output=tmp_path / "built")
    assert any(
        "￭" in word
        for source, _ in rules_of(tmp_path / "built/model")
        for word in source
        if isinstance(word, str)
    )
    found = {(row["source"], row["target"]) for row in word_list(tmp_path / "built")}
    assert {source for source, _ in found} <= {"le", "dort", "vrai", *dict(nouns)}
    assert len(found & set(nouns)) > 80 and ("vrai", "'true") in found
