"""Storage on a real HDFS, at hdfs:// and webhdfs:// URLs."""

import getpass
import json
import sys
import time

import fsspec
import pytest

from hierox_spark import InputError
from hierox_spark.runtime.storage.faults import Passing
from hierox_spark.runtime.storage.location import Location
from hierox_spark.runtime.storage.stamps import date, stamp
from tests.clusters.support import assert_same_model, uploaded
from tests.runtime import test_stores
from tests.servers.processes import free_port
from tests.support import as_flags, hierox, hierox_here, run


@pytest.fixture(params=["hdfs", "webhdfs"])
def root(request, hadoop, top):
    web = f"webhdfs://{getpass.getuser()}@{hadoop.addresses['dfs.namenode.http-address']}"
    return top if request.param == "hdfs" else Location.of(f"{web}/{top.name}")


@pytest.mark.slow
class TestAsEveryStore(test_stores.EveryStore):
    pass


@pytest.mark.slow
def test_an_edit_of_the_same_size_changes_the_stamp(root):
    (root / "file").write(b"old")
    before = stamp(root.files()["file"])
    (root / "file").write(b"new")
    assert stamp(root.files()["file"]) != before


@pytest.mark.slow
def test_a_file_has_its_date_its_whole_name_and_lines(top):
    file = top / "a#b;c"
    file.write(b"one\ntwo\n")
    assert list(top.files()) == ["a#b;c"]
    assert date(file.details()) == pytest.approx(time.time(), abs=60)
    assert (file.read(4, 99), file.read(99, 100)) == (b"two\n", b"")
    with file.reading() as stream:
        assert list(stream) == [b"one\n", b"two\n"]


@pytest.mark.slow
def test_a_file_in_a_folders_place_is_named(top):
    (top / "file").write(b"")
    with pytest.raises(InputError, match="a file stands where a folder is needed"):
        (top / "file/folder/file").write(b"")


@pytest.mark.slow
def test_a_name_node_that_is_down_is_a_passing_fault(monkeypatch):
    monkeypatch.setitem(fsspec.config.conf, "hdfs", {"dfs.client.failover.max.attempts": "1"})
    with pytest.raises(Passing, match="Connection refused"):
        Location.of(f"hdfs://127.0.0.1:{free_port()}/file").read()


@pytest.mark.slow
def test_a_process_of_spark_acts_as_the_jobs_user(top):
    (top / "private").make_private()
    (top / "private/file").write(b"x")
    script = "import sys; from hierox_spark.runtime.storage.location import Location as At; "
    script += "At(sys.argv[1]).read()"
    result = run(sys.executable, "-c", script, top / "private/file", env={"SPARK_USER": "other"})
    assert "cannot read it: access is refused" in result.stderr
    assert "HADOOP_USER_NAME" in result.stderr


@pytest.mark.slow
def test_a_forked_child_does_not_hang(top):
    """PySpark starts Java in this way."""
    script = """
import os, signal, subprocess, sys
os.register_at_fork(after_in_child=lambda: signal.alarm(20))
from hierox_spark.runtime.storage.location import Location
Location(sys.argv[1]).write(b"")
subprocess.run(["true"], preexec_fn=lambda: None, check=True)
"""
    result = run(sys.executable, "-c", script, top / "file")
    assert result.returncode == 0, result.stderr


@pytest.mark.clusters
def test_retraining_sees_an_edit_of_the_same_size(root, job, model):
    settings = {**uploaded(job, root, "*"), "output": (root / "out").url, "settle_seconds": 0}

    def status(run):
        result = run("retrain", *as_flags(settings))
        assert result.returncode == 0, result.stderr
        return json.loads(result.stdout)["status"]

    assert [status(hierox), status(hierox_here)] == ["trained", "unchanged"]
    assert_same_model(root / "out/versions/000001/model", model)
    (root / "corpus/a.source").write((root / "corpus/a.source").read().replace(b"a", b"q"))
    assert status(hierox_here) == "trained"
