"""A grammar with a language model: what `translate`, `evaluate` and `build` decode with."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from typing import Generic, Protocol, TypeVar

from hierox_spark.mt.decoder.batch import Batch
from hierox_spark.mt.decoder.decoder import Decoder
from hierox_spark.mt.decoder.table import RuleTable
from hierox_spark.mt.lm.model import LanguageModel
from hierox_spark.settings.translating import Search


class RuleSource(Protocol):
    """A grammar, however it is stored. `span` is the span limit, if no flag gives another."""

    source_words: list[str]
    target_words: list[str]
    span: int

    def batches(self, sentences: Sequence[list[str]], span_limit: int) -> Iterable[Batch]:
        """Yield at least the rules that match part of a sentence, within the span limit."""


G = TypeVar("G", bound=RuleSource, covariant=True)


@dataclass(frozen=True)
class System(Generic[G]):
    """All that decoding needs, but the weights."""

    grammar: G
    lm: LanguageModel
    search: Search

    def decoder(
        self, sentences: Sequence[list[str]], copies: Mapping[str, list[str]] = {}
    ) -> Decoder:
        """Load the rules that these sentences can use. See `RuleTable` for `copies`."""
        grammar, span = self.grammar, self.search.span_limit or self.grammar.span
        words = grammar.source_words, grammar.target_words
        table = RuleTable(grammar.batches(sentences, span), *words, self.lm, sentences, copies)
        return Decoder(table, self.search, span)
