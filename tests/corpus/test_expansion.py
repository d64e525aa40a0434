"""A small Parquet or Arrow file that repeats a large value is refused before it is spelt out."""

import io

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq
import pytest

from hierox_spark.errors import InputError
from tests.corpus.support import refusal
from tests.corpus.test_inputs import PAIRS, sentences

HUGE, ROWS = "a" * 1_000_000, 300
SHAPES = {
    "cells": lambda cells: cells,
    "one list": lambda cells: pa.ListArray.from_arrays([0, len(cells)], cells),
    "nested": lambda cells: pa.StructArray.from_arrays([cells], ["text"]),
}


def coded():
    return pa.DictionaryArray.from_arrays(np.zeros(ROWS, np.int32), [HUGE])


def parquet(column, **options):
    out = io.BytesIO()
    table = pa.table({"src": column, "tgt": ["b c"] * len(column)})
    pq.write_table(table, out, compression="zstd", store_schema=False, **options)
    return out.getvalue()


def arrow(column, compression=None):
    out, table = io.BytesIO(), pa.table({"src": column, "tgt": ["b c"] * len(column)})
    options = pa.ipc.IpcWriteOptions(compression=compression)
    with pa.ipc.new_file(out, table.schema, options=options) as file:
        file.write_table(table)
    return out.getvalue()


def assert_refused(folder, content):
    assert "--max-expansion" in refusal(folder, {"bitext": content}, max_expansion=10)


@pytest.mark.parametrize("shape", SHAPES)
@pytest.mark.parametrize("write", [parquet, arrow])
def test_dictionaries(tmp_path, write, shape):
    assert_refused(tmp_path, write(SHAPES[shape](coded())))


@pytest.mark.parametrize("shape", SHAPES)
def test_shared_prefixes(tmp_path, shape):
    column = SHAPES[shape](pa.array([HUGE] * 100))
    leaf = pq.read_metadata(io.BytesIO(parquet(column[:0]))).schema.column(0).path
    content = parquet(
        column,
        use_dictionary=False,
        column_encoding={leaf: "DELTA_BYTE_ARRAY"},
        data_page_size=1 << 30,
    )
    assert_refused(tmp_path, content)


def test_a_long_run_of_one_word(tmp_path):
    words = pa.DictionaryArray.from_arrays(np.zeros(5_000_000, np.int8), ["a"])
    assert_refused(tmp_path, parquet(SHAPES["one list"](words)))


def test_runs_and_views_in_arrow(tmp_path):
    view = pa.array([HUGE], pa.string_view())
    _, first, text = view.buffers()
    repeated = pa.py_buffer(first.to_pybytes()[:16] * ROWS)
    for column in (
        pa.Array.from_buffers(view.type, ROWS, [None, repeated, text]),
        pa.RunEndEncodedArray.from_arrays([ROWS], [HUGE]),
        pa.ListViewArray.from_arrays([0] * ROWS, [1] * ROWS, [HUGE]),
        SHAPES["one list"](pa.nulls(10**9)),
    ):
        assert_refused(tmp_path, arrow(column))


@pytest.mark.parametrize("compression", ["lz4", "zstd"])
def test_compressed_arrow(tmp_path, compression):
    assert_refused(tmp_path, arrow(pa.array([HUGE] * 160), compression))


def test_sound_text_in_each_encoding(tmp_path):
    german = pa.array([source for source, _ in PAIRS])
    words = pa.array([source.split() for source, _ in PAIRS])
    delta = {"use_dictionary": False, "column_encoding": "DELTA_BYTE_ARRAY"}
    for content in (
        parquet(german, **delta),
        parquet(words, **delta),
        arrow(german.dictionary_encode(), "zstd"),
        arrow(german.cast(pa.string_view()), "lz4"),
        arrow(pa.RunEndEncodedArray.from_arrays([1, 2, 3], german)),
    ):
        found = sentences(tmp_path, {"bitext": content}, columns="src,tgt", insist=True)
        assert found == [(source, "b c") for source, _ in PAIRS]


def test_no_damage_to_a_parquet_index_ends_the_process(tmp_path):
    sink = io.BytesIO()
    pq.write_table(pa.table({"src": [["a"], ["b"]], "tgt": ["c", "d"]}), sink, store_schema=False)
    content, refused = sink.getvalue(), 0
    index_size = int.from_bytes(content[-8:-4], "little")
    for at in range(len(content) - 8 - index_size, len(content) - 8):
        try:
            sentences(tmp_path, {"bitext": content[:at] + b"\0" + content[at + 1 :]}, insist=True)
        except InputError:
            refused += 1
    assert refused > 100
