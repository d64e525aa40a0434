"""BLEU's sufficient statistics over word ids. Reported scores come from sacrebleu instead."""

from typing import NamedTuple

import numpy as np

from hierox_spark.runtime.numeric.arrays import Array, Ragged
from hierox_spark.runtime.numeric.jit import inlined, kernel

ORDER = 4
COLUMNS = 2 * ORDER + 1
_SHARPNESS = 200.0


class References(NamedTuple):
    """Sentence s is translated by the rows of `words` from `offsets[s]` up to `offsets[s + 1]`."""

    words: Ragged
    offsets: Array


@kernel
def ngram_statistics(words: Ragged, sentence: Array, references: References) -> Array:
    """Return each hypothesis's matches for n = 1 to 4, its totals, and the reference length.

        m_n = Σ_{n-grams g} min(count of g in the hypothesis, greatest count of g in a reference)

    Hypothesis h translates `sentence[h]`. Of several references, the nearest in length counts.
    The result is (n_hypotheses, `COLUMNS`).
    """
    statistics = np.zeros((len(sentence), COLUMNS), np.float32)
    values, offsets = references.words
    used, matched = np.empty(len(values), np.bool_), np.empty(len(words.values), np.bool_)
    for row, index in enumerate(sentence):
        hypothesis = words.values[words.offsets[row] : words.offsets[row + 1]]
        own = range(references.offsets[index], references.offsets[index + 1])
        for n in range(1, ORDER + 1):
            for here in range(len(hypothesis)):
                matched[here] = False
            for each in own:
                reference = values[offsets[each] : offsets[each + 1]]
                statistics[row, n - 1] += _new_matches(hypothesis, reference, n, used, matched)
            statistics[row, ORDER + n - 1] = max(0, len(hypothesis) - n + 1)
        nearest = offsets[own.start + 1] - offsets[own.start]
        for each in own:
            length = offsets[each + 1] - offsets[each]
            if (abs(length - len(hypothesis)), length) < (abs(nearest - len(hypothesis)), nearest):
                nearest = length
        statistics[row, -1] = nearest
    return statistics


@inlined
def _new_matches(hypothesis: Array, reference: Array, n: int, used: Array, matched: Array) -> int:
    """Pair n-grams with equal ones of the reference. Count those that were not `matched` yet."""
    for there in range(len(reference)):
        used[there] = False
    count = 0
    for here in range(len(hypothesis) - n + 1):
        for there in range(len(reference) - n + 1):
            same = 0
            while same < n and hypothesis[here + same] == reference[there + same]:
                same += 1
            if same == n and not used[there]:
                count += not matched[here]
                used[there] = matched[here] = True
                break
    return count


def log_bleu(statistics: Array) -> tuple[float, Array]:
    """Return a smooth log BLEU of summed statistics, and its gradient with respect to them.

        Σ_n log((m_n + 1) / (c_n + 1)) / 4 - softplus(s · (r / c_1 - 1)) / s

    The second term tends to the log of the brevity penalty as s grows.
    """
    matches, totals = statistics[:ORDER] + 1, statistics[ORDER:-1] + 1
    ratio = (statistics[-1] + 1) / totals[0]
    softplus = np.logaddexp(0, _SHARPNESS * (ratio - 1))
    shortness = -np.expm1(-softplus) / totals[0]
    gradient = np.concatenate([1 / matches / ORDER, -1 / totals / ORDER, [-shortness]])
    gradient[ORDER] += shortness * ratio
    return float(np.log(matches / totals).mean() - softplus / _SHARPNESS), gradient


def smooth_bleu(statistics: Array) -> float:
    """Return the BLEU of `log_bleu`, out of 100."""
    return 100 * float(np.exp(log_bleu(statistics)[0]))


def log_length_ratio(statistics: Array) -> float:
    """Return the log of the translations' length over the references', from summed statistics."""
    return float(np.log((statistics[ORDER] + 1) / (statistics[-1] + 1)))
