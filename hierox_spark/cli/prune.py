"""`hierox prune`."""

from typing import Any

import click

from hierox_spark.api import PRUNE_SETTINGS, prune
from hierox_spark.cli.flags import Command, flags


@click.command(cls=Command)
@click.argument("model")
@flags(*PRUNE_SETTINGS, usual=("output", "max_rules"), config=("spark",))
def command(model: str, **values: Any) -> None:
    """Write a smaller model, with only the rules that pruning keeps.

    MODEL is the output of `hierox train`. Every command takes the new model, and its export is
    that of MODEL with the same pruning flags. No Java is needed, unless --master is given.

    \b
    Examples:
      hierox prune model --output small --max-rules 200000
      hierox prune model --output chosen --rules filtered.parquet
    """
    click.echo(prune(model, **values))
