"""Installed outside the checkout, the package runs its demo."""

import sys

from tests.formats.readers import read_cdec
from tests.support import ROOT, run


def test_the_demo_runs_from_a_wheel(tmp_path):
    pip = [sys.executable, "-m", "pip", "--quiet"]
    assert run(*pip, "wheel", "--no-deps", ROOT, cwd=tmp_path).returncode == 0
    (wheel,) = tmp_path.glob("*.whl")
    assert run(*pip, "install", "--no-deps", "--target", tmp_path / "site", wheel).returncode == 0
    there = {"env": {"PYTHONPATH": str(tmp_path / "site")}, "cwd": tmp_path}
    where = run(sys.executable, "-c", "import hierox_spark; print(hierox_spark.__file__)", **there)
    assert where.stdout.startswith(str(tmp_path))

    result = run(tmp_path / "site" / "bin" / "hierox", "demo", **there)
    assert result.returncode == 0, result.stderr
    assert "X1" in result.stdout
    rules = dict(read_cdec((tmp_path / "hierox-demo" / "grammar.cdec").read_text(encoding="utf-8")))
    assert (("maison",), ("house",)) in rules
