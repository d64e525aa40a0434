"""`--phrases` takes the user's own table of phrase pairs, and `--lexicon` their word tables."""

import random

import pyarrow as pa
import pyarrow.parquet as pq
import pytest
from pyspark.sql.functions import rand
from pytest import approx

import hierox_spark
from hierox_spark import InputError
from tests.support import manifest_of, rules_of

LINK = {"source": 0, "target": 0}
ROW = {"source": ["a"], "target": ["b"], "links": [LINK], "frequency": 2.0, "sentence": 0}
ENTRY = {"source": "a", "target": "b", "p_target_given_source": 1.0, "p_source_given_target": 1.0}


@pytest.fixture(scope="module")
def phrase_set(spark, corpus, tmp_path_factory):
    folder = tmp_path_factory.mktemp("extracted") / "set"
    hierox_spark.extract(**corpus, output=folder, shards=2)
    return folder


@pytest.fixture(scope="module")
def rewritten(session, phrase_set):
    """The settings for both tables of the phrase set, once Spark has shuffled and written them."""
    paths = {name: str(phrase_set.parent / name) for name in ("phrases", "lexicon")}
    for name, path in paths.items():
        session.read.parquet(str(phrase_set / name)).orderBy(rand(0)).write.parquet(path)
    return paths


@pytest.fixture
def rows(phrase_set):
    return pq.read_table(phrase_set / "phrases").to_pylist()


@pytest.fixture
def train(jobs, tmp_path_factory):
    def run(**settings):
        folder = tmp_path_factory.mktemp("trained") / "model"
        hierox_spark.train(**{"iterations": 3, "shards": 3, **settings}, output=folder)
        return folder

    return run


@pytest.fixture
def stored(tmp_path_factory):
    def store(*parts):
        folder = tmp_path_factory.mktemp("table")
        for number, part in enumerate(parts):
            pq.write_table(pa.Table.from_pylist(part), folder / f"part-{number}.parquet")
        return folder

    return store


def without(rows, *names):
    return [{name: it for name, it in row.items() if name not in names} for row in rows]


def assert_close(model, other):
    rules, expected = rules_of(model), rules_of(other)
    assert rules.keys() == expected.keys()
    for name, value in next(iter(expected.values())).items():
        if isinstance(value, float):
            wanted = [row[name] for row in expected.values()]
            assert [rules[key][name] for key in expected] == approx(wanted, rel=1e-6), name


@pytest.mark.parametrize("method", ["vb", "vb-loo"])
def test_tables_that_spark_rewrote_give_the_model_of_the_text(rewritten, train, corpus, method):
    model = train(**rewritten, method=method, unaligned="tight")
    assert_close(model, train(**corpus, method=method, unaligned="tight"))
    assert manifest_of(model)["preparation"]["lexicon"] == "given"


def test_dataframes_serve_as_both_tables(session, rewritten, model, train):
    frames = {name: session.read.parquet(path).repartition(2) for name, path in rewritten.items()}
    assert_close(train(**frames), model)


def test_order_parts_and_the_form_of_links_change_no_byte(rows, train, stored):
    expected = manifest_of(train(phrases=stored(rows)))
    assert expected["preparation"]["lexicon"] == "estimated from phrase pairs"
    random.Random(0).shuffle(rows)
    as_text = [
        row
        | {side: " ".join(row[side]) for side in ("source", "target")}
        | {"links": " ".join("{source}-{target}".format(**link) for link in row["links"])}
        for row in rows[100:]
    ]
    found = manifest_of(train(phrases=stored(rows[:7], [], rows[7:100], as_text)))
    assert found["tables"] == expected["tables"]


def test_sentences_may_have_any_numbers(rows, phrase_set, train, stored, tmp_path):
    """Spark's ids and hashes take all 64 bits."""
    settings = {"method": "vb-loo", "unaligned": "tight"}
    expected = train(phrases=phrase_set / "phrases", **settings)
    table = stored([row | {"sentence": (60 - row["sentence"]) << 40} for row in rows])
    assert_close(train(phrases=table, **settings), expected)
    hierox_spark.extract(phrases=table, output=tmp_path)
    assert_close(train(phrases=tmp_path, **settings), expected)


@pytest.mark.slow
def test_pandas_frames_serve_as_both_tables(phrase_set, model, train):
    pandas = pytest.importorskip("pandas")
    frames = {name: pandas.read_parquet(phrase_set / name) for name in ("phrases", "lexicon")}
    assert_close(train(**frames), model)


def test_frequency_and_sentence_may_be_missing(rows, model, phrase_set, train, stored):
    repeated = [row for row in rows for _ in range(int(row["frequency"]))]
    bare = stored(without(repeated, "frequency", "sentence"))
    assert_close(train(phrases=bare, lexicon=phrase_set), model)
    with pytest.raises(InputError, match="no column `sentence`"):
        train(phrases=bare, method="vb-loo")


@pytest.mark.parametrize(
    ("change", "problem"),
    [
        ({"frequency": 0.0}, "its frequency is not a positive number"),
        ({"frequency": None}, "its frequency is not a positive number"),
        ({"sentence": None}, "its sentence is null"),
        ({"source": ["a b"]}, "a word of its source is empty, or holds a space"),
        ({"target": ["b", None]}, "a word of its target is empty"),
        ({"links": [LINK | {"target": 1}]}, "link 0-1 is out of range"),
        ({"links": [LINK | {"target": -1}]}, "'0--1' is not a link"),
        ({"links": [LINK | {"source": None}]}, "'null' is not a link"),
    ],
)
def test_a_bad_row_is_named(train, stored, change, problem):
    with pytest.raises(InputError, match=f"part-1.parquet:3: {problem}"):
        train(phrases=stored([ROW], [ROW, ROW, ROW | change]))


def test_bad_and_empty_rows_can_be_left_out(train, stored):
    odd = [ROW | {"frequency": -1.0}, ROW | {"target": None}, ROW | {"links": []}]
    model = train(phrases=stored([ROW] * 3 + odd), skip_bad_lines=True)
    assert [row["count"] for row in rules_of(model).values()] == [approx(6)]
    assert "part-0.parquet:4: its frequency" in (model / "left-out.txt").read_text()


@pytest.mark.parametrize(
    ("phrases", "lexicon", "problem"),
    [
        ([without([ROW], "links")], [ENTRY], "it has no column 'links'"),
        ([[ROW | {"source": 1}]], [ENTRY], "its column source has the type int64"),
        ([[ROW | {"sentence": "first"}]], [ENTRY], "Give whole numbers"),
        ([[ROW], without([ROW], "sentence")], [ENTRY], "part-1.parquet: some parts"),
        ([[ENTRY]], [ENTRY], "it holds rules or word tables"),
        ([[ROW]], [ROW], "its columns are not those of word tables"),
        ([[ROW]], [ENTRY, ENTRY], "two rows for one pair of words"),
        ([[ROW]], [ENTRY, ENTRY | {"p_source_given_target": None}], "parquet:2: its p_source_"),
        ([[ROW]], [ENTRY | {"target": "c"}], "lacks 1 of the 1 pairs .* 'a' and 'b'"),
        ([[ROW | {"source": ["a", "c"]}]], [ENTRY], "lacks 1 of the 2 pairs .* 'c' and NULL"),
    ],
)
def test_unfit_tables_are_refused(train, stored, phrases, lexicon, problem):
    with pytest.raises(InputError, match=problem):
        train(phrases=stored(*phrases), lexicon=stored(lexicon), unaligned="loose")
