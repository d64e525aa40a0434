"""Write a grammar's text in parts, one for each file of the model, which join to the whole."""

import gzip
import re
import shutil
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from functools import partial

import pyarrow as pa

from hierox_spark.model.reader import RowGroup
from hierox_spark.model.workers import Workers
from hierox_spark.runtime.storage.location import Location
from hierox_spark.runtime.storage.outputs import Outputs, exists, start_of
from hierox_spark.runtime.storage.stores import PARTIAL
from hierox_spark.runtime.threads import in_order

Text = tuple[int, pa.Buffer | bytes]
"""The number of a row group's rules that are written, and their text."""
Render = Callable[[RowGroup], Text]

SUCCESS = "_SUCCESS"
"""An empty file, which is there only while a folder has all parts of one export."""
_PART = re.compile(r"part-\d{5}(\.gz)?")
_RULE = re.compile(
    rb".* \|\|\| .* \|\|\| ((\w+=)?-?\d[\d.]*(e[-+]\d+)?\s){4}"
    rb'|\{"source": ?\[.*"p_source_given_target"'
)
"""A line of an export. Spark and Hadoop give their own files the names of our parts."""


def claim_folder(folder: Location, outputs: Outputs) -> None:
    """Raise `InputError` unless parts may be put in `folder`."""
    names = outputs.folder(folder).files()
    if names and not outputs.overwrite:
        raise exists(folder)
    for name in filter(_PART.fullmatch, names):
        start = start_of(folder / name)
        outputs.beside(folder / name, start == b"" or _RULE.match(start) is not None)
    outputs.beside(folder / SUCCESS, is_ours=False)


@contextmanager
def staging_for(output: Location) -> Iterator[Location]:
    """Yield an empty folder beside `output`, for parts until all are written."""
    staged = (output.parent / f".{output.name}.parts{PARTIAL}").absolute()
    staged.remove_all()
    try:
        yield staged
    finally:
        staged.remove_all()


def write_parts(
    workers: Workers, render: Render, staged: Location, compress: bool
) -> tuple[int, list[Location]]:
    """Return the number of rules written, and the parts that have any, or else one empty part."""
    counts = workers.by_file("export rules", partial(_write, render, staged, compress))
    if not any(counts):
        _write(render, staged, compress, 0, ())
    used = [at for at, count in enumerate(counts) if count] or [0]
    return sum(counts), [_part_in(staged, at, compress) for at in used]


def _part_in(folder: Location, number: int, compress: bool) -> Location:
    ending = ".gz" if compress else ""
    return folder / f"part-{number:05}{ending}"


def _write(
    render: Render, staged: Location, compress: bool, number: int, groups: Iterable[RowGroup]
) -> int:
    with _part_in(staged, number, compress).writing() as stream:
        return write_texts(map(render, groups), stream.write, compress)


def write_texts(texts: Iterable[Text], write: Callable[[bytes], object], compress: bool) -> int:
    """Return the number of rules written. A gzipped file with none still gets a member."""
    written = 0
    for count, text in texts:
        write(text)
        written += count
    if compress and not written:
        write(gzip.compress(b"", mtime=0))
    return written


def move_parts(parts: list[Location], folder: Location) -> None:
    """Put `parts` in `folder`, in place of any that it has."""
    folder.remove({SUCCESS} & folder.files().keys())
    folder.remove(filter(_PART.fullmatch, folder.files()))
    list(in_order(lambda part: part.copy_to(folder / part.name), parts))
    (folder / SUCCESS).write(b"")


def join_parts(parts: list[Location], file: Location) -> None:
    """Write `parts` as one file, deleting each once it is copied."""
    with file.writing() as stream:
        for part in parts:
            with part.reading() as content:
                shutil.copyfileobj(content, stream, 1 << 23)
            part.parent.remove([part.name])
