"""`hierox lm`."""

from typing import Any

import click

from hierox_spark.cli.flags import Command, flags
from hierox_spark.runtime.progress import log
from hierox_spark.settings.translating import Estimation, Reading


@click.command(cls=Command)
@flags(Estimation, Reading, usual=("text", "order", "output"))
def command(**values: Any) -> None:
    """Estimate an n-gram language model, in ARPA or mapped form.

    It uses interpolated modified Kneser-Ney smoothing, and works in memory. For a text too large
    for that, use KenLM's lmplz: any ARPA file will do for translate and evaluate.

    \b
    Examples:
      hierox lm --text train.en --order 4 --output en.arpa
      hierox lm --arpa en.arpa --format mapped --output en.lm
    """
    from hierox_spark.mt.api import train_lm

    counts = train_lm(**values)
    log.info("wrote %s", ", ".join(f"{count:,} {n}-grams" for n, count in enumerate(counts, 1)))
