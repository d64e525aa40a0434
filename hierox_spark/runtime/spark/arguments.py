"""The arguments of `spark-submit`. Anybody can read those, so properties go in a private file."""

import json
import os
import re
import shlex
from collections.abc import Mapping
from pathlib import Path

import pyspark

from hierox_spark.errors import InputError
from hierox_spark.runtime.storage.location import Location

ARGUMENTS = "PYSPARK_SUBMIT_ARGS"
_SHELL, _FILE, _OPTIONS = "pyspark-shell", "--properties-file", "spark.driver.extraJavaOptions"


def submit_arguments(properties: Mapping[str, str], folder: Path, java: int) -> str:
    """Return the shell's arguments, and one for the properties, which are written in `folder`."""
    words = [it for it in _split(ARGUMENTS, os.environ.get(ARGUMENTS, "")) if it != _SHELL]
    if _OPTIONS in properties and java > 8:  # Spark would put these on Java's command line
        quoted = [
            json.dumps(it, ensure_ascii=False) for it in _split(_OPTIONS, properties[_OPTIONS])
        ]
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
