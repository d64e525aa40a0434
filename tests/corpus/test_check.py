"""`hierox check`, as a user runs it."""

import os
import re
import subprocess
import sys

import pytest
from click.testing import CliRunner

from hierox_spark.cli.check import command
from tests.corpus.support import FILES, SOURCE, TARGET, write
from tests.support import hierox_here


def check(folder, files):
    """Run in the C locale, with Python listing its imports on standard error."""
    folder = folder / "ü [1]"
    folder.mkdir()
    flags = [item for role, path in write(folder, files).items() for item in (f"--{role}", path)]
    done = subprocess.run(
        [sys.executable, "-X", "importtime", "-m", "hierox_spark", "check", *flags],
        capture_output=True,
        encoding="utf-8",
        env=os.environ | {"LC_ALL": "C"},
    )
    assert "pyspark" not in done.stderr and "Traceback" not in done.stderr
    return done.returncode, re.sub(" +", " ", done.stdout.replace(f"{folder}/", ""))


def test_statistics(tmp_path):
    status, output = check(tmp_path, FILES)
    assert status == 0
    expected = {"pairs usable 3", "links 11", "words 10 11", "greatest length 4 4", "no faults"}
    assert expected <= set(output.splitlines())


def test_faults_are_grouped_by_kind(tmp_path):
    lines = ["a ||| b ||| 0-1", "a ||| b ||| ü", "a ||| b ||| 0-0", "a ||| b ||| 2-0", "||| b |||"]
    status, output = check(tmp_path, {"bitext": "\n".join(lines)})
    assert status == 2
    assert re.search(r"link out of range: 2\n bitext:1: link 0-1 .*\n bitext:4: link 2-0", output)
    assert "malformed link: 1\n bitext:2: 'ü' is not a link" in output
    assert "skipped: empty side 1" in output


def test_files_of_different_lengths(tmp_path):
    status, output = check(tmp_path, FILES | {"links": "0-0\n"})
    assert status == 2 and "links has 1 line." in output


def test_first_pairs_and_skipped_lines(tmp_path):
    paths = write(
        tmp_path, {"source": "\na\u00a0b c\nd e\n\nf g\n", "target": "x\ny\nd e\nz\nf g\n"}
    )
    config = tmp_path / "train.toml"
    keys = paths | {"output": "model", "method": "vb"}
    config.write_text("".join(f"{key} = '{value}'\n" for key, value in keys.items()) + "[spark]")
    done = CliRunner().invoke(command, ["--config", str(config)])
    output = done.output.replace(f"{tmp_path}/", "")
    assert done.exit_code == 0 and "no faults" in output
    assert "  source:2\n    source  a\\xa0b c\n    target  y\n" in output
    assert "skipped for empty side: 2\n  source:1, 4\n" in output


@pytest.mark.parametrize("line", ["", "a\rb", "a " * 1024])
def test_a_part_that_is_mostly_skipped_is_a_fault(tmp_path, line):
    files = {"a.de": SOURCE * 9, "a.en": TARGET * 9, "b.de": f"{line}\n{line}\nhund\n"}
    write(tmp_path, files | {"b.en": TARGET})
    flags = ["--source", f"{tmp_path}/*.de", "--target", f"{tmp_path}/*.en"]
    done = hierox_here("check", *flags)
    assert done.returncode == 2 and "b.de: 2 of its 3 pairs are skipped" in done.stdout
    done = hierox_here("check", *flags, "--insist")
    assert done.returncode == 0 and "see the warnings" in done.stdout
