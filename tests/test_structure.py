"""Imports point one way."""

import ast

import pytest

from tests.support import ROOT

PACKAGE = ROOT / "hierox_spark"


def importers(module):
    """Return the top-level parts of the package that import `module`, or a module below it."""
    found = set()
    for file in PACKAGE.rglob("*.py"):
        for node in ast.walk(ast.parse(file.read_text(encoding="utf-8"))):
            if isinstance(node, ast.Import | ast.ImportFrom):
                names = (f"{getattr(node, 'module', '')}.{a.name}.".lstrip(".") for a in node.names)
                if any(name.startswith(f"{module}.") for name in names):
                    found.add(file.relative_to(PACKAGE).parts[0].removesuffix(".py"))
    return found


@pytest.mark.parametrize(
    ("module", "allowed"),
    [
        ("pyspark", {"spark", "stages", "api"}),  # the last two name its types
        ("hierox_spark.spark", {"spark", "stages", "pipeline"}),
        ("hierox_spark.mt", {"mt", "cli"}),
        ("click", {"cli"}),
    ],
)
def test_only_these_import(module, allowed):
    assert importers(module) == allowed


def test_the_core_does_no_io():
    assert "core" not in importers("hierox_spark.storage") | importers("pyarrow")
