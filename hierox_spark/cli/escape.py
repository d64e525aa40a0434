"""`hierox escape`."""

from functools import partial
from typing import Any

import click

from hierox_spark.cli.flags import flags
from hierox_spark.exports import FORMATS
from hierox_spark.settings.translating import Reading


@click.command()
@click.argument("model")
@click.option(
    "--format",
    "name",
    type=click.Choice([name for name in FORMATS if name != "jsonl"]),
    required=True,
    help="The decoder.",
)
@click.option(
    "--side",
    type=click.Choice(["source", "target"]),
    default="source",
    show_default=True,
    help="The text's language.",
)
@click.option("--reverse", is_flag=True, help="Undo the escapes, as for a decoder's output.")
@flags(Reading)
def command(model: str, name: str, side: str, reverse: bool, **values: Any) -> None:
    """Spell text as an exported grammar spells its words.

    MODEL is the model or translator that was exported. It reads standard input and
    writes standard output. Use it on the decoder's input and on the language model's text.

    \b
    Example:
      hierox escape model --format moses < test.de | moses -f grammar.moses.ini
    """
    from hierox_spark.corpus.normalising import Normaliser
    from hierox_spark.corpus.sentences import read_lines
    from hierox_spark.corpus.words import split_line
    from hierox_spark.exports import format_named
    from hierox_spark.exports.escaping import Escaper
    from hierox_spark.model.reader import StoredModel
    from hierox_spark.mt.unpacking import tokens_of

    opened, escaping = StoredModel.within(model), format_named(name).escaping
    assert escaping is not None
    words, others = opened.source_words, opened.target_words
    if side == "target":
        words, others = others, words
    escaper = Escaper(escaping, words, others)
    reading = Reading.take(values)
    preparation = None if reverse else opened.manifest.get("preparation")
    prepared = Normaliser(preparation, side, set(words), reading.insist).words
    if opened.translator is not None and not reverse:
        prepared = partial(tokens_of(opened.translator), side)
    for line in read_lines("-", side, last_blanks=True, **vars(reading)):
        if reverse:
            print(" ".join(map(escaper.unescaped, split_line(line))), flush=True)
        else:
            print(" ".join(map(escaper.escaped, prepared(line))), flush=True)
