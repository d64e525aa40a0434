"""Open a built translator for the commands that inspect or export its grammar."""

from functools import partial

import numpy as np

from hierox_spark.corpus.words import split_line
from hierox_spark.errors import InputError
from hierox_spark.model.reader import StoredModel
from hierox_spark.model.translators import Tokens, TranslatorFolder, Tuned
from hierox_spark.mt.built import open_built
from hierox_spark.mt.mapped import read_mapped
from hierox_spark.mt.text.raw import RawText
from hierox_spark.mt.text.tokens import JOINER, SPACE
from hierox_spark.rules.hashes import rule_hashes
from hierox_spark.runtime.numeric.arrays import Ragged
from hierox_spark.settings.translating import Search


def tokens_of(translator: TranslatorFolder) -> Tokens:
    """Return what prepares text as the translator does."""
    return partial(_tokens, open_built(*translator, Search()).text)


def _tokens(text: RawText, side: str, line: str) -> list[str]:
    """Text with the tokeniser's own marks is in tokens already, as `show` prints them."""
    if JOINER in line or SPACE in line:
        return split_line(line)
    return (text.source if side == "source" else text.target).tokens(line)


def tuned_of(translator: TranslatorFolder) -> Tuned:
    """Return what `export` takes from the translator."""
    folder, manifest = translator
    system, text, weights = open_built(folder, manifest, Search())
    model = StoredModel.open(translator.grammar())
    if model.vocabulary.words != (system.grammar.source_words, system.grammar.target_words):
        raise InputError(
            f"{model.folder}: this is not the grammar that the translator was made from. "
            "Restore it from a copy, or finish the build that replaced it."
        )
    arrays = read_mapped(folder / manifest["files"]["grammar"], "grammar").arrays
    source, target = (Ragged(arrays[it], arrays[f"{it}_offsets"]) for it in ("source", "target"))
    sides = np.repeat(np.arange(source.size), np.diff(arrays["sides"]))
    rules = rule_hashes(source.take(sides), target)
    lm = folder / manifest["files"]["lm"]
    return Tuned(lm, weights, system.grammar.span, rules, partial(_tokens, text))
