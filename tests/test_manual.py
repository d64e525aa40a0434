"""The commands of the README and the tutorial work as written, and the manual's links hold."""

import re
import shlex

import pytest

from tests.support import ROOT, hierox_here

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]


def blocks_of(page, kind):
    return re.findall(rf"```{kind}\n(.*?)```", (ROOT / page).read_text(encoding="utf-8"), re.DOTALL)


@pytest.fixture
def folder(tmp_path):
    """The demo's corpus, in the files that the pages name."""
    text = (ROOT / "hierox_spark/demo/demo-fr-en.txt").read_text(encoding="utf-8")
    rows = [line.split(" ||| ") for line in text.splitlines()]
    parts = {"train": rows[:120], "dev": rows[120:135], "test": rows[135:150], "new": rows[150:155]}
    for name, part in parts.items():
        for ending, lines in zip(("fr", "en", "links"), zip(*part, strict=True), strict=True):
            (tmp_path / f"{name}.{ending}").write_text("\n".join(lines) + "\n", encoding="utf-8")
    return tmp_path


def follow(page, folder):
    """Run each `hierox` line of a page in order, and return its output by command."""
    outputs = {}
    for line in "".join(blocks_of(page, "sh")).replace("\\\n", "").splitlines():
        command, *arguments = shlex.split(line, comments=True) or [""]
        if command in ("hierox", "./run") and arguments != ["test"]:
            given = b""
            if "<" in arguments:
                *arguments, _, source, _, _ = arguments
                given = (folder / source).read_bytes()
            result = hierox_here(*arguments, input=given, cwd=folder)
            assert result.returncode == 0, (line, result.stderr)
            outputs[arguments[0]] = result.stdout
    return outputs


def test_the_readme_runs(spark, folder):
    outputs = follow("README.md", folder)
    assert "the boy does not see the red house ." in outputs["demo"]
    assert "dev BLEU" in outputs["evaluate"]
    assert (folder / "table.gz").stat().st_size
    assert len(outputs["translate"].splitlines()) == 5


def test_the_tutorial_runs(spark, folder):
    outputs = follow("docs/tutorial.md", folder)
    assert "the house" in outputs["show"] and "la maison → the house" in outputs["explain"]
    references = (folder / "test.en").read_text(encoding="utf-8").splitlines()
    right = [a == b for a, b in zip(outputs["translate"].splitlines(), references, strict=True)]
    assert sum(right) > len(right) / 2
    assert (folder / "report.html").stat().st_size and (folder / "rule-table.ini").is_file()


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    for path, anchor in re.findall(r"\]\((?!http)([^)#]*)#?([^)]*)\)", page.read_text("utf-8")):
        target = page.parent / path if path else page
        assert target.is_file(), path
        if anchor:
            titles = re.findall(r"^#+ (.*)", target.read_text("utf-8"), re.MULTILINE)
            assert anchor in [re.sub(r"[^\w -]", "", it).lower().replace(" ", "-") for it in titles]
