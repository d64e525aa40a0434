"""Installed outside the checkout, the package runs its demo."""

import sys
from pathlib import Path

from tests.exports.readers import read_cdec
from tests.support import ROOT, run


def test_the_demo_runs_from_a_wheel(installed_wheel, tmp_path):
    site = installed_wheel() / "site"
    there = {"env": {"PYTHONPATH": str(site)}, "cwd": tmp_path}
    where = run(sys.executable, "-c", "import hierox_spark; print(hierox_spark.__file__)", **there)
    assert where.stdout.startswith(str(site))

    result = run(site / "bin" / "hierox", "demo", **there)
    assert result.returncode == 0, result.stderr
    assert "X1" in result.stdout
    assert result.stdout.endswith("the boy does not see the red house .\n")
    rules = dict(read_cdec((tmp_path / "hierox-demo" / "grammar.cdec").read_text(encoding="utf-8")))
    assert (("maison",), ("house",)) in rules


def test_a_wheel_has_the_scripts_to_submit(installed_wheel, tmp_path):
    site = installed_wheel() / "site"
    result = run(site / "bin" / "hierox", "jobs", env={"PYTHONPATH": str(site)}, cwd=tmp_path)
    scripts = list(map(Path, result.stdout.splitlines()))
    assert [script.parent for script in scripts] == [site / "hierox_spark" / "jobs"] * 3
    for script in scripts:
        assert script.read_bytes() == (ROOT / "jobs" / script.name).read_bytes()
