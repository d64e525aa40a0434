"""Parquet and Arrow: one row a pair. Messages give the row's number, from 1, in place of a line."""

import tempfile
from collections.abc import Iterable, Iterator
from contextlib import contextmanager, suppress
from dataclasses import replace
from typing import Any

import pyarrow as pa

from hierox_spark.corpus.files import InputFile
from hierox_spark.corpus.formats import table_format
from hierox_spark.corpus.frames import FramePiece
from hierox_spark.corpus.readers.cells import is_text, phrase_rows, rows_of
from hierox_spark.corpus.readers.columns import SAMPLE
from hierox_spark.corpus.readers.records import RecordReader
from hierox_spark.corpus.rows import Rows, peeked
from hierox_spark.errors import InputError
from hierox_spark.runtime.storage.faults import explained
from hierox_spark.runtime.storage.tables import BATCH_ROWS
from hierox_spark.settings.corpus import CorpusSettings
from hierox_spark.settings.options import flag


def columnar_rows(
    kind: str, file: InputFile, chunks: Iterable[bytes], settings: CorpusSettings
) -> Iterator[Rows]:
    """Read a file of "Parquet" or "Arrow"."""
    with opened_table(kind, file, chunks) as table:
        head = table.head(SAMPLE, batch_size=SAMPLE, use_threads=False)
        yield from _table_rows(file, head, _batches(table), 1, settings)


def frame_rows(piece: FramePiece, settings: CorpusSettings) -> Iterator[Rows]:
    """Read some rows of a table that was in memory."""
    return _table_rows(piece, piece.head(), batches_of(piece), piece.before + 1, settings)


def batches_of(file: InputFile) -> Iterator[pa.RecordBatch]:
    """Yield the rows of an input that must be a table."""
    if isinstance(file, FramePiece):
        yield from file.file.read().to_batches(BATCH_ROWS)
        return
    head, chunks = peeked(file.chunks(), b"")
    if (kind := table_format(head)) is None:
        raise InputError(f"{file.name}: it is not Parquet. Give {flag(file.role)} a table.")
    with opened_table(kind.title(), file, chunks) as table:
        yield from _batches(table)


def _batches(table: Any) -> Iterator[pa.RecordBatch]:
    ahead = {"batch_readahead": 0, "use_threads": False}
    return (it for it in table.to_batches(batch_size=BATCH_ROWS, **ahead) if it.num_rows)


def _table_rows(
    file: InputFile,
    head: pa.Table,
    batches: Iterable[pa.RecordBatch],
    first: int,
    settings: CorpusSettings,
) -> Iterator[Rows]:
    """Yield the rows of `batches`, numbered from `first`. The `head` shows which columns count."""
    if file.role == "phrases":
        for batch in batches:
            yield phrase_rows(file.name, batch, first, settings)
            first += batch.num_rows
    elif sample := _sample(head):
        reader = RecordReader(file, sample, settings)
        strings = {field.name for field in head.schema if is_text(field.type)}
        if reader.keys and set(reader.keys.values()) <= strings:  # Python need not see each row.
            for batch in batches:
                cells = {role: batch[name] for role, name in reader.keys.items()}
                yield replace(rows_of(file.name, cells, first), sides=reader.sides)
                first += batch.num_rows
        else:
            records = (it for batch in batches for it in batch.select(reader.needed).to_pylist())
            yield from reader.rows(enumerate(records, first))


@contextmanager
def opened_table(kind: str, file: InputFile, chunks: Iterable[bytes]) -> Iterator[Any]:
    """Open "Parquet" or "Arrow" from a scratch copy: the index is last, and a pipe cannot seek."""
    with tempfile.NamedTemporaryFile() as copy:
        with explained(tempfile.gettempdir(), "write in"):
            copy.writelines(chunks)
            copy.flush()
        try:
            yield _dataset(kind, file, copy.name)
        except (pa.ArrowException, OSError, ValueError, LookupError, OverflowError) as error:
            reason = " ".join(str(error).replace(copy.name, file.name).split())[:100]
            if isinstance(error, pa.ArrowNotImplementedError):
                problem = f"pyarrow does not support all that this {kind} file uses ({reason})"
                raise InputError(f"{file.name}: {problem}. Write it as JSON lines.") from None
            raise InputError(
                f"{file.name}: it is not a sound {kind} file ({reason}). Copy or write it again."
            ) from None


def _dataset(kind: str, file: InputFile, path: str) -> Any:
    """Open a file, once it is known not to expand too far."""
    from pyarrow.dataset import dataset

    from hierox_spark.corpus.readers import expansion

    if kind == "Parquet":
        expansion.check_parquet(file, path)
        return dataset(path, format="parquet")
    content = pa.memory_map(path).read_buffer()
    expansion.check_compressed_buffers(file, content)
    # Feather is Arrow's file format, and Hugging Face saves its stream format.
    opened = pa.ipc.open_file if content[:6] == b"ARROW1" else pa.ipc.open_stream
    table = opened(content).read_all()
    table.validate()
    expansion.check_arrays(file, (array for column in table.columns for array in column.chunks))
    table.validate(full=True)  # Arrow itself trusts the offsets in a file
    return dataset(table)


def _sample(table: Any) -> list[dict[str, Any]]:
    """Return the rows, less the index of a pandas frame and what Python has no type for."""
    columns = {}
    for name, column in zip(table.column_names, table.columns, strict=True):
        if not name.startswith("__index_level_") and not pa.types.is_temporal(column.type):
            with suppress(pa.ArrowException):
                columns[name] = column.to_pylist()
    return [dict(zip(columns, it, strict=True)) for it in zip(*columns.values(), strict=True)]
