"""Each task may run twice, on processors whose logarithms and powers differ in the last bit."""

import pickle
import platform
import subprocess
import sys
from contextlib import ExitStack, nullcontext, suppress
from types import SimpleNamespace
from unittest import mock

import numpy as np
import pytest
from pyspark import cloudpickle
from pytest import approx

import hierox_spark
from hierox_spark.methods.vb_forest import nodes
from hierox_spark.runtime.spark.classic import ClassicCluster
from hierox_spark.runtime.spark.cluster import Cluster
from tests.servers.processes import started
from tests.support import manifest_of, rules_of

WITHOUT_AVX2 = {
    "GLIBC_TUNABLES": "glibc.cpu.hwcaps=-AVX2,-FMA,-FMA4",
    "NPY_DISABLE_CPU_FEATURES": " ".join(np._core._multiarray_umath.__cpu_dispatch__),
    "NUMBA_CPU_NAME": "generic",
}
EXECUTOR = """
import dataclasses, pickle, sys
from hierox_spark.runtime import scratch, shuffle
from hierox_spark.runtime.storage.location import Location

copies, write = Location(sys.argv[1]), shuffle.write_block
scratch.Scratch.on_executor = lambda it, run, _: dataclasses.replace(it, copies=copies / run)
while True:
    task, item, is_heard = pickle.load(sys.stdin.buffer)
    shuffle.write_block = write if is_heard else lambda *_, **__: None
    pickle.dump(task(item), sys.stdout.buffer)
    sys.stdout.flush()
"""


def ask(executor, task, item, is_heard=True):
    cloudpickle.dump((task, item, is_heard), executor.stdin.buffer)
    executor.stdin.flush()
    return pickle.load(executor.stdout.buffer)


@pytest.fixture(scope="module")
def executors(tmp_path_factory):
    """Two unlike processes, each with its own copies of the blocks that it has written."""
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "stderr": None}
    with ExitStack() as stack:
        both = [
            stack.enter_context(
                started(
                    sys.executable, "-c", EXECUTOR, tmp_path_factory.mktemp("c"), env=env, **pipes
                )
            )
            for env in ({}, WITHOUT_AVX2)
        ]
        powers = [ask(it, np.exp, np.linspace(-9, 9, 100_000)) for it in both]
        if np.array_equal(*powers):
            pytest.skip(f"this {platform.machine()} has only one way to compute")
        yield both


@pytest.mark.slow
@pytest.mark.parametrize("method", ["vb", "vb-forest"])
def test_two_attempts_at_each_task_mix_well(method, executors, job, jobs, tmp_path, monkeypatch):
    """One attempt gives the result and the messages, and then the other replaces its blocks."""

    def twice(_, name, task, items):
        results = []
        for turn, item in enumerate(items, len(jobs)):
            results.append(ask(executors[turn % 2], task, item))
            ask(executors[1 - turn % 2], task, item, is_heard=False)
        jobs.append(name)
        return results

    hierox_spark.train(**job, method=method, output=tmp_path / "once")
    monkeypatch.setattr(Cluster, "map", twice)
    monkeypatch.setattr(
        ClassicCluster, "broadcast", lambda _, it: nullcontext(SimpleNamespace(value=it))
    )
    hierox_spark.train(**job, method=method, output=tmp_path / "twice")
    ours, expected = rules_of(tmp_path / "twice"), rules_of(tmp_path / "once")
    assert list(ours) == list(expected)
    for name in ("count", "p_source_given_target", "p_target_given_source"):
        values = [it[name] for it in expected.values()]
        assert [it[name] for it in ours.values()] == approx(values, rel=1e-9)
    files = {str(it.relative_to(tmp_path / "twice")) for it in tmp_path.glob("twice/rules/*")}
    assert files == {it["file"] for it in manifest_of(tmp_path / "twice")["tables"]["rules"]}


@pytest.mark.slow
def test_both_seek_nodes_with_the_same_strengths(executors):
    """Some boxes lie exactly on the limit of the penalty, so the last bit changes the forest."""

    def strengths(probabilities):
        with mock.patch.object(nodes, "_nodes", side_effect=EOFError) as search, suppress(EOFError):
            nodes.likely_nodes(mock.Mock(), None, probabilities, 20)
        return search.call_args.args[-2]

    probabilities = np.arange(1000, -1, -1) / 1000
    first, second = (ask(it, strengths, probabilities) for it in executors)
    assert first.tolist() == second.tolist() == approx(-100 * np.log1p(-0.98 * probabilities))
