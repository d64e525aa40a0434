"""`hierox train`."""

from typing import Any

import click

from hierox_spark.api import train
from hierox_spark.cli.flags import Command, flags
from hierox_spark.methods.registry import METHODS, TRAINING_SETTINGS, defaults_by_method
from hierox_spark.settings.training import BEST_METHOD, Closing, Destination


@click.command(cls=Command)
@flags(
    *TRAINING_SETTINGS,
    Destination,
    Closing,
    usual=("source", "target", "links", "method", "output"),
    choices={"method": METHODS},
    defaults=defaults_by_method(),
    config=("spark",),
)
def command(**values: Any) -> None:
    """Learn a model from text or from phrase pairs.

    If it is interrupted, the same command goes on from its last checkpoint.

    \b
    Example:
      hierox train --source train.de --target train.en --method vb-forest --output model
    """
    summary = train(**values)
    click.echo(summary)
    is_from_text = all(entry["role"] != "phrases" for entry in summary.manifest["inputs"])
    if summary.manifest["settings"]["method"] == "vb" and is_from_text:
        click.echo(f"For a smaller grammar that translates better, use --method {BEST_METHOD}.")
