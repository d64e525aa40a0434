"""Imports point one way. Those under `if TYPE_CHECKING:` never run, and do not count."""

import ast
import re
import sys
from graphlib import TopologicalSorter

import pytest

from tests.support import ROOT

PACKAGE = ROOT / "hierox_spark"

# From the bottom up. A part is a top-level module or folder, so a file's path says what it may
# import: its own part, and the layers below.
LAYERS = [
    ["version", "errors", "summary"],
    ["runtime"],
    ["rules", "settings"],
    ["model"],
    ["corpus"],
    ["mt"],
    ["alignment", "exports", "inspection"],
    ["stages"],
    ["methods"],
    ["training"],
    ["building", "serving"],
    ["retraining"],
    ["api"],
    ["__init__", "demo"],
    ["cli"],
    ["__main__"],
]
HEIGHT = {part: height for height, layer in enumerate(LAYERS) for part in layer}

# What only some modules or folders may import, though it stands below others too.
RESERVED = {
    "pyspark": {"runtime.spark", "inspection.rules_frame", "mt.columns"},
    "py4j": {"runtime.spark"},
    "click": {"cli"},
    "fsspec": {"runtime.storage"},
    "hierox_spark.runtime.spark": {
        "runtime.spark",
        "training",
        "retraining",
        "inspection.rules_frame",
        "mt.columns",
        "api",
    },
    "hierox_spark.mt": {
        "mt",
        "exports.language_model",
        "building",
        "serving",
        "retraining",
        "api",
        "demo",
        "cli",
    },
}

INPUT_AND_OUTPUT = {"io", "logging", "os", "pathlib", "shutil", "socket", "subprocess", "sys"}
INPUT_AND_OUTPUT |= {
    "pyspark",
    "fsspec",
    "hierox_spark.runtime.storage",
    "hierox_spark.runtime.run",
}


def imported_names(node):
    """Yield the dotted name of all that is imported below `node`, in functions too."""
    if isinstance(node, ast.Import):
        yield from (alias.name for alias in node.names)
    elif isinstance(node, ast.ImportFrom):
        assert not node.level, "imports are absolute"
        yield from (f"{node.module}.{alias.name}" for alias in node.names)
    elif not (isinstance(node, ast.If) and ast.unparse(node.test) == "TYPE_CHECKING"):
        for child in ast.iter_child_nodes(node):
            yield from imported_names(child)


TREES = {
    ".".join(file.relative_to(PACKAGE).with_suffix("").parts): ast.parse(file.read_bytes())
    for file in sorted(PACKAGE.rglob("*.py"))
}
IMPORTS = {module: set(imported_names(tree)) for module, tree in TREES.items()}


def prefixes(name):
    """Return `a.b.c`, `a.b` and `a`."""
    return [name.rsplit(".", cut)[0] for cut in range(name.count(".") + 1)]


def part_of(module):
    part = module.partition(".")[0]
    assert part in HEIGHT, f"give {module} a place in LAYERS"
    return part


def module_of(name):
    """Return the package's module that holds an imported name."""
    inner = prefixes(name.removeprefix("hierox_spark."))
    modules = (each for prefix in inner for each in (prefix, f"{prefix}.__init__"))
    return next((each for each in modules if each in TREES), "__init__")


GRAPH = {
    module: {module_of(name) for name in names if "hierox_spark" in prefixes(name)}
    for module, names in IMPORTS.items()
}


def test_imports_point_down():
    wrong = [
        f"{module} imports {other}"
        for module, others in GRAPH.items()
        for other in sorted(others)
        if part_of(other) != part_of(module) and HEIGHT[part_of(other)] >= HEIGHT[part_of(module)]
    ]
    assert wrong == []


def test_no_modules_import_each_other_in_a_circle():
    TopologicalSorter(GRAPH).prepare()  # its error names the circle


@pytest.mark.parametrize("reserved", RESERVED)
def test_only_these_import(reserved):
    importers = [
        module
        for module, names in IMPORTS.items()
        if any(reserved in prefixes(name) for name in names)
    ]
    assert importers
    assert [it for it in importers if RESERVED[reserved].isdisjoint(prefixes(it))] == []


def reached_from(modules):
    """Return these modules, and all that they import in turn."""
    modules = list(modules)
    for module in modules:
        modules += [other for other in GRAPH[module] if other not in modules]
    return modules


def test_tasks_need_only_the_libraries_that_executors_are_sent():
    from hierox_spark.runtime.libraries import NEEDED, OPTIONAL

    allowed = {"hierox_spark", *NEEDED, *sys.stdlib_module_names}
    of_text = [it for it in TREES if re.match(r"(corpus|mt.text|mt.lm)\.", it)]
    for module in of_text:  # These also import within functions.
        assert {prefixes(name)[-1] for name in IMPORTS[module]} <= {*allowed, *OPTIONAL}, module
    tasks = [it for it in TREES if part_of(it) in ("stages", "methods")]
    for module in reached_from([*tasks, *of_text, "exports.writer", "exports.moses"]):
        if module == "runtime.storage.hdfs":  # It is imported only if its client is installed.
            continue
        for node in TREES[module].body:
            if isinstance(node, ast.Import | ast.ImportFrom):
                assert {prefixes(name)[-1] for name in imported_names(node)} <= allowed, module


def test_kernels_import_no_spark_and_do_no_input_or_output():
    """That goes for all of `rules`, any other module with a kernel, and whatever these import.

    Only `jit` reaches out, to keep compiled kernels on disk.
    """
    compiled = [it for it in TREES if "runtime.numeric.jit" in GRAPH[it] or part_of(it) == "rules"]
    assert len(compiled) > 40
    wrong = []
    for module in set(reached_from(compiled)) - {"runtime.kernel_cache", "runtime.cache"}:
        used = {prefix for name in IMPORTS[module] for prefix in prefixes(name)}
        used |= {node.id for node in ast.walk(TREES[module]) if isinstance(node, ast.Name)}
        wrong += [f"{module} uses {name}" for name in used & {*INPUT_AND_OUTPUT, "open", "print"}]
    assert sorted(wrong) == []


def test_tests_mirror_the_package():
    tests = ROOT / "tests"
    folders = {file.parent.relative_to(tests) for file in tests.rglob("test_*.py")}
    folders -= {(tests / "clusters").relative_to(tests)}  # These run whole jobs on real clusters.
    assert [folder for folder in folders if not (PACKAGE / folder).is_dir()] == []
