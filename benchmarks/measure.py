"""What the benchmarks share: their arguments, and a command's time and memory, stage by stage."""

import argparse
import lzma
import os
import re
import resource
import subprocess
import sys
import threading
import time
from contextlib import suppress
from dataclasses import dataclass, field
from itertools import islice
from pathlib import Path
from typing import NamedTuple

import psutil

HIEROX = [sys.executable, "-m", "hierox_spark"]
_SAMPLE_SECONDS = 0.2


@dataclass
class Usage:
    """Seconds, peak resident gigabytes of all processes and of the first, and their CPU time."""

    seconds: float = 0.0
    memory: float = 0.0
    driver_memory: float = 0.0
    cpu_seconds: float = 0.0
    driver_cpu_seconds: float = 0.0


@dataclass
class Measurement(Usage):
    """A whole command. `iterations` holds the seconds of each, and `disk` is a peak in bytes."""

    stages: dict[str, Usage] = field(default_factory=dict)
    iterations: list[float] = field(default_factory=list)
    output: str = ""
    disk: int = 0

    def count(self, name: str) -> int:
        """Return a figure of the closing summary."""
        return int(re.findall(rf"^{name} +([\d,]*\d)", self.output, re.M)[0].replace(",", ""))


def measure(
    *command: object, cwd: Path | None = None, echo: bool = False, **variables: str
) -> Measurement:
    """Run a command to its end, or exit with its error."""
    result, log, start = Measurement(), [], time.perf_counter()
    current: list[Usage] = [result]
    pipe = subprocess.PIPE
    with subprocess.Popen(
        [*map(str, command)],
        stdout=pipe,
        stderr=pipe,
        text=True,
        cwd=cwd,
        env=os.environ | variables,
    ) as process:
        assert process.stdout is not None and process.stderr is not None
        threading.Thread(target=_sample, args=(process, current), daemon=True).start()
        for line in process.stderr:
            log.append(line)
            if echo:
                print(line, end="", file=sys.stderr, flush=True)
            if found := re.match(r"(?:\d\S+ )?(.*): started", line):
                current[1:] = [result.stages.setdefault(found[1], Usage(-time.perf_counter()))]
            elif found := re.match(r"(?:\d\S+ )?(.*): done in", line):
                result.stages[found[1]].seconds += time.perf_counter()
            elif found := re.match(r"iteration .*\(([\d.]+) s\b", line):
                result.iterations.append(float(found[1]))
        result.output = process.stdout.read()
    if process.returncode:
        sys.exit("".join(log[-20:]))
    result.seconds = time.perf_counter() - start
    return result


def _sample(process: "subprocess.Popen[str]", usages: list[Usage]) -> None:
    """Add up resident sizes. Shared pages count once for each process, so this errs high."""
    spent: dict[int, float] = {}
    with suppress(psutil.Error):
        root = psutil.Process(process.pid)
        while process.returncode is None:
            sizes, before = [], sum(spent.values())
            driver_before = spent.get(root.pid, 0)
            for each in (root, *root.children(recursive=True)):
                with suppress(psutil.Error):
                    sizes.append(each.memory_info().rss)
                    spent[each.pid] = sum(each.cpu_times()[:2])
            for usage in list(usages):
                usage.memory = max(usage.memory, sum(sizes) / 1e9)
                usage.driver_memory = max(usage.driver_memory, sum(sizes[:1]) / 1e9)
                usage.cpu_seconds += sum(spent.values()) - before
                usage.driver_cpu_seconds += spent.get(root.pid, 0) - driver_before
            time.sleep(_SAMPLE_SECONDS)


class Piped(NamedTuple):
    """What a command printed, and the CPU time that it took."""

    output: str
    cpu_seconds: float


def piped(*command: object, text: str = "", cwd: Path | None = None) -> Piped:
    """Run a command on some text, or exit with its error."""
    before = sum(resource.getrusage(resource.RUSAGE_CHILDREN)[:2])
    done = subprocess.run([*map(str, command)], input=text.encode(), capture_output=True, cwd=cwd)
    if done.returncode:
        sys.exit(f"{command[0]} failed:\n{done.stderr.decode(errors='replace')[-2000:]}")
    seconds = sum(resource.getrusage(resource.RUSAGE_CHILDREN)[:2]) - before
    return Piped(done.stdout.decode(), seconds)


def parser_for(description: str) -> argparse.ArgumentParser:
    """Return a parser whose help shows a benchmark's docstring as it is written."""
    style = argparse.RawDescriptionHelpFormatter
    return argparse.ArgumentParser(description=description, formatter_class=style)


def corpora_parser(description: str) -> argparse.ArgumentParser:
    """Return the parser of a benchmark that keeps models of several corpora in a work folder."""
    parser = parser_for(description)
    parser.add_argument("corpora", type=Path)
    parser.add_argument("--work", type=Path, required=True, metavar="FOLDER")
    parser.add_argument("--pairs", nargs="+", default=["ja-en", "de-en"], help="corpora to use")
    return parser


def corpus_files(folder: Path) -> dict[str, Path]:
    """Return the training files of a folder with a name such as `de-en`."""
    endings = (*folder.name.split("-")[-2:], "links")
    files = (folder.resolve() / f"train.{ending}" for ending in endings)
    found = (file if file.exists() else file.with_name(f"{file.name}.xz") for file in files)
    return dict(zip(("source", "target", "links"), found, strict=True))


def held_out(corpus: Path, name: str) -> list[Path]:
    """Return the source and the reference of `dev` or `test`."""
    return [corpus / f"{name}.{ending}" for ending in corpus.name.split("-")[-2:]]


def evaluation_flags(corpus: Path, lm: Path) -> list[object]:
    """Return the flags that have `evaluate` print JSON for a corpus's dev and test sets."""
    flags: list[object] = ["--lm", lm, "--json"]
    for name in ("dev", "test"):
        flags += [f"--{name}", *held_out(corpus, name)]
    return flags


def first_lines(files: dict[str, Path], count: int, folder: Path) -> dict[str, Path]:
    """Write the start of a corpus in `folder`."""
    for role, file in files.items():
        with (lzma.open if file.suffix == ".xz" else open)(file, "rb") as lines:
            (folder / role).write_bytes(b"".join(islice(lines, count)))
    return {role: folder / role for role in files}


def train(files: dict[str, Path], output: Path, *flags: object) -> Measurement:
    """Measure `hierox train`."""
    inputs = [word for role, file in files.items() for word in (f"--{role}", file)]
    return measure(*HIEROX, "train", *inputs, "--output", output, *flags)


def on_disk(
    files: dict[str, Path], folder: Path, *flags: object, checkout: Path | None = None
) -> Measurement:
    """Train `folder/model` with Spark's own files in `folder` too, and watch the disk they take."""
    done, peaks = threading.Event(), [0]

    def watch() -> None:
        while not done.wait(0.5):
            peaks.append(disk_use(folder))

    threading.Thread(target=watch, daemon=True).start()
    inputs = [f"--{role}={file}" for role, file in files.items()]
    command = [*HIEROX, "train", *inputs, "--output", folder.resolve() / "model", *flags]
    result = measure(*command, cwd=checkout, SPARK_LOCAL_DIRS=str(folder.resolve() / "spark"))
    done.set()
    result.disk = max(peaks)
    return result


def disk_use(folder: Path) -> int:
    """Return the bytes below a folder that is being written, with each file counted once."""
    sizes = {}
    for parent, _, names in os.walk(folder):
        for name in names:
            with suppress(FileNotFoundError):
                status = os.stat(os.path.join(parent, name))
                sizes[status.st_ino] = status.st_size
    return sum(sizes.values())


def stage_table(runs: dict[str, Measurement]) -> str:
    """Return seconds and peak memory for each stage of each run, as Markdown."""
    stages = dict.fromkeys(name for run in runs.values() for name in run.stages)
    rows = [["stage", *runs], ["---", *["--:"] * len(runs)]]
    for name in [*stages, "all"]:
        usages = (run if name == "all" else run.stages.get(name) for run in runs.values())
        rows.append([name, *map(_cell, usages)])
    return "\n".join(f"| {' | '.join(row)} |" for row in rows)


def _cell(usage: Usage | None) -> str:
    if usage is None:
        return ""
    return f"{usage.seconds:.1f} s" + (f", {usage.memory:.1f} GB" if usage.memory else "")
