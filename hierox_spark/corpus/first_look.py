"""Look at the first pairs of each part of a corpus, before the rest is read."""

from hierox_spark.corpus.likeness import is_crossed, words_in
from hierox_spark.corpus.rows import Rows
from hierox_spark.corpus.signs import SAMPLE_LINES, refuse_odd_pairs
from hierox_spark.runtime.refusals import refuse_unless
from hierox_spark.settings.corpus import CorpusSettings

_LATER_LINES = 100


class FirstLook:
    """Refuses a part that looks wrong, by itself or beside the earlier parts."""

    def __init__(self, settings: CorpusSettings, raw: bool) -> None:
        self._settings, self._raw = settings, raw
        self._files: set[str] = set()
        self._words: tuple[set[str], set[str]] = set(), set()

    def at(self, source: Rows, target: Rows) -> None:
        """Look at a block, if it is the first of a file."""
        if {source.file, target.file} <= self._files:
            return
        size = _LATER_LINES if self._files else SAMPLE_LINES
        self._files |= {source.file, target.file}
        faulty = {*source.faults, *target.faults}
        rows = [row for row in range(min(source.size, size)) if row not in faulty]
        sources = [source.text("source", row) for row in rows]
        targets = [target.text("target", row) for row in rows]
        refuse_odd_pairs((source.file, target.file), (sources, targets), self._settings, self._raw)
        words = words_in(sources), words_in(targets)
        if is_crossed(words, self._words):
            refuse_unless(
                self._settings.insist,
                f"{source.file}: its sides are the other way round from those of the parts before "
                "it. Swap the files or columns, so that all parts have the same source language.",
            )
        for known, new in zip(self._words, words, strict=True):
            known.update(new)
