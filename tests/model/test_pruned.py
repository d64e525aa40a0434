"""A pruned model is a model like any other, and its export is the pruned export of the large."""

import json

import pytest

import hierox_spark
from hierox_spark import InputError
from hierox_spark.model import workers
from hierox_spark.model.manifest import Part
from tests.support import files_of, hierox_here, manifest_of, rules_of

PRUNINGS = [
    {"max_rules": 1},
    {"max_rules": 10**6},
    {"min_count": 1},
    {"significance": "a+e"},
    {"significance": 2, "patterns": "unary", "max_translations": 2, "max_rules": 60},
]


def exported(model, file, **settings):
    hierox_spark.export(model, format="jsonl", output=file, overwrite=True, **settings)
    return file.read_bytes()


@pytest.mark.parametrize("pruning", PRUNINGS, ids=str)
def test_its_export_is_the_pruned_export(model, tmp_path, pruning):
    summary = hierox_spark.prune(model, output=tmp_path / "small", **pruning)
    expected = exported(model, tmp_path / "g.gz", **pruning)
    assert exported(tmp_path / "small", tmp_path / "g.gz") == expected
    assert summary.manifest["statistics"]["rules"] == len(rules_of(tmp_path / "small"))


@pytest.mark.parametrize("pruning", PRUNINGS, ids=str)
def test_the_rules_are_read_at_most_twice(model, tmp_path, pruning, monkeypatch):
    reads, content = [], Part.content
    monkeypatch.setattr(Part, "content", lambda *it: reads.append(it) or content(*it))
    for write in (
        lambda: hierox_spark.prune(model, output=tmp_path / "small", **pruning),
        lambda: exported(model, tmp_path / "g", **pruning),
    ):
        reads.clear()
        write()
        files = [part.file for part, folder in reads if folder.url == str(model)]
        for part in manifest_of(model)["tables"]["rules"]:
            assert files.count(part["file"]) in (1, 2)


@pytest.mark.parametrize("pruning", [{"max_rules": 150}, PRUNINGS[-1]], ids=str)
def test_executors_write_the_same_model(model, tmp_path, pruning, monkeypatch):
    hierox_spark.prune(model, output=tmp_path / "here", **pruning)
    monkeypatch.setattr(workers, "_FIRST_WAVE", 1)
    monkeypatch.delattr(workers, "Threads")
    hierox_spark.prune(model, output=tmp_path / "there", master="local[2]", **pruning)
    assert files_of(tmp_path / "there") == files_of(tmp_path / "here")


@pytest.mark.parametrize("method", ["vb", "vb-loo"])
def test_train_prunes_as_prune_does(spark, job, tmp_path, method):
    settings = {**job, "method": method, "iterations": 1}
    hierox_spark.train(**settings, output=tmp_path / "large")
    hierox_spark.prune(tmp_path / "large", max_rules=200, output=tmp_path / "small")
    summary = hierox_spark.train(**settings, max_rules=200, output=tmp_path / "direct")
    for key in ("tables", "statistics", "pruning"):
        assert summary.manifest[key] == manifest_of(tmp_path / "small")[key]
    assert len(rules_of(tmp_path / "direct")) == 200
    fewer = exported(tmp_path / "large", tmp_path / "g", max_rules=50)
    assert exported(tmp_path / "direct", tmp_path / "g", max_rules=50) == fewer


def test_other_commands_take_it(model, tmp_path):
    result = hierox_here("prune", model, "--output", tmp_path / "small", "--max-rules", 40)
    assert "rules         40\npruned from " in result.stdout, result.stderr
    hierox_spark.prune(tmp_path / "small", max_rules=1, output=tmp_path / "one")
    pruning = manifest_of(tmp_path / "one")["pruning"]
    assert pruning["steps"] == [{"max_rules": 40}, {"max_rules": 1}]
    large = rules_of(model).values()
    assert pruning["weight_before"] == pytest.approx(sum(rule["weight"] for rule in large))
    ((source, target),) = rules_of(tmp_path / "one")
    opened = hierox_spark.open_model(tmp_path / "one")
    assert len(opened.lookup(source)["translations"]) == 1
    assert opened.explain(source, target)["derivations_found"] == 1
    info = json.loads(hierox_here("info", tmp_path / "one", "--json").stdout)
    assert info["tables"]["rules"]["rows"] == 1
    assert hierox_here("report", tmp_path / "small", "--output", tmp_path / "r").returncode == 0


def test_refusals_leave_nothing(model, tmp_path):
    before = files_of(model)
    for settings, message in (
        ({"output": tmp_path / "m"}, "needs a pruning flag"),
        ({"output": tmp_path / "m", "min_count": 1e9}, "keeps no rule"),
        ({"output": model, "overwrite": True, "max_rules": 5}, "both an input and an output"),
        ({"max_rules": 5}, "--output is missing"),
    ):
        with pytest.raises(InputError, match=message):
            hierox_spark.prune(model, **settings)
    assert (files_of(model), files_of(tmp_path)) == (before, {})
