"""Rules that the user has filtered become a model, as if a pruning flag had chosen them."""

import json
import random

import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.parquet as pq
import pytest

import hierox_spark
from hierox_spark import InputError
from tests.inspection.support import recut
from tests.support import ROOT, files_of, hierox_here, manifest_of, rules_of

STORED = ROOT / "tests/stored/80da9d8/translator/model"


@pytest.fixture
def large(tmp_path):
    """The stored model, in many files and row groups."""
    return recut(STORED, tmp_path / "large")


@pytest.fixture
def frequent():
    """Some rules, shuffled."""
    table = pq.read_table(STORED / "rules").filter(pc.field("count") >= 0.5)
    return table.take(random.Random(0).sample(range(len(table)), len(table)))


def pruned(model, output, **settings):
    return hierox_spark.prune(model, output=output, overwrite=True, **settings).manifest


def test_a_folder_gives_the_model_that_the_flag_gives(large, frequent, tmp_path):
    (folder := tmp_path / "filtered").mkdir()
    (folder / "_SUCCESS").touch()
    for at, rows in enumerate((frequent[:30], frequent[:0], frequent[20:])):
        pq.write_table(rows, folder / f"part-{at}.parquet")
    result = hierox_here("prune", large, "--rules", folder, "--output", tmp_path / "m")
    assert f"rules         {len(frequent)}\npruned from   567" in result.stdout, result.stderr
    manifest, expected = manifest_of(tmp_path / "m"), pruned(large, tmp_path / "e", min_count=0.5)
    assert manifest["tables"] == expected["tables"]
    assert manifest["pruning"]["steps"][0]["rules"]["size"] == len(frequent)
    assert str(tmp_path) not in json.dumps(manifest)
    pruned(large, tmp_path / "t", rules=frequent)
    assert files_of(tmp_path / "t") == files_of(tmp_path / "m")


def test_other_tables_serve_and_flags_choose_among_the_rules(large, frequent, tmp_path):
    expected = pruned(large, tmp_path / "m", min_count=0.5, max_translations=1)["tables"]
    rescored = hierox_spark.open_model(large).to_arrow(min_count=0.5)
    for rules in (frequent.select(["target", "source"]), rescored):
        assert pruned(large, tmp_path / "m", rules=rules, max_translations=1)["tables"] == expected


@pytest.mark.parametrize(
    ("column", "value", "message"),
    [
        ("count", 99.0, "differs in its count"),
        ("weight", None, "differs in its weight"),
        ("lex_source_given_target", 0.123, "differs in its lex_source_given_target"),
        ("rank", 0.123, "differs in its rank"),
        ("links", "9-9", "differs in its links"),
        ("target", ["zebra"], "→ zebra' is not in the model"),
        ("target", ["the"] * 9, "is not in the model"),
        ("source", None, "is not in the model"),
        ("source", [None], "is not in the model"),
    ],
)
def test_a_changed_rule_is_refused(frequent, tmp_path, column, value, message):
    rows = frequent.to_pylist()
    rows.append({**rows[0], column: value})
    with pytest.raises(InputError, match=f"the table:{len(rows)}: .*{message}.* 1 is not"):
        pruned(STORED, tmp_path / "m", rules=pa.Table.from_pylist(rows, frequent.schema))
    assert files_of(tmp_path) == {}


def test_what_is_no_table_of_rules_is_refused(frequent, tmp_path):
    for rules, message in (
        (frequent[:0], "has no rule"),
        (frequent.drop_columns("target"), "needs one column target"),
        (pa.table({"source": ["le"], "target": ["the"]}), "needs one column source"),
        (STORED / "manifest.json", "not Parquet"),
        (tmp_path / "absent", "no such file"),
        (5, "--rules must be text"),
    ):
        with pytest.raises(InputError, match=message):
            pruned(STORED, tmp_path / "m", rules=rules)


@pytest.mark.slow
def test_executors_take_a_dataframe_and_what_spark_wrote(spark, frequent, tmp_path):
    from pyspark.sql import SparkSession

    session, large = SparkSession(spark), recut(STORED, tmp_path / "large", 200)
    pruned(large, tmp_path / "here", rules=frequent)
    frame = session.read.parquet(str(STORED / "rules")).where("count >= 0.5").repartition(2)
    pruned(large, tmp_path / "frame", rules=frame)
    assert files_of(tmp_path / "frame") == files_of(tmp_path / "here")

    frame.write.parquet(str(tmp_path / "filtered"))
    pruned(large, tmp_path / "folder", rules=tmp_path / "filtered", spark=session)
    assert rules_of(tmp_path / "folder") == rules_of(tmp_path / "here")
    with pytest.raises(InputError, match=r"the DataFrame:1: .* differs in its count"):
        pruned(large, tmp_path / "m", rules=frame.withColumn("count", frame["count"] * 2))
