"""Score the target sides of rules by themselves, under each language model."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from hierox_spark.model.features import LM_UNKNOWN, LMS, WORDS, with_reaches
from hierox_spark.mt.lm.fragments import append
from hierox_spark.mt.lm.model import LanguageModel
from hierox_spark.mt.lm.ngrams import UNKNOWN
from hierox_spark.mt.lm.trie import Trie
from hierox_spark.runtime.numeric.arrays import Array, Ragged
from hierox_spark.runtime.numeric.jit import inlined

RUNS = np.dtype(
    [
        ("states", "i8", (len(LMS), 3)),  # of the target words before, between and after the holes
        ("swapped", "?"),  # whether the second hole comes first on the target side
    ],
    align=True,
)


class Models(NamedTuple):
    """The model of words, then any of classes. `ids` has a row for each: its id for each word.

    `tries` is padded to one length, so that kernels are compiled once.
    """

    tries: tuple[Trie, ...]
    ids: Array

    @staticmethod
    def of(lm: LanguageModel, words: Sequence[str]) -> "Models":
        """Return the models that `lm` has, for a vocabulary."""
        ids, tries = lm.ids(words), [lm.trie, *(each.trie for each in lm.classes)]
        tries += [lm.trie] * (len(LMS) - len(tries))
        return Models(tuple(tries), np.stack([ids, *(each.classes[ids] for each in lm.classes)]))


def scored(target: Ragged, own: Array, lms: Models) -> tuple[Array, Array]:
    """Return the `RUNS` records of rules, and their `own` features with those of their words."""
    runs = np.zeros(target.size, RUNS)
    features = with_reaches(own)
    _score_targets(lms, target, runs, features)
    return runs, features


@inlined
def _score_targets(lms: Models, target: Ragged, runs: Array, features: Array) -> None:
    """Score each run of target words as a fragment, and fill in the features that follow."""
    for index in range(len(runs)):
        rule, run = runs[index], 0
        for position in range(target.offsets[index], target.offsets[index + 1]):
            symbol = target.values[position]
            if symbol < 0:
                rule.swapped |= run == 0 and symbol == -2
                run += 1
                continue
            features[index, LM_UNKNOWN] += lms.ids[0, symbol] == UNKNOWN
            features[index, WORDS] += 1
            for lm in range(len(lms.ids)):
                state = rule.states[lm, run]
                score, rule.states[lm, run] = append(lms.tries[lm], state, lms.ids[lm, symbol])
                features[index, LMS[lm]] += score
