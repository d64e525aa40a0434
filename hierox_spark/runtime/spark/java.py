"""Check for a Java that Spark can run on."""

import os
import re
import shutil
import subprocess
from contextlib import suppress
from pathlib import Path

import pyspark

from hierox_spark.errors import HieroxError

ADVISED = 17
OLDEST = 8 if pyspark.__version__.startswith("3.") else ADVISED
OPTION_VARIABLES = ("JAVA_TOOL_OPTIONS", "JDK_JAVA_OPTIONS", "_JAVA_OPTIONS", "SPARK_SUBMIT_OPTS")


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
