"""`hierox align`."""

from collections.abc import Iterator, Mapping
from typing import Any

import click

from hierox_spark.api import ALIGN_SETTINGS, align
from hierox_spark.cli.flags import Command, flags
from hierox_spark.summary import pairs_line, seconds_line, table_of


@click.command(cls=Command)
@flags(*ALIGN_SETTINGS, usual=("source", "target", "output"), config=("spark",))
def command(**values: Any) -> None:
    """Align the words of a text, and write their links.

    Each line of the text gets a line of Pharaoh links. `hierox train` does this by itself when it
    is given no links.

    \b
    Example:
      hierox align --source train.de --target train.en --output train.links
    """
    figures = align(**values)
    click.echo(table_of(_rows(figures)), err=figures["output"] in ("-", "/dev/stdout"))


def _rows(figures: Mapping[str, Any]) -> Iterator[tuple[str, str]]:
    yield "links", f"{figures['links']:,} in {figures['output']}"
    yield "pairs", pairs_line(figures)
    for name in ("precision", "recall", "AER"):
        if name.lower() in figures:
            yield name, f"{figures[name.lower()]:.2f}"
    yield "seconds", seconds_line(figures["seconds"])
