"""Every public function works through a real Spark Connect server, on a standalone cluster."""

import subprocess
import sys
import threading
import time

import numpy as np
import pytest

import hierox_spark
from hierox_spark import HieroxError, InputError
from hierox_spark.runtime.spark.started import Spark
from hierox_spark.runtime.storage.location import Location
from tests.building.conftest import built, raw_corpus, write_pairs  # noqa: F401
from tests.runtime.test_s3 import assert_same_model
from tests.runtime.test_shuffle import TASKS, check, kept, large_result, send
from tests.servers.processes import family_of, free_port, read_until, started, wait_for
from tests.servers.spark import connect_server, standalone
from tests.support import HIEROX, ROOT, as_flags, files_of, hierox, run

pytestmark = pytest.mark.slow

DEMO = ROOT / "hierox_spark" / "demo" / "demo-fr-en.txt"


@pytest.fixture(scope="module")
def cluster(tmp_path_factory):
    folder = tmp_path_factory.mktemp("connect")
    with standalone(folder) as (master, workers), connect_server(folder, master) as url:
        yield url, workers


@pytest.fixture(scope="module")
def remote(cluster):
    from pyspark import cloudpickle
    from pyspark.sql.connect.session import SparkSession

    cloudpickle.register_pickle_by_value(shuffle_tests := sys.modules[send.__module__])
    yield (session := SparkSession(cluster[0]))
    session.stop()
    cloudpickle.unregister_pickle_by_value(shuffle_tests)


@pytest.mark.parametrize(
    "settings",
    [{"method": "vb-forest", "iterations": 1}, {"method": "backoff", "iterations": 1}],
    ids=lambda it: it["method"],
)
def test_a_method_gives_a_local_runs_bytes_from_bare_text(remote, spark, job, settings, tmp_path):
    settings = {"source": job["source"], "target": job["target"], "shards": 2, **settings}
    hierox_spark.train(**settings, output=tmp_path / "local")
    hierox_spark.train(remote, **settings, output=tmp_path / "remote")
    assert files_of(tmp_path / "remote") == files_of(tmp_path / "local")


def test_the_command_survives_a_lost_executor(cluster, model, remote_job, s3, bucket):
    flags = as_flags({**remote_job, "exchange": "need", "output": f"{bucket}/model"})
    with started(*HIEROX, "train", *flags, "--remote", cluster[0], stdout=subprocess.PIPE) as job:
        output = read_until(job, "iteration 1")
        time.sleep(0.5)  # The next pass is under way.
        _, executor, *_ = family_of(cluster[1][0])
        executor.kill()
        output += job.stdout.read()
        assert job.wait() == 0, output
    assert_same_model(s3, f"{bucket}/model", model)


def test_a_models_rules_go_out_as_a_frame_and_come_back(remote, model, tmp_path):
    opened = hierox_spark.open_model(model)
    frame = opened.to_spark(remote)
    assert [row.asDict(True) for row in frame.collect()] == opened.to_arrow().to_pylist()
    hierox_spark.prune(model, rules=frame.where("count >= 1"), output=tmp_path / "pruned")
    for name, spark in (("here", None), ("there", remote)):
        hierox_spark.export(tmp_path / "pruned", spark=spark, format="cdec", output=tmp_path / name)
    assert (tmp_path / "there").read_text() == (tmp_path / "here").read_text()
    assert (tmp_path / "there").read_text().count("\n") == frame.where("count >= 1").count()


def test_a_frame_brings_its_session_to_build(remote, spark, tmp_path):
    pairs = [line.split(" ||| ")[:2] for line in DEMO.read_text().splitlines() if "|||" in line]
    write_pairs(tmp_path / "pairs.tsv", pairs)
    frame = remote.createDataFrame(pairs, "source string, target string")
    for name, bitext in (("local", tmp_path / "pairs.tsv"), ("remote", frame)):
        hierox_spark.build(bitext=bitext, output=tmp_path / name, method="heuristic")
    local, there = (files_of(tmp_path / name) for name in ("local", "remote"))
    mapped = [
        [it[name] for name in sorted(it) if name.endswith(".mapped")] for it in (local, there)
    ]
    assert mapped[0] == mapped[1] != []


def test_jobs_run_as_one_query_until_the_driver_looks(remote, tmp_path):
    def send_much(messages):
        messages.keep("much", np.zeros(1 << 20))
        return send(messages)

    folder = Location.of(tmp_path)
    with Spark(remote).ready(folder, ()) as cluster:
        queries, job = [], cluster.job
        cluster.job = lambda name, *more: queries.append(name) or job(name, *more)
        transport = cluster.shuffle(folder / "shuffle", TASKS)
        large = transport.job("large", large_result, sends=True)
        sent = transport.job("send", send_much, sends=True)
        assert not queries
        assert list(sent) == [0, 1, 2]
        assert [len(it) for it in large] == [1 << 23] * TASKS
        assert len((folder / "shuffle").files()) == TASKS
        checked = transport.job("check", check, sends=True)
        assert transport.job("kept", kept, sends=False) == [[0], [1], [2]]
        assert list(checked) == [[True] * TASKS] * TASKS
        assert queries == ["send", "kept"]
        assert not (folder / "shuffle").files()

        def fail(messages):
            raise InputError(f"task {messages.number} has failed")

        transport.job("send", fail, sends=True)
        with pytest.raises(InputError, match="task 0 has failed"):
            transport.job("check", check, sends=False)


def test_the_callers_tag_cancels_a_job(remote, tmp_path):
    def cancel():
        wait_for((tmp_path / "running").exists)
        remote.interruptTag("mine")

    with Spark(remote).ready(Location.of(tmp_path), ()) as cluster:
        remote.addTag("mine")
        threading.Thread(target=cancel).start()
        with pytest.raises(HieroxError, match=r"^Spark failed in wait: .*(?i:cancel)"):
            cluster.map("wait", lambda it: it.touch() or time.sleep(60), [tmp_path / "running"])
        remote.removeTag("mine")


def test_the_client_starts_no_java(cluster, job, tmp_path):
    flags = as_flags({**job, "method": "heuristic", "output": tmp_path / "model"})
    del flags[flags.index("--iterations") : flags.index("--iterations") + 2]
    env = {"SPARK_REMOTE": cluster[0], "JAVA_HOME": str(tmp_path)}
    result = run(*HIEROX, "train", *flags, env=env)
    assert result.returncode == 0, result.stderr


def test_a_local_url_starts_a_server(job, model, tmp_path):
    result = hierox("train", *as_flags(job), "--remote", "local[2]", "--output", tmp_path)
    assert result.returncode == 0, result.stderr
    assert files_of(tmp_path) == files_of(model)


def test_a_server_that_is_down_is_one_line_with_no_token(job, tmp_path):
    url = f"sc://localhost:{free_port()}"
    result = hierox("train", *as_flags(job), "--remote", f"{url}/;token=hush", "--output", tmp_path)
    assert result.returncode == 1
    assert result.stderr.splitlines()[-1].startswith(f"hierox: error: {url}/: no session could")
    assert "hush" not in result.stderr and "Traceback" not in result.stderr


def test_a_column_is_translated(remote, built):  # noqa: F811
    frame = remote.createDataFrame([("Oui.",), (None,)], "text string")
    found = hierox_spark.translate_column(frame, "text", built[0]).collect()
    assert [row.translation for row in found] == ["Yes.", None]
