"""`hierox translate`."""

import json
from dataclasses import asdict
from typing import Any

import click

from hierox_spark.cli.flags import flags
from hierox_spark.model.pruning_settings import Pruning
from hierox_spark.mt.settings import Search, Translating


@click.command("translate")
@click.argument("model")
@flags(Search, Translating, Pruning)
def command(model: str, **values: Any) -> None:
    """Translate tokenised text from standard input to standard output.

    One line comes out for each line in. With --k-best or --derivation, it is a JSON list of
    translations, best first, with their scores and features.
    """
    from hierox_spark.corpus.text import read_sentences
    from hierox_spark.mt.api import translate

    for found in translate(model, read_sentences("-"), **values):
        if values["k_best"] or values["derivation"]:
            print(json.dumps([asdict(each) for each in found], ensure_ascii=False))
        else:
            print(found[0].text)
