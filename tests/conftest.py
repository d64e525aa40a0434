"""Fixtures for all tests. Spark and every S3 client are kept to loopback."""

import logging
import os
import socket
from pathlib import Path

import pytest

import hierox_spark
from hierox_spark.runtime.progress import log
from tests.servers.processes import in_background
from tests.servers.stores import keep_to_loopback
from tests.support import QUICK_JVM, ROOT, random_corpus, write_corpus

pytest_plugins = ["tests.servers.fixtures"]


def pytest_configure(config):
    """Point S3 clients at a port that this process holds, before any JVM inherits the setting."""
    config.s3_socket = socket.create_server(("127.0.0.1", 0))
    keep_to_loopback(config.s3_socket.getsockname()[1])
    os.environ.update(SPARK_LOCAL_IP="127.0.0.1", SPARK_SUBMIT_OPTS=QUICK_JVM)


@pytest.hookimpl(tryfirst=True)
def pytest_collection_modifyitems(items):
    """Deal the tests into two halves of about equal time, for `./run test` to run side by side."""
    for item in items:
        whole_jobs = item.nodeid.startswith(
            ("tests/runtime", "tests/training", "tests/test_inst", "tests/inspection/test_s3")
        )
        item.add_marker(pytest.mark.xdist_group("jobs" if whole_jobs else "parts"))


@pytest.fixture(autouse=True)
def own_logger(monkeypatch):
    """A command that a test runs in this process takes the logger over. Give it back."""
    for name in ("handlers", "propagate"):
        monkeypatch.setattr(log, name, getattr(log, name))


@pytest.fixture
def warnings(monkeypatch):
    """The warnings logged so far, however an earlier test left the logger."""
    messages = []
    handler = logging.Handler(logging.WARNING)
    handler.emit = lambda record: messages.append(record.getMessage())
    monkeypatch.setattr(log, "handlers", [handler])
    return messages


@pytest.fixture(scope="session")
def packed_libraries(tmp_path_factory):
    """Pack the executors' libraries. Call it to get the folder that holds the archive."""
    yield from in_background("python -m hierox_spark pack", tmp_path_factory.mktemp("packed"))


@pytest.fixture(scope="session")
def installed_wheel(tmp_path_factory):
    """Build a wheel and install it in `site`. Call it to get the folder that holds that."""
    script = """
        python -m pip wheel --no-deps "$1"
        python -m pip install --no-deps --target site ./*.whl
    """
    yield from in_background(script, tmp_path_factory.mktemp("wheel"), ROOT)


@pytest.fixture(scope="session")
def spark():
    """One Spark for every test that trains in this process."""
    from hierox_spark.runtime.spark.session import spark_context

    with spark_context("local[2]", {}) as context:
        yield context


@pytest.fixture
def jobs(spark, monkeypatch):
    """The names of the jobs so far. Their tasks run in this process, which is far quicker."""
    from hierox_spark.runtime.spark.cluster import Cluster

    names = []

    def in_process(_, name, task, shards):
        names.append(name)
        return [task(shard) for shard in shards]

    monkeypatch.setattr(Cluster, "map", in_process)
    monkeypatch.setattr("hierox_spark.runtime.spark.started.check_executors", lambda *_, **__: None)
    return names


@pytest.fixture(scope="session")
def session(spark):
    """That Spark, for DataFrames."""
    from pyspark.sql import SparkSession

    return SparkSession(spark, options={"spark.sql.shuffle.partitions": "3"})


@pytest.fixture(scope="session")
def shared():
    if not os.environ.get("HIEROX_SHARED"):
        pytest.skip("HIEROX_SHARED does not name the folder of the real corpora")
    return Path(os.environ["HIEROX_SHARED"])


@pytest.fixture(scope="session")
def corpus(tmp_path_factory):
    """The input settings of a small random corpus."""
    return write_corpus(tmp_path_factory.mktemp("corpus"), random_corpus(seed=0, pairs=120))


@pytest.fixture(scope="session")
def job(corpus):
    """A short `vb` run. Tests run it in many ways, and each must give the bytes of `model`."""
    return {**corpus, "iterations": 3, "shards": 3}


@pytest.fixture(scope="session")
def model(spark, job, tmp_path_factory):
    folder = tmp_path_factory.mktemp("trained") / "model"
    hierox_spark.train(**job, output=folder)
    return folder
