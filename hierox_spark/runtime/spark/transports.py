"""Choose how a run's messages travel, by `--shuffle`."""

from hierox_spark.errors import InputError
from hierox_spark.runtime.scratch import Scratch
from hierox_spark.runtime.shuffle import FileTransport, Transport
from hierox_spark.runtime.spark.cluster import Cluster
from hierox_spark.runtime.spark.session import runs_in_one_jvm
from hierox_spark.runtime.spark.shuffle import ShuffleTransport
from hierox_spark.runtime.storage.location import Location


def check_shuffle(wanted: str, scratch: str) -> None:
    """Refuse files in object storage, where their requests grow with the square of the shards."""
    if wanted == "files" and not (folder := Location.of(scratch)).is_local:
        raise InputError(
            f"--shuffle files needs scratch on a disk, and not at {folder}. Leave out --shuffle, "
            "or give --scratch a folder."
        )


def transport_for(wanted: str, cluster: Cluster, scratch: Scratch) -> Transport:
    """Return the transport of one run."""
    on_one_disk = scratch.folder.is_local and runs_in_one_jvm(str(cluster.context.master))
    if wanted == "files" or (wanted == "auto" and on_one_disk):
        return FileTransport(cluster, scratch.folder / "shuffle", scratch.shards)
    return ShuffleTransport(cluster, scratch.shards)
