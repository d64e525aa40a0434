"""Translate one batch of sentences after another, with a system that is opened once."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import replace
from itertools import islice
from typing import TYPE_CHECKING, Any

from hierox_spark.corpus.sentences import Path, read_terms
from hierox_spark.corpus.words import split_line
from hierox_spark.errors import InputError
from hierox_spark.model.features import default_weights, weighs_classes
from hierox_spark.model.latest import followed
from hierox_spark.model.weights import read_weights
from hierox_spark.mt.built import find_built, open_built
from hierox_spark.mt.lm.classes import with_classes
from hierox_spark.mt.system import RuleSource, System
from hierox_spark.mt.text.raw import RawText
from hierox_spark.mt.text.tokens import JOINER, TERM_END
from hierox_spark.mt.translation import Translation, translations
from hierox_spark.runtime.numeric.arrays import Array
from hierox_spark.runtime.progress import log, meter
from hierox_spark.runtime.storage.location import Location
from hierox_spark.settings.options import flag, refuse_unknown
from hierox_spark.settings.pruning import Pruning
from hierox_spark.settings.translating import Reading, Search, Translating

if TYPE_CHECKING:
    from hierox_spark.mt.text.prepared import PreparedText

LINES_PER_LOAD = 10_000
"""The most lines to load the rules for at a time."""

_LINES_WORTH_A_METER = 100
_UNTUNED = "using untuned weights, since the model has none. `hierox evaluate` tunes them."

Sentence = str | Sequence[str]


class Translator:
    """A system, its weights and its text. Translating changes none, so threads may share it."""

    def __init__(
        self,
        system: System[RuleSource],
        text: "RawText | PreparedText",
        weights: Array,
        flags: Mapping[str, Any] = {},
    ) -> None:
        self._system = replace(system, lm=with_classes(system.lm, weighs_classes(weights)))
        self.text, self._weights = text, weights
        self._settings = Translating.take(flags)
        self._glossary = text.glossary(_terms(self._settings.glossary, Reading.take(flags)))

    @staticmethod
    def open(path: Path, flags: Mapping[str, Any]) -> "Translator":
        """Open what `build` or `train` wrote. `flags` are those of `hierox translate`."""
        refuse_unknown(flags, Search, Translating, Reading, Pruning)
        search, pruning = Search.take(flags), Pruning.take(flags)
        folder, file = followed(path), Translating.take(flags).weights
        given = None if file is None else read_weights(Location.of(file))
        if (manifest := find_built(folder)) is not None:
            for name in (*pruning.changed(), *({"lm"} & search.changed().keys())):
                raise InputError(
                    f"{folder}: a built translator has its own grammar and language model. "
                    f"Leave out {flag(name)}."
                )
            system, text, own = open_built(folder, manifest, search)
            return Translator(system, text, own if given is None else given, flags)

        # Arrow takes a while to load, and a built translator does without it.
        from hierox_spark.model.saved_weights import saved_weights
        from hierox_spark.mt.trained import open_trained

        trained = open_trained(folder, pruning, search, Reading.take(flags))
        if given is None:
            saved = saved_weights(trained.grammar.model, pruning, trained.lm.fingerprint)
            if saved is None:
                log.warning(_UNTUNED)
            given = default_weights() if saved is None else read_weights(saved)
        return Translator(trained, trained.grammar.text, given, flags)

    def translate_all(self, sentences: Iterable[Sentence]) -> Iterator[list[Translation]]:
        """Like `translate`, for any number of sentences."""
        rest, done = iter(sentences), 0
        while batch := list(islice(rest, LINES_PER_LOAD)):
            yield from self.translate(batch, done)
            done += len(batch)

    def translate(
        self, sentences: Sequence[Sentence], done: int = 0
    ) -> Iterator[list[Translation]]:
        """Yield the translations of each sentence, best first. `done` came before these."""
        found = self._translations([self.text.tokens(each, self._glossary) for each in sentences])
        if len(sentences) < _LINES_WORTH_A_METER:  # on a terminal, a bar would run into the answer
            yield from found
            return
        with meter("translating", done + len(sentences)) as show:
            for number, each in enumerate(found, done + 1):
                yield each
                show(number)

    def _translations(self, sources: list[list[str]]) -> Iterator[list[Translation]]:
        terms = {
            token: self._glossary.translation(token.removeprefix(JOINER).removesuffix(TERM_END))
            for tokens in sources
            for token in tokens
            if token.endswith(TERM_END)
        }
        decoder = self._system.decoder(sources, terms)
        with_steps = self._settings.derivation or self.text.has_pieces
        found = (
            each
            for block in decoder.blocks(sources, self._weights, self._settings.k_best or 1)
            for each in translations(decoder.table, block, with_steps)
        )
        for source, options in zip(sources, found, strict=True):
            copied = {it.start for it in options[0].derivation or () if it.kind == "pass_through"}
            if (mended := self.text.mended(source, split_line(options[0].text), copied)) != source:
                yield from self._translations([mended])
                continue
            distinct: dict[str, Translation] = {}
            for each in options:
                text = self.text.finished(split_line(each.text), source, terms)
                steps = each.derivation if self._settings.derivation else None
                distinct.setdefault(text, replace(each, text=text, derivation=steps))
            yield list(distinct.values())


def _terms(path: str | None, reading: Reading) -> Iterator[tuple[str, str]]:
    if path is not None:
        for number, pair in enumerate(read_terms(path, **vars(reading)), 1):
            term, translation = (side.strip() for side in pair)
            if term and translation:
                yield term, translation
            elif term or translation:
                raise InputError(
                    f"{Location.of(path)}: entry {number}, {term or translation!r}, has one side "
                    "only. Give a term, a tab and its translation on each line."
                )
