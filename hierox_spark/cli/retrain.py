"""`hierox retrain`."""

import json
from typing import Any

import click

from hierox_spark.api import retrain
from hierox_spark.cli.flags import Command, flags, held_out, with_references
from hierox_spark.cli.terminal import printable
from hierox_spark.methods.registry import METHODS, defaults_by_method
from hierox_spark.retraining.settings import RETRAIN_SETTINGS


@click.command(cls=Command)
@flags(
    *RETRAIN_SETTINGS,
    usual=("source", "target", "links", "method", "build", "output"),
    choices={"method": METHODS},
    defaults=defaults_by_method(),
    config=("spark", "export"),
)
@held_out("dev", "With --build, text and its translation to tune on.  [default: pairs held out]")
@held_out("test", "Text and its translation, to compare versions on.  [default: as for --dev]")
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
    summary = retrain(**with_references(values))
    click.echo(json.dumps(summary))
    if summary["status"] == "held":
        _fail(3, summary["reason"])
    if summary.get("stalled"):
        _fail(4, "a part stays unfinished. Complete or remove it, and any _temporary folder.")


def _fail(status: int, problem: str) -> None:
    click.echo(f"hierox: error: {printable(problem)}", err=True)
    raise click.exceptions.Exit(status)
