"""Work on the Arrow batches of a DataFrame, in either kind of Spark."""

from collections.abc import Callable, Iterator
from functools import partial
from importlib import import_module
from typing import Any

import pyarrow as pa
from pyspark.sql import DataFrame, types

from hierox_spark.errors import InputError
from hierox_spark.runtime.spark.cluster import Cluster
from hierox_spark.runtime.storage.location import Location
from hierox_spark.runtime.storage.tables import TableFile, store_batches

Batches = Iterator[pa.RecordBatch]

_FILES = "url string, rows long, size long, digest string"


def mapped(
    frame: DataFrame, work: Callable[[Any], Batches], schema: str | types.StructType
) -> DataFrame:
    """Return `frame.mapInArrow`. PySpark asks for pandas there, though it makes no use of it."""
    functions: Any = import_module("pyspark.sql.pandas.functions")
    check = getattr(functions, "require_minimum_pandas_version", None)
    functions.require_minimum_pandas_version = lambda: None
    try:
        return frame.mapInArrow(work, schema)
    finally:
        functions.require_minimum_pandas_version = check


def store_frame(cluster: Cluster, folder: Location, frame: DataFrame) -> list[TableFile]:
    """Have each partition write its own rows, and return the files in order.

    This is the one time that the frame is evaluated, since a second might give other rows.
    """
    if frame.isStreaming:
        raise InputError("the DataFrame is a stream, which has no end. Give a batch of it.")
    if len(set(frame.columns)) < len(frame.columns):
        raise InputError("the DataFrame has two columns of one name. Rename one, or drop it.")
    plain = _plain(frame.schema)
    # Names with a dot would be taken for fields, so the columns travel under their numbers.
    kinds = {f"c{number}": field.dataType for number, field in enumerate(plain)}
    numbered = frame.toDF(*kinds)
    numbered = numbered.select(*(numbered[name].cast(kind) for name, kind in kinds.items()))
    stored = mapped(numbered, partial(_store, folder, frame.columns), _FILES)
    files: list[Any] = cluster.job("store the DataFrame", None, lambda: [*stored.collect()])
    return [TableFile(*file) for file in files]


def _plain(kind: types.DataType) -> Any:
    """Return the type with strings in place of times, vectors and all else that Arrow may lack."""
    if isinstance(kind, types.StructType):
        return types.StructType([types.StructField(it.name, _plain(it.dataType)) for it in kind])
    if isinstance(kind, types.ArrayType):
        return types.ArrayType(_plain(kind.elementType))
    if isinstance(kind, types.MapType):
        return types.MapType(_plain(kind.keyType), _plain(kind.valueType))
    return kind if isinstance(kind, types.NumericType | types.BinaryType) else types.StringType()


def _store(folder: Location, names: list[str], batches: Batches) -> Batches:
    for file in store_batches(folder, (batch.rename_columns(names) for batch in batches)):
        yield pa.RecordBatch.from_pylist([file._asdict()])
