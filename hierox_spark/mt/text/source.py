"""A sentence as the decoder is given it, and what its translation is to be finished by."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple, Protocol

from hierox_spark.mt.text.placing import Placed


class Vocabulary(Protocol):
    """What a grammar knows of source text."""

    def has_phrase(self, words: Sequence[str]) -> bool:
        """Return whether some rule's source side starts with these words."""


@dataclass(frozen=True)
class Source:
    """Places count whole words, however they are cut.

    Attributes:
        marks: those that were taken out.
        literals: the text of each stand-in among the tokens, by its code point.
        style: "upper" or "title", if the whole sentence was written so.
        shouted: the places of single words in capitals.
        small: the tokens that were written with no capital.
    """

    tokens: list[str]
    marks: Sequence[Placed] = ()
    literals: Mapping[int, str] = field(default_factory=dict)
    style: str = ""
    shouted: frozenset[int] = frozenset()
    is_html: bool = False
    small: frozenset[str] = frozenset()

    @property
    def needs_links(self) -> bool:
        """Whether finishing goes by the derivation."""
        return bool(self.marks or self.shouted)


class Finished(NamedTuple):
    """A translation, the words of both sides, and for each of its own those that it translates."""

    text: str
    source: list[str]
    target: list[str]
    sources: list[set[int]]
