"""Start the JVM in whatever shell we are in, end it, and say why it failed."""

import json
import logging
import os
import re
import shlex
import signal
import subprocess
import sys
import tempfile
from collections.abc import Iterator, Mapping
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path
from typing import Any

import pyspark
from py4j.protocol import Py4JError
from pyspark import SparkContext
from pyspark.errors import PySparkException
from pyspark.java_gateway import launch_gateway

from hierox_spark.errors import HieroxError, InputError
from hierox_spark.runtime.spark import is_submitted
from hierox_spark.runtime.spark.java import OPTION_VARIABLES, jvm_options, require_java
from hierox_spark.runtime.storage.location import Location

ARGUMENTS = "PYSPARK_SUBMIT_ARGS"
_VARIABLES = (
    *(*OPTION_VARIABLES, ARGUMENTS, "SPARK_HOME", "SPARK_CONF_DIR", "SPARK_LOCAL_DIRS"),
    *("SPARK_DRIVER_MEMORY", "SPARK_CONNECT_MODE_ENABLED", "SPARK_REMOTE"),
)
_NEEDED_TO_LAUNCH = ("_gateway", "_ensure_initialized")
"""Private names of `SparkContext`. Without them, PySpark starts the JVM in its own way."""
_CHATTER = re.compile(
    r"^\s|^$|Picked up |\bWARN|\bINFO\b|[Ww]arning|log4j profile|log(ging)? level"
    r"|Could not create the Java Virtual|A fatal exception has|occurred during initialization"
)
_FATAL = re.compile(r"java\.lang\.OutOfMemoryError.*|There is insufficient memory.*|SIG\w+ \(\w+\)")

_SHELL, _FILE, _OPTIONS = "pyspark-shell", "--properties-file", "spark.driver.extraJavaOptions"


class Jvm(ExitStack):
    """The JVM behind a session. If it is ours, its output is kept, and it ends with this block."""

    def __init__(self) -> None:
        super().__init__()
        self._output = self.enter_context(tempfile.TemporaryFile())  # noqa: SIM115
        self._process: subprocess.Popen[bytes] | None = None
        self.is_muted = False

    def start(self, properties: Mapping[str, str], quickly: bool) -> None:
        """Start it, or under `spark-submit` connect to it, unless this process has one."""
        known = all(hasattr(SparkContext, name) for name in _NEEDED_TO_LAUNCH)
        if not known or SparkContext._gateway is not None:
            return
        if is_submitted():
            SparkContext._ensure_initialized(gateway=launch_gateway())
            return
        java, version = require_java()
        home = os.environ.get("SPARK_HOME")
        if home is not None and not os.access(os.path.join(home, "bin", "spark-submit"), os.X_OK):
            raise InputError(
                f"SPARK_HOME is {home!r}, and there is no bin/spark-submit to run in it. Correct "
                "it, or unset it to use the Spark that came with hierox."
            )
        if quickly:
            options, started = jvm_options(java)
            with suppress(PySparkException):  # our options may clash with the user's
                quick = {"spark.driver.defaultJavaOptions": options, **properties}
                started(self._launch(quick, version))
                return
        self._launch(properties, version)

    def _launch(self, properties: Mapping[str, str], java: int) -> "subprocess.Popen[bytes]":
        self._output.seek(0)
        self._output.truncate()
        self.is_muted = "spark.log.level" not in properties
        output = self._output if self.is_muted else sys.stderr
        folder = Path(self.enter_context(tempfile.TemporaryDirectory()))
        with variable(ARGUMENTS, _submit_arguments(properties, folder, java)):
            gateway = launch_gateway(popen_kwargs={"stdout": output, "stderr": output})
        self.callback(_end, gateway)
        SparkContext._ensure_initialized(gateway=gateway)
        self._process = process = gateway.proc
        return process  # type: ignore[no-any-return]

    def why_not_started(self, error: Exception) -> HieroxError:
        """Return the error for a JVM or a Spark that did not start."""
        lines = [line for line in self._text().splitlines() if not _CHATTER.search(line)]
        reason = lines[0] if lines else str(error)
        if (cause := getattr(error, "java_exception", None)) is not None:
            with suppress(Py4JError, OSError):
                reason = str(cause.getMessage() or cause.toString())
        reason = " ".join(reason.removeprefix('Exception in thread "main" ').split()).rstrip(".")
        names = ", ".join(name for name in _VARIABLES if os.environ.get(name))
        # `spark-submit` sets several of these itself.
        hint = f" Check what this shell sets in {names}." if names and not is_submitted() else ""
        if "master" in reason.lower():
            return InputError(
                f"Spark could not start: {reason} (--master is, for example, local[4], "
                f"spark://host:7077 or yarn).{hint}"
            )
        return HieroxError(f"Spark could not start: {reason[:500]}.{hint}")

    def why_ended(self) -> str:
        """Return what is known of the JVM's sudden end, as a sentence."""
        reason = ""
        if fatal := _FATAL.search(self._text()):
            reason = f" ({fatal[0].strip()})"
        elif self._process is not None:
            with suppress(subprocess.TimeoutExpired):
                status = self._process.wait(5)
                reason = f" (exit status {status})"
                if status in (-signal.SIGKILL, 128 + signal.SIGKILL):
                    reason = " (it was killed, perhaps for lack of memory)"
        return f"Spark's JVM has ended{reason}."

    def _text(self) -> str:
        return os.pread(self._output.fileno(), 1 << 24, 0).decode(errors="replace")


def _submit_arguments(properties: Mapping[str, str], folder: Path, java: int) -> str:
    """Return the shell's arguments for `spark-submit`, and one for the properties.

    Anybody can read arguments, so the properties go in a file in the private `folder`.
    """
    words = [it for it in _split(ARGUMENTS, os.environ.get(ARGUMENTS, "")) if it != _SHELL]
    if _OPTIONS in properties and java > 8:  # Spark would put these on Java's command line
        options = _split(_OPTIONS, properties[_OPTIONS])
        quoted = [json.dumps(it, ensure_ascii=False) for it in options]
        (folder / "options").write_text("\n".join(quoted), "utf-8")
        properties = {**properties, _OPTIONS: f'"@{folder}/options"'}
    lines = "".join(f"\n\n{_escaped(key)}={_escaped(it)}" for key, it in properties.items())
    (folder / "properties").write_bytes(_defaults(words) + lines.encode())
    return shlex.join([*words, _FILE, str(folder / "properties"), _SHELL])


def _split(name: str, text: str) -> list[str]:
    try:
        return shlex.split(text)
    except ValueError as error:
        raise InputError(f"{name} cannot be read: {error}. Correct or unset it.") from None


def _defaults(words: list[str]) -> bytes:
    """Return the file of properties that Spark would read if it were not given ours."""
    if given := re.search(f"{_FILE}[=\n](.+)", "\n".join(words)):
        return Location.of(given[1]).read()
    home = os.environ.get("SPARK_HOME") or pyspark.__path__[0]
    file = Location(os.environ.get("SPARK_CONF_DIR") or f"{home}/conf") / "spark-defaults.conf"
    return file.read() if file.is_file() else b""


def _escaped(text: str) -> str:
    return re.sub(r"[\s\\=:]", lambda found: f"\\u{ord(found[0]):04x}", text)


@contextmanager
def variable(name: str, value: str) -> Iterator[None]:
    """Set an environment variable for a while."""
    before, os.environ[name] = os.environ.get(name), value
    try:
        yield
    finally:
        if before is None:
            del os.environ[name]
        else:
            os.environ[name] = before


@contextmanager
def py4j_muted() -> Iterator[None]:
    """Py4J gives the root logger a traceback for each call that a dead JVM or Ctrl-C cuts off."""

    def is_not_py4j(record: logging.LogRecord) -> bool:
        return os.path.basename(os.path.dirname(record.pathname)) != "py4j"

    loggers = [logging.getLogger(it) for it in ("", "py4j.java_gateway", "py4j.clientserver")]
    with ExitStack() as stack:
        for logger in loggers:
            logger.addFilter(is_not_py4j)
            stack.callback(logger.removeFilter, is_not_py4j)
        yield


def _end(gateway: Any) -> None:
    """End a JVM that we started. It would hand our master and options to every later session."""
    SparkContext._gateway = SparkContext._jvm = None
    gateway.shutdown()
    gateway.proc.stdin.close()  # which makes it exit
