"""`hierox lexicon`."""

import csv
import re
import sys

import click

_MISREAD = re.compile(r"\s*(?:[=+\-@'\d]|(?:true|false)\Z)", re.IGNORECASE)
"""What a spreadsheet would take for a formula, a number, a date or a truth value."""


@click.command()
@click.argument("model")
@click.option(
    "--min-count",
    type=click.FloatRange(min=0),
    default=0.5,
    show_default=True,
    help="Leave out the translations with a lower count.",
)
def command(model: str, min_count: float) -> None:
    """Print a list of words and their translations, as TSV.

    MODEL is a model, a translator or a retraining folder. A word that a spreadsheet would not take
    for text gets an apostrophe before it. No Java is needed.

    \b
    Example:
      hierox lexicon de-en --min-count 2 > words.tsv
    """
    from hierox_spark.model.reader import StoredModel
    from hierox_spark.mt.word_list import Entry, word_list

    entries = word_list(StoredModel.within(model))
    table = csv.writer(sys.stdout, "excel-tab", lineterminator="\n")
    table.writerow(Entry._fields)
    for source, target, count, *probabilities in entries:
        if count >= min_count:
            words = [f"'{word}" if _MISREAD.match(word) else word for word in (source, target)]
            table.writerow([*words, f"{count:.2f}", *(f"{it:.4f}" for it in probabilities)])
