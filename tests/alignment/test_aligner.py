"""`align`, as a user meets it."""

import logging
import re
from itertools import count
from pathlib import Path

import pytest
from pytest import approx

import hierox_spark
from hierox_spark import InputError
from hierox_spark.alignment.aligner import Aligner
from hierox_spark.runtime.spark.cluster import Cluster
from hierox_spark.runtime.tally import Tally
from hierox_spark.training import aligning
from tests.alignment.support import cipher, joined, recall, right_links
from tests.corpus.support import write
from tests.support import ROOT, as_flags, files_of, hierox_here

TEXT = cipher(0)
NEW = {"source": "\u3000 f3 f9 f4\n", "target": "e9 e3 e4\n"}
WRITTEN = ["output", "probabilities", "save_tables/manifest.json"]
STORED = ROOT / "tests/stored/aligner-1"


@pytest.fixture
def align(jobs, tmp_path):
    def run(text=TEXT, **settings):
        settings = {"output": tmp_path / "links", "overwrite": True, **settings}
        hierox_spark.align(**write(tmp_path, text), **settings)
        return (tmp_path / "links").read_text().splitlines()

    return run


@pytest.fixture(scope="module")
def on_spark(spark, tmp_path_factory):
    """A folder with the demo's text, its links and their probabilities, and the tables."""
    folder = tmp_path_factory.mktemp("aligned")
    rows = (ROOT / "hierox_spark/demo/demo-fr-en.txt").read_text(encoding="utf-8").splitlines()
    columns = map("\n".join, zip(*(row.split(" ||| ") for row in rows), strict=True))
    files = write(folder, dict(zip(("source", "target", "gold"), columns, strict=True)))
    figures = hierox_spark.align(**files, **outputs_in(folder / "out"))
    return files, folder / "out", figures


def outputs_in(folder):
    return {name: f"{folder}/{name}" for name in ("output", "probabilities", "save_tables")}


def test_the_demo_is_aligned_well(on_spark):
    _, folder, figures = on_spark
    assert figures["aer"] < 10
    assert {file.name for file in folder.iterdir()} == set(outputs_in(""))
    with_probabilities = (folder / "probabilities").read_text()
    assert re.sub(r":[01]\.\d{3}", "", with_probabilities) == (folder / "output").read_text()


@pytest.mark.parametrize("shards", [1, 7])
def test_links_do_not_depend_on_the_shards(on_spark, jobs, tmp_path, shards):
    files, folder, _ = on_spark
    hierox_spark.align(**files, **outputs_in(tmp_path), shards=shards)
    assert (tmp_path / "probabilities").read_bytes() == (folder / "probabilities").read_bytes()


def test_object_storage_and_sparks_shuffle_give_the_same_bytes(on_spark, s3, bucket):
    files, folder, _ = on_spark
    hierox_spark.align(**files, **outputs_in(bucket))
    assert {name.partition("/")[2]: s3.cat(name) for name in s3.find(bucket)} == files_of(folder)


class Stopped(BaseException):
    """Stands for a kill."""


@pytest.mark.parametrize("is_damaged", [False, True])
def test_an_interrupted_run_goes_on(on_spark, jobs, tmp_path, monkeypatch, caplog, is_damaged):
    files, folder, _ = on_spark
    original = Cluster.map

    def stopping(self, name, *arguments):
        if name.endswith("pass 4, sums"):
            raise Stopped
        return original(self, name, *arguments)

    with monkeypatch.context() as patch, pytest.raises(Stopped):
        patch.setattr(Cluster, "map", stopping)
        hierox_spark.align(**files, **outputs_in(tmp_path))
    assert not (tmp_path / "output").exists()
    if is_damaged:
        (file,) = tmp_path.rglob("counts-3/00001")
        file.write_bytes(file.read_bytes()[:-20])
    caplog.set_level(logging.INFO, "hierox")
    jobs.clear()
    hierox_spark.align(**files, **outputs_in(tmp_path))
    assert "pass 3: resumed" in caplog.text
    assert any("pass 1" in name for name in jobs) == is_damaged
    assert files_of(tmp_path) == files_of(folder)


def stop_at(monkeypatch, owner, name, call, settings):
    """Run `align`, and kill it as it makes this call of a function, counted from 0."""
    original, calls = getattr(owner, name), count()

    def stopping(*arguments):
        if next(calls) == call:
            raise Stopped
        return original(*arguments)

    with monkeypatch.context() as patch, pytest.raises(Stopped):
        patch.setattr(owner, name, stopping)
        hierox_spark.align(**settings)


@pytest.mark.parametrize(
    ("moment", "finished"),
    [
        ((Aligner, "save", 0), 0),
        ((aligning, "opened_for_output", 0), 1),
        ((aligning, "opened_for_output", 1), 2),
        ((Aligner, "free_executors", 0), 3),
    ],
)
def test_a_run_goes_on_past_the_outputs_that_it_had_finished(
    on_spark, jobs, tmp_path, monkeypatch, moment, finished
):
    files, folder, _ = on_spark
    stop_at(monkeypatch, *moment, files | outputs_in(tmp_path))
    assert sum((tmp_path / name).exists() for name in WRITTEN) == finished
    jobs.clear()
    hierox_spark.align(**files, **outputs_in(tmp_path))
    assert not any("pass" in name for name in jobs)
    assert files_of(tmp_path) == files_of(folder)


@pytest.mark.parametrize("name", WRITTEN)
def test_a_resumed_run_spares_the_users_own_file(on_spark, jobs, tmp_path, monkeypatch, name):
    settings = on_spark[0] | outputs_in(tmp_path)
    stop_at(monkeypatch, Aligner, "free_executors", 0, settings)
    (tmp_path / name).write_text("mine\n")
    with pytest.raises(InputError, match=name.partition("/")[0]):
        hierox_spark.align(**settings)
    assert (tmp_path / name).read_text() == "mine\n"


def test_each_line_gets_a_line(align):
    odd = {"source": "\nf1\n" + "f1 " * 1024 + "\nf\udcff\n", "target": "e1\n\ne1\ne1\n"}
    text = joined(odd, TEXT, {"source": "\n", "target": "e1\n"})
    text = {side: lines.encode(errors="surrogateescape") for side, lines in text.items()}
    lines = align(text, skip_bad_lines=True)
    assert lines[:4] + lines[-1:] == [""] * 5
    assert recall(lines[4:-1], TEXT) > 0.95


def test_saved_tables_align_new_text(align, tmp_path):
    lines = align(save_tables=tmp_path / "tables")
    assert align(tables=tmp_path / "tables", shards=3) == lines
    assert align(NEW, tables=tmp_path / "tables") == right_links(NEW) != align(NEW)
    turned = {"source": TEXT["target"], "target": TEXT["source"]}
    with pytest.raises(InputError, match="the other way round"):
        align(turned, tables=tmp_path / "tables")
    with pytest.raises(InputError, match="not of the language of the text's source"):
        align(TEXT | {"source": TEXT["source"].replace("f", "g")}, tables=tmp_path / "tables")
    assert len(align(turned, tables=tmp_path / "tables", insist=True)) == len(lines)


def test_a_models_tables_align_new_text(align, tmp_path):
    hierox_spark.extract(**write(tmp_path, TEXT), output=tmp_path / "phrases")
    assert align(NEW, tables=tmp_path / "phrases") == right_links(NEW)


def test_stored_tables_open(align):
    """They were written by the release of their format. Never write them again."""
    assert align(NEW, tables=STORED) == right_links(NEW)


def test_the_command_scores_the_last_lines(jobs, tmp_path):
    last = {"source": "\u3000 f1 f2 f3\n", "target": "e1 e2 e3\n"}
    files = write(tmp_path, joined(TEXT, last) | {"gold": "0-2 1-0 2p1\n"})
    result = hierox_here("align", *as_flags(files), "--link-threshold", 0.9, "--output", "-")
    assert result.stdout.splitlines()[-1] == "1-0 2-1 3-2"
    scores = dict(re.findall(r"^(precision|recall|AER) +(.*)", result.stderr, re.MULTILINE))
    assert [*map(float, scores.values())] == approx([200 / 3, 50, 100 - 300 / 5], abs=0.01)


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"output": None}, "--output is missing"),
        ({"output": "source"}, "both an input and an output"),
        ({"output": "."}, "it is a folder"),
        ({"output": "other", "overwrite": False}, "it exists"),
        ({"probabilities": "links"}, "are one file"),
        ({"links": "other"}, "Leave out --links"),
        ({"aligner": "eflomal", "save_tables": "t"}, "leave out --save-tables"),
        ({"tables": "."}, "Give the --save-tables folder"),
        ({"gold": "other"}, "other:2: a link is malformed"),
        ({"gold": "far"}, "far:1: a link misses line 150"),
        ({"gold": "long"}, "long has 151 lines, but the text has 150"),
    ],
)
def test_refusals(align, jobs, tmp_path, monkeypatch, settings, message):
    monkeypatch.chdir(tmp_path)
    write(tmp_path, {"other": "0-0\n0:0\n", "far": "0-30\n", "long": "0-0\n" * 151})
    with pytest.raises(InputError, match=message):
        align(**settings)
    assert not jobs and Path("source").read_text(encoding="utf-8") == TEXT["source"]


def test_a_shard_holds_only_its_own_stems(jobs, tmp_path, monkeypatch):
    """Each line has a new word, so the vocabulary is eight times what a shard has of it."""
    text = tmp_path / "text"
    text.write_text("".join(f"a {line} ||| b {line}\n" for line in range(4000)))
    sent, original = [], Tally.send

    def counting(self, messages, keys, weights):
        sent.append(len(keys))
        original(self, messages, keys, weights)

    monkeypatch.setattr(Tally, "send", counting)
    hierox_spark.align(bitext=text, output=tmp_path / "links", shards=8)
    assert (tmp_path / "links").read_text() == "0-0 1-1\n" * 4000
    assert len(sent) == 6 * 8 and max(sent) < 10_000
