"""The manual's commands on a real YARN, whose containers run as another user."""

import json
import os
import re
import shutil
import subprocess
from contextlib import contextmanager

import pytest

import hierox_spark
from hierox_spark.runtime.storage.location import Location
from hierox_spark.runtime.storage.stores import has_acl
from tests.building.conftest import raw_pairs
from tests.clusters.support import assert_same_model, uploaded
from tests.servers import hadoop as daemons
from tests.servers.processes import read_until, started, wait_for
from tests.support import ROOT, as_flags, documented_flags, manifest_of, run

DRIVER = 1
"""The user of a driver that is neither root nor the containers' user."""

needs_root = pytest.mark.skipif(not daemons.IS_ROOT, reason="only root can act as other users")


@pytest.fixture(scope="module")
def yarn(packed_libraries, hadoop, model):
    """The `model` comes first, so that the containers find its kernels compiled."""
    with daemons.yarn(hadoop):
        shutil.copy(packed_libraries() / "hierox-env.tar", hadoop.folder)
        shutil.copytree(ROOT / "jobs", hadoop.folder / "jobs")
        yield hadoop


@contextmanager
def submitted(yarn, mode, script, settings, before=(), more=()):
    """One executor is enough here, and starts far sooner than eight."""
    spark = [*documented_flags("yarn.conf"), "--deploy-mode", mode, "--num-executors", 1]
    env = {"HADOOP_CONF_DIR": str(yarn.conf), "SPARK_CONF_DIR": str(yarn.conf)}
    env["SPARK_HOME"] = str(yarn.folder / "spark")
    if mode == "cluster":
        before = ["env", "-u", "PYTHONPATH"]  # Spark would hand it on to the containers.
    command = [yarn.folder / "spark/bin/spark-submit", *spark, *more, f"jobs/{script}.py"]
    options = {"env": env, "cwd": yarn.folder, "stdout": subprocess.PIPE}
    with started(*before, *command, *as_flags(settings), **options) as process:
        yield process


def output_of(yarn, process, status=0):
    output = process.communicate(timeout=900)[0]
    assert process.returncode == status, output[-5000:] + yarn.logs()
    return output


def finished(yarn, *arguments, status=0, **options):
    with submitted(yarn, *arguments, **options) as process:
        return output_of(yarn, process, status)


def last_application(yarn):
    return max(yarn.resource_manager("apps")["apps"]["app"], key=lambda it: it["id"])


def attempts(yarn):
    path = f"apps/{last_application(yarn)['id']}/appattempts"
    return len(yarn.resource_manager(path)["appAttempts"]["appAttempt"])


@pytest.mark.slow
def test_cluster_mode_from_hdfs_to_hdfs(yarn, top, job, model):
    settings = {**uploaded(job, top), "output": top / "model"}
    output = finished(yarn, "cluster", "vb_train", settings)
    assert_same_model(top / "model", model)
    assert re.search(f"diagnostics: .*{top}/model", output)
    assert "site-defaults" in last_application(yarn)["applicationTags"]


@pytest.mark.clusters
def test_client_mode_survives_a_killed_executor(yarn, top, job, model):
    settings = {**uploaded(job, top), "output": top / "model"}
    with submitted(yarn, "client", "vb_train", settings) as process:
        read_until(process, "iteration 1")
        (executor,) = yarn.containers("org.apache.spark.executor.YarnCoarseGrainedExecutorBackend")
        assert executor.uids().real == (daemons.NOBODY if daemons.IS_ROOT else os.getuid())
        executor.kill()
        output_of(yarn, process)
    assert_same_model(top / "model", model)


@pytest.mark.clusters
def test_a_killed_driver_is_tried_again_and_resumes(yarn, top, job, model):
    settings = {**uploaded(job, top), "output": top / "model"}
    with submitted(yarn, "cluster", "vb_train", settings) as process:
        assert any("state: RUNNING" in line for line in iter(process.stdout.readline, ""))
        logs = f"node/logs/{last_application(yarn)['id']}/*/stdout"
        wait_for(lambda: "iteration 1" in yarn.logs(logs), seconds=600)
        (driver,) = yarn.containers("org.apache.spark.deploy.yarn.ApplicationMaster")
        driver.kill()
        output_of(yarn, process)
    assert attempts(yarn) == 2
    assert any("resumed from its" in file.read_text() for file in yarn.folder.glob(logs))
    assert_same_model(top / "model", model)


@pytest.mark.clusters
@pytest.mark.parametrize(
    ("mistake", "message"),
    [
        ({"source": "hdfs:///absent"}, "hierox: error: hdfs:///absent"),
        ({"sauce": 1}, "No such opt"),
    ],
    ids=["once Spark has started", "before that"],
)
def test_bad_input_is_shown_and_tried_once(yarn, top, job, mistake, message):
    settings = {**uploaded(job, top), "output": top / "model", **mistake}
    assert message in finished(yarn, "cluster", "vb_train", settings, status=1)
    assert attempts(yarn) == 1


@pytest.mark.clusters
@pytest.mark.parametrize("mode", ["client", "cluster"])
def test_retraining_prints_its_summary(yarn, top, job, model, mode):
    settings = {**uploaded(job, top, "*"), "output": top / "out", "settle_seconds": 0}
    output = finished(yarn, mode, "retrain", settings)
    assert json.loads(re.search(r'\{"status".*', output)[0])["status"] == "trained"
    assert_same_model(top / "out/versions/000001/model", model)


@pytest.mark.clusters
@pytest.mark.parametrize("mode", ["client", "cluster"])
def test_building_gives_a_local_runs_translator(yarn, top, mode, tmp_path):
    (top / "pairs.tsv").write("".join(f"{f}\t{e}\n" for f, e in raw_pairs(400)).encode())
    settings = {"bitext": (top / "pairs.tsv").url, "languages": "fr,en", "shards": 1}
    hierox_spark.build(**settings, output=tmp_path / "local")
    assert "BLEU" in finished(yarn, mode, "build", {**settings, "output": top / "built"})
    manifest = json.loads((top / "built/manifest.json").read())
    assert manifest["files"] == manifest_of(tmp_path / "local")["files"]


@pytest.fixture
def disk(yarn, top):
    """A folder of the `DRIVER`, and the words that run a command as that user."""
    folder = yarn.folder / top.name
    folder.mkdir()
    os.chown(folder, DRIVER, DRIVER)
    if not (libraries := yarn.folder / "libraries").exists():
        shutil.unpack_archive(yarn.folder / "hierox-env.tar", libraries)
    variables = ["PATH=/usr/bin:/bin", f"PYTHONPATH={libraries}", f"HIEROX_CACHE={folder}/cache"]
    shutil.copytree(yarn.folder / "node/cache", folder / "cache")
    assert run("chown", "-R", DRIVER, folder).returncode == 0
    variables += [f"TMPDIR={folder}", "HADOOP_USER_NAME=root"]
    return folder, [*daemons.as_user(DRIVER), "env", *variables]


@needs_root
@pytest.mark.clusters
def test_on_a_shared_disk_only_the_executors_user_is_let_in(yarn, disk, job, model):
    folder, as_driver = disk
    output = Location.of(folder / "model")
    settings = {**uploaded(job, output.parent), "output": output}
    with submitted(yarn, "client", "vb_train", settings, as_driver) as process:
        read_until(process, "iteration 1")
        looks = [run(*daemons.as_user(it), "ls", output / "_scratch") for it in (daemons.NOBODY, 2)]
        output_of(yarn, process)
    assert [look.returncode for look in looks] == [0, 2]
    assert_same_model(output, model)
    for file in (folder / "model").rglob("*"):
        assert file.stat().st_uid == DRIVER and not has_acl(str(file))


@needs_root
@pytest.mark.clusters
def test_a_folder_that_keeps_executors_out_is_named(yarn, disk, job):
    folder, as_driver = disk
    folder.chmod(0o700)
    settings = {**uploaded(job, Location.of(folder)), "output": folder / "model"}
    output = finished(yarn, "client", "vb_train", settings, as_driver, status=2)
    assert f"runs as user {daemons.NOBODY}, whom the permissions of {folder} keep out" in output


@pytest.mark.clusters
def test_a_cluster_with_no_room_is_named_with_the_applications_state(yarn, top, job):
    """No executor fits beside the first application's master, and nor does the second's master."""
    settings = {**uploaded(job, top), "output": top / "model"}
    other = settings | {"output": top / "other"}
    conf = ["--conf", "spark.yarn.am.memory=6g"]
    with submitted(yarn, "client", "vb_train", settings, more=conf) as first:
        warning = next(line for line in first.stdout if "but waits for executors" in line)
        assert f"warning: application {last_application(yarn)['id']} is running" in warning
        with submitted(yarn, "client", "vb_train", other, more=conf) as second:
            output = read_until(second, "warning: application ")
        assert f"{last_application(yarn)['id']} is ACCEPTED in YARN" in output
