"""Hold a corpus on disk as word ids, for more passes. An input may be a pipe."""

import tempfile
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from pathlib import Path

import numpy as np
import xxhash

from hierox_spark.alignment.word_pairs import Text
from hierox_spark.corpus.report import UNALIGNABLE, Report
from hierox_spark.corpus.rows import MAX_ROWS
from hierox_spark.corpus.sieve import Sifted
from hierox_spark.corpus.tokens import Tokens, Vocabulary
from hierox_spark.runtime.numeric.arrays import Array, Ragged
from hierox_spark.runtime.progress import meter
from hierox_spark.runtime.storage.faults import explained


class Spool:
    """One side's sentences, in two scratch files whose names start with `path`."""

    def __init__(self, path: Path) -> None:
        self.vocabulary = Vocabulary()
        self.size = 0
        self._words = 0
        self._files = path.with_suffix(".ids"), path.with_suffix(".offsets")
        self._digests = xxhash.xxh3_128(), xxhash.xxh3_128()
        self._write(np.zeros(0, np.int32), np.zeros(1, np.int64))

    def append(self, tokens: Tokens, keep: Array) -> None:
        """Add all rows. Those not to keep become empty."""
        ids = self.vocabulary.add(tokens, keep).values
        self._write(ids, self._words + np.cumsum(tokens.rows.lengths * keep))
        self.size += len(keep)
        self._words += len(ids)

    def _write(self, *arrays: Array) -> None:
        for path, digest, array in zip(self._files, self._digests, arrays, strict=True):
            digest.update(array.data)
            with explained(str(path), "write"), open(path, "ab") as file:
                file.write(array.data)

    def between(self, start: int, stop: int) -> Ragged:
        """Return the rows from `start` up to `stop`, or up to the end."""
        offsets = np.fromfile(self._files[1], np.int64, stop - start + 1, offset=8 * start)
        first, last = int(offsets[0]), int(offsets[-1])
        ids = np.fromfile(self._files[0], np.int32, last - first, offset=4 * first)
        return Ragged(ids, offsets - first)

    def batches(self) -> Iterator[Ragged]:
        """Yield all rows."""
        return (self.between(start, start + MAX_ROWS) for start in range(0, self.size, MAX_ROWS))

    def lengths(self) -> Array:
        """Return the number of words in each row."""
        return np.diff(np.fromfile(self._files[1], np.int64))

    def frequencies(self) -> Array:
        """Return how often each word occurs."""
        totals = np.zeros(len(self.vocabulary.ids), np.int64)
        for rows in self.batches():
            totals += np.bincount(rows.values, minlength=len(totals))
        return totals

    def digest(self) -> str:
        """Return a digest of the words of all rows, however they were stored or batched."""
        words = xxhash.xxh3_128("\n".join(self.vocabulary.ids).encode())
        return "".join(each.hexdigest() for each in (words, *self._digests))


class BareText:
    """Both sides, in a working `folder`. There is a row for each line, empty if it is skipped."""

    def __init__(self, folder: Path) -> None:
        self.folder = folder
        self.sides = self.source, self.target = Spool(folder / "source"), Spool(folder / "target")

    @staticmethod
    @contextmanager
    def temporary() -> Iterator["BareText"]:
        """Yield an empty text, and delete its folder after."""
        with tempfile.TemporaryDirectory(prefix="hierox-align-") as name:
            yield BareText(Path(name))

    @property
    def size(self) -> int:
        """The number of rows."""
        return self.source.size

    def extend(self, blocks: Iterable[Sifted], report: Report) -> None:
        """Add a corpus, and count in `report` the pairs that are too long."""
        with meter("read pairs") as show:
            for block in blocks:
                fits = block.alignable()
                report.skip(UNALIGNABLE, int((block.keep & ~fits).sum()))
                self.source.append(block.source, fits)
                self.target.append(block.target, fits)
                show(self.size)

    def between(self, start: int, stop: int) -> Text:
        """Return the pairs from `start` up to `stop`, or up to the end."""
        return Text(self.source.between(start, stop), self.target.between(start, stop))

    def key(self, recipe: str) -> str:
        """Return a digest of the text, and of how it is aligned."""
        digests = f"{self.source.digest()} {self.target.digest()} {recipe}"
        return xxhash.xxh3_128_hexdigest(digests.encode())
