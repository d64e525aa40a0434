"""Put a table that a program holds into scratch, as Arrow files."""

import uuid
from collections.abc import Iterable, Iterator
from itertools import chain
from typing import Any, NamedTuple

import pyarrow as pa
import xxhash

from hierox_spark.errors import InputError
from hierox_spark.runtime.storage.location import Location

_FILE_BYTES = 1 << 26
BATCH_ROWS = 1 << 14


class TableFile(NamedTuple):
    """Consecutive rows of a table."""

    url: str
    rows: int
    size: int
    digest: str

    def read(self) -> pa.Table:
        """Return the rows."""
        return pa.ipc.open_stream(pa.py_buffer(Location(self.url).mapped())).read_all()


def store_batches(folder: Location, batches: Iterable[pa.RecordBatch]) -> Iterator[TableFile]:
    """Write rows below `folder`. Each call makes new files, so a task may be tried twice."""
    filled = (batch for batch in batches if batch.num_rows)
    for first in filled:
        sink, rows, size = pa.BufferOutputStream(), 0, 0
        options = pa.ipc.IpcWriteOptions(compression="lz4", use_threads=False)
        with pa.ipc.new_stream(sink, first.schema, options=options) as writer:
            for batch in chain([first], filled):
                writer.write_batch(batch)
                rows, size = rows + batch.num_rows, size + batch.nbytes
                if size >= _FILE_BYTES:
                    break
        file, content = folder / uuid.uuid4().hex, sink.getvalue()
        file.write(content)
        yield TableFile(file.url, rows, content.size, xxhash.xxh3_128_hexdigest(content))


def store_local_table(folder: Location, table: Any) -> list[TableFile]:
    """Write an Arrow table or a pandas frame. Text has no use for the frame's index."""
    try:
        is_pandas = hasattr(table, "iloc")
        table = pa.Table.from_pandas(table, preserve_index=False) if is_pandas else pa.table(table)
    except (pa.ArrowException, ValueError) as error:
        raise InputError(
            f"the table cannot be read ({error}). Give each column one name, and one type."
        ) from None
    return list(store_batches(folder, table.to_batches(BATCH_ROWS)))


def is_spark_frame(value: Any) -> bool:
    """Return whether a value is a Spark DataFrame."""
    return hasattr(type(value), "mapInArrow")


def is_table(value: Any) -> bool:
    """Return whether a value is a Spark DataFrame, an Arrow table or a pandas frame."""
    is_local = hasattr(type(value), "__arrow_c_stream__") or hasattr(type(value), "iloc")
    return is_local or is_spark_frame(value)
