"""The same input and settings give the same model, however it is run."""

import sys

import pytest
from pytest import approx

import hierox_spark
from hierox_spark.methods.registry import METHODS
from tests import oracle
from tests.support import (
    ROOT,
    as_flags,
    files_of,
    hierox,
    manifest_of,
    random_corpus,
    rules_of,
    run,
    undated,
    write_corpus,
)


def test_on_one_core_and_in_any_locale(model, job, tmp_path):
    output = tmp_path / "mod[è]l 1"
    result = hierox(
        "train", *as_flags(job), "--master", "local[1]", "--output", output, env={"LC_ALL": "C"}
    )
    assert result.returncode == 0, result.stderr
    assert files_of(output) == files_of(model)
    for name in ("pairs", "phrase pairs", "derivations", "rules", "type shares", "seconds"):
        assert f"\n{name}  " in result.stdout
    assert result.stdout.endswith("use --method vb-forest.\n")
    stages = ("read", "start Spark", "extract", "compile", "iterat", "score", "publish")
    assert all(line.startswith(stages) for line in undated(result.stderr).splitlines()), (
        result.stderr
    )
    assert result.stderr.count("lower bound") == job["iterations"]


def test_under_spark_submit(model, job, tmp_path):
    script = ROOT / "jobs" / "vb_train.py"
    result = run(
        "spark-submit",
        "--master",
        "local[2]",
        script,
        *as_flags(job),
        "--output",
        "m",
        cwd=tmp_path,
    )
    assert result.returncode == 0, result.stdout + result.stderr
    assert files_of(tmp_path / "m") == files_of(model)
    assert " INFO " not in result.stdout + result.stderr
    again = run("spark-submit", script, *as_flags(job), "--output", "m", cwd=tmp_path)
    assert again.returncode == 2


def test_in_a_callers_session_which_stays_running(model, job, tmp_path):
    program = f"""
import hierox_spark
from pyspark.sql import SparkSession
spark = SparkSession.builder.master("local[2]").config("spark.ui.enabled", "false").getOrCreate()
spark.sparkContext.setJobGroup("mine", "mine")
summary = hierox_spark.train(spark, output="m", **{job!r})
assert spark.sparkContext.getLocalProperty("spark.jobGroup.id") == "mine"
assert spark.read.parquet("m/rules").count() == summary.manifest["statistics"]["rules"]
"""
    result = run(sys.executable, "-c", program, cwd=tmp_path)
    assert result.returncode == 0, result.stderr
    assert files_of(tmp_path / "m") == files_of(model)


@pytest.mark.slow
def test_one_program_may_start_spark_again_and_again(model, job, tmp_path):
    """Our first JVM leaves nothing to the caller's session. That one's JVM serves two more runs."""
    program = f"""
import hierox_spark
from pyspark.sql import SparkSession
job = {job!r}
hierox_spark.train(output="first", master="local[1]", **job)
spark = SparkSession.builder.config("spark.ui.enabled", "false").getOrCreate()
assert spark.sparkContext.master == "local[*]"
spark.stop()
for output in ("second", "third"):
    hierox_spark.train(output=output, **job)
"""
    result = run(sys.executable, "-c", program, cwd=tmp_path)
    assert result.returncode == 0, result.stderr
    assert "Traceback" not in result.stderr
    for output in ("first", "second", "third"):
        assert files_of(tmp_path / output) == files_of(model)


@pytest.mark.parametrize("settings", [{"exchange": "need"}, {"broadcast_limit": 10}])
def test_on_the_need_basis(model, job, tmp_path, settings, spark, monkeypatch):
    monkeypatch.delattr(type(spark), "broadcast")
    hierox_spark.train(**job, **settings, output=tmp_path)
    assert files_of(tmp_path) == files_of(model)


@pytest.mark.parametrize("exchange", ["broadcast", "need"])
def test_through_sparks_shuffle(model, job, tmp_path, exchange, monkeypatch):
    monkeypatch.delattr("hierox_spark.runtime.shuffle.FileTransport.job")
    hierox_spark.train(**job, shuffle="spark", exchange=exchange, output=tmp_path)
    assert files_of(tmp_path) == files_of(model)


@pytest.mark.parametrize("method", [name for name in METHODS if name != "vb"])
def test_each_method_gives_the_same_by_either_shuffle(spark, corpus, tmp_path, method):
    settings = {**corpus, "method": method, "shards": 2}
    briefly = {"gibbs": {"iterations": 2, "burn_in": 1, "thin": 1}, "heuristic": {}, "greedy": {}}
    settings |= briefly.get(method, {"iterations": 1})
    for shuffle in ("spark", "files"):
        hierox_spark.train(**settings, shuffle=shuffle, output=tmp_path / shuffle)
    assert files_of(tmp_path / "spark") == files_of(tmp_path / "files")


def test_from_extracted_phrases(model, corpus, job, tmp_path):
    hierox_spark.extract(**corpus, shards=job["shards"], output=tmp_path / "p")
    hierox_spark.train(phrases=tmp_path / "p", iterations=job["iterations"], output=tmp_path / "m")
    assert manifest_of(tmp_path / "m")["tables"] == manifest_of(model)["tables"]


def assert_close(folder, model):
    ours, expected = rules_of(folder), rules_of(model)
    assert list(ours) == list(expected)
    for name in ("count", "p_source_given_target", "lex_target_given_source"):
        assert [r[name] for r in ours.values()] == approx(
            [r[name] for r in expected.values()], 1e-9
        )
    assert [r["links"] for r in ours.values()] == [r["links"] for r in expected.values()]


def test_other_shards_and_wider_phrases_change_only_rounding(model, corpus, job, tmp_path):
    hierox_spark.extract(**corpus, unaligned="loose", max_span=11, shards=2, output=tmp_path / "p")
    settings = {"unaligned": "tight", "max_span": 10, "shards": 5, "iterations": job["iterations"]}
    hierox_spark.train(phrases=tmp_path / "p", **settings, output=tmp_path / "m")
    assert_close(tmp_path / "m", model)


def test_from_a_moses_extract_file_and_word_tables(model, corpus, job, tmp_path):
    pairs = random_corpus(seed=0, pairs=120)
    with open(tmp_path / "extract", "w", encoding="utf-8") as file:
        for (f, e, links), count in oracle.phrase_pairs(pairs, "loose").items():
            fields = (f, e, [f"{i}-{j}" for i, j in links])
            file.write((" ||| ".join(map(" ".join, fields)) + "\n") * count)
    forward, backward = oracle.word_tables(pairs)
    lines = {
        "lex_f2e": [(e, f, p) for (f, e), p in forward.items()],
        "lex_e2f": [(f, e, p) for (f, e), p in backward.items()],
    }
    for name, rows in lines.items():
        text = "".join(f"{a or 'NULL'} {b or 'NULL'} {p!r}\n" for a, b, p in rows)
        (tmp_path / name).write_text(text, encoding="utf-8")
    settings = {name: tmp_path / name for name in lines} | {"iterations": job["iterations"]}
    hierox_spark.train(phrases=tmp_path / "extract", **settings, output=tmp_path / "m")
    assert_close(tmp_path / "m", model)


def test_more_shards_than_pairs(spark, tmp_path):
    files = write_corpus(tmp_path, [(["a"], ["x"], [(0, 0)])])
    hierox_spark.extract(**files, shards=3, output=tmp_path / "p")
    hierox_spark.train(phrases=tmp_path / "p", iterations=2, output=tmp_path / "m")
    assert [(rule, row["count"]) for rule, row in rules_of(tmp_path / "m").items()] == [
        ((("a",), ("x",)), 1)
    ]
    assert hierox_spark.export(tmp_path / "m", format="moses", output=tmp_path / "g") == 1
