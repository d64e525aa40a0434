"""A cluster that is reached through Spark Connect, which has DataFrames and nothing else."""

import pickle
import re
import socket
import threading
import uuid
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from contextlib import ExitStack, contextmanager, suppress
from typing import Any, TypeVar
from weakref import WeakSet

import pyarrow as pa
from pyspark.errors import PySparkException
from pyspark.sql import SparkSession

from hierox_spark.errors import HieroxError, InputError
from hierox_spark.runtime.progress import log
from hierox_spark.runtime.shuffle import Transport
from hierox_spark.runtime.spark.cluster import PATIENCE_SECONDS, Broadcast, Cluster, reason
from hierox_spark.runtime.spark.executors import package_archive
from hierox_spark.runtime.spark.parcels import Parcel
from hierox_spark.runtime.spark.queries import QueryTransport
from hierox_spark.runtime.storage.location import Location

T = TypeVar("T")
Item = TypeVar("Item")

_SHIPPED: WeakSet[SparkSession] = WeakSet()
_FIRST_RETRIES = 4  # They take 5 s, where the client's own take ten minutes.


class ConnectCluster(Cluster):
    """What is too large for a query or for a row goes through the folder of the probe."""

    failures = (PySparkException,)
    width = 8  # A client cannot ask.

    def __init__(self, spark: SparkSession) -> None:
        self.spark = spark

    def map(self, name: str, task: Callable[[Item], T], items: Sequence[Item]) -> list[T]:
        with self._own_folder() as folder:
            given = Parcel.of((task, items), folder)

            def wrapped(number: int) -> Parcel[T]:
                task, items = given.value
                return Parcel.of(task(items[number]), folder, len(items))

            return [parcel.value for parcel in super().map(name, wrapped, range(len(items)))]

    def collect(self, task: Callable[[Item], T], items: Sequence[Item]) -> list[T]:
        def results(batches: Iterable[pa.RecordBatch]) -> Iterator[pa.RecordBatch]:
            for number in [number for batch in batches for number in batch["id"].to_pylist()]:
                yield pa.record_batch({"id": [number], "it": [pickle.dumps(task(items[number]))]})

        numbers = self.spark.range(0, len(items), 1, len(items))
        rows = numbers.mapInArrow(results, "id long, it binary").collect()
        return [pickle.loads(result) for _, result in sorted(rows)]

    @contextmanager
    def broadcast(self, value: T) -> Iterator[Broadcast[T]]:
        with self._own_folder() as folder:
            yield Parcel.of(value, folder)

    @contextmanager
    def _own_folder(self) -> Iterator[Location]:
        assert self.probe is not None
        folder = self.probe.folder / uuid.uuid4().hex
        try:
            yield folder
        finally:
            folder.remove_all()

    def shuffle(self, folder: Location, tasks: int) -> Transport:
        return QueryTransport(self, self.spark, folder, tasks)

    def ship_package(self) -> None:
        if self.spark not in _SHIPPED:
            self.spark.addArtifacts(package_archive(), pyfile=True)
            _SHIPPED.add(self.spark)

    @contextmanager
    def _watched(self, name: str, tasks: int | None, show: Callable[[int], None]) -> Iterator[None]:
        waiting = "no task has started. Check that the cluster has room for executors."
        warning = threading.Timer(PATIENCE_SECONDS, log.warning, [waiting])

        def on_progress(stages: Any, inflight_tasks: int, **_: Any) -> None:
            finished = sum(stage.num_completed_tasks for stage in stages or ())
            show(min(finished, tasks or finished))
            if finished or inflight_tasks:
                warning.cancel()

        with ExitStack() as stack:
            if hasattr(type(self.spark), "registerProgressHandler"):  # Spark 3.5 has none.
                self.spark.registerProgressHandler(on_progress)  # type: ignore[arg-type]
                stack.callback(self.spark.removeProgressHandler, on_progress)  # type: ignore[arg-type]
                stack.callback(warning.cancel)
                warning.start()
            yield


@contextmanager
def remote_session(url: str, properties: Mapping[str, str]) -> Iterator[SparkSession]:
    """Yield a new session of the server at `url`, and end it after."""
    shown = url.partition(";")[0]  # A token may follow.
    if not url.startswith(("sc://", "local")):
        raise InputError("--remote takes sc://HOST:PORT, or local[N] for a server of its own.")
    try:
        from pyspark.sql.connect.session import SparkSession as RemoteSession
    except ImportError:
        raise InputError("--remote needs more libraries. Install hierox's connect extra.") from None
    with ExitStack() as stack:
        if url.startswith("local"):
            url, properties = stack.enter_context(_own_server(url, properties)), {}
        try:
            spark: Any = RemoteSession(url)
            stack.callback(_end, spark)
            with _impatiently(spark.client):
                spark.version  # noqa: B018
            for key, value in properties.items():
                spark.conf.set(key, value)
        except (PySparkException, ValueError) as error:
            cause = re.sub(r";[^\s'\"]*", "", reason(error))
            raise HieroxError(f"{shown}: no session could be started: {cause}") from None
        yield spark


@contextmanager
def _own_server(master: str, properties: Mapping[str, str]) -> Iterator[str]:
    """Start a server on loopback that takes only this process's token, and yield its URL."""
    from hierox_spark.runtime.spark.session import spark_context

    with socket.create_server(("127.0.0.1", 0)) as free:
        port, token = free.getsockname()[1], uuid.uuid4().hex
    serving = {
        "spark.plugins": "org.apache.spark.sql.connect.SparkConnectPlugin",
        "spark.connect.grpc.binding.address": "127.0.0.1",
        "spark.connect.grpc.binding.port": str(port),
        "spark.connect.authenticate.token": token,
    }
    with spark_context(master, {**properties, **serving}):
        yield f"sc://localhost:{port}/;token={token}"


@contextmanager
def _impatiently(client: Any) -> Iterator[None]:
    """Give up soon on a server that does not answer. The client of Spark 3.5 cannot be told to."""
    with ExitStack() as stack:
        with suppress(ImportError):
            from pyspark.sql.connect.client.retries import DefaultPolicy

            stack.callback(client.set_retry_policies, client.get_retry_policies())
            client.set_retry_policies([DefaultPolicy(max_retries=_FIRST_RETRIES)])
        yield


def _end(spark: Any) -> None:
    with _impatiently(spark.client):
        spark.stop()
