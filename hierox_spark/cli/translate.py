"""`hierox translate`."""

import json
import sys
from dataclasses import asdict
from typing import Any

import click

from hierox_spark.cli.flags import Command, flags
from hierox_spark.cli.terminal import json_text
from hierox_spark.errors import InputError
from hierox_spark.settings.pruning import Pruning
from hierox_spark.settings.translating import Reading, Search, Translating

_LINES_TO_JUDGE = 10


@click.command(cls=Command)
@click.argument("model")
@flags(Search, Translating, Reading, Pruning, usual=("glossary", "lm", "max_rules"))
def command(model: str, **values: Any) -> None:
    """Translate standard input to standard output.

    MODEL is the output of `hierox build`, which takes raw text and gives finished text; or of
    `hierox train`, which needs --lm, and text that is tokenised as its corpus was. One line comes
    out for each line in, as soon as it is done. With --k-best or --derivation, it is a JSON list
    of translations, best first, with their scores and features.

    \b
    Examples:
      hierox translate de-en < new.de > new.en
      hierox translate model --lm en.arpa < new.de > new.en
    """
    from hierox_spark.cli.batching import batches_as_they_arrive
    from hierox_spark.corpus.sentences import read_input
    from hierox_spark.mt.translator import LINES_PER_LOAD, Translator

    for name in ("lm", "glossary"):
        if values[name] == "-":
            raise InputError(f"standard input holds the text to translate. Give --{name} a file.")
    translator, done = Translator.open(model, values), 0
    first: list[str] = []
    text = read_input(**vars(translator.reading))
    for lines in batches_as_they_arrive(text, LINES_PER_LOAD):
        if done < _LINES_TO_JUDGE and not sys.stdin.isatty():  # a pipe may give them one by one
            first += lines
            translator.text.refuse_if_unlike("standard input", first)
        for found in translator.translate(lines, done):
            if values["k_best"] or values["derivation"]:
                shown = [asdict(each) for each in found]
                if not values["json"]:
                    for each in shown:
                        del each["sentences"]
                print(json.dumps(shown, ensure_ascii=False))
            elif values["json"]:
                print(json_text({"text": found[0].text, "sentences": found[0].sentences}))
            else:
                print(found[0].text)
        sys.stdout.flush()
        done += len(lines)
