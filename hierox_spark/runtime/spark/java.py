"""Check for a Java that Spark can run on, and choose its options."""

import atexit
import os
import re
import shutil
import subprocess
import uuid
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path

import pyspark

from hierox_spark.errors import HieroxError
from hierox_spark.runtime.cache import cache_folder, chosen_folder
from hierox_spark.runtime.digests import digest_of

ADVISED = 17
OLDEST = 8 if pyspark.__version__.startswith("3.") else ADVISED
OPTION_VARIABLES = ("JAVA_TOOL_OPTIONS", "JDK_JAVA_OPTIONS", "_JAVA_OPTIONS", "SPARK_SUBMIT_OPTS")

# A fifth of such a run. The second picks the serial collector, unless the user names one.
_OPTIONS = "-XX:TieredStopAtLevel=1 -XX:+NeverActAsServerClassMachine -XX:-UsePerfData"
_MOST_SAVING_SECONDS = 60
_MOST_ARCHIVES = 4

Process = subprocess.Popen[bytes]


def require_java() -> tuple[Path, int]:
    """Return the `java` that Spark would start and its version, or raise if it will not do."""
    home = os.environ.get("JAVA_HOME")
    java = shutil.which(os.path.join(home, "bin", "java") if home else "java")
    version = _version(Path(java)) if java else None
    if version is not None and version >= OLDEST:
        return Path(str(java)), version
    if version is not None:
        found = f"{java} is Java {version}"
    else:
        found = f"JAVA_HOME ({home}) holds none" if home else "none was found"
    raise HieroxError(
        f"Spark needs Java {OLDEST} or later, and {found}: install it (`apt install "
        f"openjdk-{ADVISED}-jre-headless` or `brew install openjdk@{ADVISED}`) or set JAVA_HOME."
    )


def _version(java: Path) -> int | None:
    """Read the version from the runtime's `release` file, or else, more slowly, ask."""
    text = ""
    with suppress(OSError):
        try:
            text = (java.resolve().parents[1] / "release").read_text(errors="replace")
        except OSError:
            reply = subprocess.run([java, "-version"], capture_output=True, check=False)
            text = (reply.stderr + reply.stdout).decode(errors="replace")
    found = re.search(r'(?:JAVA_VERSION=|version )"(?:1\.)?(\d+)', text)
    return int(found[1]) if found else None


def jvm_options(java: Path) -> tuple[str, Callable[[Process], object]]:
    """Return options for a quick start, and a function to call with the JVM once it has started.

    On one machine it only schedules tasks. It can save the classes that it has loaded, and map them
    into memory the next time, which saves 13% of a short `vb` run. Saving takes some seconds, once,
    as the first run ends.
    """
    chosen, folder = chosen_folder("classes"), cache_folder("classes")
    if folder is None or "SPARK_HOME" in os.environ or set(f"{chosen}{folder}") & set('"\\:'):
        return _OPTIONS, lambda _: None  # another Spark's class path may not be fit to archive
    makers = [java.resolve(), Path(pyspark.__file__)]
    stamps = [(str(each), int(each.stat().st_mtime)) for each in makers]  # as an image keeps them
    archive = folder / digest_of([stamps, [os.environ.get(name) for name in OPTION_VARIABLES]])
    for saved in (chosen / archive.name, archive):
        if os.access(saved, os.R_OK):
            return f'{_OPTIONS} "-XX:SharedArchiveFile={saved}"', lambda _: None
    partial = folder / f"partial-{uuid.uuid4().hex}"
    options = f'{_OPTIONS} "-XX:ArchiveClassesAtExit={partial}"'
    return options, lambda process: atexit.register(_keep, process, partial, archive)


def _keep(process: Process, partial: Path, archive: Path) -> None:
    """Wait for the JVM to end, keep its archive if it is whole, and drop the oldest ones."""
    with suppress(OSError, subprocess.TimeoutExpired):
        if process.wait(_MOST_SAVING_SECONDS) == 0:
            os.replace(partial, archive)
            for other in sorted(archive.parent.iterdir(), key=os.path.getmtime)[:-_MOST_ARCHIVES]:
                other.unlink()
