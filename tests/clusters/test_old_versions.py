"""The oldest libraries that hierox accepts, and a C library as old as many clusters have."""

import sys

import pytest
from pytest import approx

from hierox_spark.runtime.allocator import KEEPING_VARIABLES
from tests.building.conftest import raw_pairs, write_pairs
from tests.servers.containers import output_of, prepared
from tests.support import ROOT, as_flags, rules_of

pytestmark = pytest.mark.clusters

FAULTS = """
import os, resource
def faults():
    for size in (1 << 20, 100 << 20):
        bytearray(size)
    return resource.getrusage(resource.RUSAGE_SELF).ru_minflt
first, *_, last = (faults() for _ in range(5))
print(os.confstr("CS_GNU_LIBC_VERSION"), last - first)
"""


@pytest.mark.parametrize("is_old", [True, False])
def test_freed_memory_is_kept(is_old):
    python = [prepared("old/bin/python")]
    if is_old:
        (libraries,) = prepared("old").glob("*/sysroot/lib64")
        python = [libraries / "ld-2.28.so", "--library-path", libraries, *python]
    _, version, faults = output_of(*python, "-c", FAULTS, env=KEEPING_VARIABLES).split()
    assert (version == "2.28") == is_old
    assert int(faults) < 100


def test_the_main_job_at_the_lowest_versions(model, remote_job, s3, bucket, tmp_path):
    uv, python = prepared("old/bin/uv"), tmp_path / "venv/bin/python"
    output_of(uv, "venv", "--python", sys.executable, tmp_path / "venv")
    wanted = ["--resolution", "lowest-direct", "--editable", f"{ROOT}[s3,tokenize]"]
    output_of(uv, "pip", "install", "--system-certs", "--python", python, *wanted)
    env = {"PYTHONPATH": "", "PATH": f"{python.parent}:/usr/bin:/bin"}

    def hierox(*arguments, **options):
        return output_of(python.with_name("hierox"), *arguments, env=env, cwd=tmp_path, **options)

    hierox("train", *as_flags(remote_job), "--output", f"{bucket}/model")
    s3.get(f"{bucket}/model", str(tmp_path / "model"), recursive=True)
    ours, expected = rules_of(tmp_path / "model"), rules_of(model)
    assert list(ours) == list(expected)
    assert [it["count"] for it in ours.values()] == approx(
        [it["count"] for it in expected.values()]
    )
    hierox("export", "model", "--format", "moses", "--output", "rule-table.gz")
    hierox("report", "model", "--output", "report.html")

    pairs = list(raw_pairs(400))
    write_pairs(tmp_path / "pairs.tsv", pairs)
    hierox("build", "--bitext", "pairs.tsv", "--languages", "fr,en", "--output", "fr-en")
    source, target = pairs[0]
    assert hierox("translate", "fr-en", input=f"<p>{source}</p>\n") == f"<p>{target}</p>\n"
