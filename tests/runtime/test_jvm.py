"""Spark starts in the shells that people have, and however a run is stopped, nothing stays."""

import os
import signal
import subprocess
import sys
import sysconfig
from pathlib import Path

import pytest

from tests.servers.processes import family_of, has_ended, read_until, started, wait_for
from tests.servers.stores import tool
from tests.support import HIEROX, ROOT, as_flags, files_of, hierox, run

pytestmark = pytest.mark.slow

SESSION = """
import json, sys
from hierox_spark import HieroxError
from hierox_spark.runtime.spark.session import spark_context
try:
    with spark_context(None, json.loads(sys.argv[1])) as context:
        beans = context._jvm.java.lang.management.ManagementFactory.getGarbageCollectorMXBeans()
        print(context.master, beans[0].getName())
except HieroxError as error:
    print(error)
"""


@pytest.mark.parametrize(
    ("env", "properties", "expected"),
    [
        ({"PYSPARK_SUBMIT_ARGS": "--master local[2]"}, "{}", "local[2,4] Copy"),
        ({"JAVA_TOOL_OPTIONS": "-XX:+UseG1GC -Xshare:off"}, "{}", "G1"),
        ({}, '{"spark.driver.extraJavaOptions": "-XX:+UseParallelGC"}', "PS "),
        ({"SPARK_HOME": "/gone"}, "{}", "SPARK_HOME is '/gone'"),
        ({"PYSPARK_SUBMIT_ARGS": "'"}, "{}", "PYSPARK_SUBMIT_ARGS cannot be read"),
        ({"JAVA_TOOL_OPTIONS": "-Xno"}, "{}", "-Xno. Check what this shell sets in JAVA_TOOL_OPT"),
        ({}, '{"spark.driver.memory": "1"}', "Too small maximum heap"),
    ],
)
def test_spark_starts_or_one_line_says_why_not(env, properties, expected):
    result = run(sys.executable, "-c", SESSION, properties, env={"SPARK_SUBMIT_OPTS": "", **env})
    (line,) = (result.stdout + result.stderr).splitlines()
    assert expected in line


IDLE_WORKERS = """
import os, sys, psutil
from hierox_spark.runtime.spark.started import Spark

def report_to(file):
    os.dup2(os.open(file, os.O_WRONLY | os.O_APPEND), 2)
    return os.getppid()

with Spark(master="local[1]").cluster() as cluster:
    daemon = psutil.Process(*cluster.collect(report_to, sys.argv[1:]))
    (worker,) = daemon.children()
    daemon.suspend()  # Otherwise it may end the worker before that notices.
psutil.wait_procs([worker], timeout=20)
daemon.resume()
"""


def test_an_idle_worker_ends_in_silence_when_spark_stops(tmp_path):
    (said := tmp_path / "said").touch()
    result = run(sys.executable, "-c", IDLE_WORKERS, said)
    assert result.returncode == 0, result.stderr
    assert said.read_text() == ""


@pytest.fixture
def interruptible():
    """A shell's background job ignores Ctrl-C, and so would the processes that a test starts."""
    before = signal.signal(signal.SIGINT, signal.default_int_handler)
    yield
    signal.signal(signal.SIGINT, before)


@pytest.mark.usefixtures("interruptible")
def test_however_a_run_is_stopped_nothing_stays_and_the_next_resumes(job, model, tmp_path):
    flags = [*as_flags(job), "--output", tmp_path / "m"]
    train, submit = [*HIEROX, "train"], ["spark-submit", ROOT / "jobs" / "vb_train.py"]
    for command, victim, how, moment, last_words in [
        (train, "child", signal.SIGKILL, "extract: started", "JVM has ended (it was killed"),
        (train, "parent", signal.SIGINT, "extract: started", "Aborted!"),
        (train, "parent", signal.SIGTERM, "compile: started", None),
        (submit, "child", signal.SIGKILL, "read: started", None),
        (submit, "parent", signal.SIGKILL, "iteration 1", None),
    ]:
        with started(*command, *flags, stdout=subprocess.PIPE) as process:
            read_until(process, moment)
            family = family_of(process)
            family[["parent", "child"].index(victim)].send_signal(how)
            wait_for(lambda family=family: all(map(has_ended, family)))
            output = process.stdout.read()
            assert process.wait() != 0, (victim, how, output)
        assert "Traceback" not in output
        assert last_words is None or last_words in output.splitlines()[-1]
    result = hierox("train", *flags)
    assert "resumed" in result.stderr
    assert files_of(tmp_path / "m") == files_of(model)


def test_a_clusters_own_spark_serves_when_none_is_installed(job, model, tmp_path):
    (site := tmp_path / "site").mkdir()
    for entry in Path(sysconfig.get_path("purelib")).iterdir():
        if not entry.name.startswith(("pyspark", "py4j")):
            (site / entry.name).symlink_to(entry)
    command = [sys.executable, "-S", "-m", "hierox_spark", "train", *as_flags(job), "--output", "m"]
    env = {"PYTHONPATH": f"{ROOT}{os.pathsep}{site}", "SPARK_HOME": ""}
    (line,) = run(*command, env=env, cwd=tmp_path).stderr.splitlines()
    assert "Set SPARK_HOME" in line
    result = run(*command, env={**env, "SPARK_HOME": str(tool("spark-3.5/pyspark"))}, cwd=tmp_path)
    assert result.returncode == 0, result.stderr
    assert files_of(tmp_path / "m") == files_of(model)
