"""A grammar: the rules of a model that pruning keeps, with their probabilities computed again.

They are chosen in one read of the model. Workers apply the tests that a row group can settle alone,
and return a few numbers for each rule that passes. The other tests need only those numbers. The
result holds a bit for each rule and a number for each target side that is kept.
"""

import pickle
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from tempfile import SpooledTemporaryFile
from typing import NamedTuple, TypeVar

import numpy as np

from hierox_spark.errors import InputError
from hierox_spark.model.reader import RowGroup, StoredModel
from hierox_spark.model.rules import Rules
from hierox_spark.model.workers import Threads, Workers
from hierox_spark.rules.patterns import allowed_by
from hierox_spark.rules.sides import group_totals, side_ids
from hierox_spark.rules.significance import surprise
from hierox_spark.rules.text_filter import IndexedText
from hierox_spark.runtime.numeric.arrays import Array
from hierox_spark.settings.pruning import Pruning

T = TypeVar("T")

_HELD_BYTES = 1 << 28

_Candidates = dict[str, Array]
"""Columns of some rules, in order: `place` in the model, `target_id`, `weight`, and for the tests
that need them `rank`, `source` (a number for the side), `seen` and `source_seen`."""


class Grammar:
    """The rules of `model` that `pruning` keeps. `size` is their number.

    Making it reads the rules once, if any may go. Each use reads them once more. See
    `_select` for `among`.
    """

    def __init__(
        self,
        model: StoredModel,
        pruning: Pruning,
        workers: Workers | None = None,
        among: Array | None = None,
    ) -> None:
        self.model, self.selection = model, _select(workers or Threads(model), pruning, among)
        self.size = model.size if self.selection is None else self.selection.size

    def map(self, function: Callable[[Rules], T], text: IndexedText | None = None) -> Iterator[T]:
        """Yield `function` of each batch of rules; with `text`, of those that can match it."""

        def work(group: RowGroup) -> list[T]:
            return [] if (rules := self.rules(group, text)) is None else [function(rules)]

        for results in Threads(self.model).scan("load rules", work):
            yield from results

    def text(
        self, sentences: Sequence[list[str]] | None, span: int | None = None
    ) -> IndexedText | None:
        """Return sentences as `rules` takes them, for rules that cover up to `span` words."""
        words = self.model.source_words
        return None if sentences is None else IndexedText.of(sentences, words, span)

    def rules(self, group: RowGroup, text: IndexedText | None = None) -> Rules | None:
        """Return a row group's kept rules that can match `text`, or None if there is none."""
        keep = self.selection.mask(group) if self.selection else np.ones(group.size, np.bool_)
        if text is not None and keep.any():
            keep &= text.matches(group.side("source"))
        if not keep.any():
            return None
        rules = group.rules().where(keep)
        if self.selection is None:
            return rules
        targets = np.searchsorted(self.selection.target_ids, rules.target_id)
        return replace(
            rules,
            p_target_given_source=rules.weight / group_totals(side_ids(rules.source), rules.weight),
            p_source_given_target=rules.weight / self.selection.target_totals[targets],
        )


class _Selection(NamedTuple):
    """The rules that are kept.

    Attributes:
        size: their number.
        bits: one for each rule of the model.
        target_ids: their distinct target sides, sorted.
        target_totals: the kept weight of each of those.
        weight_before: the weight of all rules, kept or not.
    """

    size: int
    bits: Array
    target_ids: Array
    target_totals: Array
    weight_before: float

    def mask(self, group: RowGroup) -> Array:
        """Return which rules of a row group are kept."""
        return _mask(self.bits, group)


class _Found(NamedTuple):
    """A row group's candidates and weight and, if needed, each rule's target and sightings."""

    candidates: _Candidates
    weight: float
    targets_seen: tuple[Array, Array] | None


@dataclass
class _Survey:
    """The workers' part. Once enough rules are in hand, a later one must rank above `floor`."""

    pruning: Pruning
    ranked_by: str
    among: Array | None
    floor: float | None = None

    def __call__(self, group: RowGroup) -> _Found:
        pruning, kept, targets_seen = self.pruning, np.ones(group.size, np.bool_), None
        rules = {name: group.numbers(name) for name in ("target_id", "weight")}
        rules["place"] = np.arange(group.start, group.stop)
        if self.among is not None:
            kept &= _mask(self.among, group)
        if pruning.min_count is not None:
            kept &= group.numbers("count") >= pruning.min_count
        if pruning.patterns is not None:
            kept &= allowed_by(pruning.patterns, group.side("source"), group.side("target"))
        if pruning.max_translations or pruning.max_rules:
            rules["rank"] = group.numbers(self.ranked_by)
        if pruning.max_translations or pruning.significance is not None:
            rules["source"] = side_ids(group.side("source"))
        if pruning.significance is not None:
            seen = np.ceil(group.numbers("count") * (1 - 1e-9))  # a sum of shares may pass 1
            rules |= {"seen": seen, "source_seen": group_totals(rules["source"], seen)}
            targets_seen = rules["target_id"], seen.astype(np.uint32)
            if pruning.significance == "a+e":  # which no rule that was seen once can reach
                kept &= seen > 1
        if self.floor is not None:
            kept &= rules["rank"] > self.floor
        found = _where(rules, kept)
        if pruning.significance is None:
            found = _best_of_each_source(found, pruning.max_translations)
        return _Found(found, float(rules["weight"].sum()), targets_seen)


def _select(workers: Workers, pruning: Pruning, among: Array | None = None) -> _Selection | None:
    """Return what `pruning` keeps of the workers' model, or None if that is every rule.

    `among` has a bit for each rule, and leaves the others out first.
    """
    model, weights = workers.model, list[float]()
    if among is None and pruning.keeps_all_of(model.size):
        return None

    def scan() -> Iterator[_Found]:
        for found in workers.scan("choose rules", survey):
            weights.append(found.weight)
            yield found

    survey = _Survey(pruning, model.manifest["ranked_by"], among)
    targets = model.manifest["target_id_limit"]
    batches: Iterable[_Candidates] = (found.candidates for found in scan())
    if pruning.significance is not None:
        batches = _significant(scan(), pruning, targets)
    if pruning.max_rules is not None:
        batches = [_best(batches, pruning.max_rules, survey)]
    size, bits = 0, np.zeros(model.size // 8 + 1, np.uint8)
    totals, is_target = np.zeros(targets), np.zeros(targets, np.bool_)
    for rules in batches:
        size += len(places := rules["place"])
        np.add.at(bits, places >> 3, (128 >> (places & 7)).astype(np.uint8))
        np.add.at(totals, rules["target_id"], rules["weight"])
        is_target[rules["target_id"]] = True
    if size == 0:
        raise InputError(f"{model.folder}: this pruning keeps no rule. Prune less.")
    ids = np.flatnonzero(is_target)
    return None if size == model.size else _Selection(size, bits, ids, totals[ids], sum(weights))


def _mask(bits: Array, group: RowGroup) -> Array:
    own = np.unpackbits(bits[group.start // 8 : group.stop // 8 + 1])
    return own[group.start % 8 :][: group.size].view(np.bool_)


def _where(rules: _Candidates, kept: Array) -> _Candidates:
    return rules if kept.all() else {name: column[kept] for name, column in rules.items()}


def _best_of_each_source(rules: _Candidates, most: int | None) -> _Candidates:
    if most is None:
        return rules
    sources = rules.pop("source")
    places = np.empty(len(sources), np.int64)
    order = np.lexsort((-rules["rank"], sources))
    places[order] = np.arange(len(sources)) - np.searchsorted(sources, sources)
    return _where(rules, places < most)


def _significant(found: Iterable[_Found], pruning: Pruning, targets: int) -> Iterator[_Candidates]:
    """The test needs each target side's total, so candidates wait, on disk if they are many."""
    by_target, groups = np.zeros(targets), 0
    with SpooledTemporaryFile(_HELD_BYTES) as waiting:
        for candidates, _, targets_seen in found:
            assert targets_seen is not None
            np.add.at(by_target, targets_seen[0], targets_seen[1].astype(np.float64))
            pickle.dump(candidates, waiting)
            groups += 1
        total = max(float(by_target.sum()), 1.0)
        threshold = pruning.significance_threshold(total)
        waiting.seek(0)
        for _ in range(groups):
            rules = pickle.load(waiting)
            counts = rules.pop("seen"), rules.pop("source_seen"), by_target[rules["target_id"]]
            rules = _where(rules, surprise(*counts, total) > threshold)
            yield _best_of_each_source(rules, pruning.max_translations)


def _best(batches: Iterable[_Candidates], size: int, survey: _Survey) -> _Candidates:
    """Return the `size` highest ranked rules. Of equals, the first in the model's order stay."""
    held, count = list[_Candidates](), 0
    for rules in batches:
        held.append(rules if survey.floor is None else _where(rules, rules["rank"] > survey.floor))
        if (count := count + len(held[-1]["rank"])) >= 2 * size:
            held, count = [_highest(held, size)], size
            survey.floor = float(held[0]["rank"].min())
    return _highest(held, size)


def _highest(batches: list[_Candidates], size: int) -> _Candidates:
    rules = {name: np.concatenate([each[name] for each in batches]) for name in batches[0]}
    if len(ranks := rules["rank"]) <= size:
        return rules
    cutoff = np.partition(ranks, -size)[-size]
    kept = ranks > cutoff
    kept[np.flatnonzero(ranks == cutoff)[: size - int(kept.sum())]] = True
    return _where(rules, kept)
