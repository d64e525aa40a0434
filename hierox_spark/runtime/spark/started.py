"""A cluster that is ready for work."""

from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager

from hierox_spark.runtime.probe import admit_executors, new_probe
from hierox_spark.runtime.spark.cluster import Cluster
from hierox_spark.runtime.spark.executors import check_executors, ship_package
from hierox_spark.runtime.spark.session import spark_context
from hierox_spark.runtime.storage.location import Location


@contextmanager
def ready_cluster(
    master: str | None, properties: Mapping[str, str], folder: Location, inputs: Sequence[Location]
) -> Iterator[Cluster]:
    """Yield a cluster whose executors have this code, can write in `folder`, and see `inputs`."""
    with spark_context(master, properties) as context, new_probe(folder, inputs) as probe:
        ship_package(context)
        admit_executors(folder, lambda: check_executors(context, probe))
        yield Cluster(context, probe)
