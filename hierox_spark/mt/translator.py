"""Translate one batch of sentences after another, with a system that is opened once."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from copy import copy
from dataclasses import replace
from itertools import chain, islice, pairwise
from typing import TYPE_CHECKING, Any

from hierox_spark.corpus.languages import best_fits
from hierox_spark.corpus.sentences import Path, read_terms
from hierox_spark.errors import InputError
from hierox_spark.model.features import PASS_THROUGH, default_weights, weighs_classes
from hierox_spark.model.latest import followed
from hierox_spark.model.weights import named, read_weights
from hierox_spark.mt.built import find_built, open_built
from hierox_spark.mt.decoder.search import Hypotheses
from hierox_spark.mt.decoder.table import RuleTable
from hierox_spark.mt.links import Partners, partners_in, sources_of
from hierox_spark.mt.lm.classes import with_classes
from hierox_spark.mt.system import RuleSource, System
from hierox_spark.mt.text.raw import RawText
from hierox_spark.mt.text.source import Finished, Source
from hierox_spark.mt.text.tokens import JOINER, TERM_END
from hierox_spark.mt.translation import Translation, joined, steps
from hierox_spark.runtime.numeric.arrays import Array, offsets_of
from hierox_spark.runtime.progress import log, meter
from hierox_spark.runtime.storage.location import Location
from hierox_spark.settings.options import flag, refuse_unknown
from hierox_spark.settings.pruning import Pruning
from hierox_spark.settings.translating import Reading, Search, Translating

if TYPE_CHECKING:
    from hierox_spark.mt.text.prepared import PreparedText

LINES_PER_LOAD = 10_000
"""The most lines to load the rules for at a time."""

_TOKENS_PER_LOAD, _LINES_WORTH_A_METER = 300_000, 100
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
        self._settings, self.reading = Translating.take(flags), Reading.take(flags)
        self._glossary = text.glossary(_terms(self._settings.glossary, self.reading))

    @staticmethod
    def open(path: Path, flags: Mapping[str, Any]) -> "Translator":
        """Open what `build` or `train` wrote. `flags` are those of `hierox translate`."""
        refuse_unknown(flags, Search, Translating, Reading, Pruning)
        search, pruning = Search.take(flags), Pruning.take(flags)
        folder, file = followed(path), Translating.take(flags).weights
        given = None if file is None else read_weights(Location.of(file))
        if (manifest := find_built(folder)) is not None:
            if settled := [*pruning.changed(), *(search.changed().keys() & {"lm"})]:
                raise InputError(
                    f"{folder}: a built translator has its own grammar and language model. "
                    f"Leave out {flag(settled[0])}."
                )
            system, text, own = open_built(folder, manifest, search)
            languages = manifest.get("settings", {}).get("languages")
            flags = _with_own_languages(flags, languages, folder)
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

    @property
    def vocabulary(self) -> tuple[list[str], list[str]]:
        """The tokens of the grammar's source and target."""
        return self._system.grammar.source_words, self._system.grammar.target_words

    def with_details(self) -> "Translator":
        """Return a translator whose translations have their `sentences`."""
        other = copy(self)
        other._settings = replace(self._settings, json=True)
        return other

    def texts(self, texts: Iterable[str]) -> list[str]:
        """Translate each text line by line."""
        lines = [text.replace("\r\n", "\n").split("\n") for text in texts]
        found = iter([best.text for best, *_ in self.translate_all(chain(*lines))])
        return ["\n".join(islice(found, len(each))) for each in lines]

    def translate_all(self, sentences: Iterable[Sentence]) -> Iterator[list[Translation]]:
        """Like `translate`, for any number of sentences."""
        rest, done = iter(sentences), 0
        while batch := list(islice(rest, LINES_PER_LOAD)):
            yield from self.translate(batch, done)
            done += len(batch)

    def translate(self, lines: Sequence[Sentence], done: int = 0) -> Iterator[list[Translation]]:
        """Yield the translations of each line, best first. `done` came before these."""
        found = self._lines(lines)
        if len(lines) < _LINES_WORTH_A_METER:  # on a terminal, a bar would run into the answer
            yield from found
            return
        with meter("translating", done + len(lines)) as show:
            for number, each in enumerate(found, done + 1):
                yield each
                show(number)

    def _lines(self, lines: Sequence[Sentence]) -> Iterator[list[Translation]]:
        """A line's k-th translation joins its sentences' k-th, so k-best lists split no line."""
        grammar: Any = self._system.grammar
        as_one = bool(self._settings.k_best)
        parts = chain.from_iterable(
            chain(self.text.parts(line, self._glossary, grammar, as_one), [None]) for line in lines
        )
        line: list[Sequence[Translation | str]] = []
        for batch in _batches(parts):
            found = self._sentences([part for part in batch if isinstance(part, Source)])
            for part in batch:
                if part is None:
                    yield self._joined(line)
                    line = []
                elif part:
                    line.append([part] if isinstance(part, str) else next(found))

    def _joined(self, line: Sequence[Sequence[Translation | str]]) -> list[Translation]:
        ranks = range(max(map(len, line), default=1))
        found = (joined([part[min(rank, len(part) - 1)] for part in line]) for rank in ranks)
        return [it if self._settings.derivation else replace(it, derivation=None) for it in found]

    def _sentences(self, sources: Sequence[Source]) -> Iterator[list[Translation]]:
        tokens = [source.tokens for source in sources]
        terms = {
            token: self._glossary.translation(token.removeprefix(JOINER).removesuffix(TERM_END))
            for token in chain(*tokens)
            if token.endswith(TERM_END)
        }
        decoder, rest = self._system.decoder(tokens, terms), iter(sources)
        partners = partners_in(decoder.table)
        for block in decoder.blocks(tokens, self._weights, self._settings.k_best or 1):
            for rows in pairwise(offsets_of(block.sizes).tolist()):
                yield self._options(next(rest), decoder.table, block, range(*rows), terms, partners)

    def _options(
        self,
        source: Source,
        table: RuleTable,
        found: Hypotheses,
        rows: range,
        terms: Mapping[str, list[str]],
        partners: Partners,
    ) -> list[Translation]:
        """Finish a sentence's hypotheses. If the best shows half a word, decode it again whole."""
        settings, distinct = self._settings, dict[str, Translation]()
        has_links = source.needs_links or settings.json
        for row in rows:
            words = [table.target_words[word] for word in found.words.row(row).tolist()]
            is_copying = self.text.has_pieces and found.features[row, PASS_THROUGH] > 0
            wanted = has_links or is_copying or settings.derivation
            own = steps(table, found.rules.row(row)) if wanted else []
            copied = {step.start for step in own if step.kind == "pass_through"}
            if row == rows[0]:
                mended = self.text.mended(source.tokens, words, copied)
                if mended != source.tokens:
                    return next(self._sentences([replace(source, tokens=mended)]))
            links = sources_of(own, partners) if has_links else None
            done = self.text.finished(source, words, terms, links)
            score, features = float(found.scores[row]), named(found.features[row])
            derivation = own if settings.derivation else None
            details = [_details(done)] if settings.json else []
            translation = Translation(done.text, score, features, derivation, details)
            distinct.setdefault(done.text, translation)
        return list(distinct.values())


def _batches(parts: Iterator[str | Source | None]) -> Iterator[list[str | Source | None]]:
    """However long the lines are, rules are loaded for only so many tokens at a time."""
    batch, tokens = [], 0
    for part in parts:
        batch.append(part)
        tokens += len(part.tokens) if isinstance(part, Source) else 0
        if tokens >= _TOKENS_PER_LOAD:
            yield batch
            batch, tokens = [], 0
    yield batch


def _details(done: Finished) -> dict[str, Any]:
    """A word counts as copied if one that it is linked to is spelt as it is."""
    links = sorted([i, j] for j, sources in enumerate(done.sources) for i in sources)
    return {
        "text": done.text,
        "source": done.source,
        "target": done.target,
        "links": links,
        "copied": sorted({i for i, j in links if done.source[i].lower() == done.target[j].lower()}),
        "dropped": sorted(set(range(len(done.source))) - {i for i, _ in links}),
    }


def _terms(path: str | None, reading: Reading) -> Iterator[tuple[str, str]]:
    if path is None:
        return
    pairs = [(term.strip(), it.strip()) for term, it in read_terms(path, **vars(reading))]
    if not any(map(any, pairs)):
        raise InputError(f"{Location.of(path)}: the glossary is empty. Fill it, or leave it out.")
    for number, (term, translation) in enumerate(pairs, 1):
        if term and translation:
            yield term, translation
        elif term or translation:
            raise InputError(
                f"{Location.of(path)}: entry {number}, {term or translation!r}, has one side "
                "only. Give a term, a tab and its translation on each line."
            )


def _with_own_languages(
    flags: Mapping[str, Any], own: str | None, folder: Location
) -> Mapping[str, Any]:
    """Return the flags with a translator's languages, which choose among those of a file."""
    given = Reading.take(flags).languages
    pairs = zip(own.split(","), given.split(","), strict=False) if own and given else ()
    if not all(best_fits(built, [asked]) for built, asked in pairs):
        raise InputError(
            f"{folder}: this translator is for {own}. Correct --languages, or leave it out."
        )
    return {**flags, "languages": given or own}
