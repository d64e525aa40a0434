"""Be a driver that `spark-submit` has started. Anywhere else, this does not import PySpark."""

import io
import os
import re
import sys
import threading
import time
from collections.abc import Iterator, Mapping
from contextlib import AbstractContextManager, contextmanager, nullcontext, suppress
from typing import Any

from hierox_spark.runtime.spark import is_submitted

_POLL_SECONDS = 0.5
_PROBLEMS = re.compile(r"^(?:\S+ )?warning: .*\n|^(?:hierox: error|Error): (?s:.*)", re.MULTILINE)
_LASTING_FAILURES = (2, 3, 4)
"""The exit statuses that a second attempt would only repeat."""


def spark_if_submitted(
    master: str | None, properties: Mapping[str, str]
) -> AbstractContextManager[object]:
    """Start Spark now under `spark-submit`. In cluster mode, YARN waits only 100 s for that."""
    if not is_submitted():
        return nullcontext()
    from hierox_spark.runtime.spark.session import spark_context

    return spark_context(master, properties)


def end_with_spark_submit() -> None:
    """End this process when `spark-submit` ends, which would leave it running, with its lock."""

    def watch(parent: int) -> None:
        while os.getppid() == parent:
            time.sleep(_POLL_SECONDS)
        os._exit(1)  # nobody is left to read a message, and the next run resumes

    if is_submitted():
        threading.Thread(target=watch, args=(os.getppid(),), daemon=True).start()


@contextmanager
def reported_to_yarn() -> Iterator[None]:
    """In YARN's cluster mode, make a command's result and errors the application's diagnostics.

    `spark-submit` prints those, and nothing of the driver's own output.
    """
    if not (is_submitted() and "SPARK_YARN_STAGING_DIR" in os.environ):
        yield
        return
    results, messages = sys.stdout, sys.stderr = _Copied(sys.stdout), _Copied(sys.stderr)
    try:
        yield
    except SystemExit as ending:
        problems = "".join(_PROBLEMS.findall(messages.getvalue()))
        _tell_yarn(int(ending.code or 0), results.getvalue() + problems)
        raise


class _Copied(io.StringIO):
    def __init__(self, stream: Any) -> None:
        super().__init__()
        self._stream, self.reconfigure = stream, stream.reconfigure

    def write(self, text: str) -> int:
        self._stream.write(text)
        return super().write(text)


def _tell_yarn(status: int, text: str) -> None:
    """This leans on Spark's private names. Without them, YARN goes by the exit status alone."""
    from pyspark import SparkContext

    with suppress(Exception):
        if SparkContext._jvm is None:
            with spark_if_submitted(None, {}):  # YARN does not listen until Spark has started.
                pass
        apache = SparkContext._jvm.org.apache  # type: ignore[union-attr]
        masters = getattr(getattr(apache.spark.deploy.yarn, "ApplicationMaster$"), "MODULE$")
        master = getattr(masters, "org$apache$spark$deploy$yarn$ApplicationMaster$$master")()
        outcomes = apache.hadoop.yarn.api.records.FinalApplicationStatus
        text = text.encode(errors="backslashreplace").decode()
        if status in _LASTING_FAILURES:
            master.unregister(outcomes.FAILED, text)
        else:
            master.finish(outcomes.FAILED if status else outcomes.SUCCEEDED, status, text)
