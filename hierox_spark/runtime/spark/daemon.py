"""PySpark's own daemon, as Spark runs it on one machine. It forks the workers."""

import os
import sys
from collections.abc import Callable
from functools import partial
from typing import Any

INSTALLED = "HIEROX_INSTALLED_PYSPARK"
"""A variable with the folder that holds the driver's PySpark, if workers can import that."""


def _prefer_installed_pyspark() -> None:
    """Spark puts a jar and a zip of PySpark first on the path, and zips keep no compiled code.

    Each worker would compile all that it imports from them, which is 6% of a short run.
    """
    if INSTALLED in os.environ:
        sys.path[:] = [it for it in sys.path if not it.endswith(("pyspark.zip", ".jar"))]
        sys.path.append(os.environ[INSTALLED])


def _quietly(worker: Callable[..., int], *arguments: Any) -> int:
    """When Spark stops, it hangs up on idle workers, and each would print a traceback."""
    try:
        return worker(*arguments)
    except BrokenPipeError:
        return 1


if __name__ == "__main__":
    _prefer_installed_pyspark()
    from pyspark import daemon

    daemon.worker = partial(_quietly, daemon.worker)
    daemon.manager()
