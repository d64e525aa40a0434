"""Decode on all cores."""

from collections.abc import Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from copy import copy

import numpy as np

from hierox_spark.model.features import LMS
from hierox_spark.mt.decoder.batch import joined_fields
from hierox_spark.mt.decoder.chart import Scorer
from hierox_spark.mt.decoder.cube import MARGIN
from hierox_spark.mt.decoder.ranking import among_best, rank
from hierox_spark.mt.decoder.search import Hypotheses, search
from hierox_spark.mt.decoder.table import RuleTable
from hierox_spark.runtime.numeric.arrays import Array, offsets_of
from hierox_spark.runtime.threads import cores
from hierox_spark.settings.translating import Search

_SENTENCES_AT_ONCE = 16
_SPARE = 3


class Decoder:
    """Translates the sentences that a table was made for. Threads do not change the results."""

    def __init__(self, table: RuleTable, limits: Search, trained_span: int) -> None:
        self.table = table
        self._span_limit = limits.span_limit or trained_span
        self._pop_limit = limits.pop_limit
        self._rule_limit = min(limits.rule_limit, int(np.diff(table.sides).max()))
        self._threads = limits.threads or cores()

    def narrowed(self, weights: Array) -> "Decoder":
        """Return a decoder to tune with near these weights: it ranks far fewer rules."""
        table, other = self.table, copy(self)
        limit = _SPARE * self._rule_limit
        keep = among_best(table.features @ weights.astype(np.float32), table.sides, limit)
        other.table = copy(table)
        other.table.sides = offsets_of(keep)[table.sides]
        other.table.target = table.target.where(keep)
        other.table.runs, other.table.features = table.runs[keep], table.features[keep]
        return other

    def with_half_the_beam(self) -> "Decoder":
        """Return a decoder with half the pop limit."""
        other = copy(self)
        other._pop_limit = (self._pop_limit + 1) // 2
        return other

    def decode(self, sentences: Sequence[list[str]], weights: Array, k: int = 1) -> Hypotheses:
        """Return up to `k` distinct translations of each of one or more sentences."""
        return Hypotheses(*joined_fields(list(self.blocks(sentences, weights, k))))

    def blocks(
        self, sentences: Sequence[list[str]], weights: Array, k: int
    ) -> Iterator[Hypotheses]:
        """Yield the translations of a few sentences at a time, in order."""
        table, tries = self.table, self.table.lms.tries
        ranked = rank(table.features, table.sides, weights, self._rule_limit)
        lm_weights = weights.take(LMS[: len(table.lms.ids)])
        bounds = float(lm_weights[1:].sum()), MARGIN * float(np.abs(lm_weights).sum())
        scorer = Scorer(*ranked, table.runs, table.target, tries, lm_weights, *bounds)
        limits = self._span_limit, self._pop_limit, k
        size = max(min(_SENTENCES_AT_ONCE, len(sentences) // self._threads), 1)

        def block(start: int) -> Hypotheses:
            ids = table.source_ids(sentences[start : start + size])
            return search(scorer, table.features, table.trie, ids, *limits)

        with ThreadPoolExecutor(self._threads) as pool:
            yield from pool.map(block, range(0, len(sentences), size))
