"""`hierox pack` gives executors all that tasks import, and the probe tells who has not run it."""

import re
import sys
import tarfile
import tomllib
from importlib.metadata import PathDistribution

import pytest

from hierox_spark.errors import InputError
from hierox_spark.runtime import libraries
from hierox_spark.runtime.probe import new_probe
from hierox_spark.runtime.spark import executors
from hierox_spark.runtime.spark.classic import ClassicCluster
from hierox_spark.runtime.storage.location import Location
from tests.support import ROOT, hierox_here, run


@pytest.fixture
def one_library(monkeypatch):
    monkeypatch.setattr(libraries, "NEEDED", ("webencodings",))
    monkeypatch.setattr(libraries, "FOR_THE_DRIVER", ())
    monkeypatch.setattr(libraries, "OPTIONAL", ("sacremoses", "no_such_library"))


def test_a_library_is_packed_with_what_it_requires(one_library, tmp_path):
    assert hierox_here("pack", cwd=tmp_path).returncode == 0
    with tarfile.open(tmp_path / "hierox-env.tar") as archive:
        tops = {name.partition("/")[0] for name in archive.getnames()}
    assert {"hierox_spark", "webencodings", "sacremoses", "joblib", "regex"} <= tops
    assert tops.isdisjoint(["..", "pytest", "numpy"])
    assert "Pass --overwrite" in hierox_here("pack", cwd=tmp_path).stderr


def test_every_dependency_is_packed_but_sparks_and_the_reports():
    required = tomllib.loads((ROOT / "pyproject.toml").read_text())["project"]["dependencies"]
    names = {re.match(r"[\w-]+", each)[0] for each in required}
    assert names - {*libraries.NEEDED, *libraries.FOR_THE_DRIVER} == {"pyspark", "plotly"}


def test_a_library_that_cannot_be_moved_is_refused(one_library, tmp_path, monkeypatch):
    monkeypatch.setattr(PathDistribution, "files", None)
    result = hierox_here("pack", cwd=tmp_path)
    assert result.returncode == 2 and "webencodings was not installed from a wheel" in result.stderr
    assert not list(tmp_path.iterdir())


def test_the_probe_names_the_command(spark, tmp_path, monkeypatch):
    monkeypatch.setattr(executors, "NEEDED", (*libraries.NEEDED, "no_such_library"))
    with (
        new_probe(Location.of(tmp_path), []) as probe,
        pytest.raises(InputError, match=r"cannot import no_such_library.*`hierox pack`"),
    ):
        executors.check_executors(ClassicCluster(spark), probe)


@pytest.mark.slow
def test_the_archive_alone_serves_tasks(packed_libraries, tmp_path):
    assert run("tar", "xf", packed_libraries() / "hierox-env.tar", cwd=tmp_path).returncode == 0
    script = """
import s3fs, sacremoses
import hierox_spark.corpus.reading, hierox_spark.mt.text.raw, hierox_spark.mt.text.pieces
from hierox_spark.corpus.languages import code_of, language_lags
print(code_of("Deutsch"), next(iter(language_lags("The dog sleeps in the garden."))))
"""
    env = {"PYTHONPATH": str(tmp_path)}
    result = run(sys.executable, "-S", "-c", script, env=env, cwd=tmp_path)
    assert result.stdout == "de en\n", result.stderr
