"""A DataFrame or another table in memory, as an input that stands where a file could."""

from collections.abc import Callable, Sequence
from itertools import accumulate
from typing import Any

import pyarrow as pa

from hierox_spark.corpus.files import InputFile
from hierox_spark.corpus.readers.columns import SAMPLE
from hierox_spark.runtime.digests import digest_of
from hierox_spark.runtime.storage.location import Location
from hierox_spark.runtime.storage.tables import TableFile

StoreTable = Callable[[Location], list[TableFile]]
"""Writes the rows of one table below a folder."""


class Frame(InputFile):
    """The whole table. It is read through its `pieces`."""

    def __init__(self, role: str, name: str, store: StoreTable) -> None:
        super().__init__(role, Location(name), 1)
        self._store = store
        self._files: list[TableFile] = []

    def pieces(self, folder: Location) -> list["FramePiece"]:
        """Store the rows below `folder`, and return them in order."""
        self._files = files = self._store(folder)
        before = list(accumulate((file.rows for file in files), initial=0))
        head = [file for file, start in zip(files, before, strict=False) if start < SAMPLE]
        return [FramePiece(self, *each, head) for each in zip(files, before, strict=False)]

    def fingerprint(self) -> dict[str, Any]:
        size = sum(file.size for file in self._files)
        digest = digest_of([file.digest for file in self._files])
        return {"role": self.role, "path": self.name, "bytes": size, "digest": digest}


class FramePiece(InputFile):
    """One `file` of a table, which has so many rows `before` it."""

    def __init__(
        self, whole: Frame, file: TableFile, before: int, head: Sequence[TableFile]
    ) -> None:
        super().__init__(whole.role, whole.location, 1)
        self.file, self.before, self._head = file, before, head

    def head(self) -> pa.Table:
        """Return the first rows of the whole table, by which every piece chooses its columns."""
        return pa.concat_tables(file.read()[:SAMPLE] for file in self._head)[:SAMPLE]
