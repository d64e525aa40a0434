"""A corpus may be a Spark DataFrame, an Arrow table or a pandas frame."""

import datetime
import uuid
from pathlib import Path
from unittest import mock

import pyarrow as pa
import pyarrow.parquet as pq
import pytest
from pyspark.sql.functions import lit

import hierox_spark
from hierox_spark import InputError
from tests.support import manifest_of

KINDS = ["spark", "arrow", pytest.param("pandas", marks=pytest.mark.slow)]
SCHEMA = "source string, target string, links string"


@pytest.fixture
def rows(corpus):
    columns = (Path(path).read_text(encoding="utf-8").splitlines() for path in corpus.values())
    return list(zip(*columns, strict=True))


@pytest.fixture(params=KINDS)
def table_of(request, session):
    def make(rows):
        if request.param == "spark":
            return session.createDataFrame(rows, SCHEMA)
        schema = pa.schema(dict.fromkeys(("source", "target", "links"), pa.string()))
        table = pa.Table.from_struct_array(pa.array(rows, pa.struct(schema)))
        if request.param == "arrow":
            return table
        pytest.importorskip("pandas")
        return table.to_pandas().rename(index=lambda number: f"a row's name {number}")

    return make


def test_the_model_is_that_of_the_files_and_a_null_is_empty(table_of, rows, model, jobs, tmp_path):
    table = table_of([(None, "b", "0-0"), *rows, ("a", None, None)])
    manifest = hierox_spark.train(bitext=table, iterations=3, shards=3, output=tmp_path).manifest
    assert manifest["tables"] == manifest_of(model)["tables"]
    assert manifest["statistics"]["skipped_because"] == {"empty side": 2}


def test_phrase_pairs_and_links_are_those_of_the_files(table_of, rows, corpus, jobs, tmp_path):
    hierox_spark.extract(**corpus, output=tmp_path / "files")
    summary = hierox_spark.extract(bitext=table_of(rows), output=tmp_path / "table")
    assert summary.manifest["tables"] == manifest_of(tmp_path / "files")["tables"]
    hierox_spark.align(source=corpus["source"], target=corpus["target"], output=tmp_path / "a")
    hierox_spark.align(bitext=table_of(rows), columns="source,target", output=tmp_path / "b")
    assert (tmp_path / "a").read_text() == (tmp_path / "b").read_text()


def test_a_fault_names_its_row_in_the_whole_table(table_of, rows, jobs, tmp_path):
    with pytest.raises(
        InputError, match=f"^the (DataFrame|table):{len(rows) + 1}: link 0-1 is out"
    ):
        hierox_spark.train(bitext=table_of([*rows, ("a", "b", "0-1")]), output=tmp_path)
    with pytest.raises(InputError, match=r"^the (DataFrame|table): it has no rows"):
        hierox_spark.train(bitext=table_of([]), output=tmp_path)


@pytest.mark.slow
def test_a_dataframe_gives_the_same_with_pandas_and_without(session, rows, jobs, tmp_path):
    pytest.importorskip("pandas")
    frame = session.createDataFrame(rows, SCHEMA)
    expected = hierox_spark.extract(bitext=frame, output=tmp_path / "a").manifest["tables"]
    check = "pyspark.sql.pandas.functions.require_minimum_pandas_version"
    with mock.patch(check, side_effect=ImportError):
        found = hierox_spark.extract(bitext=frame, output=tmp_path / "b").manifest["tables"]
    assert found == expected


def test_a_dataframe_is_evaluated_once(spark, session, jobs, tmp_path):
    (seen := tmp_path / "seen").mkdir()

    def row(_):
        (seen / (word := f"w{uuid.uuid4().hex}")).touch()
        return f"der {word}", f"the {word}", "0-0 1-1"

    frame = session.createDataFrame(spark.parallelize(range(6), 2).map(row), SCHEMA)
    hierox_spark.extract(session, bitext=frame, output=tmp_path / "set", shards=1)
    words = set(pq.read_table(tmp_path / "set/vocabulary")["word"].to_pylist())
    assert words - {"der", "the"} == {file.name for file in seen.iterdir()}
    assert len(words) == 8


def test_columns_of_any_type_and_name_may_stand_beside_the_text(session, jobs, tmp_path):
    schema = (
        "`seen.at` timestamp, score decimal(4, 2), tags map<string, int>, "
        "translation struct<de: string, en: string>, links array<array<int>>"
    )
    row = datetime.datetime(2020, 1, 1), None, {"a": 1}, ("die tür", "the door"), [[0, 0], [1, 1]]
    frame = session.createDataFrame([row], schema).withColumn("nothing", lit(None))
    summary = hierox_spark.extract(bitext=frame, output=tmp_path)
    assert summary.manifest["statistics"]["phrase_pairs"] == 3


def test_unfit_dataframes_are_refused(session, jobs, tmp_path):
    frames = {
        "is a stream": session.readStream.format("rate").load(),
        "two columns of one name": session.range(1).select("id", "id"),
    }
    for problem, frame in frames.items():
        with pytest.raises(InputError, match=problem):
            hierox_spark.train(bitext=frame, output=tmp_path)
