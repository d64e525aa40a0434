"""Storage behaves the same at every kind of URL, or the URL is refused before work begins."""

import ftplib
import json
import os
import sys
import threading
from contextlib import ExitStack
from pathlib import Path
from unittest import mock

import fsspec
import pyarrow.fs
import pytest
from fsspec.implementations.arrow import ArrowFSWrapper
from fsspec.registry import known_implementations

from hierox_spark import InputError
from hierox_spark.runtime.storage.faults import Missing
from hierox_spark.runtime.storage.location import Location
from hierox_spark.runtime.storage.lock import locked
from hierox_spark.runtime.storage.stamps import date, stamp, sure_stamp
from tests.servers import stores
from tests.servers.processes import free_port
from tests.support import as_flags, hierox, hierox_here, manifest_of

ARROWS_HDFS = "fsspec.implementations.arrow.HadoopFileSystem"
SLOW = [pytest.param(name, marks=pytest.mark.slow) for name in ("gs", "abfs", "ftp")]


class Arrow(ArrowFSWrapper):
    """Without `hdfs-native`, fsspec reaches HDFS through this same wrapper."""

    def __init__(self, **_):
        super().__init__(pyarrow.fs.LocalFileSystem())


@pytest.fixture(scope="module")
def root(request, tmp_path_factory):
    """The URL of a folder in the kind of store that is the parameter."""
    kind, folder = request.param, tmp_path_factory.mktemp("store")
    with ExitStack() as stack:
        url = f"{kind}://{folder}"
        if kind == "s3":
            request.getfixturevalue("server")
            fsspec.filesystem("s3").mkdir(url := f"s3://{folder.name}")
        elif kind == "arrow":
            fsspec.register_implementation(kind, Arrow, clobber=True)
        elif kind == "ftp":
            stack.enter_context(stores.ftp(port := free_port(), folder))
            url = f"ftp://dummy-user:dummy-password@127.0.0.1:{port}/top"
        elif kind in ("gs", "abfs"):
            env = stack.enter_context(stores.google() if kind == "gs" else stores.azure(folder))
            stack.enter_context(mock.patch.dict(os.environ, env))
            stack.enter_context(mock.patch.dict(fsspec.config.conf, gs={"token": "anon"}))
            url = f"{kind}://hierox"
            if kind == "abfs":
                fsspec.filesystem(kind).mkdir("hierox")
        yield Location.of(url)


class EveryStore:
    """The tests of HDFS run these too."""

    def test_files_are_written_listed_copied_and_deleted(self, root):
        top = "folder" if root.scheme == "abfs" else "fol[d]er"  # adlfs takes that for a host
        folder, names = root / top, ["a", "b/c é", "b/d/empty"]
        assert folder.files() == {}
        (root / f"{top}2").write(b"")
        for name, content in zip(names, [b"old", b"x", b""], strict=True):
            (folder / name).write(content)
        before = stamp((folder / "a").details())
        (folder / "a").write(b"01", memoryview(b"234"))
        assert stamp((folder / "a").details()) != before
        assert {name: it["size"] for name, it in folder.files().items()} == dict(
            zip(names, [5, 1, 0], strict=True)
        )
        assert stamp(folder.files()["a"]) == stamp(folder.files()["a"])
        assert [(folder / name).is_file() for name in ("a", "b", "z")] == [True, False, False]
        assert ((folder / "a").read(1, 3), (folder / "b/d/empty").read()) == (b"12", b"")
        (folder / "a").copy_to(root / "copies/new/a")
        assert bytes((root / "copies/new/a").mapped()) == b"01234"
        assert (root / "copies/*/a").matches() == [root / "copies/new/a"]
        with pytest.raises(Missing):
            (folder / "z").read()
        folder.remove(["b/d/empty", "z"])
        assert list(folder.files()) == names[:2]
        folder.remove_all()
        assert folder.files() == {}
        if root.scheme != "s3":  # SeaweedFS keeps folders of its own for a while
            with pytest.raises(Missing):
                folder.details()
        assert (root / f"{top}2").is_file()

    def test_a_stream_appears_whole_or_not_at_all(self, root):
        file = root / "streams/file"
        with file.writing() as stream:
            stream.write(b"whole")
            assert not file.is_file()
        with pytest.raises(KeyboardInterrupt), file.writing() as stream:
            stream.write(b"half")
            raise KeyboardInterrupt
        del stream
        with file.reading() as stream:
            assert stream.read() == b"whole"
        assert list(file.parent.files()) == ["file"]

    def test_one_run_holds_the_lock(self, root, monkeypatch):
        monkeypatch.setattr("hierox_spark.runtime.storage.lock.BEAT_SECONDS", 0.2)
        with locked(root / "locked") as confirm:
            with pytest.raises(InputError, match="another run"), locked(root / "locked"):
                pass
            confirm()
        assert (root / "locked").files() == {}


@pytest.mark.parametrize("root", ["file", "memory", "arrow", "s3", *SLOW], indirect=True)
class TestEveryStore(EveryStore):
    pass


@pytest.mark.parametrize("root", SLOW[:2], indirect=True)
def test_many_objects_are_not_deleted_one_after_another(root, monkeypatch):
    for name in "abc":
        (root / "many" / name).write(b"")
    system, together = root.store()[0].system, threading.Barrier(3, timeout=10)
    rm_file = system.rm_file
    monkeypatch.setattr(system, "rm_file", lambda path: (together.wait(), rm_file(path)))
    (root / "many").remove_all()
    assert (root / "many").files() == {}


def test_a_file_with_no_time_and_no_tag_is_stamped_by_its_content():
    file, stamps = Location.of("memory://undated"), []
    for content in (b"old", b"old", b"new"):
        file.write(content)
        stamps.append(sure_stamp(file, {"size": 3, "modify": None}))
    assert stamps[0] == stamps[1] != stamps[2]


def test_another_process_may_make_each_folder_first(tmp_path, monkeypatch):
    def overtaken(_, path, exist_ok):
        if missing := [it for it in (Path(path), *Path(path).parents) if not it.exists()]:
            missing[-1].mkdir()
            raise ftplib.error_perm("550 File exists.")

    monkeypatch.setattr("fsspec.implementations.local.LocalFileSystem.makedirs", overtaken)
    Location.of(tmp_path / "a/b/c/file").write(b"x")
    assert (tmp_path / "a/b/c/file").read_bytes() == b"x"


@pytest.mark.parametrize("root", SLOW, indirect=True)
def test_retraining_gives_a_local_runs_tables(root, job, model, tmp_path):
    patterns = {role: (root / f"corpus/*.{role}").url for role in ("source", "target", "links")}
    for role in patterns:
        Location.of(job[role]).copy_to(file := root / f"corpus/a.{role}")
    assert bool(date(file.details())) == (root.scheme != "ftp")
    (tmp_path / "c.toml").write_text('[[export]]\nformat = "moses"\noutput = "table.gz"')
    settings = {**job, **patterns, "output": (root / "out").url, "config": tmp_path / "c.toml"}
    for status, run in (("trained", hierox), ("unchanged", hierox_here)):
        result = run("retrain", *as_flags(settings), "--settle-seconds", 0)
        assert result.returncode == 0, result.stderr
        assert json.loads(result.stdout)["status"] == status
        assert "dummy-" not in result.stdout + result.stderr
    version = root / "out/versions/000001"
    manifest = json.loads((version / "model/manifest.json").read())
    assert manifest["tables"] == manifest_of(model)["tables"]
    assert (version / "exports/table.gz").details()["size"]
    assert not (version / "model/_scratch").files()


@pytest.mark.parametrize(
    ("url", "message"),
    [
        ("nowhere://m", "cannot open nowhere://"),
        ("hdfs://127.0.0.1:1/m", "Install hierox with its hdfs extra"),
        ("http://127.0.0.1:{}/m", "does not allow that"),
        ("az://hierox/m", "Install hierox with its azure extra"),
    ],
)
@pytest.mark.parametrize("flag", ["output", "scratch"])
def test_a_url_that_cannot_work_is_refused_at_once(job, flag, url, message, monkeypatch, tmp_path):
    monkeypatch.setitem(sys.modules, "adlfs", None)
    monkeypatch.setitem(sys.modules, "hdfs_native", None)
    monkeypatch.setitem(known_implementations, "hdfs", {"class": ARROWS_HDFS, "err": ""})
    monkeypatch.setenv("ARROW_LIBHDFS_DIR", os.devnull)
    with stores.read_only_http(tmp_path) as port:
        settings = {**job, "output": tmp_path / "model", flag: url.format(port)}
        result = hierox_here("train", *as_flags(settings))
    (line,) = result.stderr.splitlines()
    assert result.returncode == 2
    assert message in line
