"""Refuse the files of a table whose log says which of them are live, as Delta's does."""

import re
from collections.abc import Iterable

from hierox_spark.errors import InputError
from hierox_spark.runtime.storage.location import Location

# Each format has a folder for its log, with a file whose name ends in a certain way.
_LOGS = {
    "Delta": ("_delta_log", ".json"),
    "Iceberg": ("metadata", ".metadata.json"),
    "Hudi": (".hoodie", "hoodie.properties"),
}
_PARTITIONS_AND_NAME = re.compile(r"(/[^/=]+=[^/]*)*/[^/]+$")


def refuse_managed_tables(files: Iterable[Location], *given: Location) -> None:
    """Look for a log above the partitions of each Parquet file, and in the folders `given`."""
    parquet = [file.absolute().url for file in files if file.name.endswith(".parquet")]
    folders = {Location(_PARTITIONS_AND_NAME.sub("", url)) for url in parquet}
    # Iceberg keeps its files in `data`. A bucket of that name has nothing above it.
    folders |= {it.parent for it in folders if re.search("[^/]/data$", it.url)}
    for folder in sorted({*folders, *given}) if parquet else ():
        for kind, (log, ending) in _LOGS.items():
            if _holds(folder / log, ending):
                raise InputError(
                    f"{folder}: it is a table of {kind}, whose files may hold deleted rows. Pass "
                    f'the table as a DataFrame, from spark.read.format("{kind.lower()}"), or '
                    "write it as plain Parquet."
                )


def _holds(folder: Location, ending: str) -> bool:
    try:
        return any(name.endswith(ending) for name in folder.files())
    except InputError:  # The user need not have any rights outside the input.
        return False
