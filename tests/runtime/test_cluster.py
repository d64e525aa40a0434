"""A standalone master and two workers, started by the image's script, run the job as documented."""

import json
import os
import socket
import subprocess
import sys
import urllib.request

import pytest

import hierox_spark
from tests.runtime.test_s3 import assert_same_model
from tests.servers.processes import family_of, free_port, is_listening, read_until, started
from tests.servers.spark import ENTRYPOINT, standalone, worker
from tests.support import QUICK_JVM, ROOT, as_flags, documented_flags, run


@pytest.fixture(scope="module")
def cluster(tmp_path_factory):
    with standalone(tmp_path_factory.mktemp("cluster")) as url_and_workers:
        yield url_and_workers


@pytest.fixture
def submit(cluster, bucket, packed_libraries):
    """The workers' Python is the one outside our virtual environment, so it has what is shipped."""

    def submit(settings, *conf):
        conf += (f"spark.pyspark.python={os.path.realpath(sys.executable)}",)
        conf += (f"spark.executor.extraJavaOptions={QUICK_JVM}",)
        spark = [*documented_flags("standalone.conf"), "--master", cluster[0]]
        spark += [word for each in conf for word in ("--conf", each)]
        job = [ROOT / "jobs" / "vb_train.py", *as_flags(settings), "--output", f"{bucket}/model"]
        return started("spark-submit", *spark, *job, cwd=packed_libraries(), stdout=subprocess.PIPE)

    return submit


def test_a_lost_executor_on_object_storage(cluster, submit, model, remote_job, s3, bucket):
    workers, ui = cluster[1], free_port()
    with submit(remote_job, f"spark.ui.port={ui}", "spark.speculation=true") as job:
        output = read_until(job, "read: started")
        assert is_listening(ui), "YARN would not wait for Spark while the corpus is read"
        output += read_until(job, "iteration 1")
        _, executor, *_ = family_of(workers[0])
        executor.kill()
        api = f"http://127.0.0.1:{ui}/api/v1/applications"
        browser = urllib.request.build_opener(urllib.request.ProxyHandler({}))
        application = json.load(browser.open(api))[0]["id"]
        output += browser.open(f"{api}/{application}/environment").read().decode()
        output += job.stdout.read()
        assert job.wait() == 0, output
    assert "sparkProperties" in output
    assert "dummy-" not in output
    assert_same_model(s3, f"{bucket}/model", model)


@pytest.mark.slow
def test_backoff_gives_a_local_runs_bytes(submit, spark, job, remote_job, s3, bucket, tmp_path):
    def without_links(settings):
        text = {side: settings[side] for side in ("source", "target")}
        return {**text, "method": "backoff", "iterations": 2, "shards": 2}

    with submit(without_links(remote_job)) as remote:
        hierox_spark.train(**without_links(job), output=tmp_path / "model")
        output = remote.stdout.read()
        assert remote.wait() == 0, output
    assert_same_model(s3, f"{bucket}/model", tmp_path / "model")


@pytest.mark.slow
def test_a_path_that_executors_cannot_see_is_named_before_work_begins(cluster, job, tmp_path):
    env = {
        "SPARK_MASTER_URL": cluster[0],
        "PYSPARK_PYTHON": sys.executable,
    }
    own_folder = "/proc/self/cwd/model"  # another folder for each process
    result = run(
        ENTRYPOINT, "submit", *as_flags(job), "--output", own_folder, env=env, cwd=tmp_path
    )
    assert result.returncode == 2
    assert "cannot see a path" in result.stdout
    assert "extract: started" not in result.stdout
    assert not (tmp_path / "model").exists()


@pytest.mark.slow
def test_an_executor_that_joins_late_is_probed_too(remote_job, bucket, tmp_path):
    flags = as_flags({**remote_job, "iterations": 500, "output": f"{bucket}/model"})
    with standalone(tmp_path, workers=1) as (url, (first,)):
        env = {"SPARK_MASTER_URL": url, "PYSPARK_PYTHON": sys.executable}
        with started(ENTRYPOINT, "submit", *flags, env=env, stdout=subprocess.PIPE) as job:
            read_until(job, "extract: started")
            for process in family_of(first):
                process.kill()
            no_keys = {"AWS_ACCESS_KEY_ID": "", "AWS_SECRET_ACCESS_KEY": ""}
            with worker(tmp_path / "late", url, env=no_keys):
                last = job.stdout.read().splitlines()[-1]
            assert job.wait() == 2
    assert f"an executor on {socket.gethostname()} cannot see a path" in last
    assert "no credentials were found" in last
