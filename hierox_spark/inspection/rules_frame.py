"""A model's rules as a Spark DataFrame, with a partition for each file.

Executors read the files through fsspec and hand Spark Arrow batches. Spark's own Parquet reader
would need Hadoop's jars for s3://, take brackets in a path for a pattern, and check no checksum.
"""

from functools import partial

from pyspark.sql import DataFrame, SparkSession
from pyspark.sql.pandas.types import from_arrow_schema

from hierox_spark.errors import InputError
from hierox_spark.model.manifest import Manifest, Part
from hierox_spark.model.rules import SCHEMA
from hierox_spark.runtime.spark.frames import Batches, mapped
from hierox_spark.runtime.spark.started import Spark
from hierox_spark.runtime.storage.location import Location


def rules_frame(spark: SparkSession, folder: Location, manifest: Manifest) -> DataFrame:
    """Return the rules. The driver reads none of them."""
    if spark is None:
        raise InputError("spark must be a running SparkSession. Give the one that you use.")
    parts = [Part(**entry) for entry in manifest["tables"]["rules"]]
    with Spark(spark).cluster():
        numbers = spark.range(0, len(parts), 1, len(parts))
        return mapped(numbers, partial(_read, folder.absolute(), parts), from_arrow_schema(SCHEMA))


def _read(folder: Location, parts: list[Part], numbers: Batches) -> Batches:
    for number in [number for batch in numbers for number in batch["id"].to_pylist()]:
        file = parts[number].open(folder)
        for place in range(file.num_row_groups):
            yield from file.read_row_group(place, SCHEMA.names).cast(SCHEMA).to_batches()
