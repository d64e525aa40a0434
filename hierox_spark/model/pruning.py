"""A grammar: the rules of a model that pruning keeps, with their probabilities computed again."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from typing import TypeVar

import numpy as np

from hierox_spark.model.reader import RowGroup, StoredModel
from hierox_spark.model.rules import Rules
from hierox_spark.model.selection import select
from hierox_spark.model.workers import Threads, Workers
from hierox_spark.rules.sides import group_totals, side_ids
from hierox_spark.rules.text_filter import IndexedText
from hierox_spark.runtime.numeric.arrays import Array
from hierox_spark.settings.pruning import Pruning

T = TypeVar("T")


class Grammar:
    """The rules of `model` that `pruning` keeps. `size` is their number.

    Making it reads the rules once, if any may go. Each use reads them once more. See
    `select` for `among`.
    """

    def __init__(
        self,
        model: StoredModel,
        pruning: Pruning,
        workers: Workers | None = None,
        among: Array | None = None,
    ) -> None:
        self.model, self.selection = model, select(workers or Threads(model), pruning, among)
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
        return (
            None if sentences is None else IndexedText.of(sentences, self.model.source_words, span)
        )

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
        return replace(
            rules,
            p_target_given_source=rules.weight / group_totals(side_ids(rules.source), rules.weight),
            p_source_given_target=rules.weight / self.selection.totals(rules.target_id),
        )
