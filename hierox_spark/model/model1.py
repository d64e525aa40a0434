"""Score a rule's two sides by IBM Model 1, which takes no account of the rule's links.

Lexical weights trust the links of the one sentence pair that a rare rule came from. This does not.
"""

import numpy as np

from hierox_spark.rules.lexicon import NULL, Lexicon
from hierox_spark.runtime.numeric.arrays import Array, Ragged, offsets_of
from hierox_spark.runtime.numeric.jit import inlined

FLOOR = 1e-4


class Model1:
    """A model's table of w(e|f), with a row for NULL and then one for each source word."""

    def __init__(self, lexicon: Lexicon, source_words: int, target_words: int) -> None:
        source, target = lexicon.words
        sizes = np.bincount(source - NULL, minlength=source_words + 1)
        self._rows = Ragged(target.astype(np.int32), offsets_of(sizes))
        self._values, self._target_words = lexicon.target_given_source, target_words
        self.untranslated = lexicon.untranslated(source_words)

    def scores(self, source: Ragged, target: Ragged, sides: Array) -> Array:
        """Return Σ_e log10(FLOOR + Σ_f w(e|f)) for each rule, where f may also be NULL.

        Rules with one number in `sides` have the same source side.
        """
        out, latest = np.zeros(target.size), np.empty(self._target_words)
        latest_side = np.full(self._target_words, -1)
        _add_scores(self._rows, self._values, source, target, sides, latest_side, latest, out)
        return out


@inlined
def _add_scores(
    rows: Ragged,
    values: Array,
    source: Ragged,
    target: Ragged,
    sides: Array,
    latest_side: Array,
    latest: Array,
    out: Array,
) -> None:
    """The rules of a side share most of their words, so each word's `latest` term is kept."""
    for rule in range(len(out)):
        for word in target.values[target.offsets[rule] : target.offsets[rule + 1]]:
            if word < 0:
                continue
            if latest_side[word] != sides[rule]:
                total = FLOOR + _looked_up(rows, values, NULL, word)
                for given in source.values[source.offsets[rule] : source.offsets[rule + 1]]:
                    if given >= 0:
                        total += _looked_up(rows, values, given, word)
                latest_side[word], latest[word] = sides[rule], np.log10(total)
            out[rule] += latest[word]


@inlined
def _looked_up(rows: Ragged, values: Array, given: int, word: int) -> float:
    """Return w(word|given)."""
    start, stop = rows.offsets[given - NULL], rows.offsets[given - NULL + 1]
    entry = start + np.searchsorted(rows.values[start:stop], word)
    return float(values[entry]) if entry < stop and rows.values[entry] == word else 0.0
