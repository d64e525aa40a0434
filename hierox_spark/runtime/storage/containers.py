"""Tell an output that would be deleted with the driver's container, in cluster deploy mode."""

import os
from pathlib import Path

from hierox_spark.errors import InputError
from hierox_spark.runtime.storage.location import Location


def refuse_if_lost_with_container(output: Location, flag: str) -> None:
    """Raise `InputError` if `output` will not outlive the run."""
    if not output.is_local:
        return
    path = Path(output.url).resolve()
    if _is_lost_on_yarn(path) or _is_lost_on_kubernetes(path):
        raise InputError(
            f"{output}: the driver runs in a container of the cluster, and this path is deleted "
            f"with it. Give {flag} a URL, or an absolute path on a shared file system."
        )


def _is_lost_on_yarn(path: Path) -> bool:
    """YARN deletes a container's working folder, and its application's local folders."""
    if not os.environ.get("CONTAINER_ID", "").startswith("container_"):
        return False
    return _is_below(path, [os.getcwd(), *os.environ.get("LOCAL_DIRS", "").split(",")])


def _is_lost_on_kubernetes(path: Path) -> bool:
    """Of the pod that Spark makes for a driver, only the volumes that its user mounts last."""
    if not {"KUBERNETES_SERVICE_HOST", "SPARK_DRIVER_BIND_ADDRESS"} <= os.environ.keys():
        return False
    volume = next(folder for folder in (path, *path.parents) if os.path.ismount(folder))
    return volume == Path("/") or _is_below(path, os.environ.get("SPARK_LOCAL_DIRS", "").split(","))


def _is_below(path: Path, folders: list[str]) -> bool:
    return any(path.is_relative_to(Path(folder).resolve()) for folder in folders if folder)
