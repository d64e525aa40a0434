"""Pass a value between driver and tasks by way of scratch, if it is too large for Spark to."""

import hashlib
import pickle
import uuid
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Generic, TypeVar

from pyspark import cloudpickle

from hierox_spark.runtime.storage.blocks import DamagedScratch
from hierox_spark.runtime.storage.location import Location

T = TypeVar("T")

_BYTES_OF_A_JOB = 1 << 24


@dataclass(frozen=True)
class Parcel(Generic[T]):
    """A pickled value, or the file that holds it.

    The file's name ends in a hash of its content, so nobody who can write there can have code run.
    """

    content: bytes | Location

    @staticmethod
    def of(value: T, folder: Location, among: int = 1) -> "Parcel[T]":
        """Wrap a value that will travel `among` so many."""
        content = cloudpickle.dumps(value)
        if len(content) * among <= _BYTES_OF_A_JOB:
            return Parcel(content)
        file = folder / f"{uuid.uuid4().hex}-{hashlib.sha256(content).hexdigest()}"
        file.write(content)
        return Parcel(file)

    @property
    def value(self) -> T:
        """What was wrapped."""
        content = self.content
        if isinstance(file := content, Location):
            content = file.read()
            if not file.name.endswith(hashlib.sha256(content).hexdigest()):
                raise DamagedScratch.at(file, "cut off or altered")
        value: T = pickle.loads(content)  # type: ignore[arg-type]
        return value


def taken(parcels: Sequence[Parcel[T]]) -> list[T]:
    """Return the values, and delete their files."""
    values = [parcel.value for parcel in parcels]
    discard(parcels)
    return values


def discard(parcels: Sequence[Parcel[T]]) -> None:
    """Delete the files of parcels that share a folder."""
    if files := {it.content for it in parcels if isinstance(it.content, Location)}:
        min(files).parent.remove(file.name for file in files)
