"""`hierox extract`."""

from typing import Any

import click

from hierox_spark.api import EXTRACT_SETTINGS, extract
from hierox_spark.cli.flags import Command, flags


@click.command(cls=Command)
@flags(*EXTRACT_SETTINGS, usual=("source", "target", "links", "output"), config=("spark",))
def command(**values: Any) -> None:
    """Write word tables and phrase pairs as Parquet.

    `hierox train --phrases` learns from them, so several models can share one extraction.

    \b
    Example:
      hierox extract --source train.de --target train.en --links train.links --output phrases
    """
    click.echo(extract(**values))
