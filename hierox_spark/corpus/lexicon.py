"""Moses' word translation tables: `e f w(e|f)` in lex.f2e, and `f e w(f|e)` in lex.e2f."""

from array import array
from collections.abc import Iterator, Mapping, Sequence

import numpy as np

from hierox_spark.corpus.files import InputFile
from hierox_spark.corpus.report import quoted
from hierox_spark.corpus.text import WORD, numbered_lines
from hierox_spark.errors import InputError
from hierox_spark.rules.lexicon import NULL, Lexicon, word_keys
from hierox_spark.runtime.numeric.arrays import Array
from hierox_spark.settings.corpus import CorpusSettings


def read_moses_tables(
    f2e: Sequence[InputFile],
    e2f: Sequence[InputFile],
    source_ids: Mapping[str, int],
    target_ids: Mapping[str, int],
    settings: CorpusSettings,
) -> Lexicon:
    """Return the entries whose words are known. A probability is NaN if its file lacks it."""
    forward, target_given_source = _table(f2e, target_ids, source_ids, settings)
    backward, source_given_target = _table(e2f, source_ids, target_ids, settings)
    pairs = np.concatenate([forward[:, ::-1], backward])
    keys, places = np.unique(word_keys(pairs[:, 0], pairs[:, 1]), return_inverse=True)
    probabilities = np.full((2, len(keys)), np.nan)
    probabilities[0, places[: len(forward)]] = target_given_source
    probabilities[1, places[len(forward) :]] = source_given_target
    return Lexicon(keys, *probabilities)


def _table(
    files: Sequence[InputFile],
    predicted: Mapping[str, int],
    given: Mapping[str, int],
    settings: CorpusSettings,
) -> tuple[Array, Array]:
    """Return the (predicted, given) ids of the entries whose words are known, and their values."""
    predicted, given = {**predicted, "NULL": NULL}, {**given, "NULL": NULL}
    ids, values, mirrored = array("q"), array("d"), 0
    for first, second, probability in _entries(files, settings):
        if first in predicted and second in given:
            ids.extend((predicted[first], given[second]))
            values.append(probability)
        mirrored += first in given and second in predicted
    if not values or mirrored > 2 * len(values):
        raise InputError(
            f"{files[0].name}: its words do not match the corpus. Lines of --lex-f2e are 'target "
            "source probability', and lines of --lex-e2f 'source target probability'."
        )
    return np.array(ids).reshape(-1, 2), np.array(values)


def _entries(
    files: Sequence[InputFile], settings: CorpusSettings
) -> Iterator[tuple[str, str, float]]:
    for file in files:
        for number, line in numbered_lines(file, settings):
            if not (words := WORD.findall(line)):
                continue
            try:
                first, second, probability = words
                is_entry = 0 <= float(probability) <= 1
            except ValueError:
                is_entry = False
            if not is_entry:
                raise InputError(
                    f"{file.name}:{number}: expected two words and a probability, not "
                    f"{quoted(line)}. Mend the line."
                )
            if settings.lowercase and any(it not in (it.lower(), "NULL") for it in (first, second)):
                raise InputError(f"{file.name}: it has capitals. Leave out --lowercase.")
            yield first, second, float(probability)
