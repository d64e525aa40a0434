"""The Python API. Each function takes its command's flags as keyword arguments, spelt with `_`."""

import os
from collections.abc import Mapping
from dataclasses import fields
from typing import TYPE_CHECKING, Any

from hierox_spark.config import properties, read_config
from hierox_spark.errors import InputError
from hierox_spark.formats.settings import Exporting
from hierox_spark.model.pruning_settings import Pruning
from hierox_spark.options import Options, refuse_unknown
from hierox_spark.settings import EXTRACT_SETTINGS, TRAIN_SETTINGS
from hierox_spark.summary import Summary

if TYPE_CHECKING:
    from pyspark.sql import SparkSession

    from hierox_spark.pipeline import Request

Path = str | os.PathLike[str]


def extract(
    spark: "SparkSession | None" = None, *, config: Path | None = None, **settings: Any
) -> Summary:
    """Write word tables and phrase pairs, as `hierox extract` does. See `train` for arguments."""
    from hierox_spark import pipeline

    return pipeline.extract(_request(spark, config, settings, EXTRACT_SETTINGS))


def train(
    spark: "SparkSession | None" = None, *, config: Path | None = None, **settings: Any
) -> Summary:
    """Learn a model, as `hierox train` does.

    Args:
        spark: a session to use and leave running. Without one, the running session is used, or
            else one is started and then stopped.
        config: a TOML file of settings. An argument wins over its key.
        settings: such as `source="train.de"` or `max_nonterminals=1`.

    Raises:
        InputError: for bad input or settings.
        HieroxError: for another failure.
    """
    from hierox_spark import training

    return training.train(_request(spark, config, settings, TRAIN_SETTINGS))


def export(model: Path, *, config: Path | None = None, **settings: Any) -> int:
    """Write a grammar, as `hierox export` does, and return its number of rules. Needs no Spark."""
    from hierox_spark.formats import writer
    from hierox_spark.model.reader import Model

    values = _with_config(config, settings, (Exporting, Pruning))
    exporting, pruning = Exporting.take(values), Pruning.take(values)
    return writer.export(Model.open(model), exporting, pruning)


def _with_config(
    config: Path | None,
    settings: Mapping[str, Any],
    groups: tuple[type[Options], ...],
    *tables: str,
) -> dict[str, Any]:
    refuse_unknown(settings, *groups)
    names = [each.name for group in groups for each in fields(group)]
    values = {} if config is None else read_config(os.fspath(config), [*names, *tables])
    return values | {name: value for name, value in settings.items() if value is not None}


def _request(
    spark: "SparkSession | None",
    config: Path | None,
    settings: Mapping[str, Any],
    groups: tuple[type[Options], ...],
) -> "Request":
    from pyspark import SparkContext

    from hierox_spark.pipeline import Request

    # A process has one running context, which the pipeline finds for itself.
    running = SparkContext._active_spark_context
    if spark is not None and (running is None or getattr(spark, "_sc", None) is not running):
        raise InputError(
            "spark must be a running SparkSession, and not one of Spark Connect, which has no "
            "RDDs. Give settings by name."
        )
    values = _with_config(config, settings, groups, "spark")
    return Request(values, dict(properties(values.pop("spark", {}))))
