"""What a release has promised: its stored formats still open, and its names and flags still work.

The files in `stored/` were written by the release of their format version. Never write them again.
"""

import json
import logging
import shutil
from pathlib import Path

import click
import pytest

import hierox_spark
from hierox_spark.cli import hierox
from tests.support import manifest_of, read_jsonl, rules_of

STORED = Path(__file__).parent / "stored"
VERSIONS = sorted(STORED.glob("version-*"))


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


def test_released_names_and_flags_are_still_there():
    released = json.loads((STORED / "interface.json").read_text())
    assert set(released.pop("hierox_spark")) <= set(hierox_spark.__all__)
    for name, flags in released.items():
        command = hierox.get_command(click.Context(hierox), name)
        assert set(flags) <= {flag for each in command.params for flag in each.opts}
