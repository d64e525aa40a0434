"""`hierox retrain` makes a version when the corpus changes, and only then."""

import json
import os
import shutil
import sys
import time
from pathlib import Path
from types import SimpleNamespace

import pytest

import hierox_spark
from hierox_spark import InputError
from hierox_spark.methods.registry import METHODS
from hierox_spark.retraining import parts
from hierox_spark.retraining import retrain as retraining
from hierox_spark.runtime.storage.location import Location
from hierox_spark.summary import Summary
from tests import oracle
from tests.support import (
    as_flags,
    hierox,
    hierox_here,
    manifest_of,
    random_corpus,
    rules_of,
    write_corpus,
)

ROLES = ("source", "target", "links")
EXPORTS = [{"format": "moses", "output": "table.gz", "max-rules": 50}]


@pytest.fixture
def settings(spark, tmp_path):
    patterns = {role: str(tmp_path / "corpus" / f"*.{role}") for role in ROLES}
    return {**patterns, "output": str(tmp_path / "out"), "method": "heuristic", "keep": 2}


def config_file(folder, settings, exports):
    tables = [
        "\n".join(f"{key} = {json.dumps(value)}" for key, value in each.items())
        for each in (settings, *exports)
    ]
    (folder / "c.toml").write_text("\n[[export]]\n".join(tables))
    return str(folder / "c.toml")


@pytest.fixture
def retrain(tmp_path):
    return lambda settings, exports=(): hierox_spark.retrain(
        config=config_file(tmp_path, settings, exports)
    )


def upload(tmp_path, name, age=3600, pairs=10):
    files = write_corpus(tmp_path / "corpus", random_corpus(seed=ord(name), pairs=pairs), name)
    for file in files.values():
        os.utime(file, (time.time() - age,) * 2)
    return files


def test_versions_follow_the_corpus(retrain, settings, tmp_path):
    def run():
        return retrain(settings, EXPORTS)

    versions = tmp_path / "out" / "versions"
    upload(tmp_path, "a")
    assert (run()["status"], run()["status"]) == ("trained", "unchanged")

    upload(tmp_path, "b", age=1)
    os.rename(upload(tmp_path, "c")["links"], tmp_path / "corpus" / "c.links.part")
    assert (run()["status"], sorted(run()["skipped"])) == ("unchanged", ["b", "c"])
    upload(tmp_path, "b")
    second = run()
    assert (second["version"], second["parts"]) == (2, ["a", "b"])
    whole = write_corpus(tmp_path, [p for name in "ab" for p in random_corpus(ord(name), pairs=10)])
    hierox_spark.train(**whole, method="heuristic", output=tmp_path / "m")
    assert manifest_of(second["model"])["tables"] == manifest_of(tmp_path / "m")["tables"]

    upload(tmp_path, "a", age=1)
    assert run()["status"] == "waiting"
    upload(tmp_path, "a")
    (versions / "000001" / "model" / "notes.txt").write_text("mine")
    (versions / "000003").mkdir()
    (versions / "000003" / "notes.txt").write_text("mine")
    last = run()
    assert (last["version"], last["removed"]) == (4, [1])
    left = [file for number in "13" for file in (versions / f"00000{number}").rglob("*")]
    assert [file.name for file in left] == ["model", "notes.txt", "notes.txt"]
    assert all(map(os.path.isfile, [*second["exports"], *last["exports"]]))

    settings["max_nonterminals"] = 1
    assert run()["version"] == 5


def test_lost_data_is_named_and_not_published(retrain, settings, tmp_path):
    large = upload(tmp_path, "a", pairs=30)
    upload(tmp_path, "b", pairs=3)
    retrain(settings)
    pointer = tmp_path / "out" / "latest"
    before = pointer.read_bytes()
    os.remove(large.pop("links"))
    summary = retrain(settings)
    assert (summary["status"], summary["waiting_for"]) == ("waiting", ["a"])

    for file in large.values():
        os.remove(file)
    summary = retrain(settings)
    assert (summary["status"], summary["version"], summary["gone"]) == ("held", 1, ["a"])
    assert pointer.read_bytes() == before
    older = {
        k: v for k, v in json.loads(before).items() if k not in ("pairs", "stamps", "most_pairs")
    }
    pointer.write_text(json.dumps(older))  # as the first release wrote it
    assert retrain({**settings, "max_shrink": 0.5})["status"] == "held"

    summary = retrain({**settings, "max_shrink": 0.95})
    assert (summary["status"], summary["version"], summary["gone"]) == ("trained", 2, ["a"])
    assert summary["seconds"] == {}


@pytest.fixture
def quickly(monkeypatch, model):
    """Train by copying a model, which then counts the corpus's lines as its pairs."""

    def train(request):
        folder = Path(request.values["output"])
        shutil.copytree(model, folder, dirs_exist_ok=True)
        files = [(role, Path(it)) for part in request.parts for role, it in part.items()]
        pairs = sum(it.read_text().count("\n") for role, it in files if role == "source")
        manifest = manifest_of(folder)
        manifest["inputs"] = [{"role": role, "bytes": it.stat().st_size} for role, it in files]
        manifest["statistics"] |= {"pairs_read": pairs, "pairs_skipped": 0}
        (folder / "manifest.json").write_text(json.dumps(manifest))
        requests.append(request.values)
        return Summary(str(folder), manifest, {})

    requests = []
    monkeypatch.setattr("hierox_spark.training.pipeline.train", train)
    return requests


def command(settings):
    result = hierox_here("retrain", *as_flags(settings))
    return result.returncode, json.loads(result.stdout)["status"]


def test_small_falls_add_up_and_what_came_before_is_kept(quickly, retrain, settings, tmp_path):
    def run(pairs, **more):
        upload(tmp_path, "a", pairs=pairs)
        return command({**settings, "keep": 1, **more})

    assert [run(100), run(91), run(83)] == [(0, "trained"), (0, "trained"), (3, "held")]
    assert run(83, max_shrink=1) == (0, "trained")
    assert [run(80), run(70), run(84), run(85)].count((3, "held")) == 1
    left = [int(it.parts[-3]) for it in tmp_path.glob("out/versions/*/model/manifest.json")]
    assert sorted(left) == [2, 6]


def test_a_partition_that_spark_rewrites_is_waited_for(quickly, retrain, settings, tmp_path):
    def write(name, age):
        for file in upload(tmp_path, name, age, pairs=3).values():
            os.renames(file, partition / os.path.basename(file))

    partition = tmp_path / "corpus" / "day=1"
    upload(tmp_path, "a", pairs=100)
    write("b", age=3600)
    retrain(settings)
    shutil.rmtree(partition)
    (partition / "_temporary").mkdir(parents=True)
    assert retrain(settings)["waiting_for"] == ["day=1/b"]
    write("c", age=1)
    (partition / "_temporary").rmdir()
    assert command(settings) == (0, "waiting")
    write("c", age=3600)
    upload(tmp_path, "d", age=1)
    assert retrain(settings)["parts"] == ["a", "day=1/c"]


def test_a_part_that_stays_unfinished_fails_the_run(quickly, settings, tmp_path, monkeypatch):
    upload(tmp_path, "a")
    broken = upload(tmp_path, "b", age=30 * 86400)
    os.remove(broken.pop("links"))
    assert [command(settings), command(settings)] == [(4, "trained"), (4, "stalled")]
    os.remove(broken["source"])
    os.rename(broken["target"], f"{broken['target']}.part")
    assert command(settings) == (4, "stalled")
    os.remove(f"{broken['target']}.part")
    assert command(settings) == (0, "unchanged")

    upload(tmp_path, "a", age=-86400 * 365)  # a date in the future never settles
    assert command(settings) == (0, "waiting")
    monkeypatch.setattr(retraining, "time", SimpleNamespace(time=lambda: time.time() + 2 * 86400))
    assert command(settings) == (4, "stalled")


def test_a_part_that_is_half_replaced_under_old_dates_waits(quickly, retrain, settings, tmp_path):
    files = upload(tmp_path, "a")
    retrain(settings)
    os.utime(files["source"], (1e9, 1e9))
    assert retrain(settings)["waiting_for"] == ["a"]


def test_only_our_files_are_deleted_and_no_input(quickly, retrain, settings, tmp_path):
    def run(name, **export):
        upload(tmp_path, name)
        return retrain({**settings, "keep": 1}, [EXPORTS[0] | export])["removed"]

    first, second = (tmp_path / f"out/versions/00000{number}" for number in "12")
    run("a")
    mine = [
        first / name for name in ("exports/table.ini", "exports/table.lm", "model/left-out.txt")
    ]
    for file in mine:
        file.write_text("mine")
    assert run("b") == [1]
    assert sorted(it for it in first.rglob("*") if it.is_file()) == mine
    (second / "text").write_text("0 1 2\n")
    assert run("c", filter=str(second / "text")) == []


def test_a_users_file_in_a_held_version_is_not_replaced(quickly, retrain, settings, tmp_path):
    upload(tmp_path, "a")
    retrain(settings, EXPORTS)
    upload(tmp_path, "a", pairs=2)
    assert retrain(settings, EXPORTS)["status"] == "held"
    (mine := Location.of(tmp_path / "out/versions/000002/exports/table.gz")).write(b"mine")
    with pytest.raises(InputError, match="hierox did not write this"):
        retrain({**settings, "max_shrink": 1}, EXPORTS)
    assert mine.read() == b"mine"


def test_insist_is_passed_on_and_makes_no_version(
    quickly, retrain, settings, tmp_path, monkeypatch
):
    exported = []
    monkeypatch.setattr(retraining, "export", lambda _, values, *__: exported.append(values))
    upload(tmp_path, "a")
    retrain({**settings, "insist": True}, EXPORTS)
    assert [it["insist"] for it in quickly + exported] == [True, True]
    assert retrain(settings, [EXPORTS[0] | {"insist": True}])["status"] == "unchanged"


def test_new_weights_are_exported(quickly, retrain, settings, tmp_path, monkeypatch):
    def run():
        return retrain(settings, [EXPORTS[0] | {"weights": str(weights)}])["status"]

    monkeypatch.setattr(retraining, "export", lambda *_: None)
    monkeypatch.setattr(retraining.exports, "check_files", lambda _: None)
    upload(tmp_path, "a")
    (weights := tmp_path / "weights").write_text("old")
    assert [run(), run()] == ["trained", "unchanged"]
    weights.write_text("newer")
    assert run() == "trained"


def test_a_part_that_is_cut_after_the_listing_is_not_published(
    retrain, settings, tmp_path, monkeypatch
):
    upload(tmp_path, "a")
    monkeypatch.setattr(
        retraining.exports, "check_files", lambda _: upload(tmp_path, "a", age=0, pairs=2)
    )
    summary = retrain(settings, EXPORTS)
    assert (summary["status"], summary["waiting_for"]) == ("waiting", ["a"])
    assert not (tmp_path / "out" / "latest").exists()


def test_a_failed_export_leaves_latest_alone_and_keeps_the_model(retrain, settings, tmp_path):
    upload(tmp_path, "a")
    failing = [*EXPORTS, {"format": "cdec", "output": "g", "min_count": 1e9}]
    with pytest.raises(InputError, match="keeps no rule"):
        retrain(settings, failing)
    assert not (tmp_path / "out" / "latest").exists()
    version = tmp_path / "out" / "versions" / "000001"
    next((version / "model" / "rules").iterdir()).unlink()
    with pytest.raises(InputError, match="keeps no rule"):  # the damaged model is trained again
        retrain(settings, failing)
    summary = retrain(settings)
    assert (summary["version"], summary["seconds"]) == (1, {})
    assert not (version / "exports").exists()


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"lm": "absent"}, "no such file"),
        ({"lm": __file__}, "ARPA"),
        ({"filter": "absent"}, "no such file"),
        ({"filter": sys.executable}, "python"),
        ({"output": "table.ini"}, "same output"),
    ],
)
def test_exports_are_checked_before_training(retrain, settings, tmp_path, change, message):
    upload(tmp_path, "a")
    with pytest.raises(InputError, match=message):
        retrain(settings, [*EXPORTS, {"format": "cdec", "output": "g", **change}])
    assert not (tmp_path / "out").exists()


def test_an_object_that_came_in_pieces_is_watched_whatever_its_date(s3, bucket, monkeypatch):
    def put_in_pieces(name, content):
        key = {"Bucket": bucket.removeprefix("s3://"), "Key": name}
        key["UploadId"] = s3.call_s3("create_multipart_upload", **key)["UploadId"]
        tag = s3.call_s3("upload_part", **key, PartNumber=1, Body=content)["ETag"]
        pieces = {"Parts": [{"PartNumber": 1, "ETag": tag}]}
        s3.call_s3("complete_multipart_upload", **key, MultipartUpload=pieces)

    def sleep(seconds):
        slept.append(seconds)
        put_in_pieces("changing.txt", b"more")
        put_in_pieces("late.txt", b"x")

    put_in_pieces("still.txt", b"x")
    put_in_pieces("changing.txt", b"x")
    Location.of(f"{bucket}/small.txt").write(b"x")
    slept, corpus = [], parts.Parts({"bitext": f"{bucket}/*.txt"}, settle_seconds=60)
    monkeypatch.setattr(parts, "time", SimpleNamespace(time=lambda: time.time() + 99, sleep=sleep))
    found = corpus.watch(corpus.find(), trained={})
    assert (list(found.ready), list(found.skipped)) == (["small", "still"], ["changing", "late"])
    found = corpus.find()
    assert corpus.watch(found, trained=found.stamps) == found
    assert slept == [60]


@pytest.mark.parametrize("name", ["latest", "_lock", "_waiting.json"])
def test_a_users_file_with_one_of_our_names_stays(quickly, retrain, settings, tmp_path, name):
    upload(tmp_path, "a")
    (mine := Location.of(tmp_path / "out" / name)).write(b"mine")
    with pytest.raises(InputError, match=f"{name}: "):
        retrain(settings)
    assert mine.read() == b"mine"


def test_a_damaged_pointer_is_named(retrain, settings, tmp_path):
    upload(tmp_path, "a")
    (tmp_path / "out").mkdir()
    (tmp_path / "out" / "latest").write_text('{"format": "hierox-latest", "format_version": 1}')
    with pytest.raises(InputError, match="latest: parts of it are missing"):
        retrain(settings)


def test_a_warm_start_goes_on_from_the_last_posterior(retrain, settings, tmp_path):
    settings |= {"method": "vb", "iterations": 2, "warm": True}
    upload(tmp_path, "a")
    first = retrain(settings)
    write_corpus(tmp_path / "corpus", [(["0", "new"], ["!", "word"], [(0, 0), (1, 1)])], "b")
    second = retrain({**settings, "settle_seconds": 0})
    assert second["statistics"]["rules_warm_started"] == first["statistics"]["rules"]
    bounds = [manifest_of(run["model"])["iterations"][0]["lower_bound"] for run in (first, second)]
    assert bounds[1] > bounds[0]
    assert rules_of(second["model"])[("new",), ("word",)]["count"] >= 1


def test_a_warm_start_on_the_same_corpus_is_more_iterations(model, job, tmp_path):
    """Up to the type shares, which start from their prior again."""
    hierox_spark.train(**{**job, "shards": 2, "iterations": 1}, warm_start=model, output=tmp_path)
    forest = oracle.Forest(random_corpus(seed=0, pairs=120), whole=True)
    u = {rule: row["weight"] for rule, row in rules_of(model).items()}
    expected, _, _ = forest.e_step(oracle.expected_logs(u), lambda *_: 0)
    assert {r: row["count"] for r, row in rules_of(tmp_path).items()} == pytest.approx(expected)


def test_on_object_storage_and_with_no_java_when_nothing_changed(
    retrain, spark, s3, bucket, tmp_path
):
    for name in "abc":
        for role, file in upload(tmp_path, name).items():
            s3.put_file(file, f"{bucket}/corpus/{name}.{role}")
    settings = {role: f"{bucket}/corpus/*.{role}" for role in ROLES}
    settings |= {"output": f"{bucket}/out", "method": "heuristic", "settle_seconds": 0}
    first = retrain(settings, EXPORTS)
    assert first["parts"] == ["a", "b", "c"]
    assert s3.exists(f"{bucket}/out/" + json.loads(s3.cat(f"{bucket}/out/latest"))["exports"][0])

    config = config_file(tmp_path, settings, EXPORTS)
    result = hierox("retrain", "--config", config, env={"JAVA_HOME": str(tmp_path)})
    assert (result.returncode, result.stderr) == (0, "")
    summary = json.loads(result.stdout)
    assert (summary["status"], summary["model"]) == ("unchanged", first["model"])


def test_a_folder_keeps_the_defaults_that_it_began_with(retrain, settings, tmp_path, monkeypatch):
    def nonterminals(settings):
        return manifest_of(retrain(settings)["model"])["settings"]["max_nonterminals"]

    upload(tmp_path, "a")
    assert nonterminals(settings) == 2
    monkeypatch.setattr(METHODS["heuristic"], "defaults", {"max_nonterminals": 1})
    assert retrain(settings)["status"] == "unchanged"
    upload(tmp_path, "b")
    assert nonterminals(settings) == 2
    assert nonterminals({**settings, "max-nonterminals": 0}) == 0
    assert nonterminals(settings) == 1


def test_a_folder_of_the_first_release_keeps_eflomal_and_its_span_limit(
    retrain, settings, tmp_path
):
    del settings["links"]
    upload(tmp_path, "a")
    retrain({**settings, "aligner": "eflomal"}, EXPORTS)
    pointer = json.loads((latest := tmp_path / "out" / "latest").read_text())
    later = ("settings", "pairs", "most_pairs", "kept", "max_shrink", "export_stamps")
    latest.write_text(json.dumps({name: it for name, it in pointer.items() if name not in later}))
    for name in "bc":
        upload(tmp_path, name)
        summary = retrain(settings, EXPORTS)
        assert manifest_of(summary["model"])["preparation"]["aligner"]["name"] == "eflomal"
        assert (
            "[max-chart-span]\n20\n" in Path(summary["exports"][0]).with_suffix(".ini").read_text()
        )


def test_the_summary_says_how_each_run_ended(settings, tmp_path, monkeypatch):
    def status(command, **values):
        hierox_here(command, *as_flags({**values, "summary": file}))
        return json.loads(file.read_text())["status"]

    file, files = tmp_path / "summary.json", upload(tmp_path, "a")
    assert [status("retrain", **settings) for _ in range(2)] == ["trained", "unchanged"]
    assert status("retrain", **settings | {"keep": 0}) == "failed"
    assert "--keep must be at least 1" in json.loads(file.read_text())["error"]
    assert status("train", **files, method="heuristic", output=tmp_path / "model") == "trained"
    assert json.loads(file.read_text())["statistics"]["rules"] > 0
    monkeypatch.setattr(
        "hierox_spark.training.pipeline.train", lambda _: sys.exit(file.read_text())
    )
    assert "running" in hierox_here("train", "--summary", file).returncode
    before = Path(files["source"]).read_text()
    assert hierox_here("train", *as_flags({**files, "summary": files["source"]})).returncode == 2
    assert Path(files["source"]).read_text() == before


def test_the_columns_of_many_parts_are_named_once(spark, tmp_path):
    for name in "abc":
        (tmp_path / f"{name}.csv").write_text("id,source,target,links\n1,a b,x y,0-0 1-1\n")
    flags = ["--bitext", tmp_path / "*.csv", "--method=heuristic", "--output", tmp_path / "model"]
    assert hierox_here("train", *flags).stderr.count("the source is") == 1
