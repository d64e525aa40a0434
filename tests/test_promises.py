"""What a release has promised: its stored formats still open, and its flags still work.

The files in `stored/` were written by a release. Never write them again. `test_manual.py` runs the
examples of the manual, which show the other names that users rely on.
"""

import json
import logging
import shutil
from pathlib import Path

import click
import pytest

import hierox_spark
from hierox_spark.cli import hierox
from hierox_spark.mt import api as mt_api
from hierox_spark.training.job import REDONE
from tests.inspection.support import output_of
from tests.support import files_of, manifest_of, read_jsonl, rules_of

STORED = Path(__file__).parent / "stored"
VERSIONS = sorted(STORED.glob("version-*"))
SECOND = STORED / "80da9d8"
BUILD = {"bitext": SECOND / "pairs.tsv", "languages": "fr,en", "shards": 1, "order": 3}


def assert_same_rules(found, expected):
    assert list(found) == list(expected)
    for name in ("count", "p_source_given_target", "lex_target_given_source"):
        assert [r[name] for r in found.values()] == pytest.approx(
            [r[name] for r in expected.values()]
        )


@pytest.mark.parametrize("stored", VERSIONS, ids=lambda path: path.name)
def test_a_stored_model_phrase_set_and_checkpoint_open(spark, stored, tmp_path, caplog):
    expected = rules_of(stored / "model")
    hierox_spark.export(stored / "model", format="jsonl", output=tmp_path / "g")
    assert_same_rules(read_jsonl(tmp_path / "g"), expected)

    settings = {
        name: manifest_of(stored / "model")["settings"][name] for name in ("iterations", "shards")
    }
    hierox_spark.train(phrases=stored / "phrases", **settings, output=tmp_path / "m")
    assert_same_rules(rules_of(tmp_path / "m"), expected)

    caplog.set_level(logging.INFO, "hierox")
    output = shutil.copytree(stored / "interrupted", tmp_path / "i")
    hierox_spark.train(bitext=stored / "corpus.txt", **settings, output=output)
    assert REDONE in caplog.text
    assert "Starting again" not in caplog.text
    assert_same_rules(rules_of(output), expected)


@pytest.mark.parametrize("stored", VERSIONS, ids=lambda path: path.name)
def test_a_stored_backoff_model_and_checkpoint_open(spark, stored, tmp_path, caplog):
    """The run was stopped in the second of two iterations, and both are samples."""
    model = stored / "backoff/model"
    hierox_spark.export(model, format="jsonl", output=tmp_path / "g")
    assert_same_rules(read_jsonl(tmp_path / "g"), rules_of(model))

    caplog.set_level(logging.INFO, "hierox")
    output = shutil.copytree(stored / "backoff/interrupted", tmp_path / "i")
    settings = {"method": "backoff", "iterations": 2, "samples": 2, "shards": 1}
    hierox_spark.train(bitext=stored / "corpus.txt", **settings, output=output)
    assert REDONE in caplog.text
    assert "Starting again" not in caplog.text
    assert_same_rules(rules_of(output), rules_of(model))


@pytest.mark.parametrize("stored", VERSIONS, ids=lambda path: path.name)
def test_a_stored_model_and_phrase_set_can_be_inspected(stored, capsys):
    folder = stored / "model"
    expected = rules_of(folder)
    assert hierox_spark.open_model(folder).manifest == manifest_of(folder)
    table = hierox_spark.open_model(folder).to_arrow()
    assert table["weight"].to_pylist() == [row["weight"] for row in expected.values()]

    shown = json.loads(output_of(capsys, "show", folder, "le chien", "--json"))
    assert shown["translations"][0]["count"] == expected[("le", "chien"), ("the", "dog")]["count"]
    explained = json.loads(output_of(capsys, "explain", folder, "le chien", "the dog", "--json"))
    assert explained["derivations"][0]["tree"]["rule"] == shown["translations"][0]
    assert f"{len(expected)} rows" in output_of(capsys, "info", folder)
    assert "phrase set" in output_of(capsys, "info", stored / "phrases")


@pytest.mark.parametrize("stored", VERSIONS, ids=lambda path: path.name)
@pytest.mark.parametrize("lm", ["version-1/tuned/lm.arpa", "80da9d8/lm.mapped"])
def test_stored_weights_and_language_models_give_the_same_translations(stored, lm, tmp_path):
    model, tuned = shutil.copytree(stored / "model", tmp_path / "m"), stored / "tuned"
    shutil.copytree(tuned / "weights", model / "weights")
    expected = json.loads((tuned / "translations.json").read_text())
    (found,) = mt_api.translate(model, ["le chien noir ne dort pas"], lm=STORED / lm, k_best=3)
    assert [it.text for it in found] == [it["text"] for it in expected]
    assert [it.score for it in found] == pytest.approx([it["score"] for it in expected])


def assert_translates_as_released(folder):
    expected = json.loads((SECOND / "translations.json").read_text(encoding="utf-8"))
    assert hierox_spark.open_translator(folder).translate(expected) == list(expected.values())


def test_a_stored_translator_opens():
    assert_translates_as_released(SECOND / "translator")


@pytest.mark.parametrize("name", ["build-in-training", "build-after-tuning"])
def test_an_unfinished_build_ends_in_the_same_translator(spark, tmp_path, caplog, name):
    caplog.set_level(logging.INFO, "hierox")
    output = shutil.copytree(SECOND / name, tmp_path / "t")
    hierox_spark.build(**BUILD, output=output)
    assert REDONE in caplog.text and "Starting again" not in caplog.text
    hierox_spark.build(**BUILD, output=tmp_path / "unbroken")
    assert files_of(output) == files_of(tmp_path / "unbroken")
    (ours,), (released,) = (it.glob("lm-*") for it in (output, SECOND / "translator"))
    assert ours.read_bytes() == released.read_bytes()
    found = hierox_spark.open_translator(output).translate("Le cheval le loup aime.")
    assert found == "The horse likes the wolf."


def test_an_unfinished_align_ends_in_the_same_links(spark, tmp_path, caplog):
    caplog.set_level(logging.INFO, "hierox")
    folder = shutil.copytree(SECOND / "align", tmp_path / "a")
    hierox_spark.align(bitext=SECOND / "pairs.tsv", shards=1, output=folder / "pairs.links")
    assert "Starting again without checkpoints" in caplog.text
    assert files_of(folder) == {"pairs.links": (SECOND / "pairs.links").read_bytes()}


@pytest.mark.parametrize(("name", "flags"), json.loads((STORED / "flags.json").read_text()).items())
def test_released_flags_are_still_taken(name, flags):
    command = hierox.get_command(click.Context(hierox), name)
    assert set(flags) <= {flag for each in command.params for flag in each.opts}
