"""Look at the first pairs of each part of a corpus, before the rest is read."""

from collections.abc import Iterable

from hierox_spark.corpus.likeness import is_crossed, words_in
from hierox_spark.corpus.rows import Rows
from hierox_spark.corpus.signs import SAMPLE_LINES, refuse_odd_pairs
from hierox_spark.corpus.verses import is_range
from hierox_spark.runtime.refusals import refuse_unless
from hierox_spark.settings.corpus import CorpusSettings

_LATER_LINES = 100


Words = tuple[set[str], set[str]]


class FirstLook:
    """Refuses a part that looks wrong, by itself or beside the earlier parts.

    Args:
        seen: files whose first pairs another task looks at.

    Attributes:
        samples: each source file that was looked at, with the first words of both sides.
    """

    def __init__(self, settings: CorpusSettings, raw: bool, seen: Iterable[str] = ()) -> None:
        self._settings, self._raw, self._files = settings, raw, set(seen)
        self._words: Words = set(), set()
        self.samples: list[tuple[str, Words]] = []

    def at(self, source: Rows, target: Rows) -> None:
        """Look at a block, if it is the first of a file."""
        if {source.file, target.file} <= self._files:
            return
        size = _LATER_LINES if self._files else SAMPLE_LINES
        self._files |= {source.file, target.file}
        faulty = {*source.faults, *target.faults}
        joined = is_range(source.columns["source"]) | is_range(target.columns["target"])
        rows = [row for row in range(min(source.size, size)) if not (row in faulty or joined[row])]
        sources = [source.text("source", row) for row in rows]
        targets = [target.text("target", row) for row in rows]
        refuse_odd_pairs((source.file, target.file), (sources, targets), self._settings, self._raw)
        self.samples.append((source.file, (words_in(sources), words_in(targets))))
        self.compare(*self.samples[-1])

    def compare(self, file: str, words: Words) -> None:
        """Refuse a file whose first words are those of the earlier files' other side."""
        if is_crossed(words, self._words):
            refuse_unless(
                self._settings.insist,
                f"{file}: its sides are the other way round from those of the parts before it. "
                "Swap the files or columns, so that all parts have the same source language.",
            )
        for known, new in zip(self._words, words, strict=True):
            known.update(new)
