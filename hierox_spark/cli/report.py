"""`hierox report`."""

from typing import Any

import click

from hierox_spark.cli.flags import flags
from hierox_spark.settings.reporting import Reporting


@click.command()
@click.argument("model")
@flags(Reporting)
def command(model: str, **values: Any) -> None:
    """Describe a model in one HTML file that works offline.

    The page charts training by iteration, the rules that each --min-count keeps, rule shapes and
    reordering patterns, and the time of each stage. It has the top rules in a searchable table,
    with their links drawn. BLEU against size is drawn from what `hierox evaluate` has measured.
    The file is under 5 MB. MODEL is the folder or URL of a model or a built translator. No Java is
    needed.

    \b
    Examples:
      hierox report model --output model.html
      hierox report model --compare baseline --output both.html
    """
    from hierox_spark.inspection.report.writer import write_report

    write_report(model, **values)
