"""Start Spark quietly, or join the one that `spark-submit` or the caller has started."""

import os
import re
import shutil
import signal
import sys
import threading
from collections.abc import Iterator, Mapping
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path
from typing import Any

import pyspark
from py4j.protocol import Py4JError
from pyspark import SparkConf, SparkContext
from pyspark.errors import PySparkException

from hierox_spark.errors import HieroxError, InputError
from hierox_spark.runtime.allocator import KEEPING_VARIABLES
from hierox_spark.runtime.spark import daemon
from hierox_spark.runtime.spark.cluster import reason
from hierox_spark.runtime.spark.executors import lasting_folder
from hierox_spark.runtime.spark.jvm import Jvm, py4j_muted, variable
from hierox_spark.runtime.spark.queue import queue_watched

_EVERYWHERE = {
    "spark.app.name": "hierox",
    "spark.ui.showConsoleProgress": "false",
    # Spark's own pattern, with `key` and `credential` in general, so none shows in the UI.
    "spark.redaction.regex": "(?i)secret|password|token|credential|access.?key",
    # A task goes first to the executor that has its blocks, but no core waits for that.
    "spark.locality.wait": "0",
    # Messages are packed and have checksums already. Spark would also write each one twice, unless
    # it sorts them in memory. The last two halve the time of a shuffle.
    "spark.shuffle.compress": "false",
    "spark.shuffle.checksum.enabled": "false",
    "spark.shuffle.sort.bypassMergeThreshold": "0",
    "spark.executorEnv.NUMBA_NUM_THREADS": "1",
    "spark.executorEnv.OPENBLAS_NUM_THREADS": "1",
    **{f"spark.executorEnv.{name}": value for name, value in KEEPING_VARIABLES.items()},
}
_ON_ONE_MACHINE = {
    "spark.ui.enabled": "false",
    "spark.driver.host": "127.0.0.1",
    "spark.driver.bindAddress": "127.0.0.1",
    "spark.executorEnv.PYTHONPATH": str(Path(__file__).parents[3]),
}
_LONGEST_SOCKET_FOLDER = 102 - 43  # the JDK's limit in bytes on macOS, less the name of a socket
_TASK_ATTEMPTS = "4"  # as on a cluster


def runs_in_one_jvm(master: str) -> bool:
    """Return whether executors share the driver's process, and so its disk and its Python."""
    return master == "local" or master.startswith("local[")


def running_context(spark: object) -> SparkContext | None:
    """Return the context of a caller's session, if that is a classic one which is running."""
    with suppress(AttributeError):  # from a stopped context
        context = getattr(spark, "sparkContext", None)
        if isinstance(context, SparkContext) and _answers(context):
            return context
    return None


@contextmanager
def spark_context(master: str | None, properties: Mapping[str, str]) -> Iterator[SparkContext]:
    """Yield the running context and leave it running, or else start one and stop it after.

    A failure of Spark within the block comes out as an error of ours.
    """
    with py4j_muted(), Jvm() as jvm:
        context = getattr(SparkContext, "_active_spark_context", None)
        if context is None:
            context = _started(jvm, master, properties)
        elif master is not None and _with_attempts(master) != _with_attempts(context.master):
            raise InputError(
                f"Spark is already running on {context.master}, not {master}. Leave out --master."
            )
        try:
            _make_folders_private(context)
            yield context
        except InputError:
            raise
        except Exception as error:
            if not _answers(context):
                problem = jvm.why_ended()
            elif isinstance(error, Py4JError):
                problem = f"Spark failed: {reason(error)}"
            else:
                raise
            raise HieroxError(
                f"{problem} Finished steps are kept, so the same command resumes from there."
            ) from None


def _started(jvm: Jvm, master: str | None, given: Mapping[str, str]) -> SparkContext:
    """Return a new context, which is stopped when `jvm` is left."""
    properties = {**given, "spark.master": master} if master else given
    python = os.environ.get("PYSPARK_PYTHON") or given.get("spark.pyspark.python", sys.executable)
    jvm.enter_context(variable("PYSPARK_PYTHON", python))
    try:
        jvm.start(properties, quickly=runs_in_one_jvm(properties.get("spark.master", "local")))
        conf = _configuration(properties, python)
        if runs_in_one_jvm(conf.get("spark.master", "")) and not shutil.which(python):
            raise InputError(f"PYSPARK_PYTHON is {python!r}, which is no program. Unset it.")
        level = conf.get("spark.log.level", "ERROR" if jvm.is_muted else "OFF")
        _set_log_level_early(level)
        with ExitStack() as stack:
            # PySpark's handler of Ctrl-C calls the JVM in the middle of another call, which fails.
            handler = signal.getsignal(signal.SIGINT)
            if handler is not None and threading.current_thread() is threading.main_thread():
                stack.callback(signal.signal, signal.SIGINT, handler)
            stack.enter_context(queue_watched(conf))
            context = SparkContext(conf=conf)
        jvm.enter_context(_stopping(context))
        context.setLogLevel(level)
    except (Py4JError, PySparkException, OSError) as error:
        raise jvm.why_not_started(error) from None
    return context


def _with_attempts(master: str, attempts: str = _TASK_ATTEMPTS) -> str:
    """On one machine, Spark tries a task again only if the master's name says how often."""
    local = re.fullmatch(r"local(?:\[([0-9]+|\*)\])?", master)
    return f"local[{local[1] or 1},{attempts}]" if local else master


def _configuration(properties: Mapping[str, str], python: str) -> SparkConf:
    """Return the user's properties, and ours where the user has set none."""
    conf = SparkConf()
    conf.setAll(list(properties.items()))
    attempts = conf.get("spark.task.maxFailures", _TASK_ATTEMPTS)
    conf.setMaster(_with_attempts(conf.get("spark.master") or "local[*]", attempts))
    ours = dict(_EVERYWHERE)
    if runs_in_one_jvm(conf.get("spark.master", "")):
        ours |= _ON_ONE_MACHINE
        # A Python elsewhere may lack hierox's libraries, and only PySpark's daemon would start.
        if Path(shutil.which(python) or python).parent == Path(sys.executable).parent:
            ours |= _for_our_daemon()
    for key, value in ours.items():
        conf.setIfMissing(key, value)
    if conf.get("spark.app.name") == "pyspark-shell":
        conf.setAppName("hierox")
    return conf


def _for_our_daemon() -> dict[str, str]:
    properties = {"spark.python.daemon.module": daemon.__name__}
    if (installed := Path(pyspark.__file__)).is_file():  # It is not in a zip.
        properties[f"spark.executorEnv.{daemon.INSTALLED}"] = str(installed.parents[1])
    # Over TCP, each task waits 40 ms for an ACK: 3% of a `vb` run.
    sockets = lasting_folder()
    if sockets.isascii() and len(sockets) <= _LONGEST_SOCKET_FOLDER:
        properties["spark.python.unix.domain.socket.enabled"] = "true"
        properties["spark.python.unix.domain.socket.dir"] = sockets
    return properties


def _make_folders_private(context: SparkContext) -> None:
    """Close the folders that this JVM has made before any work. Spark leaves some open to all."""
    with suppress(AttributeError):
        jvm: Any = context._jvm
        start = jvm.java.lang.management.ManagementFactory.getRuntimeMXBean().getStartTime() / 1000
        local = jvm.org.apache.spark.util.Utils.getConfiguredLocalDirs(context._conf._jconf)
        for parent in {*local, jvm.java.lang.System.getProperty("java.io.tmpdir")}:
            for folder in [*Path(parent).glob("blockmgr-*"), *Path(parent).glob("spark-*-*-*-*-*")]:
                with suppress(OSError):  # another run may delete its own meanwhile
                    status = folder.lstat()
                    if status.st_uid == os.getuid() and status.st_mtime > start - 1:
                        folder.chmod(0o700)


def _set_log_level_early(level: str) -> None:
    """Spare the user Spark's first lines too, if its private names allow."""
    with suppress(AttributeError, TypeError, Py4JError):
        java = SparkContext._jvm.org.apache  # type: ignore[union-attr]
        utils = getattr(getattr(java.spark.util, "Utils$"), "MODULE$")
        utils.initializeLogIfNecessary(False, True)  # done later, it would reset the level
        utils.setLogLevel(java.logging.log4j.Level.toLevel(level))


def _answers(context: SparkContext) -> bool:
    try:
        context.getLocalProperty("spark.job.description")
    except (Py4JError, OSError):
        return False
    return True


@contextmanager
def _stopping(context: SparkContext) -> Iterator[None]:
    """Stop Spark after, but save the second that its idle accumulator server takes to notice."""
    server = getattr(context, "_accumulatorServer", None)
    if server is not None:
        server.handle_error = lambda *_: None  # it would print a traceback when the JVM hangs up
    try:
        yield
    finally:
        if server is not None:
            context._accumulatorServer = None  # type: ignore[assignment]
        if not _answers(context):
            context._jsc = None  # or PySpark would count it as running
        with suppress(Py4JError, OSError):
            context.stop()
        if server is not None:
            threading.Thread(target=server.shutdown, daemon=True).start()
