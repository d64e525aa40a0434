"""Make corpora, run commands and read models."""

import io
import json
import os
import random
import re
import subprocess
import sys
from contextlib import chdir, redirect_stderr, redirect_stdout
from pathlib import Path
from unittest import mock

import pyarrow.parquet as pq
import pytest

from hierox_spark.cli import main

ROOT = Path(__file__).parents[1]
HIEROX = [sys.executable, "-m", "hierox_spark"]
QUICK_JVM = "-XX:TieredStopAtLevel=1 -XX:+NeverActAsServerClassMachine"
"""A JVM that lives for seconds is better off without its optimising compiler."""
_GAPS = {"[X 1]": 1, "[X 2]": 2}


def random_corpus(seed, pairs=30, longest=9):
    """Return pairs with repeated words, reordering, unaligned words and many-to-many links."""
    rng = random.Random(seed)
    corpus = []
    while len(corpus) < pairs:
        source = [
            rng.choice(["a", "b", "c", "d", "é", "Z", "7"]) for _ in range(rng.randint(1, longest))
        ]
        slots = []  # for each target word, the source positions that it is linked to
        for i in range(len(source)):
            if slots and rng.random() < 0.15:
                slots[-1].append(i)
            slots += [[i] for _ in range(rng.choices([0, 1, 2], [2, 7, 1])[0])]
            slots += [[]] * (rng.random() < 0.15)
            slots = [list(slot) for slot in slots]
        if rng.random() < 0.6 and slots:
            start, middle = sorted(rng.choices(range(len(slots)), k=2))
            slots[start:] = slots[middle:] + slots[start:middle]
        target = [
            source[s[0]] * 2 if s and rng.random() < 0.8 else rng.choice("xyW") for s in slots
        ]
        links = sorted({(i, j) for j, slot in enumerate(slots) for i in slot})
        if links:
            corpus += [(source, target, links)] * rng.choices([1, 2], [6, 1])[0]
    return corpus


def write_corpus(folder, corpus, name="train"):
    """Write three parallel files, and return the settings that name them."""
    folder.mkdir(parents=True, exist_ok=True)
    columns = {
        "source": [source for source, _, _ in corpus],
        "target": [target for _, target, _ in corpus],
        "links": [[f"{i}-{j}" for i, j in links] for _, _, links in corpus],
    }
    for role, lines in columns.items():
        text = "".join(" ".join(line) + "\n" for line in lines)
        (folder / f"{name}.{role}").write_bytes(text.encode())
    return {role: str(folder / f"{name}.{role}") for role in columns}


def as_flags(settings):
    flags = []
    for name, value in settings.items():
        flags += ["--" + name.replace("_", "-"), *([] if value is True else [str(value)])]
    return flags


def documented_flags(name):
    """Return the flags for spark-submit that the command at the head of a file in conf/ makes."""
    command = re.search(r"spark-submit \$\((.*)\)", (ROOT / "conf" / name).read_text())[1]
    return run("sh", "-c", command, cwd=ROOT).stdout.split()


def environment(changes=None):
    """Return our environment, with this Python's scripts first on the path."""
    path = f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}"
    return {**os.environ, "PATH": path, **(changes or {})}


def run(*command, env=None, **options):
    return subprocess.run(
        [str(word) for word in command],
        env=environment(env),
        capture_output=True,
        encoding="utf-8",
        timeout=600,
        check=False,
        **options,
    )


def hierox(*arguments, **options):
    return run(*HIEROX, *arguments, **options)


def hierox_here(*arguments, input="", cwd="."):
    """Like `hierox`, but in this process, which saves a second or two of imports."""
    arguments = [str(word) for word in arguments]
    given = input.encode() if isinstance(input, str) else input
    stdin, stdout, stderr = (io.TextIOWrapper(io.BytesIO(each)) for each in (given, b"", b""))
    with (
        chdir(cwd),
        mock.patch.object(sys, "stdin", stdin),
        redirect_stdout(stdout),
        redirect_stderr(stderr),
        pytest.raises(SystemExit) as exit,
    ):
        main(arguments)
    texts = (stream.detach().getvalue().decode() for stream in (stdout, stderr))
    return subprocess.CompletedProcess(arguments, exit.value.code, *texts)


def undated(log):
    return re.sub(r"(?m)^\d{4}-\d\d-\d\dT[\d:+-]+ ", "", log)


def manifest_of(folder):
    return json.loads((Path(folder) / "manifest.json").read_text())


def rules_of(folder):
    """Read a model as any Parquet user would, and return its rows by (source, target)."""
    rows = pq.read_table(Path(folder) / "rules").to_pylist()
    rules = {
        tuple(
            tuple(_GAPS.get(word, word) for word in row[side]) for side in ("source", "target")
        ): row
        for row in rows
    }
    assert len(rules) == len(rows)
    return rules


def read_jsonl(file):
    rows = map(json.loads, Path(file).read_text(encoding="utf-8").splitlines())
    return {(tuple(row["source"]), tuple(row["target"])): row for row in rows}


def files_of(folder):
    """Return the bytes of every file that has to be the same from run to run."""
    files = (file for file in Path(folder).rglob("*") if file.is_file())
    return {str(f.relative_to(folder)): f.read_bytes() for f in files if f.name != "timings.json"}
