"""`hierox build`."""

from collections.abc import Iterator
from typing import Any

import click

from hierox_spark.api import build
from hierox_spark.cli.flags import Command, flags, held_out, with_references
from hierox_spark.cli.terminal import json_text, printable
from hierox_spark.settings.building import BUILD_SETTINGS
from hierox_spark.settings.translating import METRICS


@click.command(cls=Command)
@flags(*BUILD_SETTINGS, usual=("source", "target", "bitext", "languages", "lm_text", "output"))
@held_out("dev", "Raw text and its translation, to tune on.  [default: pairs held out]")
@held_out("test", "Raw text and its translation, to score.  [default: pairs held out]")
@click.option("--json", "as_json", is_flag=True, help="Print one JSON object.")
def command(as_json: bool, **values: Any) -> None:
    """Build a translator from raw parallel text.

    It prepares the text, aligns it, learns and prunes a grammar, makes a language model, tunes and
    scores. If it is interrupted, the same command goes on from its last step. `hierox translate`
    then needs nothing but the folder.

    \b
    Example:
      hierox build --source train.de --target train.en --languages de,en --output de-en
    """
    report = build(**with_references(values))
    print(json_text(report) if as_json else "\n".join(_lines(report)))


def _lines(report: dict[str, Any]) -> Iterator[str]:
    yield f"{'translator':<13}{printable(report['output'])}"
    left_out = report["pairs_in_dev_or_test"]
    remark = f", without {left_out:,} that are in dev or test" if left_out else ""
    if low := report.get("pairs_under_min_score"):
        remark += f", without {low:,} under --min-score"
    yield f"{'pairs':<13}{report['pairs']:,}{remark}"
    yield f"{'rules':<13}{report['rules']:,}, over spans of up to {report['span_limit']} words"
    yield "units        {units}, with {order}-grams, tuned for {metric}".format_map(report)
    for name, prefix in (("dev", "dev_"), ("test", "")):
        bleu, chrf, words = (report[prefix + key] for key in METRICS)
        scores = f"BLEU {bleu:.2f}, chrF {chrf:.2f}, word accuracy {words:.2f}"
        yield f"{name:<13}{scores}, on {report[prefix + 'sentences']:,} sentences"
    if "character_bleu" in report:
        yield f"{'':<13}BLEU {report['character_bleu']:.2f} by characters"
    for sample in report["samples"]:
        yield ""
        yield from (f"{name:<13}{printable(text)}" for name, text in sample.items())
