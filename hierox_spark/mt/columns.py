"""Translate a column of a DataFrame on executors."""

import uuid
from collections.abc import Mapping
from functools import partial
from typing import Any

import pyarrow as pa
from pyspark.sql import DataFrame, types

from hierox_spark.errors import InputError, unknown_name
from hierox_spark.mt.translator import Translator
from hierox_spark.runtime.spark.frames import Batches, mapped
from hierox_spark.runtime.spark.started import Spark
from hierox_spark.runtime.storage.location import Location

_OPENED: dict[str, Translator] = {}
"""The translator that this process has last used, by the frame that it was opened for."""


def translated(
    frame: DataFrame, column: str, output: str, folder: Location, flags: Mapping[str, Any]
) -> DataFrame:
    """Return the frame with one more column. A null stays a null."""
    if column not in frame.columns:
        raise unknown_name("column", column, frame.columns)
    if not isinstance(frame.schema[column].dataType, types.StringType):
        raise InputError(f"the column {column!r} does not hold strings. Cast it, or give another.")
    if output in frame.columns:
        raise InputError(f"the DataFrame has a column {output!r} already. Give output= another.")
    schema = types.StructType([*frame.schema, types.StructField(output, types.StringType())])
    # Names with a dot would be taken for fields, so the columns travel under their numbers.
    numbered = frame.toDF(*(f"c{number}" for number in range(len(frame.columns))))
    key, place = uuid.uuid4().hex, frame.columns.index(column)
    work = partial(_translated, key, folder, {"threads": 1, **flags}, place, schema.names)
    with Spark(frame.sparkSession).cluster():
        return mapped(numbered, work, schema)


def _translated(
    key: str,
    folder: Location,
    flags: Mapping[str, Any],
    column: int,
    names: list[str],
    batches: Batches,
) -> Batches:
    for batch in batches:
        if key not in _OPENED:
            _OPENED.clear()
            _OPENED[key] = Translator.open(folder, flags)
        texts = batch.column(column).to_pylist()
        found = iter(_OPENED[key].texts(text for text in texts if text is not None))
        translations = [None if text is None else next(found) for text in texts]
        result = pa.array(translations, batch.column(column).type)
        yield pa.record_batch([*batch.columns, result], names)
