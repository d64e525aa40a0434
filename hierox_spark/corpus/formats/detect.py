"""Tell a file's format from its role and its first lines, and read it."""

from collections.abc import Iterator, Sequence

from hierox_spark.corpus.files import InputFile
from hierox_spark.corpus.rows import Rows, line_rows
from hierox_spark.corpus.settings import CorpusSettings
from hierox_spark.corpus.text import line_blocks


def read_rows(files: Sequence[InputFile], settings: CorpusSettings) -> Iterator[Rows]:
    """Yield the rows of `files`, one file after another."""
    for file in files:
        yield from line_rows(file.name, line_blocks(file.name, file.chunks(), settings), file.role)
