"""HDFS and YARN on loopback, at Hadoop's default limits.

If the tests run as root, the NodeManager and its containers run as `nobody`, since root would hide
every fault of permissions. So all that they need is put in one folder that any user can enter.
"""

import json
import os
import shutil
import tempfile
import urllib.request
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path

import psutil
import pyspark

from hierox_spark.runtime.cache import cache_folder
from tests.servers.processes import family_of, free_port, started, wait_for
from tests.servers.stores import tool
from tests.support import QUICK_JVM, run

IS_ROOT = os.getuid() == 0
NOBODY = 65534

_PACKAGE = "org.apache.hadoop"
_ADDRESSES = (
    *("dfs.namenode.rpc-address", "dfs.namenode.http-address"),
    *("dfs.datanode.address", "dfs.datanode.http.address", "dfs.datanode.ipc.address"),
    *(f"yarn.resourcemanager.{it}address" for it in ("", "scheduler.", "admin.", "webapp.")),
    "yarn.resourcemanager.resource-tracker.address",
    *(f"yarn.nodemanager.{it}address" for it in ("", "localizer.", "webapp.")),
)
_LOG = """
log4j.rootLogger=INFO,console
log4j.appender.console=org.apache.log4j.ConsoleAppender
log4j.appender.console.layout=org.apache.log4j.SimpleLayout
"""


def as_user(uid):
    """Return the words that run a command as this user, if we are root."""
    return ["setpriv", f"--reuid={uid}", f"--regid={uid}", "--clear-groups"] if IS_ROOT else []


class Hadoop:
    """The daemons' folder and addresses. Their logs are in that folder."""

    def __init__(self, folder):
        self.folder, self.conf = folder, folder / "conf"
        self.addresses = {name: f"127.0.0.1:{free_port()}" for name in _ADDRESSES}
        self.url = "hdfs://" + self.addresses["dfs.namenode.rpc-address"]
        self.node_manager = None

    def configure(self):
        _linked_copy(tool("hadoop/jars"), self.folder / "jars")
        self.conf.mkdir()
        (self.conf / "log4j.properties").write_text(_LOG)
        hosts = ("dfs.datanode", "yarn.resourcemanager", "yarn.nodemanager")
        site = {
            **self.addresses,
            **{f"{it}.hostname": "127.0.0.1" for it in hosts},
            "fs.defaultFS": self.url,
            "hadoop.tmp.dir": self.folder / "data",
            "dfs.replication": 1,
            "yarn.nodemanager.local-dirs": self.folder / "node/local",
            "yarn.nodemanager.log-dirs": self.folder / "node/logs",
            "yarn.node-attribute.fs-store.root-dir": f"file://{self.folder}/data/attributes",
            # By default a NodeManager refuses a disk that is 90% full, however much is left on it.
            "yarn.nodemanager.disk-health-checker.max-disk-utilization-per-disk-percentage": 100,
            "yarn.nodemanager.env-whitelist": "JAVA_HOME,HADOOP_CONF_DIR,PATH,"
            "SPARK_LOCAL_IP,HIEROX_CACHE,TMPDIR",
        }
        for name in ("core", "hdfs", "yarn"):
            (self.conf / f"{name}-site.xml").write_text(_xml(site))
        queues = {"root.queues": "default", "root.default.capacity": 100}
        queues = {f"yarn.scheduler.capacity.{name}": it for name, it in queues.items()}
        (self.conf / "capacity-scheduler.xml").write_text(_xml(queues))

    def java(self, main):
        options = [*QUICK_JVM.split(), "-Xmx400m", "--add-opens=java.base/java.lang=ALL-UNNAMED"]
        # Without its native library, Hadoop starts a `chmod` for each file that it unpacks.
        options.append("-Djdk.lang.Process.launchMechanism=VFORK")
        return ["java", *options, "-cp", f"{self.conf}:{self.folder}/jars/*", f"{_PACKAGE}.{main}"]

    @contextmanager
    def daemon(self, main, before=()):
        with (
            open(self.folder / f"{main.rpartition('.')[2]}.log", "w") as log,
            started(*before, *self.java(main), stdout=log, cwd=self.folder) as process,
        ):
            yield process

    def await_daemons(self, processes, is_ready):
        def is_settled():
            assert all(it.poll() is None for it in processes), self.logs("*.log")
            with suppress(OSError, LookupError):
                return is_ready()

        wait_for(is_settled)
        for process in processes:
            sockets = psutil.Process(process.pid).net_connections()
            assert {it.laddr.ip.removeprefix("::ffff:") for it in sockets} <= {"127.0.0.1"}

    def ask(self, address, path):
        browser = urllib.request.build_opener(urllib.request.ProxyHandler({}))
        with browser.open(f"http://{self.addresses[address]}/{path}") as reply:
            return json.load(reply)

    def resource_manager(self, path):
        return self.ask("yarn.resourcemanager.webapp.address", f"ws/v1/cluster/{path}")

    def logs(self, pattern="node/logs/*/*/std*"):
        files = sorted(self.folder.glob(pattern))
        return "\n".join(f"{it}:\n{it.read_text(errors='replace')[-2000:]}" for it in files)

    def containers(self, word):
        """Return the NodeManager's descendants that have this word among their arguments."""
        found = []
        for process in family_of(self.node_manager):
            with suppress(psutil.NoSuchProcess):
                if word in process.cmdline():
                    found.append(process)
        return found


@contextmanager
def hdfs():
    """Yield a `Hadoop` whose NameNode and DataNode are ready."""
    with tempfile.TemporaryDirectory(prefix="hadoop-", dir="/tmp") as folder:
        os.chmod(folder, 0o755)
        hadoop = Hadoop(Path(folder))
        hadoop.configure()
        formatted = run(*hadoop.java("hdfs.server.namenode.NameNode"), "-format")
        assert formatted.returncode == 0, formatted.stdout + formatted.stderr

        def has_a_data_node():
            state = "jmx?qry=Hadoop:service=NameNode,name=FSNamesystemState"
            return hadoop.ask("dfs.namenode.http-address", state)["beans"][0]["NumLiveDataNodes"]

        with (
            hadoop.daemon("hdfs.server.namenode.NameNode") as names,
            hadoop.daemon("hdfs.server.datanode.DataNode") as data,
        ):
            hadoop.await_daemons([names, data], has_a_data_node)
            yield hadoop


@contextmanager
def yarn(hadoop):
    """Run a ResourceManager and a NodeManager, and write the site's `spark-defaults.conf`.

    Containers have the system's `python3`, without our libraries. To save time, they start with a
    copy of the kernels that have been compiled here.
    """
    node, spark = hadoop.folder / "node", hadoop.folder / "spark"
    _linked_copy(Path(pyspark.__path__[0]), spark)
    shutil.copytree(cache_folder("kernels"), node / "cache/kernels")
    (node / "tmp").mkdir()
    if IS_ROOT:
        assert run("chown", "-R", f"{NOBODY}:{NOBODY}", node).returncode == 0
    defaults = {
        "spark.yarn.jars": f"local:{spark}/jars/*",
        "spark.yarn.tags": "site-defaults",
        "spark.ui.enabled": "false",
        **{f"spark.{it}.extraJavaOptions": QUICK_JVM for it in ("driver", "executor", "yarn.am")},
    }
    lines = [f"{name} {value}\n" for name, value in defaults.items()]
    (hadoop.conf / "spark-defaults.conf").write_text("".join(lines))
    variables = {
        "PATH": "/usr/bin:/bin",
        "JAVA_HOME": Path(shutil.which("java")).resolve().parents[1],
        "HADOOP_CONF_DIR": hadoop.conf,
        "SPARK_LOCAL_IP": "127.0.0.1",
        "HIEROX_CACHE": node / "cache",
        "TMPDIR": node / "tmp",
    }
    apart = [*as_user(NOBODY), "env", "-i", *(f"{name}={it}" for name, it in variables.items())]
    with ExitStack() as stack:
        manager = stack.enter_context(hadoop.daemon("yarn.server.resourcemanager.ResourceManager"))
        hadoop.node_manager = stack.enter_context(
            hadoop.daemon("yarn.server.nodemanager.NodeManager", before=apart)
        )
        hadoop.await_daemons(
            [manager, hadoop.node_manager],
            lambda: hadoop.resource_manager("metrics")["clusterMetrics"]["activeNodes"],
        )
        yield hadoop


def _xml(properties):
    entry = "<property><name>{}</name><value>{}</value></property>\n"
    entries = "".join(entry.format(*each) for each in properties.items())
    return f"<configuration>\n{entries}</configuration>\n"


def _linked_copy(original, copy):
    def link_or_copy(file, new):
        try:
            os.link(file, new)
        except OSError:
            shutil.copy(file, new)

    shutil.copytree(original, copy, copy_function=link_or_copy)
