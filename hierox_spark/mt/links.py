"""The links between a sentence's tokens and its translation's, from the derivation."""

from collections.abc import Callable, Mapping, Sequence
from functools import cache

from hierox_spark.model.features import FEATURES
from hierox_spark.mt.branches import NONE, child
from hierox_spark.mt.decoder.table import RuleTable
from hierox_spark.mt.translation import Step

Partners = Callable[[str], Mapping[str, float]]
"""Gives for a source word the probability of each word that it is translated by."""

_PROBABILITY = FEATURES.index("p_target_given_source")


def partners_in(table: RuleTable) -> Partners:
    """Return the partners that the rules of one source word show."""

    @cache
    def partners(word: str) -> dict[str, float]:
        found: dict[str, float] = {}
        node = child(table.trie.branches, 0, table.source_ids([[word]]).values[0])
        if node != NONE and (side := table.trie.side[node]) != NONE:
            for rule in range(table.sides[side], table.sides[side + 1]):
                words = [table.target_words[it] for it in table.target.row(rule).tolist()]
                share = 10 ** float(table.features[rule, _PROBABILITY]) / len(words)
                found |= {it: found.get(it, 0) + share for it in words}
        return found

    return partners


def sources_of(steps: Sequence[Step], partners: Partners) -> list[set[int]]:
    """Return for each token of a translation the places of the source tokens that it translates."""

    def below(step: Step) -> list[set[int]]:
        source, at = {}, step.start
        for symbol in step.source:
            if isinstance(symbol, str):
                source[at] = symbol
            at = steps[step.holes[symbol - 1]].stop if isinstance(symbol, int) else at + 1
        words = [symbol for symbol in step.target if isinstance(symbol, str)]
        own, found = iter(_within_a_rule(source, words, partners)), []
        for symbol in step.target:
            if isinstance(symbol, int):
                found += below(steps[step.holes[symbol - 1]])
            else:
                found.append(next(own))
        return found

    return below(steps[0]) if steps else []


def _within_a_rule(
    source: Mapping[int, str], target: Sequence[str], partners: Partners
) -> list[set[int]]:
    """Link the likeliest partners first, and else in order. A word left over gets its best."""

    def likelihood(at: int, place: int) -> float:
        of_a_copy = 1 if source[at] == target[place] else 0
        return partners(source[at]).get(target[place], 0) + of_a_copy

    links: list[set[int]] = [set() for _ in target]
    free, pairs = set(source), [(at, place) for at in source for place in range(len(target))]
    pairs.sort(key=lambda it: -likelihood(*it))
    for at, place in pairs:
        if at in free and not links[place]:
            links[place].add(at)
            free.remove(at)
    for at, place in pairs:
        if not links[place] or (at in free and likelihood(at, place)):
            links[place].add(at)
            free.discard(at)
    return links
