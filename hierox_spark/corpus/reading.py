"""Read a corpus into scratch, on executors: one job stores each file's rows, and one checks them.

The driver reads only a pipe, a file that executors cannot reach, and a corpus so small that a Spark
job would take longer. Either way the same functions run, and give the same corpus.
"""

from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from functools import partial
from itertools import chain, count
from typing import Any, NamedTuple, TypeVar

from hierox_spark.corpus.blocks import StoredBlock, store_blocks
from hierox_spark.corpus.corpus import Corpus
from hierox_spark.corpus.files import InputFile
from hierox_spark.corpus.frames import Frame, FramePiece
from hierox_spark.corpus.inputs import Part
from hierox_spark.corpus.reader import CorpusReader, name_of
from hierox_spark.corpus.readers.directions import Direction
from hierox_spark.corpus.report import Report
from hierox_spark.corpus.signs import FirstLook, Words
from hierox_spark.corpus.stored_rows import Split, StoredFile, StoredRows, splits_of, store_rows
from hierox_spark.corpus.validation import PairChecker
from hierox_spark.errors import InputError
from hierox_spark.runtime.mapping import Mapper, on_driver
from hierox_spark.runtime.progress import said_once
from hierox_spark.runtime.storage.location import Location
from hierox_spark.runtime.storage.stamps import stamp
from hierox_spark.runtime.storage.streams import is_stream
from hierox_spark.settings.corpus import ROLES, CorpusSettings

T = TypeVar("T")
Stamp = list[Any]

SMALL_BYTES = 1 << 22


class _Checked(NamedTuple):
    blocks: list[StoredBlock]
    report: Report
    samples: list[tuple[str, Words]]


def read_corpus(reader: CorpusReader, folder: Location, executors: Mapper) -> Corpus:
    """Write the corpus below `folder`, and complete the reader's report."""
    passing = folder / "rows"
    try:
        with said_once():
            parts, mapper = _store_files(reader, passing, executors)
        blocks = _check_rows(reader, parts, folder, mapper)
        if not blocks:
            reader.refuse_if_empty()
        corpus = Corpus.of(blocks, folder, mapper, reader.whole_phrases)
        reader.report.places.kept = [corpus.is_kept]
        reader.refuse_if_unusable(corpus.lengths.max(axis=1))
        reader.log_left_out()
        return _with_word_tables(reader, corpus, passing)
    finally:
        with suppress(InputError):
            passing.remove_all()


def map_files(
    name: str, work: Callable[[InputFile], T], files: Sequence[InputFile], executors: Mapper
) -> list[T]:
    """Return `work` of each file. It is done on executors, where it is worth it and they can."""
    regular = (file for file in files if not is_stream(file.location))
    found = {file: it for file in regular if (it := _stamp(file.location)) is not None}
    done: dict[InputFile, list[T]] = {}
    if sum(size for size, _ in found.values()) > SMALL_BYTES:
        items = [(file.elsewhere(), it) for file, it in found.items()]
        done = dict(zip(found, executors(name, partial(_if_same_file, work), items), strict=True))
    rest = [file for file in files if not done.get(file)]
    done |= zip(rest, ([result] for result in on_driver(name, work, rest)), strict=True)
    return [done[file][0] for file in files]


def _stamp(file: Location) -> Stamp | None:
    try:
        return stamp(file.details())
    except InputError:
        return None


def _if_same_file(work: Callable[[InputFile], T], item: tuple[InputFile, Stamp]) -> list[T]:
    """Do nothing if this machine lacks the driver's file, or has another under its path."""
    file, drivers = item
    return [work(file)] if _stamp(file.location) == drivers else []


def _store_files(
    reader: CorpusReader, folder: Location, executors: Mapper
) -> tuple[list[dict[str, list[StoredRows]]], Mapper]:
    """Return the rows of each part by role, and the mapper that suits a corpus of their size."""
    files = [file for part in reader.parts for file in chain(*part.values())]
    pieces = {file: file.pieces(folder) for file in files}
    work = partial(store_rows, folder, reader.settings)
    frames = [it for it in chain(*pieces.values()) if isinstance(it, FramePiece)]
    stored: dict[InputFile, StoredFile] = {}
    if frames:
        stored |= zip(frames, executors("read tables", work, frames), strict=True)
    others = [file for file in files if not isinstance(file, Frame)]
    stored |= zip(others, map_files("read files", work, others, executors), strict=True)
    for file in files:
        entry = file.fingerprint() if isinstance(file, Frame) else stored[file].fingerprint
        reader.report.inputs.append(entry)

    def rows_of(files: Sequence[InputFile]) -> list[StoredRows]:
        return [rows for file in files for piece in pieces[file] for rows in stored[piece].blocks]

    parts = [{role: rows_of(part[role]) for role in ROLES if role in part} for part in reader.parts]
    for role in ROLES:
        direction = Direction(reader.settings)
        for rows in chain(*(part.get(role, ()) for part in parts)):
            direction.compare(rows.name, rows.name, rows.sides)
    size = sum(rows.size for each in stored.values() for rows in each.blocks)
    return parts, executors if frames or size > SMALL_BYTES else on_driver


def _check_rows(
    reader: CorpusReader,
    parts: Sequence[dict[str, list[StoredRows]]],
    folder: Location,
    mapper: Mapper,
) -> list[StoredBlock]:
    owners: list[Part] = []
    splits: list[Split] = []
    for part, inputs in zip(reader.parts, parts, strict=True):
        for split in splits_of(inputs, {role: name_of(part, role) for role in inputs}):
            owners.append(part)
            splits.append(split)
    work = partial(_check, folder, reader.settings, reader.raw)
    results = mapper("check pairs", work, list(enumerate(splits)))
    look = FirstLook(reader.settings, reader.raw)
    for part, result in zip(owners, results, strict=True):
        for sample in result.samples:
            look.compare(*sample)
        for block in result.blocks:
            reader.refuse_other_shape(part, block.has_links, block.has_sentences)
        reader.report.extend(result.report)
    return [block for result in results for block in result.blocks]


def _check(
    folder: Location, settings: CorpusSettings, raw: bool, item: tuple[int, Split]
) -> _Checked:
    earlier_tasks, split = item
    report, look = Report(), FirstLook(settings, raw, split.begun if earlier_tasks else None)
    inputs = {role: (split.names[role], rows.load()) for role, rows in split.ranges.items()}
    with ThreadPoolExecutor(1) as thread:
        pairs = PairChecker(settings, report, look, thread).pairs(inputs, split.goes_on)
        return _Checked(store_blocks(folder, pairs), report, look.samples)


def _with_word_tables(reader: CorpusReader, corpus: Corpus, folder: Location) -> Corpus:
    if not any(reader.lexicons.values()):
        return corpus
    ids = [dict(zip(words, count())) for words in corpus.vocabulary.words]
    table = [piece for file in reader.lexicons["lexicon"] for piece in file.pieces(folder)]
    given = reader.read_word_tables(ids, table)
    reader.report.inputs += [file.fingerprint() for file in chain(*reader.lexicons.values())]
    assert given is not None
    return corpus.with_lexicon(given, is_complete=bool(reader.lexicons["lexicon"]))
