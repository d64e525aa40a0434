"""A command that writes a folder loses none of its user's files, and shows them to nobody."""

import json
import os
import shutil
import stat

import pytest

import hierox_spark
from hierox_spark.runtime.spark.cluster import Cluster
from tests.cli.conftest import STORED, succeeds, write
from tests.support import files_of, manifest_of

TRAIN = "train --bitext corpus.txt --method heuristic"
PRUNE = "prune m --max-rules 5"
BUILD = f"build --bitext {STORED}/80da9d8/pairs.tsv --languages fr,en --shards 1 --order 3"


@pytest.mark.parametrize("command", [TRAIN, "extract --bitext corpus.txt", PRUNE])
@pytest.mark.parametrize("flag", ["", "--overwrite"])
@pytest.mark.parametrize(
    "name",
    [
        *("_scratch/notes", "_scratch/corpus/train.de", "_scratch", "left-out.txt", "timings.json"),
        *("_lock", "_publishing", "manifest.json", "alignment/backoff.links"),
    ],
)
def test_a_users_file_under_one_of_our_names_stops_the_run(here, refused, command, flag, name):
    write(here / "out" / name, "It is mine.\n")
    refused(f"{command} --output out {flag}", "--output")


@pytest.mark.parametrize("name", ["left-out.txt", "timings.json"])
def test_a_users_file_beside_a_model_is_not_taken_for_the_models(here, refused, name):
    write(shutil.copytree("m", here / "out") / name, '{"mine": true}\n')
    refused(f"{PRUNE} --output out --overwrite", "did not write")


def test_files_that_only_look_like_ours_outlast_an_overwrite(here):
    names = ["rules/part-1-abc.parquet", "alignment/gold.links", ".draft.partial", "weights/w.json"]
    names.append("_scratch/notes")
    files = [write(here / "out" / name) for name in names]
    write(here / "out/_scratch" / ("0" * 32) / "blocks/counts/00000")
    succeeds(f"{PRUNE} --output out --overwrite")
    assert [file.read_text() for file in files] == ["mine\n"] * len(names)
    assert list(files_of(here / "out/_scratch")) == ["notes"]


def test_a_folder_that_is_read_is_not_replaced(here, refused):
    shutil.copytree(STORED / "version-1/phrases", "p")
    (here / "link").symlink_to("m")
    refused("extract --phrases p --output p --overwrite", "both an input and an output")
    refused(f"{PRUNE} --output link --overwrite", "both an input and an output")
    refused("train --bitext corpus.txt --warm-start m --output m --overwrite", "both an input")


def test_links_in_a_model_outlast_the_run_that_reads_them(spark, here):
    links = [line.split(" ||| ")[2] for line in (here / "corpus.txt").read_text().splitlines()]
    kept = write(here / "m/alignment/backoff.links", "\n".join(links))
    corpus = {"source": "text.fr", "target": "text.en", "links": kept}
    hierox_spark.train(**corpus, method="heuristic", output="m", overwrite=True)
    assert kept.read_text().splitlines() == links


@pytest.mark.parametrize("flag", ["", "--overwrite"])
def test_build_leaves_a_users_work_and_model_alone(here, refused, flag):
    write(here / "a/_scratch/notes")
    refused(f"{BUILD} --output a {flag}", "--output")
    shutil.copytree("m", "b/model")
    refused(f"{BUILD} --output b {flag}", "--output")
    shutil.copytree(STORED / "80da9d8/translator", "c", ignore=shutil.ignore_patterns("model"))
    shutil.copytree("m", "c/model")
    refused(f"{BUILD} --output c {flag}", "--output")


def test_a_resumed_build_deletes_only_its_own_work_and_publishes_no_text(here):
    folder = shutil.copytree(STORED / "80da9d8/build-after-tuning", here / "t")
    write(folder / "_work/notes")
    report = json.loads(succeeds(f"{BUILD} --output t --json").stdout)
    assert files_of(folder / "_work") == {"notes": b"mine\n"}
    assert len(report["samples"]) == 3
    assert report["samples"][0]["source"] not in (folder / "manifest.json").read_text()


def mode_of(path):
    return stat.S_IMODE(path.stat().st_mode)


@pytest.mark.parametrize(
    ("command", "working"),
    [
        (f"{TRAIN} --output out", "out/_scratch"),
        (f"{TRAIN} --output out --scratch s", "s/hierox-*"),
        ("align --source text.fr --target text.en --output links", "_links.hierox-scratch"),
        (f"{BUILD} --output out", "out/_scratch"),
    ],
)
def test_only_its_owner_can_enter_a_working_folder(spark, here, monkeypatch, command, working):
    def stop(*_, **__):
        raise KeyboardInterrupt

    monkeypatch.setattr(Cluster, "map", stop)
    with pytest.raises(AssertionError):
        succeeds(command)
    assert [mode_of(folder) for folder in here.glob(working)] == [0o700]


def test_a_private_model_stays_private_when_it_is_replaced(here):
    for file in files_of(shutil.copytree("m", "out")):
        os.chmod(f"out/{file}", 0o600)
    succeeds(f"{PRUNE} --output out --overwrite")
    assert {mode_of(here / "out" / name) for name in files_of("out")} == {0o600}


def test_nothing_that_is_shared_says_where_the_corpus_is(spark, here):
    lines = (here / "corpus.txt").read_text()
    for name in ("jan", "feb"):
        write(here / "private" / name / "part", f"{lines}a ||| b ||| 0-7\n")
    hierox_spark.train(bitext=here / "private", skip_bad_lines=True, iterations=1, output="out")
    sets = f"--lm {here}/lm.arpa --dev {here}/text.fr {here}/text.en"
    succeeds(f"evaluate {here}/out {sets}")
    succeeds(f"report {here}/out --output out/report.html")
    assert [each["path"] for each in manifest_of("out")["inputs"]] == ["feb/part", "jan/part"]
    assert (here / "out/left-out.txt").read_text().startswith("feb/part:")
    assert not [name for name, data in files_of("out").items() if bytes(here) in data]


@pytest.mark.parametrize(
    "variables",
    [
        {"CONTAINER_ID": "container_1_0001_01_000001"},
        {"KUBERNETES_SERVICE_HOST": "127.0.0.1", "SPARK_DRIVER_BIND_ADDRESS": "127.0.0.1"},
    ],
)
def test_an_output_that_would_go_with_the_container_is_refused(
    here, refused, monkeypatch, variables
):
    for name, value in {**variables, "SPARK_LOCAL_DIRS": str(here)}.items():
        monkeypatch.setenv(name, value)
    for command in (TRAIN, BUILD, "export m --format cdec", "align --bitext corpus.txt"):
        refused(f"{command} --output out", "deleted with it")
    succeeds(f"{PRUNE} --output memory://lasting/{len(variables)}")
