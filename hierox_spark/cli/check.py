"""`hierox check`: a corpus's statistics and faults."""

from typing import Any

import click

from hierox_spark.cli.flags import Command, flags
from hierox_spark.errors import InputError
from hierox_spark.settings.corpus import CorpusSettings


@click.command(cls=Command)
@flags(CorpusSettings, usual=("source", "target", "links"), config=())
def command(config: str | None, **values: Any) -> None:
    """Print a corpus's statistics, and its faults by kind.

    It takes the input flags of `hierox train`, or its --config, starts no Spark and aligns nothing.
    It shows the first pairs as it read them, and refuses what training would. The exit status is
    2 if there are faults or a refusal; with --insist it reads on.

    \b
    Example:
      hierox check --source train.de --target train.en --links train.links
    """
    from hierox_spark.corpus.survey import survey

    found = survey(CorpusSettings.take(values if config is None else _with_config(config, values)))
    for line in found.lines():
        click.echo(line)
    if found.fatal is not None:
        raise found.fatal
    if found.faults:
        first = next(iter(found.reader.report.faults.values()))[0]
        raise InputError(
            f"{first}. Faulty pairs in all: {found.faults:,}. Mend them, or train with "
            "--skip-bad-lines."
        )


def _with_config(path: str, values: dict[str, Any]) -> dict[str, Any]:
    """Add the keys of a file, which may be that of any command that reads a corpus."""
    from hierox_spark.methods.registry import TRAINING_SETTINGS
    from hierox_spark.settings.aligning import AlignFiles
    from hierox_spark.settings.building import Building
    from hierox_spark.settings.config import with_config
    from hierox_spark.settings.retraining import Schedule
    from hierox_spark.settings.training import Destination

    groups = *TRAINING_SETTINGS, Destination, Schedule, AlignFiles, Building
    return with_config(path, values, groups, "spark", "export")
