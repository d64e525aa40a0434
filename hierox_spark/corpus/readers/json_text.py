"""JSON lines, with an object or a list for each pair, and whole JSON documents."""

import json
from collections.abc import Iterable, Iterator
from itertools import chain, islice
from typing import Any

from hierox_spark.corpus.decoding import undecodable
from hierox_spark.corpus.files import InputFile
from hierox_spark.corpus.formats import json_value, recoded
from hierox_spark.corpus.readers.columns import SAMPLE
from hierox_spark.corpus.readers.records import Item, RecordReader
from hierox_spark.corpus.report import BAD_BYTES, BAD_RECORD, Fault, quoted
from hierox_spark.corpus.rows import Rows, each_line
from hierox_spark.corpus.text import decoded, line_blocks
from hierox_spark.errors import InputError
from hierox_spark.settings.corpus import CorpusSettings


def jsonl_rows(
    file: InputFile, chunks: Iterable[bytes], settings: CorpusSettings
) -> Iterator[Rows]:
    """Read one record a line."""
    lines = each_line(line_blocks(file.name, chunks, settings))
    return _rows(file, (_item(file.name, *each) for each in lines), settings)


def json_rows(file: InputFile, chunks: Iterable[bytes], settings: CorpusSettings) -> Iterator[Rows]:
    """Read a document, in memory. Messages give a record's number, from 1, in place of a line."""
    text = decoded(file.name, recoded(file.name, chunks, settings.encoding))
    try:
        document = json.loads(text)
    except json.JSONDecodeError as error:
        raise InputError(
            f"{file.name}:{error.lineno}: it starts as JSON, but {quoted(text[error.pos :][:30])} "
            f"is not ({error.msg}). Mend the file, or write one record a line, as `jq -c` does."
        ) from None
    except (ValueError, RecursionError):
        raise InputError(f"{file.name}: this JSON is too deep, or has a huge number.") from None
    return _rows(file, enumerate(_records(file.name, document), 1), settings)


def _rows(file: InputFile, items: Iterator[Item], settings: CorpusSettings) -> Iterator[Rows]:
    sample = list(islice(items, SAMPLE))
    reader = RecordReader(file, [value for _, value in sample], settings)
    return reader.rows(chain(sample, items))


def _item(file: str, number: int, line: str) -> Item:
    if not line.strip(" \t"):
        return number, None
    if isinstance(value := json_value(line), dict | list | str):
        return number, value
    if problem := undecodable(line.encode(errors="surrogateescape")):
        return number, Fault(BAD_BYTES, file, number, problem)
    problem, remedy = f"{quoted(line)} is not a JSON object, list or string", "Write one a line."
    return number, Fault(BAD_RECORD, file, number, problem, remedy)


def _records(file: str, document: Any) -> list[Any]:
    """Find the records in a list, or in an object such as pandas and many web services write."""
    if not isinstance(document, dict):
        return document if isinstance(document, list) else [document]
    values = list(document.values())
    tables = [it for it in values if isinstance(it, list) and it and isinstance(it[0], dict | list)]
    if len(tables) == 1:
        names = document.get("columns")
        if isinstance(names, list) and all(isinstance(row, list) for row in tables[0]):
            return [dict(zip(map(str, names), row, strict=False)) for row in tables[0]]
        return tables[0]
    if tables and isinstance(tables[0][0], dict):
        raise InputError(
            f"{file}: it holds several lists of records, under {quoted(', '.join(document))}. "
            "Give one of them: jq '.NAME'"
        )
    if all(isinstance(column, dict) for column in values):
        rows = list(dict.fromkeys(row for column in values for row in column))
        if not all(map(str.isdigit, rows)):  # the records stand under their ids
            return [document] if "translation" in document else values
        return [{name: column.get(row) for name, column in document.items()} for row in rows]
    if all(isinstance(column, list) for column in values):
        if len(set(map(len, values))) > 1:
            sizes = ", ".join(f"{quoted(key)} has {len(it):,}" for key, it in document.items())
            raise InputError(
                f"{file}: its lists differ in length: {sizes}. Each needs one item a pair."
            )
        return [dict(zip(document, row, strict=True)) for row in zip(*values, strict=True)]
    return [document]
