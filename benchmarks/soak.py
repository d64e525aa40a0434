"""Retrain round after round on a standalone cluster and SeaweedFS, while things go wrong.

    HIEROX_TOOLS=FOLDER python -m benchmarks.soak --work FOLDER [--rounds 30] [--seed 0]

`.ci/tools` fills the first folder. The seed settles what happens to the corpus before each run, and
which fault strikes at which stage of the run. All the while, a reader follows `latest`. The
exit status is 1 if it sees half a model or lost data, if a run leaves a process or a traceback, if
a run without a fault fails, or if the last version differs from training from nothing.
"""

import argparse
import gzip
import json
import os
import random
import subprocess
import sys
import threading
import time
from collections import Counter
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path

import psutil

from hierox_spark import HieroxError
from hierox_spark.model.manifest import MODEL, Part, read_manifest
from hierox_spark.runtime.storage.faults import Missing, Passing
from hierox_spark.runtime.storage.location import Location
from tests.servers.processes import family_of, free_port, has_ended, started, wait_for
from tests.servers.spark import standalone
from tests.servers.stores import keep_to_loopback, seaweedfs, seaweedfs_ports
from tests.support import QUICK_JVM, ROOT, as_flags, hierox, random_corpus, write_corpus

BUCKET = Location("s3://soak")
OUTPUT = BUCKET / "grammars"
ROLES = ("source", "target", "links")
TRAINING = {"iterations": 2, "shards": 2}
CHANGES = ("none", "half a part arrives", "a file goes missing", "the large part goes missing")
FAULTS = ("none", "kill spark-submit", "kill the driver", "kill an executor", "kill the server")
MOMENTS = (
    *(f"{stage}: started" for stage in ("read", "extract", "compile", "score", "publish")),
    *("iteration 1", "publish: done", "wrote"),
)
"""The starts of lines of a run's output. After the last two come the export, and `latest`."""
LONGEST_RUN_SECONDS = 900


class Corpus:
    """The parts. The first is over a fifth of all, so `max-shrink` must notice its loss."""

    def __init__(self, folder: Path, rng: random.Random, rounds: int) -> None:
        self._folder, self._rng, self._first_size = folder, rng, 2 * (rounds + 2)
        self.pairs: dict[str, list[object]] = {}
        self._absent: list[str] = []

    def change(self, change: str) -> None:
        """Put back what was missing, add a part, and then make `change`."""
        name, size = f"{len(self.pairs):03}", 3 if self.pairs else self._first_size
        self.pairs[name] = random_corpus(self._rng.getrandbits(32), size, longest=5)
        write_corpus(self._folder, self.pairs[name], name)
        wanted = [*self._absent, *(f"{name}.{role}" for role in ROLES)]
        self._absent = {
            "none": [],
            "half a part arrives": [f"{name}.{self._rng.choice(ROLES)}"],
            "a file goes missing": [f"{self._rng.choice([*self.pairs])}.{self._rng.choice(ROLES)}"],
            "the large part goes missing": [f"000.{role}" for role in ROLES],
        }[change]
        for file in set(wanted) - set(self._absent):
            (BUCKET / "corpus" / file).write((self._folder / file).read_bytes())
        (BUCKET / "corpus").remove(self._absent)


class Reader:
    """Follows `latest`, and reads all that it names."""

    def __init__(self, corpus: Corpus, problems: list[str]) -> None:
        self._corpus, self._problems = corpus, problems
        self.pointer, self.reads = {"version": 0, "parts": []}, 0

    @contextmanager
    def following(self) -> Iterator[None]:
        """Read twice a second, in a thread."""

        def follow() -> None:
            while not done.wait(0.5):
                self.read()

        done, thread = threading.Event(), threading.Thread(target=follow)
        thread.start()
        try:
            yield
        finally:
            done.set()
            thread.join()

    def read(self) -> None:
        """Read the latest version once, and note what is wrong with it."""
        try:
            self._check(json.loads((OUTPUT / "latest").read()))
        except Passing:
            pass  # the server is down
        except Exception as error:
            if self.pointer["version"] or not isinstance(error, Missing):
                self._problems.append(f"the reader: {error!r}")

    def _check(self, pointer: dict) -> None:
        before, self.pointer = self.pointer, pointer
        manifest = read_manifest(model := OUTPUT / pointer["model"], MODEL)
        for table in manifest["tables"]:
            for part in Part.listed(manifest, table):
                part.content(model)
        (export,) = pointer["exports"]
        lines = gzip.decompress((OUTPUT / export).read()).count(b"\n")
        pairs = sum(len(self._corpus.pairs[name]) for name in pointer["parts"])
        if lines != manifest["statistics"]["rules"]:
            raise HieroxError(f"version {pointer['version']} exports only {lines} rules")
        dropped = set(before["parts"]) - set(pointer["parts"])
        if dropped or manifest["statistics"]["pairs_read"] != pairs:
            raise HieroxError(f"version {pointer['version']} has lost data")
        self.reads += 1


class Site(ExitStack):
    """The server and the cluster, and runs on them."""

    def __init__(self, work: Path, problems: list[str]) -> None:
        super().__init__()
        self._work, self._problems, self._ports = work, problems, seaweedfs_ports(free_port())
        self._server = self.enter_context(ExitStack())
        keep_to_loopback(self._ports["s3.port"])

    def start(self) -> None:
        """Start everything, and write the config file."""
        (self._work / "objects").mkdir()
        self._server.enter_context(seaweedfs(self._ports, self._work / "objects"))
        BUCKET.store()[0].system.mkdir(BUCKET.name)
        self._master, self._workers = self.enter_context(standalone(self._work))
        settings = {role: f"{BUCKET}/corpus/*.{role}" for role in ROLES} | TRAINING
        settings |= {"output": str(OUTPUT), "settle-seconds": 0}
        lines = [f"{key} = {json.dumps(value)}" for key, value in settings.items()]
        lines += ["[[export]]", 'format = "jsonl"', 'output = "rules.gz"']
        (self._work / "retrain.toml").write_text("\n".join(lines))

    def retrain(self, fault: str, moment: str) -> str:
        """Run once, with `fault` at this `moment`, and say how the run ended."""
        conf = ["spark.ui.enabled=false", f"spark.executor.extraJavaOptions={QUICK_JVM}"]
        conf += ["spark.executor.memory=512m", f"spark.pyspark.python={sys.executable}"]
        command = ["spark-submit", "--master", self._master]
        command += [word for each in conf for word in ("--conf", each)]
        command += [ROOT / "jobs/retrain.py", "--config", self._work / "retrain.toml"]
        lines, family = [], []
        with started(*command, stdout=subprocess.PIPE) as job:
            (deadline := threading.Timer(LONGEST_RUN_SECONDS, job.kill)).start()
            for line in job.stdout:
                lines.append(line)
                if line.startswith(moment) and fault != "none" and not family:
                    family = family_of(job)
                    self._strike(fault, family)
            deadline.cancel()
            status = job.wait()
        wait_for(lambda: all(map(has_ended, family)))
        with open(self._work / "output.log", "a") as log:
            log.writelines([f"--- {fault} at {moment}\n", *lines])
        has_failed = status not in (0, 3)  # 3 is a version that is held back
        if "Traceback" in "".join(lines) or (has_failed and fault in ("none", "kill an executor")):
            self._problems.append(f"a run ended with status {status}: {lines[-1:]}")
        summaries = [json.loads(line)["status"] for line in lines if line.startswith("{")]
        ending = summaries[0] if summaries else "stopped"
        return ending if family or fault == "none" else f"{ending}, before the fault"

    def _strike(self, fault: str, family: list[psutil.Process]) -> None:
        if fault == "kill the server":
            self._server.close()
            time.sleep(2)
            self._server.enter_context(seaweedfs(self._ports, self._work / "objects"))
            return
        executors = [it for each in self._workers for it in psutil.Process(each.pid).children()]
        victims = {"kill spark-submit": family, "kill the driver": family[1:]}.get(fault, executors)
        for victim in victims[:1]:
            with suppress(psutil.NoSuchProcess):
                victim.kill()


def equals_training_from_nothing(corpus: Corpus, pointer: dict, work: Path) -> bool:
    """Train on all the parts, joined, on this machine's disk, and compare the tables' checksums."""
    files = write_corpus(work, [pair for part in corpus.pairs.values() for pair in part], "whole")
    hierox("train", *as_flags(files | TRAINING), "--output", work / "model").check_returncode()
    models = OUTPUT / pointer["model"], Location.of(work / "model")
    last, fresh = (read_manifest(model, MODEL)["tables"] for model in models)
    return last == fresh


def main() -> None:
    """Print a row for each round, and then what was wrong."""
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawTextHelpFormatter
    )
    parser.add_argument("--work", type=Path, required=True, metavar="FOLDER", help="a new folder")
    parser.add_argument("--rounds", type=int, default=30)
    parser.add_argument("--seed", type=int, default=0)
    arguments = parser.parse_args()
    rng, work, problems = random.Random(arguments.seed), arguments.work.resolve(), []
    work.mkdir(parents=True)
    os.environ.update(SPARK_LOCAL_IP="127.0.0.1", SPARK_SUBMIT_OPTS=QUICK_JVM)
    faults = [FAULTS[(1 + n) % len(FAULTS)] for n in range(arguments.rounds)]
    rng.shuffle(faults)
    plan = [(rng.choices(CHANGES, [6, 2, 1, 1])[0], it, rng.choice(MOMENTS)) for it in faults]
    calm = ("none", "none", "")
    corpus = Corpus(work / "parts", rng, arguments.rounds)
    reader, endings = Reader(corpus, problems), Counter()
    print("| round | besides a new part | fault | the run | latest |\n|--:|---|---|---|--:|")
    with Site(work, problems) as site:
        site.start()
        with reader.following():
            for number, (change, fault, moment) in enumerate([calm, *plan, calm]):
                corpus.change(change)
                endings[ending := site.retrain(fault, moment)] += 1
                version = json.loads((OUTPUT / "latest").read())["version"]
                strike = fault if fault == "none" else f"{fault}, at `{moment}`"
                print(f"| {number} | {change} | {strike} | {ending} | {version} |", flush=True)
        reader.read()
        if not equals_training_from_nothing(corpus, reader.pointer, work):
            problems.append("the last version differs from training from nothing")
    print(f"\nRuns: {dict(endings)}. The reader read a whole version {reader.reads} times.")
    print(*dict.fromkeys(problems or ["Nothing was wrong."]), sep="\n")
    sys.exit(bool(problems))


if __name__ == "__main__":
    main()
