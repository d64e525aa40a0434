"""The image trains on Kubernetes and under compose, by the commands at the heads of their files."""

import json
import os
import sys
import time
from pathlib import Path

import boto3
import pytest

import hierox_spark
from hierox_spark.version import __version__
from tests.servers.containers import build, composed, own_network, podman
from tests.servers.kubernetes import URL, Node, control_plane
from tests.servers.processes import started, wait_for
from tests.servers.stores import seaweedfs, seaweedfs_ports
from tests.support import ROOT, as_flags, files_of, manifest_of

pytestmark = pytest.mark.clusters

ENDPOINT = "http://127.0.0.1:9000"
KEYS = {"source": "corpus/a.de", "target": "corpus/a.en", "links": "corpus/a.links"}


@pytest.fixture(scope="module")
def image():
    build(name := f"hierox:{__version__}")
    return name


@pytest.fixture(scope="module")
def local(spark, corpus, tmp_path_factory):
    """The model of a local run, with the default settings."""
    folder = tmp_path_factory.mktemp("local")
    hierox_spark.train(**corpus, output=folder)
    return folder


@pytest.fixture
def objects(image, local):
    """A client for the S3 server of this test's own network."""
    with own_network():
        yield boto3.client("s3", endpoint_url=ENDPOINT)


def upload(objects, corpus):
    for role, key in KEYS.items():
        objects.put_object(Bucket="hierox", Key=key, Body=Path(corpus[role]).read_bytes())


def assert_same(objects, prefix, local):
    def read(name):
        return objects.get_object(Bucket="hierox", Key=f"{prefix}/{name}")["Body"].read()

    assert json.loads(read("manifest.json"))["tables"] == manifest_of(local)["tables"]
    tables = {name: it for name, it in files_of(local).items() if name.endswith(".parquet")}
    assert tables and {name: read(name) for name in tables} == tables


@pytest.fixture
def kubectl(objects, corpus, tmp_path):
    """A cluster that has the account and the secret, beside an S3 server that has the corpus."""
    names = ("AWS_ACCESS_KEY_ID", "AWS_SECRET_ACCESS_KEY")
    lines = [f"AWS_ENDPOINT_URL={ENDPOINT}", *(f"{it}={os.environ[it]}" for it in names)]
    (tmp_path / "s3.env").write_text("\n".join(lines))
    (tmp_path / "s3").mkdir()
    with (
        seaweedfs(seaweedfs_ports(9000), tmp_path / "s3"),
        control_plane(tmp_path / "kubernetes") as kubectl,
    ):
        objects.create_bucket(Bucket="hierox")
        upload(objects, corpus)
        kubectl("apply", "-f", ROOT / "docker/account.yaml")
        kubectl("create", "secret", "generic", "hierox-s3", "--from-env-file", tmp_path / "s3.env")
        yield kubectl


def test_spark_submit_trains_on_kubernetes(kubectl, objects, local, tmp_path):
    (tmp_path / "site").mkdir()
    (tmp_path / "site/spark-defaults.conf").write_text("spark.authenticate true\n")
    env = {"KUBECONFIG": str(kubectl.config), "SPARK_CONF_DIR": str(tmp_path / "site")}
    env["PYSPARK_PYTHON"] = sys.executable  # which the image lacks
    urls = {role: f"s3://hierox/{key}" for role, key in {**KEYS, "output": "model"}.items()}
    command = [
        *("spark-submit", "--properties-file", "conf/kubernetes.conf", "--load-spark-defaults"),
        *("--master", f"k8s://{URL}", "--conf", "spark.executor.instances=2"),
        *("local:///opt/hierox/jobs/vb_train.py", *as_flags(urls)),
    ]
    with (
        open(tmp_path / "log", "w") as log,
        started(*command, env=env, cwd=ROOT, stdout=log) as submit,
        Node(kubectl) as node,
    ):
        node.run_until(lambda: submit.poll() is not None)
        assert submit.returncode == 0, (tmp_path / "log").read_text()
        driver, *executors = node.pods
        assert node.status(driver) == 0, node.log(driver)
        assert len(executors) == 2
        assert any("Finished task" in node.log(it) for it in executors)
    assert_same(objects, "model", local)
    maps = json.dumps(kubectl.get("configmaps"))
    assert "spark.authenticate=true" in maps
    assert os.environ["AWS_SECRET_ACCESS_KEY"] not in maps + json.dumps(kubectl.get("pods"))


def test_the_cronjob_retrains(kubectl, objects, local, tmp_path):
    config = (ROOT / "conf/retrain.toml").read_text()
    (tmp_path / "retrain.toml").write_text(f"settle-seconds = 0\n{config}")
    kubectl("create", "configmap", "hierox-config", "--from-file", tmp_path / "retrain.toml")
    kubectl("apply", "-f", ROOT / "docker/cronjob.yaml")
    kubectl("create", "job", "now", "--from", "cronjob/hierox-retrain")
    assert kubectl.get("job", "now")["spec"]["activeDeadlineSeconds"] > 0
    with Node(kubectl) as node:
        node.run_until(lambda: any(node.status(it) is not None for it in node.pods))
        (pod,) = node.pods
        assert node.status(pod) == 0, node.log(pod)
    assert_same(objects, "grammars/versions/000001/model", local)


def test_the_compose_file_retrains(objects, corpus, local, tmp_path):
    with composed(ROOT / "docker/compose.yaml", tmp_path) as compose:
        compose("up", "--detach", "--no-build", "--pull", "never")
        wait_for(
            lambda: (
                compose("ps", "--all", "--format", "{{.State}} {{.ExitCode}}", "bucket")
                == "exited 0\n"
            )
        )
        upload(objects, corpus)
        time.sleep(61)  # until the files count as complete
        assert json.loads(compose("run", "--rm", "retrain"))["status"] == "trained"
        assert_same(objects, "grammars/versions/000001/model", local)
        assert "Asked to launch executor" in compose("logs", "worker-1", "worker-2")
        stranger = boto3.client(
            "s3", endpoint_url=ENDPOINT, aws_access_key_id="other", aws_secret_access_key="other"
        )
        with pytest.raises(stranger.exceptions.ClientError, match="InvalidAccessKeyId"):
            stranger.list_objects_v2(Bucket="hierox")


def test_the_demo_compiles_nothing(image):
    flags = ["--rm", "--network=none", "--env=SPARK_LOCAL_IP=127.0.0.1"]
    log = podman("run", *flags, "--env=NUMBA_DEBUG_CACHE=1", image, "demo")
    assert "data loaded from '/opt/hierox/cache/" in log
    assert "data saved" not in log


def test_the_kernels_are_not_for_one_processor_alone(image):
    program = "import sacremoses, glob; print(*glob.glob('/opt/hierox/cache/kernels/*/*.nbi'))"
    inside = ["run", "--rm", "--network=none", "--entrypoint"]
    indexes = podman(*inside, "python", image, "-c", program).split()
    assert any("vb_forest" in it for it in indexes)
    assert not podman(*inside, "grep", image, "-LE", "x86-64-v3|generic", *indexes)
