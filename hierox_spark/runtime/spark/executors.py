"""Before work begins, make sure that executors have this code and can see the scratch folder."""

import atexit
import os
import pickle
import shutil
import tempfile
import zipfile
from functools import cache
from importlib.resources import files
from importlib.resources.abc import Traversable

from hierox_spark.errors import InputError
from hierox_spark.runtime.libraries import NEEDED
from hierox_spark.runtime.probe import Probe
from hierox_spark.runtime.spark.cluster import Cluster
from hierox_spark.version import __version__

_MOST_PROBES = 256


@cache
def lasting_folder() -> str:
    """Return a folder that lasts as long as this process, since a JVM keeps its sockets' folder."""
    folder = tempfile.mkdtemp(prefix="")  # short, to leave room for sockets on macOS
    atexit.register(shutil.rmtree, folder, ignore_errors=True)
    return folder


@cache
def package_archive() -> str:
    """Return the path of a zip file of hierox's source."""
    path = os.path.join(lasting_folder(), f"hierox_spark-{__version__}.zip")
    with zipfile.ZipFile(path, "w", zipfile.ZIP_DEFLATED) as archive:
        _add(archive, files("hierox_spark"), "hierox_spark")
    return path


def _add(archive: zipfile.ZipFile, folder: Traversable, name: str) -> None:
    for entry in folder.iterdir():
        if entry.is_dir():
            _add(archive, entry, f"{name}/{entry.name}")
        elif entry.name.endswith(".py"):
            archive.writestr(f"{name}/{entry.name}", entry.read_bytes())


def check_executors(cluster: Cluster, probe: Probe) -> None:
    """Try the executors that have joined so far."""
    pickled, expected_version = pickle.dumps(probe), __version__

    def attempt(_: int) -> str | InputError | None:
        """This travels by value and imports late, so it can say what an executor lacks."""
        import socket
        import sys
        from importlib import import_module
        from importlib.util import find_spec

        def unfit(reason: str) -> str:
            return (
                f"an executor on {socket.gethostname()} cannot run hierox: {reason}. Run `hierox "
                "pack` and ship its archive with --archives, or install hierox there and set "
                "PYSPARK_PYTHON."
            )

        if missing := [library for library in NEEDED if find_spec(library) is None]:
            return unfit(f"{sys.executable} cannot import {', '.join(missing)}")
        try:
            for library in ("numba", "pyarrow.parquet"):  # These fail if built for another Python.
                import_module(library)
            from hierox_spark import errors, version
        except ImportError as error:
            return unfit(f"{sys.executable} cannot import {error.name or error}")
        if version.__version__ != expected_version:
            return unfit(f"it has hierox {version.__version__}, not {expected_version}")
        try:
            pickle.loads(pickled).check(writing=True)
        except errors.InputError as error:
            return error
        return None

    attempts = range(min(cluster.width, _MOST_PROBES))
    problems: list[str | None] = cluster.job(
        "try the executors", len(attempts), lambda: [*cluster.collect(attempt, attempts)]
    )
    if problem := next(filter(None, problems), None):
        raise InputError(problem)
