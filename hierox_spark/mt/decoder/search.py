"""Decode a block of sentences into flat arrays."""

from typing import NamedTuple

import numpy as np

from hierox_spark.model.features import FIRST_OF_A_SPAN, LMS
from hierox_spark.mt.branches import NONE
from hierox_spark.mt.decoder.chart import DERIVATION, Chart, Scorer
from hierox_spark.mt.decoder.cube import fill_chart
from hierox_spark.mt.decoder.kbest import extend_list
from hierox_spark.mt.decoder.matching import SourceTrie, matches
from hierox_spark.mt.lm.fragments import empty_memo
from hierox_spark.runtime.numeric.arrays import Array, Ragged
from hierox_spark.runtime.numeric.jit import kernel

_FIRST_CHART_SIZE = 1 << 14


class Hypotheses(NamedTuple):
    """The translations of some sentences, best first, with `sizes[s]` of them for sentence s.

    `rules` lists each derivation from the top, with a rule's holes after it in target order. An
    empty sentence has one translation, of no words and no rules.
    """

    sizes: Array
    scores: Array
    features: Array
    words: Ragged
    rules: Ragged


@kernel
def search(
    scorer: Scorer,
    rule_features: Array,
    trie: SourceTrie,
    sentences: Ragged,
    span_limit: int,
    pop_limit: int,
    k: int,
) -> Hypotheses:
    """Return up to `k` distinct translations of each sentence."""
    sizes = np.zeros(len(sentences.offsets) - 1, np.int64)
    scores = np.zeros(len(sizes) * k)
    features = np.zeros((len(scores), rule_features.shape[1]))
    ends = np.zeros((2, len(scores) + 1), np.int64)
    words, rules = [0][:0], [0][:0]  # empty lists whose type numba can tell
    used, width, queue = np.zeros(1, np.int64), np.zeros(1, np.int64), np.empty(pop_limit, np.int64)
    memo = empty_memo(len(scorer.lm_weights))
    chart = Chart(np.empty(_FIRST_CHART_SIZE, DERIVATION), used, queue, width, memo)
    row = 0
    for index in range(len(sizes)):
        sentence = sentences.values[sentences.offsets[index] : sentences.offsets[index + 1]]
        chart, best = _parse(scorer, chart, trie, sentence, span_limit, k)
        derivations = chart.derivations
        while sizes[index] == 0 or (best >= 0 and sizes[index] < k):
            if best != NONE:
                scores[row] = derivations[best].score
                _read(scorer.target, rule_features, derivations, best, features[row], words, rules)
                best = derivations[best].next
            sizes[index] += 1
            row += 1
            ends[0, row], ends[1, row] = len(words), len(rules)
    return Hypotheses(
        sizes,
        scores[:row],
        features[:row],
        Ragged(np.array(words, np.int32), ends[0, : row + 1]),
        Ragged(np.array(rules, np.int32), ends[1, : row + 1]),
    )


@kernel
def _parse(
    scorer: Scorer, chart: Chart, trie: SourceTrie, sentence: Array, span_limit: int, k: int
) -> tuple[Chart, int]:
    """Return the chart, or a larger one if need be, and the head of the k-best list."""
    if len(sentence) == 0:
        return chart, NONE
    span_limit = min(span_limit, len(sentence))
    found = matches(trie, sentence, span_limit)
    cells = np.empty(len(sentence) * span_limit, np.int64)
    prefixes = np.empty(len(sentence), np.int64)
    while True:
        chart.used[0] = 0
        goal = fill_chart(scorer, chart, found, cells, prefixes)
        if goal != NONE and extend_list(scorer.target, chart, goal, k):
            return chart, goal
        larger = np.empty(4 * len(chart.derivations), DERIVATION)
        chart = Chart(larger, chart.used, chart.queue, chart.width, chart.memo)


@kernel
def _read(
    target: Ragged,
    rule_features: Array,
    derivations: Array,
    top: int,
    features: Array,
    words: list[int],
    rules: list[int],
) -> None:
    """Add up a derivation's features, and append its words and its rules."""
    stack = [~top]  # words stand for themselves, and derivations are complemented
    while stack:
        entry = stack.pop()
        if entry >= 0:
            words.append(entry)
            continue
        derivation = derivations[~entry]
        rule = derivation.rule
        rules.append(rule)
        for lm, feature in enumerate(LMS):
            features[feature] += derivation.joins[lm]
        for feature in range(len(features)):
            times = derivation.width if feature >= FIRST_OF_A_SPAN else 1
            features[feature] += times * rule_features[rule, feature]
        for position in range(target.offsets[rule + 1] - 1, target.offsets[rule] - 1, -1):
            symbol = target.values[position]
            hole = derivation.first if symbol == -1 else derivation.second
            stack.append(symbol if symbol >= 0 else ~hole)
