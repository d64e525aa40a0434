"""A standalone Spark cluster on loopback, started by the image's entry point."""

import os
import sys
import sysconfig
from contextlib import ExitStack, contextmanager

import pyspark

from tests.servers.processes import free_port, is_listening, started, wait_for
from tests.support import QUICK_JVM, ROOT

ENTRYPOINT = ROOT / "docker" / "entrypoint.sh"


def daemon(folder, *arguments, env=None):
    folder.mkdir(exist_ok=True)
    env = {"SPARK_MASTER_OPTS": "-Dspark.master.rest.enabled=false", **(env or {})}
    env["SPARK_DAEMON_JAVA_OPTS"] = QUICK_JVM
    local = ["--host", "127.0.0.1", "--webui-port", 0]
    return started(ENTRYPOINT, *arguments, *local, env=env, cwd=folder)


def worker(folder, url, env=None):
    return daemon(folder, "worker", url, "--cores", 1, "--memory", "1g", env=env)


@contextmanager
def standalone(folder, workers=2):
    """Yield the master's URL, and the processes of the workers."""
    url = f"spark://127.0.0.1:{(port := free_port())}"
    with ExitStack() as stack:
        stack.enter_context(daemon(folder / "master", "master", "--port", port))
        wait_for(lambda: is_listening(port))
        yield url, [stack.enter_context(worker(folder / f"w{n}", url)) for n in range(workers)]


@contextmanager
def connect_server(folder, master):
    """Yield the URL of a Spark Connect server whose executors have our libraries but no hierox."""
    port, libraries = free_port(), sysconfig.get_path("purelib")
    conf = ["connect.grpc.binding.address=127.0.0.1", f"connect.grpc.binding.port={port}"]
    conf += ["ui.enabled=false", "executor.memory=512m", f"executorEnv.PYTHONPATH={libraries}"]
    conf += [f"executor.extraJavaOptions={QUICK_JVM}"]
    command = ["spark-submit", "--master", master, *(f"--conf=spark.{each}" for each in conf)]
    command += [
        "--class",
        "org.apache.spark.sql.connect.service.SparkConnectServer",
        "spark-internal",
    ]
    env = {"PYSPARK_PYTHON": os.path.realpath(sys.executable), "SPARK_HOME": pyspark.__path__[0]}
    with open(folder / "log", "w") as log, started(*command, env=env, cwd=folder, stdout=log) as it:
        wait_for(lambda: is_listening(port) or it.poll() is not None)
        assert it.poll() is None, (folder / "log").read_text()
        yield f"sc://127.0.0.1:{port}"
