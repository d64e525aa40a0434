"""Describe a corpus and all its faults, without aligning it or stopping at a bad line."""

import logging
import re
from collections.abc import Iterator, Sequence
from dataclasses import replace
from itertools import groupby

import numpy as np

from hierox_spark.corpus.links import pharaoh
from hierox_spark.corpus.reader import CorpusReader
from hierox_spark.corpus.report import Place
from hierox_spark.errors import InputError
from hierox_spark.rules.pairs import Pairs
from hierox_spark.runtime.progress import log
from hierox_spark.settings.corpus import CorpusSettings

_FIRST_PAIRS = 3
_WIDTH = 160
_UNSEEN = re.compile(r"[\x00-\x1f\x7f-\x9f]|[^\S ]")


class Survey:
    """What `survey` found. `fatal` is a fault that no skipping of lines gets past."""

    def __init__(self, reader: CorpusReader) -> None:
        self.reader = reader
        self.pairs = self.links = 0
        # Counts over each side of the usable pairs.
        self._words, self._longest, self._linked = [0, 0], [0, 0], [0, 0]
        self.first_pairs: list[str] = []
        self.warnings: list[str] = []
        self.fatal: InputError | None = None

    @property
    def faults(self) -> int:
        """The number of faults."""
        report = self.reader.report
        return sum(report.skipped[kind] for kind in report.faults) + (self.fatal is not None)

    def lines(self) -> Iterator[str]:
        """Yield the findings as text."""
        report = self.reader.report
        yield _line("pairs read", report.pairs_read)
        yield _line("pairs usable", self.pairs)
        for reason, count in report.skipped.items():
            yield _line(f"skipped: {reason}", count)
        if self.pairs:
            yield from self._statistics()
            yield "\nthe first pairs, as they were read:"
            yield from self.first_pairs
        for reason, places in report.skipped_at.items():
            yield f"\nskipped for {reason}: {report.skipped[reason]:,}"
            yield from _listed(places, report.skipped[reason])
        for kind, examples in report.faults.items():
            yield f"\n{kind}: {report.skipped[kind]:,}"
            yield from (f"  {fault.message}" for fault in examples)
            if more := report.skipped[kind] - len(examples):
                yield f"  and {more:,} more"
        yield from (f"\nwarning: {warning}" for warning in self.warnings)
        if self.fatal is not None:
            yield f"\nthe corpus cannot be used as it is:\n  {self.fatal}"
        if not self.faults:
            yield "\nno line is faulty, but see the warnings" if self.warnings else "\nno faults"

    def add(self, pairs: Pairs) -> None:
        """Count a batch."""
        for row in range(min(pairs.size, _FIRST_PAIRS - self.pairs)):
            self.first_pairs += self._shown(pairs, row)
        self.pairs += pairs.size
        self.links += len(pairs.links.values)
        for side, sentences in enumerate((pairs.source, pairs.target)):
            self._words[side] += len(sentences.values)
            self._longest[side] = max(self._longest[side], int(sentences.lengths.max()))
            linked = np.zeros(len(sentences.values), bool)
            starts = np.repeat(sentences.offsets[:-1], pairs.links.lengths)
            linked[starts + pairs.links.values[:, side]] = True
            self._linked[side] += int(linked.sum())

    def _shown(self, pairs: Pairs, row: int) -> Iterator[str]:
        reader = self.reader
        yield f"  {reader.report.place_of(self.pairs + row)}"
        for name, ids, words in [
            ("source", pairs.source.row(row), reader.source_words),
            ("target", pairs.target.row(row), reader.target_words),
        ]:
            yield f"    {name}  {_visible(' '.join(words[each] for each in ids))}"
        if links := pharaoh(pairs.links.between(row, row + 1)).decode().strip():
            yield f"    links   {_visible(links)}"

    def _statistics(self) -> Iterator[str]:
        yield _line("links", self.links or "none given")
        yield "\n" + _line("", "source", "target")
        yield _line("words", *self._words)
        yield _line("distinct words", len(self.reader.source_words), len(self.reader.target_words))
        yield _line("mean length", *(f"{words / self.pairs:.1f}" for words in self._words))
        yield _line("greatest length", *self._longest)
        if self.links:
            sides = zip(self._linked, self._words, strict=True)
            yield _line("words without a link", *(f"{1 - it / words:.1%}" for it, words in sides))


def survey(settings: CorpusSettings) -> Survey:
    """Read the whole corpus. Its warnings go into the survey, in place of the log."""
    found = Survey(CorpusReader(replace(settings, skip_bad_lines=True)))

    def divert(record: logging.LogRecord) -> bool:
        if record.levelno == logging.WARNING:
            found.warnings.append(record.getMessage())
        return record.levelno != logging.WARNING

    log.addFilter(divert)
    try:
        for pairs in found.reader.batches():
            found.add(pairs)
    except InputError as error:
        found.fatal = error
    finally:
        log.removeFilter(divert)
    return found


def _listed(places: Sequence[Place], count: int) -> Iterator[str]:
    for file, group in groupby(sorted(places), key=lambda place: place.file):
        yield f"  {file}:{', '.join(str(place.line) for place in group)}"
    if more := count - len(places):
        yield f"  and {more:,} more"


def _visible(text: str) -> str:
    """Shorten a sentence, and spell out its control characters and unusual spaces."""
    short = text if len(text) <= _WIDTH else text[:_WIDTH] + "..."
    return _UNSEEN.sub(lambda found: ascii(found[0])[1:-1], short)


def _line(name: str, *values: int | str) -> str:
    cells = (value if isinstance(value, str) else f"{value:,}" for value in values)
    return f"{name:<36}" + "".join(f"{cell:>14}" for cell in cells)
