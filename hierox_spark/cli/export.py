"""`hierox export`."""

from typing import Any

import click

from hierox_spark.api import EXPORT_SETTINGS, export
from hierox_spark.cli.flags import Command, flags
from hierox_spark.exports import FORMATS
from hierox_spark.runtime.allocator import keep_freed_memory


@click.command(cls=Command)
@click.argument("model")
@flags(
    *EXPORT_SETTINGS,
    usual=("format", "output", "max_rules"),
    choices={"format": FORMATS},
    config=("spark",),
)
def command(model: str, **values: Any) -> None:
    """Write a model's grammar for a decoder.

    MODEL is the output of `hierox train`; or of `hierox build`, whose own rules, language model,
    weights and span limit are written. The glue grammar and a starter configuration go beside the
    grammar. The phrase probabilities are computed again over the rules that pruning keeps, before
    --filter. No Java is needed, unless --master is given.

    \b
    Example:
      hierox export model --format cdec --output grammar.cdec.gz --max-rules 200000
    """
    keep_freed_memory()
    export(model, **values)
