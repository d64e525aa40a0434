"""`to_arrow` holds what `export` writes."""

import pytest

import hierox_spark
from hierox_spark import InputError, open_model
from tests.support import read_jsonl

SPELT = {1: "[X 1]", 2: "[X 2]"}


@pytest.mark.parametrize(
    "pruning", [{}, {"min_count": 0.5, "max_translations": 2}, {"max_rules": 50}], ids=str
)
def test_the_table_is_the_export(odd_model, tmp_path, pruning):
    hierox_spark.export(odd_model, format="jsonl", output=tmp_path / "g", **pruning)
    expected = [
        row
        | {side: [SPELT.get(each, each) for each in row[side]] for side in ("source", "target")}
        | {"links": " ".join(f"{i}-{j}" for i, j in row["links"]), "weight": row["count"]}
        for row in read_jsonl(tmp_path / "g").values()
    ]
    assert open_model(odd_model).to_arrow(**pruning).to_pylist() == expected


def test_bad_arguments_are_input_errors(odd_model):
    with pytest.raises(InputError, match="nearest known one is 'max_rules'"):
        open_model(odd_model).to_arrow(max_rule=3)
    with pytest.raises(InputError, match="running SparkSession"):
        open_model(odd_model).to_spark(None)
