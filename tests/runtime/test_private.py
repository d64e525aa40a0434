"""Other users see neither Spark's folders nor its properties, and its sockets' paths fit."""

import json
import os
import sys
import tempfile
from pathlib import Path

import pytest

from hierox_spark.runtime.spark import session
from tests.support import run

SESSION = """
import glob, json, os, psutil, sys
from hierox_spark.runtime.spark.session import spark_context
properties = json.loads(os.environ["PROPERTIES"])
with spark_context("local[1]", properties) as context:
    system = context._jvm.java.lang.System
    family = [psutil.Process().parent(), *psutil.Process().children(recursive=True)]
    print(json.dumps({
        "commands": [it.cmdline() for it in family if it.name() == "java"],
        "modes": [os.stat(it).st_mode & 0o777 for it in glob.glob(sys.argv[1] + "/*/*-*/")],
        "seen": [system.getProperty(it) for it in ("spark.token", "password", "spark.usual")],
    }))
"""
SECRET = 'top\\secret: "é"\n#2'


@pytest.mark.parametrize("submitted", [False, pytest.param(True, marks=pytest.mark.slow)])
def test_spark_shows_other_users_nothing(tmp_path, submitted):
    (tmp_path / "session.py").write_text(SESSION)
    (tmp_path / "spark-defaults.conf").write_text("spark.usual kept\nspark.token other")
    (tmp_path / "java").mkdir()
    properties = {"spark.token": SECRET, "spark.driver.extraJavaOptions": "-Dpassword='secret #1'"}
    env = {
        "PROPERTIES": json.dumps(properties),
        "SPARK_CONF_DIR": str(tmp_path),
        "SPARK_LOCAL_DIRS": f"{tmp_path}/one,{tmp_path}/two",
        "JAVA_TOOL_OPTIONS": f"-Djava.io.tmpdir={tmp_path}/java",
    }
    program = "spark-submit" if submitted else sys.executable
    result = run(program, tmp_path / "session.py", tmp_path, env=env)
    assert result.returncode == 0, result.stdout + result.stderr
    found = json.loads(result.stdout.splitlines()[-1])
    assert len(found["modes"]) >= 5 and set(found["modes"]) == {0o700}
    assert found["commands"] and "secret" not in str(found["commands"])
    assert submitted or found["seen"] == [SECRET, "secret #1", "kept"]


@pytest.mark.parametrize(
    ("length", "letter", "has_sockets"),
    [(48, "a", True), (50, "a", True), (51, "a", False), (200, "a", False), (47, "é", False)],
)
def test_a_sockets_path_fits_whatever_the_temporary_folder(
    length, letter, has_sockets, monkeypatch
):
    """That of macOS has 48 characters."""
    with tempfile.TemporaryDirectory(dir="/tmp") as top:
        Path(folder := f"{top}/".ljust(length, letter)).mkdir()
        monkeypatch.setenv("TMPDIR", folder)
        monkeypatch.setattr(tempfile, "tempdir", None)
        monkeypatch.setattr(session, "lasting_folder", session.lasting_folder.__wrapped__)
        conf = session._configuration({}, sys.executable)
    sockets = conf.get("spark.python.unix.domain.socket.dir", None)
    assert bool(sockets) == has_sockets
    assert len(os.fsencode(f"{sockets}/.{'0' * 36}.sock")) <= 102
