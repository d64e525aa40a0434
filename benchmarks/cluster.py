"""Train `vb` locally, and on a standalone cluster of two one-core workers with SeaweedFS as S3.

    HIEROX_TOOLS=FOLDER python -m benchmarks.cluster CORPUS [--runs 1]

`.ci/tools` fills the folder. The corpus, scratch and the model are all in S3 for the cluster's run.
The server and the cluster share this machine's cores, and are up during the local run too. A real
store has cores of its own, so the ratio is also given without the server's share of them.
"""

import os
import statistics
import sys
import tempfile
from contextlib import ExitStack
from pathlib import Path

import psutil

from benchmarks.measure import (
    Measurement,
    corpus_files,
    first_lines,
    measure,
    on_disk,
    parser_for,
    stage_table,
)
from hierox_spark.model.manifest import MODEL, read_manifest
from hierox_spark.runtime.storage.location import Location
from tests.servers.processes import free_port
from tests.servers.spark import standalone
from tests.servers.stores import keep_to_loopback, seaweedfs, seaweedfs_ports
from tests.support import ROOT, documented_flags

BUCKET = Location("s3://cluster")
HERE = ("ui.enabled=false", "archives=", f"pyspark.python={sys.executable}")
"""What differs from `conf/standalone.conf`: the workers have the dependencies already."""


def store_seconds() -> float:
    """Return the CPU time that the S3 server has taken so far."""
    servers = (it for it in psutil.Process().children(recursive=True) if it.name() == "weed")
    return sum(sum(server.cpu_times()[:2]) for server in servers)


def submitted(master: str, files: dict[str, Path]) -> Measurement:
    """Put the corpus in the bucket, and then measure a job on it."""
    for file in files.values():
        (BUCKET / file.name).write(file.read_bytes())
    spark = ["--master", master, *documented_flags("standalone.conf")]
    spark += [word for each in HERE for word in ("--conf", f"spark.{each}")]
    job = [f"--{role}={BUCKET / file.name}" for role, file in files.items()]
    job += [f"--output={BUCKET}/model"]
    # spark-submit puts the job's log on standard output.
    return measure(
        "sh", "-c", 'spark-submit "$@" >&2', "-", *spark, ROOT / "jobs/vb_train.py", *job
    )


def both_ways(master: str, files: dict[str, Path]) -> dict[str, Measurement]:
    """Measure one run each way, see that they give the same model, and leave nothing."""
    with tempfile.TemporaryDirectory() as folder:
        runs = {"local": on_disk(files, Path(folder)), "cluster": submitted(master, files)}
        local, remote = (read_manifest(it / "model", MODEL) for it in (Location(folder), BUCKET))
    BUCKET.remove_all()
    if local["tables"] != remote["tables"]:
        sys.exit("the two models differ")
    return runs


def main() -> None:
    """Print the last turn's table, and the median ratio."""
    parser = parser_for(__doc__)
    parser.add_argument("corpus", type=Path)
    parser.add_argument("--runs", type=int, default=1)
    arguments = parser.parse_args()
    files, ports = corpus_files(arguments.corpus), seaweedfs_ports(free_port())
    os.environ["SPARK_LOCAL_IP"] = "127.0.0.1"
    keep_to_loopback(ports["s3.port"])
    with ExitStack() as stack:
        work = Path(stack.enter_context(tempfile.TemporaryDirectory()))
        (work / "objects").mkdir()
        stack.enter_context(seaweedfs(ports, work / "objects"))
        BUCKET.store()[0].system.mkdir(BUCKET.name)
        master, _ = stack.enter_context(standalone(work))
        both_ways(master, first_lines(files, 200, work))  # so that no timed run has to compile
        before = store_seconds()
        turns = [both_ways(master, files) for _ in range(arguments.runs)]
        store = (store_seconds() - before) / arguments.runs
    ratio = statistics.median(it["cluster"].seconds / it["local"].seconds for it in turns)
    print(f"{stage_table(turns[-1])}\n\nThe cluster takes {ratio:.2f} times the local run's time.")
    share = store / len(os.sched_getaffinity(0))
    rest = statistics.median((it["cluster"].seconds - share) / it["local"].seconds for it in turns)
    print(f"The store takes {store:.1f} s of CPU time. Without that, it is {rest:.2f} times.")


if __name__ == "__main__":
    main()
