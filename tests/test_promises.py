"""What a release has promised: its stored formats still open, and its names and flags still work.

The files in `stored/` were written by the release of their format version. Never write them again.
A new name or flag must be added to `stored/interface.json`, and none is ever taken out.
"""

import inspect
import json
import logging
import shutil
from functools import partial
from pathlib import Path

import click
import pytest

import hierox_spark
from hierox_spark.cli import COMMANDS, hierox
from hierox_spark.mt import api as mt_api
from hierox_spark.mt.derivation import Step
from hierox_spark.mt.translation import Translation
from tests.inspection.support import output_of
from tests.support import manifest_of, read_jsonl, rules_of

STORED = Path(__file__).parent / "stored"
VERSIONS = sorted(STORED.glob("version-*"))
RELEASED = json.loads((STORED / "interface.json").read_text())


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
    assert "pass 1: resumed" in caplog.text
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
    assert "iteration 1: resumed" in caplog.text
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
def test_stored_weights_are_found_and_give_the_same_translations(stored, tmp_path):
    model, tuned = shutil.copytree(stored / "model", tmp_path / "m"), stored / "tuned"
    shutil.copytree(tuned / "weights", model / "weights")
    expected = json.loads((tuned / "translations.json").read_text())
    (found,) = mt_api.translate(
        model, ["le chien noir ne dort pas"], lm=tuned / "lm.arpa", k_best=3
    )
    assert [it.text for it in found] == [it["text"] for it in expected]
    assert [it.score for it in found] == pytest.approx([it["score"] for it in expected])


def command_named(name):
    return hierox.get_command(click.Context(hierox), name)


def test_released_names_and_flags_are_the_pinned_ones():
    for module in (hierox_spark, mt_api):
        assert set(RELEASED[module.__name__]) == set(public_names(module))
    for name in COMMANDS:
        options = [each for each in command_named(name).params if isinstance(each, click.Option)]
        assert set(RELEASED[name]) == {flag for each in options for flag in each.opts}, name
        negated = {flag for each in options for flag in each.secondary_opts}
        assert set(RELEASED["negated flags"].get(name, ())) == negated, name
        arguments = [each.name for each in command_named(name).params if each not in options]
        assert RELEASED["arguments"].get(name, []) == arguments, name
    assert {name for name, pins in RELEASED.items() if is_command(name, pins)} == set(COMMANDS)


def is_command(name, pins):
    return isinstance(pins, list) and not name.startswith("hierox_spark")


def public_names(module):
    """Return `__all__`, or else the functions that the module defines."""
    if hasattr(module, "__all__"):
        return module.__all__
    functions = inspect.getmembers(module, inspect.isfunction)
    return [name for name, it in functions if it.__module__ == module.__name__ and name[0] != "_"]


def signature_of(function):
    """Return the parameters' names, kinds and defaults, as Python spells them."""
    parameters = inspect.signature(function).parameters.values()
    return str(inspect.Signature([each.replace(annotation=each.empty) for each in parameters]))


def current_signatures():
    """Describe each public function, and each member of a class that users are handed."""
    found = {}
    for module in (hierox_spark, mt_api):
        for name in public_names(module):
            if inspect.isfunction(value := getattr(module, name)):
                found[f"{module.__name__}.{name}"] = signature_of(value)
    for kind in (
        hierox_spark.Model,
        hierox_spark.Translator,
        hierox_spark.Summary,
        Translation,
        Step,
    ):
        for name in {*vars(kind), *inspect.get_annotations(kind)}:
            if not name.startswith("_"):
                value = getattr(kind, name, None)
                spelt = signature_of(value) if inspect.isfunction(value) else "attribute"
                found[f"{kind.__name__}.{name}"] = spelt
    return found


def test_released_signatures_are_the_pinned_ones():
    assert current_signatures() == RELEASED["signatures"]
    assert issubclass(hierox_spark.InputError, hierox_spark.HieroxError)


@pytest.mark.parametrize(
    ("name", "call"),
    [
        ("extract", hierox_spark.extract),
        ("build", hierox_spark.build),
        ("open_translator", partial(hierox_spark.open_translator, "none")),
        ("train", hierox_spark.train),
        ("prune", partial(hierox_spark.prune, "none")),
        ("export", partial(hierox_spark.export, "none")),
        ("to_arrow", lambda **it: hierox_spark.open_model(VERSIONS[0] / "model").to_arrow(**it)),
        ("train_lm", mt_api.train_lm),
        ("translate", partial(mt_api.translate, "none", [])),
        ("evaluate", partial(mt_api.evaluate, "none", dev=())),
    ],
)
def test_released_keywords_are_known(name, call):
    """Keywords are checked in order, so the error must be about the last."""
    with pytest.raises(hierox_spark.InputError, match="unknown setting 'no_such'"):
        call(**dict.fromkeys(RELEASED["keywords"][name]), no_such=None)


@pytest.mark.parametrize(
    "name", [name for name in COMMANDS if "--config" in RELEASED.get(name, ())]
)
def test_released_config_keys_are_known(name, tmp_path, capsys):
    """Each flag is a key, in both spellings. The error must be about the last key."""
    keys = [flag[2:] for flag in RELEASED[name] if flag != "--config"]
    keys += RELEASED["config tables"].get(name, [])
    for dash in "-_":
        lines = (f"{key.replace('-', dash)} = 0\n" for key in [*keys, "nosuch"])
        (tmp_path / "c.toml").write_text("".join(lines))
        arguments = RELEASED["arguments"].get(name, [])
        error = output_of(capsys, name, *arguments, "--config", tmp_path / "c.toml", status=2)
        assert "unknown key 'nosuch'" in error


def test_released_results_keep_their_keys(capsys):
    opened = hierox_spark.open_model(VERSIONS[0] / "model")
    shown, explained = opened.lookup("le chiem"), opened.explain("le chien", "the dog")
    info = json.loads(output_of(capsys, "info", VERSIONS[0] / "model", "--json"))
    found = {
        "show": shown,
        "gapped rule": shown["gapped_rules"][0],
        "unknown word": shown["unknown_words"][0],
        "explain": explained,
        "derivation": explained["derivations"][0],
        "tree": explained["derivations"][0]["tree"],
        "info": info,
        "convergence": info["convergence"],
        "to_arrow": opened.to_arrow().column_names,
    }
    assert {name: list(keys) for name, keys in found.items()} == RELEASED["result keys"]
