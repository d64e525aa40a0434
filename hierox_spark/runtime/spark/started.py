"""Find or start the Spark that a run is to use, and make it ready for work.

A client of Spark Connect may have no Py4J, so each kind of Spark is imported only if it is used.
"""

import os
import sys
from collections.abc import Iterator, Mapping, Sequence
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass, field
from typing import Any

from hierox_spark.errors import InputError
from hierox_spark.runtime.probe import admit_executors, new_probe
from hierox_spark.runtime.spark.cluster import Cluster
from hierox_spark.runtime.spark.executors import check_executors
from hierox_spark.runtime.storage.location import Location


@dataclass(frozen=True)
class Spark:
    """A caller's `session`, or else a `master` or a `remote` server, with `properties` for it."""

    session: Any = None
    master: str | None = None
    remote: str | None = None
    properties: Mapping[str, str] = field(default_factory=dict)

    @staticmethod
    def of(session: Any, settings: Mapping[str, Any]) -> "Spark":
        """Return the Spark that a command's settings name, its `[spark]` table among them."""
        return Spark(
            session, settings.get("master"), settings.get("remote"), settings.get("spark", {})
        )

    def __post_init__(self) -> None:
        if self.master is not None and (self.remote is not None or _is_connect(self.session)):
            raise InputError("Spark Connect has no use for --master. Leave it out.")
        if self.session is not None and self.remote is not None:
            raise InputError("both a session and --remote are given. Leave one out.")
        if self.session is not None and not _is_running(self.session):
            raise InputError("spark must be a running SparkSession. Give settings by name.")

    @contextmanager
    def ready(self, folder: Location, inputs: Sequence[Location]) -> Iterator[Cluster]:
        """Yield a cluster whose executors have this code, write in `folder`, and see `inputs`."""
        with self.cluster() as cluster, new_probe(folder, inputs) as probe:
            admit_executors(folder, lambda: check_executors(cluster, probe))
            cluster.probe = probe
            yield cluster

    @contextmanager
    def cluster(self) -> Iterator[Cluster]:
        """Yield a cluster whose executors have been sent this code."""
        session, remote = self.session, self.remote
        if session is None and remote is None and self.master is None:
            session, remote = _active_connect_session(), os.environ.get("SPARK_REMOTE")
        with ExitStack() as stack:
            cluster: Cluster
            if _is_connect(session) or remote:
                from hierox_spark.runtime.spark.connect import ConnectCluster, remote_session

                if session is None:
                    session = stack.enter_context(remote_session(str(remote), self.properties))
                cluster = ConnectCluster(session)
            else:
                from hierox_spark.runtime.spark.classic import ClassicCluster
                from hierox_spark.runtime.spark.session import spark_context

                context = stack.enter_context(spark_context(self.master, self.properties))
                cluster = ClassicCluster(context)
            cluster.ship_package()
            yield cluster


def _connect_class() -> Any:
    return getattr(sys.modules.get("pyspark.sql.connect.session"), "SparkSession", None)


def _is_connect(session: object) -> bool:
    return _connect_class() is not None and isinstance(session, _connect_class())


def _active_connect_session() -> Any:
    return _connect_class() and _connect_class().getActiveSession()


def _is_running(session: Any) -> bool:
    if _is_connect(session):
        return not session.is_stopped
    from hierox_spark.runtime.spark.session import running_context

    return running_context(session) is not None
