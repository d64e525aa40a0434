"""`hierox retrain`."""

import json
from typing import Any

import click

from hierox_spark.cli.flags import Command, flags
from hierox_spark.methods.registry import METHODS, TRAINING_SETTINGS, defaults_by_method
from hierox_spark.settings.retraining import Schedule


@click.command(cls=Command)
@flags(
    *TRAINING_SETTINGS,
    Schedule,
    usual=("source", "target", "links", "method", "output"),
    choices={"method": METHODS},
    defaults=defaults_by_method(),
    config=("spark", "export"),
)
def command(**values: Any) -> None:
    """Train and export a new version if the corpus has changed.

    The inputs are folders or patterns with one *, such as s3://bucket/corpus/*.de, and each
    [[export]] table of the config file is one export. `latest` moves only once a version is
    complete. It prints a JSON summary, and starts no Spark if there is nothing to do. The exit
    status is 3 if a version is held back, and 4 if a part has stalled.

    \b
    Example:
      hierox retrain --config conf/retrain.toml
    """
    from hierox_spark.training.retraining.retrain import retrain

    summary = retrain(**values)
    click.echo(json.dumps(summary))
    if summary["status"] == "held":
        _fail(3, "the corpus has shrunk. Restore it, or run once with --max-shrink 1.")
    if summary["stalled"]:
        _fail(4, "a part stays unfinished. Complete or remove it, and any _temporary folder.")


def _fail(status: int, problem: str) -> None:
    click.echo(f"hierox: error: {problem}", err=True)
    raise click.exceptions.Exit(status)
