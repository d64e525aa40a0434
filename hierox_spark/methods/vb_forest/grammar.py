"""The rules that are kept: their words, lexical weights, links and rank."""

import numpy as np

from hierox_spark.rules.keys import Layout, packed, symbols
from hierox_spark.rules.lexicon import BACKWARD, FORWARD, NULL, Lexicon
from hierox_spark.rules.sides import best_of_words, group_maxima, side_ids
from hierox_spark.runtime.numeric.arrays import Array, Ragged, offsets_of
from hierox_spark.runtime.numeric.jit import inlined, kernel

_LEAST_WORD_WEIGHT = 1e-7
_OFTEN = 0.25
_SUPPORT_POWER, _SEEN_ONCE, _COVERAGE = 0.15, 0.5, 0.5


def word_rules(layout: Layout, lexicon: Lexicon, part: int, parts: int) -> Array:
    """Return keys that translate one `part` of the source words, each by its likeliest partner."""
    source, target = lexicon.words
    real = np.flatnonzero((source != NULL) & (target != NULL) & (source % parts == part))
    real = real[np.lexsort((-lexicon.target_given_source[real], source[real]))]
    best = real[np.diff(source[real], prepend=-1) > 0]
    offsets = np.arange(len(best) + 1)
    keys, _ = packed(layout, Ragged(source[best], offsets), Ragged(target[best], offsets))
    return keys


def faithful(layout: Layout, keys: Array, support: Array, lexicon: Lexicon) -> Array:
    """Return which sorted rules to keep, where those of `word_rules` have no support yet.

    A rule that has no target word must drop only words that often go untranslated. A word gets its
    rule from the word tables only if it has no other.
    """
    source, target = (symbols(side, keys) for side in layout)
    size = max(int(lexicon.words[0].max()), source.values.max(initial=0)) + 1
    is_needed = (source.values >= 0) & (lexicon.untranslated(size)[source.values] < _OFTEN)
    needed = np.diff(offsets_of(is_needed)[source.offsets])
    given = np.diff(offsets_of(target.values >= 0)[target.offsets])
    has_other = group_maxima(side_ids(source), support) > 0
    kept: Array = ((given > 0) | (needed == 0)) & ((support > 0) | ~has_other)
    return kept


def lexical_weights_and_links(layout: Layout, keys: Array, lexicon: Lexicon) -> tuple[Array, Array]:
    """Link each word of a rule to its likeliest partner there, unless NULL is likelier.

        lex(e|f) = Π_e max_{f, NULL} w(e|f)

    and likewise lex(f|e), where a word that goes with NULL also costs w(NULL|f). So neither depends
    on the links of any one sentence pair.
    """
    source, target = (symbols(side, keys) for side in layout)
    links = np.zeros((len(keys), layout.link_width), np.uint64)
    return _best_partners(source, target, lexicon, len(layout.target.column), links), links


@kernel
def _best_partners(
    source: Ragged, target: Ragged, lexicon: Lexicon, target_slots: int, links: Array
) -> Array:
    """Return the lexical weights (n, 2), and set the bits of `links`."""
    lexical = np.ones((len(links), 2))
    for rule in range(len(links)):
        f = source.values[source.offsets[rule] : source.offsets[rule + 1]]
        e = target.values[target.offsets[rule] : target.offsets[rule + 1]]
        for way, words, others in ((FORWARD, e, f), (BACKWARD, f, e)):
            for place in range(len(words)):
                if words[place] < 0:
                    continue
                best = max(_weight(lexicon, way, words[place], NULL), _LEAST_WORD_WEIGHT)
                partner = -1
                for other in range(len(others)):
                    if others[other] >= 0:
                        weight = _weight(lexicon, way, words[place], others[other])
                        if weight > best:
                            best, partner = weight, other
                if way == BACKWARD and partner < 0:
                    best *= max(_weight(lexicon, FORWARD, NULL, words[place]), _LEAST_WORD_WEIGHT)
                lexical[rule, way] *= best
                if partner >= 0:
                    i, j = (partner, place) if way == FORWARD else (place, partner)
                    bit = i * target_slots + j
                    links[rule, bit >> 6] |= np.uint64(1) << np.uint64(bit & 63)
    return lexical


@inlined
def _weight(lexicon: Lexicon, way: int, word: int, given: int) -> float:
    """Return w(word | given), or 0 if the two were never linked."""
    f, e = (given, word) if way == FORWARD else (word, given)
    key = (f + 1) << 32 | (e + 1)
    entry = min(int(np.searchsorted(lexicon.keys, key)), len(lexicon.keys) - 1)
    table = lexicon.target_given_source if way == FORWARD else lexicon.source_given_target
    return float(table[entry] * (lexicon.keys[entry] == key))


def rank(source: Ragged, counts: Array, support: Array) -> Array:
    """Return the count: less for a rare rule or one with better rivals, more for a word's best."""
    rivals = (support / group_maxima(side_ids(source), support)) ** _SUPPORT_POWER
    worth: Array = counts * rivals * np.where(support > 1, 1, _SEEN_ONCE)
    return worth + _COVERAGE * best_of_words(source, support, counts)
