"""Evaluate a DataFrame once, into scratch. A second evaluation might give other rows."""

from collections.abc import Iterable, Iterator
from functools import partial
from itertools import islice
from typing import Any

import pyarrow as pa
from pyspark.sql import DataFrame, types
from pyspark.sql.functions import col
from pyspark.sql.pandas.types import to_arrow_schema

from hierox_spark.errors import InputError
from hierox_spark.runtime.spark.cluster import Cluster
from hierox_spark.runtime.storage.location import Location
from hierox_spark.runtime.storage.tables import BATCH_ROWS, TableFile, store_batches

_FILES = "url string, rows long, size long, digest string"


def store_frame(cluster: Cluster, folder: Location, frame: DataFrame) -> list[TableFile]:
    """Have each partition write its own rows, and return the files in order."""
    if frame.isStreaming:
        raise InputError("the DataFrame is a stream, which has no end. Give a batch of it.")
    if len(set(frame.columns)) < len(frame.columns):
        raise InputError("the DataFrame has two columns of one name. Rename one, or drop it.")
    plain = _plain(frame.schema)
    schema = to_arrow_schema(plain)
    # Names with a dot would be taken for fields, so the columns travel under their numbers.
    kinds = {f"c{number}": field.dataType for number, field in enumerate(plain)}
    numbered = frame.toDF(*kinds).select(*(col(name).cast(kind) for name, kind in kinds.items()))

    def files() -> list[Any]:
        try:
            stored = numbered.mapInArrow(partial(_from_batches, folder, schema), _FILES)
        except ImportError:  # Arrow batches are faster, but PySpark gives them only with pandas.
            return numbered.rdd.mapPartitions(partial(_from_rows, folder, schema)).collect()
        return stored.collect()

    return [TableFile(*file) for file in cluster.job("store the DataFrame", None, files)]


def _plain(kind: types.DataType) -> Any:
    """Return the type with strings in place of times, vectors and all else that Arrow may lack."""
    if isinstance(kind, types.StructType):
        return types.StructType([types.StructField(it.name, _plain(it.dataType)) for it in kind])
    if isinstance(kind, types.ArrayType):
        return types.ArrayType(_plain(kind.elementType))
    if isinstance(kind, types.MapType):
        return types.MapType(_plain(kind.keyType), _plain(kind.valueType))
    return kind if isinstance(kind, types.NumericType | types.BinaryType) else types.StringType()


def _from_batches(
    folder: Location, schema: pa.Schema, batches: Iterable[pa.RecordBatch]
) -> Iterator[pa.RecordBatch]:
    for file in store_batches(folder, (batch.rename_columns(schema.names) for batch in batches)):
        yield pa.RecordBatch.from_pylist([file._asdict()])


def _from_rows(folder: Location, schema: pa.Schema, rows: Iterable[Any]) -> Iterator[TableFile]:
    rest = iter(rows)
    groups = iter(lambda: list(islice(rest, BATCH_ROWS)), [])
    structs = (pa.array(group, pa.struct(schema)) for group in groups)
    return store_batches(folder, map(pa.RecordBatch.from_struct_array, structs))
