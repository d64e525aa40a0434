"""Spark tries a task again after a passing fault, and a lasting one ends the job at once."""

import errno
import socket
import threading
import time
from itertools import count

import pytest

from hierox_spark import HieroxError, InputError
from hierox_spark.runtime.probe import Probe
from hierox_spark.runtime.run import Run
from hierox_spark.runtime.scratch import Scratch
from hierox_spark.runtime.spark.classic import ClassicCluster
from hierox_spark.runtime.storage import faults
from hierox_spark.runtime.storage.location import Location
from tests.servers.processes import wait_for


@pytest.fixture(params=["files", "spark"])
def run(request, spark, tmp_path):
    cluster, scratch = ClassicCluster(spark), Scratch(Location.of(tmp_path), shards=1)
    transport = cluster.transport(request.param, scratch)
    yield Run(cluster, scratch, transport)
    transport.drop()


@pytest.fixture
def file(bucket):
    (file := Location.of(f"{bucket}/file")).write(b"x")
    return file


def test_a_task_runs_again_after_an_outage_but_not_after_a_refusal(run, file, proxy):
    requests = count()
    proxy.fault = lambda line: 408 if next(requests) < 2 else None
    assert run.send("read", lambda _: file.read()) == [b"x"]

    proxy.fault, proxy.faults = lambda line: 403, 0
    with pytest.raises(InputError, match=f"^{file}: cannot read it: access is refused"):
        run.map("read", lambda _: file.read())
    assert proxy.faults == 1


@pytest.mark.slow
def test_an_outage_that_outlasts_sparks_attempts_is_one_line(spark, file, proxy):
    proxy.fault = lambda line: 408
    with pytest.raises(HieroxError, match=f"^Spark failed in read: {file}: .*keeps failing") as it:
        ClassicCluster(spark).map("read", lambda _: file.read(), [0])
    assert "\n" not in str(it.value)
    assert proxy.faults == 4


@pytest.mark.parametrize(("number", "passes"), [(errno.ESTALE, True), (errno.ENOSPC, False)])
def test_a_network_disk_has_passing_faults_too(number, passes):
    with pytest.raises(HieroxError) as raised, faults.explained("/mount/file", "write"):
        raise OSError(number, "a reason")
    assert isinstance(raised.value, faults.Passing) == passes


def test_no_task_runs_in_a_process_that_cannot_see_scratch(run, tmp_path):
    run.cluster.probe = Probe(Location.of(tmp_path / "on the driver alone"), ())
    with pytest.raises(InputError, match=f"executor on {socket.gethostname()} cannot see a path"):
        run.map("work", lambda _: (tmp_path / "done").touch())
    assert not (tmp_path / "done").exists()


def test_cancelling_the_callers_job_group_stops_a_job(run, spark, tmp_path):
    def cancel():
        wait_for((tmp_path / "running").exists)
        spark.cancelJobGroup("mine")

    spark.setJobGroup("mine", "the caller's", interruptOnCancel=True)
    threading.Thread(target=cancel).start()
    try:
        with pytest.raises(HieroxError, match=r"^Spark failed in wait: .*cancelled"):
            run.send("wait", lambda _: (tmp_path / "running").touch() or time.sleep(20))
        assert spark.getLocalProperty("spark.job.description") == "the caller's"
    finally:
        for key in ("jobGroup.id", "job.description", "job.interruptOnCancel"):
            spark.setLocalProperty(f"spark.{key}", None)
