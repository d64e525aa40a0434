"""A model at an s3:// URL can be inspected, and read into Spark with no Hadoop jars."""

import json

import pytest
from pyspark.sql import SparkSession

from hierox_spark import open_model
from hierox_spark.model.manifest import Part
from tests.inspection.support import output_of


@pytest.fixture
def url(model, s3, bucket):
    for file in filter(lambda each: each.is_file(), model.rglob("*")):
        s3.pipe_file(f"{bucket}/mod[e]l/{file.relative_to(model)}", file.read_bytes())
    return f"{bucket}/mod[e]l"


def test_the_commands_answer_as_on_disk(model, url, capsys):
    for command, *phrases in (["show", "a b c"], ["explain", "a b", "aa bb"], ["info"]):
        here, there = (
            json.loads(output_of(capsys, command, place, *phrases, "--json")) | {"path": None}
            for place in (model, url)
        )
        assert here == there


def test_executors_read_the_rules(spark, model, url, monkeypatch):
    expected = open_model(model).to_arrow().to_pylist()
    monkeypatch.delattr(Part, "content")  # on the driver alone
    frame = open_model(url).to_spark(SparkSession(spark))
    assert [row.asDict() for row in frame.collect()] == expected
    assert frame.rdd.getNumPartitions() == 3
