"""Parquet and Arrow: one row a pair. Messages give the row's number, from 1, in place of a line."""

import tempfile
from collections.abc import Iterable, Iterator
from contextlib import suppress
from typing import Any

import pyarrow as pa

from hierox_spark.corpus.files import InputFile
from hierox_spark.corpus.readers.columns import SAMPLE
from hierox_spark.corpus.readers.records import RecordReader
from hierox_spark.corpus.rows import Rows
from hierox_spark.errors import InputError
from hierox_spark.runtime.storage.faults import explained
from hierox_spark.settings.corpus import CorpusSettings

_BATCH_ROWS = 1024


def columnar_rows(
    kind: str, file: InputFile, chunks: Iterable[bytes], settings: CorpusSettings
) -> Iterator[Rows]:
    """Read "Parquet" or "Arrow" from a scratch copy: the index is last, and a pipe cannot seek."""
    with tempfile.NamedTemporaryFile() as copy:
        with explained(tempfile.gettempdir(), "write in"):
            copy.writelines(chunks)
            copy.flush()
        try:
            table = _dataset(kind, file, copy.name)
            if sample := _sample(table.head(SAMPLE, batch_size=SAMPLE, use_threads=False)):
                reader = RecordReader(file, sample, settings)
                batches = table.to_batches(batch_size=_BATCH_ROWS, use_threads=False)
                records = (
                    it for batch in batches for it in batch.select(reader.needed).to_pylist()
                )
                yield from reader.rows(enumerate(records, 1), nullable=True)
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
