"""After a fault there is no model, and the same command then gives an unbroken run's bytes."""

import logging
import shutil
import signal
import subprocess
from contextlib import suppress

import pytest

import hierox_spark
from hierox_spark import HieroxError, InputError
from hierox_spark.runtime.spark.cluster import Cluster
from hierox_spark.runtime.storage.location import Location
from tests.servers.processes import read_until, started
from tests.support import HIEROX, as_flags, files_of, hierox, random_corpus, run, write_corpus


def test_the_driver_is_killed_in_each_stage(model, job, tmp_path):
    arguments = ["train", *as_flags(job), "--output", tmp_path / "m"]
    for moment in (
        "read: started",
        "extract: started",
        "compile: started",
        "iteration 1",
        "score: started",
    ):
        with started(*HIEROX, *arguments, stdout=subprocess.PIPE) as process:
            read_until(process, moment)
            if moment == "extract: started":
                process.send_signal(signal.SIGSTOP)
                with pytest.raises(InputError, match="another run"):
                    hierox_spark.train(**job, output=tmp_path / "m")
            process.kill()  # the driver alone: its JVM and workers are left to notice
        assert not (tmp_path / "m" / "manifest.json").exists()
    result = hierox(*arguments)
    assert "pass 3: resumed" in result.stderr
    assert files_of(tmp_path / "m") == files_of(model)


class Stopped(BaseException):
    """Stands for a kill: nothing in the package catches it."""


def test_the_driver_stops_after_each_change_that_it_makes(model, job, tmp_path, monkeypatch):
    done = set()

    def stopping(name):
        original = getattr(Location, name)

        def change(self, *arguments):
            original(self, *arguments)
            is_named_anew = any(it in self.url for it in ("probe-", "/shuffle/", "/corpus/rows/"))
            if not is_named_anew and (name, self.url) not in done:
                done.add((name, self.url))
                raise Stopped

        monkeypatch.setattr(Location, name, change)

    for name in ("write", "copy_to", "remove_all"):
        stopping(name)
    monkeypatch.setattr("hierox_spark.runtime.spark.started.check_executors", lambda *_: None)
    for _ in range(200):
        with suppress(Stopped):
            hierox_spark.train(**job, output=tmp_path)
            break
    assert len(done) > 40
    assert files_of(tmp_path) == files_of(model)


@pytest.fixture(scope="module")
def interrupted(spark, job, tmp_path_factory):
    """An output whose run stopped before its third iteration."""
    folder, original = tmp_path_factory.mktemp("interrupted"), Cluster.map

    def stopping(self, name, *arguments):
        if name == "pass 3":
            raise Stopped
        return original(self, name, *arguments)

    with pytest.MonkeyPatch.context() as patch, pytest.raises(Stopped):
        patch.setattr(Cluster, "map", stopping)
        hierox_spark.train(**job, output=folder)
    return folder


@pytest.fixture
def output(interrupted, tmp_path, caplog):
    caplog.set_level(logging.INFO, "hierox")
    return shutil.copytree(interrupted, tmp_path / "m")


def test_the_other_exchange_can_resume(model, job, output, caplog):
    hierox_spark.train(**job, exchange="need", output=output)
    assert "pass 2: resumed" in caplog.text
    assert files_of(output) == files_of(model)


@pytest.mark.parametrize("change", ["alpha", "links"])
def test_changed_settings_or_input_reuse_nothing(job, output, tmp_path, caplog, change):
    corpus = random_corpus(seed=0, pairs=120)
    corpus[0] = (*corpus[0][:2], corpus[0][2][1:])
    changes = {"alpha": 0.6} if change == "alpha" else write_corpus(tmp_path, corpus)
    hierox_spark.train(**{**job, **changes}, output=output)
    assert "iteration 2: lower bound" in caplog.text
    assert "resumed" not in caplog.text
    assert not (output / "_scratch").exists()


@pytest.mark.parametrize("name", ["derivations/00001", "own-counts-2/00000", "pass-1.json"])
def test_damaged_scratch_is_named_and_made_again(model, job, output, caplog, name):
    (file,) = output.rglob(name)
    file.write_bytes(file.read_bytes()[:-20])
    hierox_spark.train(**job, output=output)
    assert f"{name}: this scratch file is cut off" in caplog.text
    assert files_of(output) == files_of(model)


def test_a_full_disk_on_an_executor(model, job, output):
    (blocks,) = output.glob("_scratch/*/blocks")
    (blocks / "counts").mkdir()
    (blocks / "counts" / "00001").symlink_to("/dev/full")
    with pytest.raises(HieroxError, match="counts/00001: cannot write it: the disk is full"):
        hierox_spark.train(**job, output=output)
    assert not (output / "manifest.json").exists()
    (blocks / "counts" / "00001").unlink()
    hierox_spark.train(**job, output=output)
    assert files_of(output) == files_of(model)


def test_a_failed_export_leaves_the_old_file(model, tmp_path):
    (tmp_path / "g").write_text("old")
    command = [
        *HIEROX,
        "export",
        model,
        "--format",
        "jsonl",
        "--overwrite",
        "--output",
        tmp_path / "g",
    ]
    result = run("bash", "-c", 'ulimit -f 16 && exec "$@"', "-", *command)
    assert result.returncode == 1
    assert result.stderr.endswith("g: cannot write it: File too large.\n")
    assert files_of(tmp_path) == {"g": b"old"}


def test_tasks_that_run_twice_change_nothing(model, job, tmp_path, monkeypatch):
    original = Cluster.map

    def twice(self, name, task, shards):
        return original(self, name, task, [shard for shard in shards for _ in range(2)])[::2]

    monkeypatch.setattr(Cluster, "map", twice)
    hierox_spark.train(**job, exchange="need", output=tmp_path)
    assert files_of(tmp_path) == files_of(model)
