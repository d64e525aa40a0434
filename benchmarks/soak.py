"""Retrain round after round on a standalone cluster and SeaweedFS, while things go wrong.

    HIEROX_TOOLS=FOLDER python -m benchmarks.soak --work FOLDER [--rounds 100] [--seed 0]

`.ci/tools` fills the first folder. The seed settles what happens to the corpus before each run, and
which fault strikes at which stage of the run. All the while, a reader follows `latest`. The
exit status is 1 if it sees half a version, lost data or a worse translator, if a run leaves a
process or a traceback, if a sound version is held, or if a fault does not strike.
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

from hierox_spark import HieroxError, open_translator
from hierox_spark.model.manifest import MODEL, Part, find_manifest, read_manifest
from hierox_spark.runtime.storage.faults import Missing, Passing
from hierox_spark.runtime.storage.location import Location
from tests.building.conftest import raw_pairs
from tests.servers.processes import family_of, free_port, has_ended, started, wait_for
from tests.servers.spark import standalone
from tests.servers.stores import keep_to_loopback, seaweedfs, seaweedfs_ports
from tests.support import QUICK_JVM, ROOT, undated

BUCKET = Location("s3://soak")
OUTPUT = BUCKET / "grammars"
ROLES = ("source", "target")
HARMLESS = ("none", "half a part arrives", "a part is rewritten")
HARMFUL = ("a file goes missing", "the large part goes missing", "a file slips")
FAULTS = ("none", "kill spark-submit", "kill the driver", "kill an executor", "kill the server")
STAGES = ("read text", "prepare", "align", "forests", "iterate", "score", "language model")
MOMENTS = tuple(f"{stage}: started" for stage in (*STAGES, "tune", "pack", "evaluate"))
"""The starts of lines of a run's output."""
LONGEST_RUN_SECONDS = 900


class Corpus:
    """The parts. The first is over a fifth of all, so `max-shrink` must notice its loss."""

    def __init__(self, rng: random.Random, rounds: int) -> None:
        self._rng, self._first_size = rng, 1000 + 40 * rounds
        self.pairs: dict[str, list[tuple[str, str]]] = {}
        self._written: dict[str, bytes] = {}

    def change(self, change: str) -> None:
        """Mend what was wrong, add a part, and make `change`."""
        old = self._rng.choice([*self.pairs]) if self.pairs else "000"
        for name in [f"{len(self.pairs):03}"] + [f"{len(self.pairs) + 1:03}"] * (
            change == HARMLESS[1]
        ):
            size = 100 if self.pairs else self._first_size
            self.pairs[name] = list(raw_pairs(size, self._rng.getrandbits(32)))
        if change == "a part is rewritten":
            self._rng.shuffle(self.pairs[old])
        files = {
            f"{part}.{role}": [pair[side] for pair in pairs]
            for part, pairs in self.pairs.items()
            for side, role in enumerate(ROLES)
        }
        if change == "a file slips":
            files[f"{name}.target"].append(files[f"{name}.target"].pop(0))
        absent = {
            "half a part arrives": [f"{name}.{self._rng.choice(ROLES)}"],
            "a file goes missing": [f"{old}.{self._rng.choice(ROLES)}"],
            "the large part goes missing": [f"000.{role}" for role in ROLES],
        }.get(change, [])
        wanted = {it: "\n".join([*files[it], ""]).encode() for it in files if it not in absent}
        (BUCKET / "corpus").remove(self._written.keys() - wanted.keys())
        for file, content in wanted.items() - self._written.items():
            (BUCKET / "corpus" / file).write(content)
        self._written = wanted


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
        if lines != find_manifest(OUTPUT / pointer["translator"])["report"]["rules"]:
            raise HieroxError(f"version {pointer['version']} exports only {lines} rules")
        if pointer["version"] != before["version"]:
            sources, targets = zip(*raw_pairs(100, seed=1), strict=True)
            found = open_translator(OUTPUT / pointer["translator"]).translate(sources)
            if sum(a == b for a, b in zip(found, targets, strict=True)) < 98:
                raise HieroxError(f"version {pointer['version']} translates worse")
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
        settings = {role: f"{BUCKET}/corpus/*.{role}" for role in ROLES} | {"build": True}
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
                if undated(line).startswith(moment) and fault != "none" and not family:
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


def main() -> None:
    """Print a row for each round, and then what was wrong."""
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawTextHelpFormatter
    )
    parser.add_argument("--work", type=Path, required=True, metavar="FOLDER", help="a new folder")
    parser.add_argument("--rounds", type=int, default=100)
    parser.add_argument("--seed", type=int, default=0)
    arguments = parser.parse_args()
    rng, work, problems = random.Random(arguments.seed), arguments.work.resolve(), []
    work.mkdir(parents=True)
    os.environ.update(SPARK_LOCAL_IP="127.0.0.1", SPARK_SUBMIT_OPTS=QUICK_JVM)
    plan = [("none", "none", "")]
    for number in range(arguments.rounds):
        change = rng.choices([*HARMLESS, *HARMFUL], [6, 2, 2, 1, 1, 2])[0]
        # A run that is held or must wait ends before any moment.
        fault = FAULTS[number % len(FAULTS)] if change in HARMLESS else "none"
        plan.append((change, fault, rng.choice(MOMENTS)))
    corpus = Corpus(rng, arguments.rounds)
    reader, endings = Reader(corpus, problems), Counter()
    print("| round | besides a new part | fault | the run | latest |\n|--:|---|---|---|--:|")
    with Site(work, problems) as site:
        site.start()
        with reader.following():
            for number, (change, fault, moment) in enumerate([*plan, plan[0]]):
                corpus.change(change)
                endings[ending := site.retrain(fault, moment)] += 1
                if "before the fault" in ending or (ending == "held" and change in HARMLESS):
                    problems.append(f"round {number}: {ending}")
                if ending == "trained" and change == "a file slips":
                    problems.append(f"round {number}: a slipped file was trained on")
                version = json.loads((OUTPUT / "latest").read())["version"]
                strike = fault if fault == "none" else f"{fault}, at `{moment}`"
                print(f"| {number} | {change} | {strike} | {ending} | {version} |", flush=True)
        reader.read()
    print(f"\nRuns: {dict(endings)}. The reader read a whole version {reader.reads} times.")
    print(*dict.fromkeys(problems or ["Nothing was wrong."]), sep="\n")
    sys.exit(bool(problems))


if __name__ == "__main__":
    main()
