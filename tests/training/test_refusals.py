"""Bad input and usage get one clear message, and lose nothing."""

import json
import re
import shutil
import stat
import tomllib

import pytest

import hierox_spark
from hierox_spark import InputError
from hierox_spark.settings.config import properties
from tests.support import ROOT, as_flags, files_of, hierox, hierox_here, manifest_of, write_corpus

PAIRS = [(["a", "b"], ["x", "y"], [(0, 0), (1, 1)])] * 3


def refused(result, *phrases):
    assert result.returncode == 2, result.stderr
    assert "Traceback" not in result.stderr
    assert not result.stdout
    assert all(phrase in result.stderr.splitlines()[-1] for phrase in phrases), result.stderr


@pytest.mark.parametrize(
    ("role", "content", "phrases"),
    [
        ("target", b"x y\nx y\n", ["train.target", "train.source"]),
        ("links", b"0-0\n0-x\n0-0\n", ["train.links:2", "0-x"]),
        ("links", b"0-0\n0-0\n1-2\n", ["train.links:3", "1-2"]),
        ("source", b"a b\na \xfc\na b\n", ["train.source:2", "--encoding"]),
    ],
)
def test_a_faulty_corpus_leaves_nothing(tmp_path, role, content, phrases):
    files = write_corpus(tmp_path, PAIRS)
    (tmp_path / f"train.{role}").write_bytes(content)
    refused(hierox_here("train", *as_flags(files), "--output", tmp_path / "m"), *phrases)
    assert not (tmp_path / "m").exists()


def test_skipped_lines_are_listed_beside_the_model(spark, tmp_path):
    files = write_corpus(tmp_path, PAIRS)
    (tmp_path / "train.links").write_text("0-0\n0-9\n\n")
    summary = hierox_spark.train(
        **files, skip_bad_lines=True, insist=True, method="heuristic", output=tmp_path / "m"
    )
    assert "3 read, 2 skipped" in str(summary)
    assert "train.links:2" in (tmp_path / "m" / "left-out.txt").read_text()


def test_a_model_is_replaced_only_when_asked_and_only_when_complete(model, job, tmp_path):
    output = shutil.copytree(model, tmp_path / "m")
    (output / "rules" / "notes.txt").write_text("mine")
    before = files_of(output)
    with pytest.raises(InputError, match="--overwrite"):
        hierox_spark.train(**job, output=output)
    with pytest.raises(InputError, match="--max-derivations"):
        hierox_spark.train(**job, output=output, overwrite=True, max_derivations=3)
    assert {k: v for k, v in files_of(output).items() if not k.startswith("_scratch/")} == before

    hierox_spark.train(**job | {"iterations": 1}, output=output, overwrite=True)
    listed = {part["file"] for table in manifest_of(output)["tables"].values() for part in table}
    assert files_of(output).keys() == listed | {"manifest.json", "rules/notes.txt"}


def test_other_peoples_files_are_never_taken_for_ours(job, tmp_path):
    (tmp_path / "manifest.json").write_text('{"name": "an app"}')
    with pytest.raises(InputError, match="did not write"):
        hierox_spark.train(**job, output=tmp_path, overwrite=True)
    (tmp_path / "manifest.json").rename(tmp_path / "thesis.tex")
    with pytest.raises(InputError, match="other files"):
        hierox_spark.train(**job, output=tmp_path)
    with pytest.raises(InputError, match="is a file"):
        hierox_spark.train(**job, output=tmp_path / "thesis.tex", overwrite=True)
    assert [file.name for file in tmp_path.iterdir()] == ["thesis.tex"]


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"iteratons": 3}, "'iterations'"),
        ({"iterations": 0}, "--iterations must be from 1"),
        ({"alpha": float("nan")}, "--alpha must be from"),
        ({"shards": "two"}, "a whole number"),
        ({"method": "em"}, "one of vb"),
        ({"output": None}, "--output is missing"),
        ({"output": "-"}, "cannot be standard output"),
        ({"master": "local[7]"}, "already running"),
        ({"method": "heuristic"}, "no use for --iterations"),
        ({"method": "gibbs", "warm_start": "m"}, "no use for --warm-start"),
        ({"thin": 5}, "no use for --thin"),
    ],
)
def test_bad_settings(spark, job, tmp_path, settings, message):
    with pytest.raises(InputError, match=message):
        hierox_spark.train(**{**job, "output": tmp_path / "m", **settings})
    assert not (tmp_path / "m").exists()


def test_phrases_must_be_wide_enough_and_whole(spark, corpus, tmp_path):
    hierox_spark.extract(**corpus, output=tmp_path / "p")
    with pytest.raises(InputError, match="Extract it again"):
        hierox_spark.train(phrases=tmp_path / "p", unaligned="loose", output=tmp_path / "m")
    shard = min((tmp_path / "p" / "phrases").iterdir())
    shard.write_bytes(shard.read_bytes()[:-9])
    with pytest.raises(InputError, match=f"{shard.name}: this file has been cut off"):
        hierox_spark.train(phrases=tmp_path / "p", output=tmp_path / "m")
    assert not (tmp_path / "m" / "manifest.json").exists()


def test_a_damaged_or_newer_model_is_named(model, tmp_path):
    copy = shutil.copytree(model, tmp_path / "m")
    part = max((copy / "rules").iterdir())
    content = bytearray(part.read_bytes())
    content[len(content) // 2] ^= 1
    part.write_bytes(content)
    refused(
        hierox_here("export", copy, "--format", "cdec", "--output", tmp_path / "g"),
        part.name,
        "altered",
    )
    assert [file.name for file in tmp_path.iterdir()] == ["m"]
    (copy / "manifest.json").write_text(json.dumps({**manifest_of(copy), "format_version": 99}))
    with pytest.raises(InputError, match="Upgrade hierox"):
        hierox_spark.export(copy, format="cdec", output=tmp_path / "g")


def test_a_config_file_gives_settings_and_a_flag_wins(model, tmp_path):
    config = tmp_path / "export.toml"
    config.write_text('\ufeffformat = "jsonl"\noutput = "-"\nmax-rules = 7\n', encoding="utf-8")
    assert len(hierox_here("export", model, "--config", config).stdout.splitlines()) == 7
    assert (
        len(hierox_here("export", model, "--max-rules", 2, "--config", config).stdout.splitlines())
        == 2
    )
    assert hierox_spark.export(model, config=config, output=tmp_path / "g") == 7
    config.write_text("# a comment\nmax-nonterminal = 1\n")
    refused(hierox_here("train", "--config", config), "export.toml:2", "'max-nonterminals'")


def test_spark_properties_may_be_nested_or_quoted():
    table = tomllib.loads('executor.memory = "2g"\n"spark.speculation" = true\n[task]\ncpus = 1')
    expected = {"spark.executor.memory": "2g", "spark.speculation": "true", "spark.task.cpus": "1"}
    assert dict(properties(table)) == expected


def test_only_a_leading_spark_is_taken_for_the_prefix():
    table = {"spark": {"a": 1}, "sparkr.use.daemon": False, "hadoop.spark.spark": 2}
    names = ["spark.a", "spark.sparkr.use.daemon", "spark.hadoop.spark.spark"]
    assert list(dict(properties(table))) == names


@pytest.mark.parametrize("config", sorted((ROOT / "conf").glob("*.toml")), ids=lambda p: p.name)
def test_example_configs_hold_only_known_keys(config, tmp_path):
    """With its commented-out keys switched on, each example gets as far as its missing input."""
    command = config.stem if config.stem in ("export", "retrain") else "train"
    text = re.sub(r"^# ([\w.-]+ = )", r"\1", config.read_text(), flags=re.MULTILINE)
    (tmp_path / "c.toml").write_text(text.replace("s3://", "./"))
    result = hierox_here(
        command, *["model"] * (command == "export"), "--config", "c.toml", cwd=tmp_path
    )
    assert result.returncode == 2
    assert re.search("no such file|no file matches|no manifest", result.stderr), result.stderr


@pytest.mark.parametrize(
    ("reply", "found"), [(None, "holds none"), ('java version "1.8.0"', "Java 8")]
)
def test_missing_or_old_java_is_one_line(job, tmp_path, reply, found):
    if reply:
        (java := tmp_path / "bin" / "java").parent.mkdir()
        java.write_text(f"#!/bin/sh\necho '{reply}' >&2\n")
        java.chmod(stat.S_IRWXU)
    result = hierox(
        "train", *as_flags(job), "--output", tmp_path / "m", env={"JAVA_HOME": str(tmp_path)}
    )
    assert result.returncode == 1
    assert found in result.stderr.splitlines()[-1]
    assert "install" in result.stderr.splitlines()[-1]
    assert not (tmp_path / "m").exists()
