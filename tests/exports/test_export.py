"""Every format holds the model's rules, in its decoder's notation and order."""

import gzip
import html
import random
import re
from itertools import groupby

import numpy as np
import pyarrow as pa
import pytest
from pytest import approx

import hierox_spark
from hierox_spark.exports import format_named
from hierox_spark.exports.escaping import Escaper
from hierox_spark.exports.numbers import decimals
from hierox_spark.model.reader import StoredModel
from hierox_spark.mt.lm.arpa import read_arpa
from hierox_spark.runtime.storage.location import Location
from tests.exports.readers import READERS
from tests.mt import oracle
from tests.support import hierox_here, read_jsonl, rules_of, write_corpus

FOUR = [
    f"{kind}_{way}"
    for way in ("source_given_target", "target_given_source")
    for kind in ("p", "lex")
]
AWKWARD = [
    *(
        "[bild]",
        "[]",
        "[X,1]",
        "[X]",
        "[1]",
        "[X][X]",
        "X__1",
        "aS__2",
        "|",
        "|||",
        "a||||b",
        "$$$",
    ),
    *(
        "<s>",
        "</s>",
        "<b>",
        "&",
        "it's",
        '"',
        "\\",
        "1",
        "NULL",
        "a\x0bb",
        "\u00a0",
        "a\u2028b",
        "日本",
    ),
]


def unescape(word):
    word = word.replace("-lsb-", "[").replace("-rsb-", "]").replace("-pipe-", "|")
    return html.unescape(re.sub(r"&#(\d\d?);", lambda found: chr(int(found[1])), word))


@pytest.fixture(scope="module")
def awkward_model(spark, tmp_path_factory):
    folder = tmp_path_factory.mktemp("awkward")
    pairs = [(["s", word, "t"], ["v", word, "u"], [(0, 2), (1, 1), (2, 0)]) for word in AWKWARD]
    hierox_spark.train(**write_corpus(folder, pairs), method="heuristic", output=folder / "m")
    return folder / "m"


@pytest.mark.parametrize("which", ["model", "awkward_model"])
@pytest.mark.parametrize("name", READERS)
def test_a_decoder_reads_back_the_models_rules(request, tmp_path, name, which):
    model = request.getfixturevalue(which)
    expected = rules_of(model)
    assert hierox_spark.export(model, format=name, output=tmp_path / "g") == len(expected)
    found = list(READERS[name]((tmp_path / "g").read_bytes().decode(), unescape))
    assert [rule for rule, _ in found] == list(expected)
    for rule, (scores, *rest) in found:
        assert scores == approx([expected[rule][score] for score in FOUR], 2e-4, 0)
        if rest:
            assert " ".join(f"{i}-{j}" for i, j in rest[0]) == expected[rule]["links"]
    sources = [source for source, _ in groupby(rule[0] for rule, _ in found)]
    assert len(sources) == len(set(sources))


@pytest.mark.parametrize("which", ["model", "awkward_model"])
def test_json_lines_are_exact(request, tmp_path, which):
    model = request.getfixturevalue(which)
    hierox_spark.export(model, format="jsonl", output=tmp_path / "g")
    found, expected = read_jsonl(tmp_path / "g"), rules_of(model)
    assert list(found) == list(expected)
    for rule, row in found.items():
        assert row.keys() == {"source", "target", "count", "links", *FOUR}
        assert all(row[name] == expected[rule][name] for name in ("count", *FOUR))
        assert " ".join(f"{i}-{j}" for i, j in row["links"]) == expected[rule]["links"]


def test_joshuas_grammar_is_sorted_for_packing(model, tmp_path):
    hierox_spark.export(model, format="joshua", output=tmp_path / "g")
    sides = [line.split(b" ||| ")[1:3] for line in (tmp_path / "g").read_bytes().splitlines()]
    assert sides == sorted(sides)


@pytest.mark.parametrize("name", READERS)
def test_the_starter_configuration_names_files_that_exist(model, tmp_path, name):
    lm, words = tmp_path / "lm.arpa", " ".join(StoredModel.open(Location.of(model)).target_words)
    hierox_here("lm", "--text=-", "--order=3", "--output", lm, input=words)
    hierox_spark.export(model, format=name, output=tmp_path / "g", lm=lm)
    (config,) = (file for file in tmp_path.iterdir() if file.suffix in (".ini", ".config"))
    named = set(re.findall(rf"{re.escape(str(tmp_path))}\S+", config.read_text()))
    assert named == set(map(str, tmp_path.iterdir()))
    assert name == "cdec" or re.search(r"order[ =]3|\n3 ", config.read_text())


def test_gzip_is_chosen_by_name_and_a_file_is_replaced_only_when_asked(model, tmp_path):
    for name in ("plain", "packed.gz"):
        hierox_spark.export(model, format="cdec", output=tmp_path / name)
    assert (
        gzip.decompress((tmp_path / "packed.gz").read_bytes()) == (tmp_path / "plain").read_bytes()
    )
    with pytest.raises(hierox_spark.InputError, match="--overwrite"):
        hierox_spark.export(model, format="jsonl", output=tmp_path / "plain")
    hierox_spark.export(model, format="jsonl", output=tmp_path / "plain", overwrite=True)
    assert (tmp_path / "plain").read_bytes().startswith(b'{"source"')


def test_escaped_text_is_not_escaped_twice():
    words = ["&apos;s", "&amp;", "&#91;", "&quot;", "a&b", "[", "&"]
    expected = ["&apos;s", "&amp;", "&#91;", "&quot;", "a&amp;b", "&#091;", "&#038;"]
    assert format_named("moses").escaping.escaped_words(words) == expected


@pytest.mark.parametrize("name", READERS)
def test_distinct_words_stay_distinct(name):
    rng = random.Random(1)
    pieces = ["[", "|", "&", "&#91;", "&#091;", "&#124;", "&amp;", "-lsb-", "X_", "_", "&#95;"]
    words = sorted({"".join(rng.choices(pieces, k=rng.randint(1, 3))) for _ in range(3000)})
    assert len(set(format_named(name).escaping.escaped_words(words))) == len(words)


def test_escape_spells_text_as_the_grammar_does_and_back(awkward_model):
    text = "s [bild] ||| [new]\n\nit's\n"
    escaped = hierox_here("escape", awkward_model, "--format", "moses", input=text).stdout
    assert escaped == "s &#91;bild&#93; &#124;&#124;&#124; &#91;new&#93;\n\nit&apos;s\n"
    assert (
        hierox_here("escape", awkward_model, "--format", "moses", "--reverse", input=escaped).stdout
        == text
    )


def test_numbers_print_as_in_c():
    rng = np.random.default_rng(0)
    edges = [0, 1, 10, 0.1, 100000, 999999.7, 1e6, 1e-4, 9.999999e-5, 0.9999996, 0.9999994, 1e-100]
    values = np.array([*edges, *rng.normal(size=20_000) * 10.0 ** rng.integers(-120, 12, 20_000)])
    values = np.concatenate([values, rng.random(20_000) * 10.0 ** rng.integers(-5, 7, 20_000)])
    assert decimals([values]).to_pylist() == [f"{value:g}" for value in values]


@pytest.mark.parametrize(("given", "limit"), [(None, 10), (25, 25)])
def test_the_starter_configuration_has_the_span_limit(model, tmp_path, given, limit):
    for name in ("moses", "cdec", "joshua"):
        hierox_spark.export(model, format=name, output=tmp_path / name, span_limit=given)
    assert f"[max-chart-span]\n{limit}\n" in (tmp_path / "moses.ini").read_text()
    assert f"scfg_max_span_limit={limit}\n" in (tmp_path / "cdec.ini").read_text()
    assert f"-owner pt -maxspan {limit} " in (tmp_path / "joshua.config").read_text()


def test_joshua_sees_a_field_of_links_in_a_rule_that_has_none():
    """Java's `split` drops an empty last field."""
    side = pa.array(["w"])
    rules = oracle.batch({(("a",), ("rare",)): dict.fromkeys([*FOUR, "count"], 1.0)})
    line = format_named("joshua").lines(rules, side, side, []).to_pybytes().decode()
    assert re.split(r"\s\|{3}\s", line.removesuffix("\n"))[4:] == [" "]


@pytest.mark.parametrize("name", ["moses", "cdec", "joshua"])
def test_a_language_model_is_made_fit_for_the_decoder(awkward_model, tmp_path, name):
    """One is of raw text. The other has a space in its path, and too high an order."""
    raw = " ".join(["v", "[new]", *AWKWARD, "u"])
    escaped = hierox_here("escape", awkward_model, f"--format={name}", "--side=target", input=raw)
    words = []
    for text, lm, order in ((raw, "raw.arpa", 2), (escaped.stdout, "my lm.arpa", 7)):
        hierox_here("lm", "--text=-", "--order", order, "--output", tmp_path / lm, input=text)
        said = hierox_here(
            *("export", awkward_model, "--format", name, "--output", tmp_path / f"g{order}"),
            *("--lm", tmp_path / lm, "--insist"),
        ).stderr
        assert ("that the grammar escapes" in said) == (order == 2)
        assert ("its order is 7" in said) == (order == 7 and name != "joshua")
        (config,) = (it for it in tmp_path.glob(f"g{order}.*") if it.suffix in (".ini", ".config"))
        assert str(tmp_path / f"g{order}.lm") in config.read_text()
        words.append(set(read_arpa(str(tmp_path / f"g{order}.lm")).vocabulary))
    assert words[0] == words[1]


@pytest.mark.parametrize("saved_as", ["latin-1", "utf-8"])
def test_the_decoder_gets_its_language_model_in_utf8(awkward_model, tmp_path, saved_as):
    lm = tmp_path / "lm.arpa"
    hierox_here("lm", "--text=-", "--order=2", "--output", lm, input="v café u")
    lm.write_bytes(lm.read_text().encode(saved_as))
    settings = {"lm": lm, "encoding": "latin-1", "insist": True}
    hierox_spark.export(awkward_model, format="moses", output=tmp_path / "g", **settings)
    named = lm if saved_as == "utf-8" else tmp_path / "g.lm"
    (config,) = tmp_path.glob("*.ini")
    assert str(named) in config.read_text() and "café" in read_arpa(str(named)).vocabulary


@pytest.mark.parametrize("name", READERS)
def test_an_escaped_filter_keeps_the_same_rules(awkward_model, tmp_path, name):
    raw = "s [bild] t\ns it's t\ns ||| t\ns X__1 t\n"
    escaped = hierox_here("escape", awkward_model, "--format", name, input=raw).stdout
    for kind, text in (("raw", raw), ("escaped", escaped)):
        (tmp_path / "text").write_text(text)
        hierox_spark.export(
            awkward_model, format=name, output=tmp_path / kind, filter=tmp_path / "text"
        )
    assert raw != escaped and (tmp_path / "raw").read_text() == (tmp_path / "escaped").read_text()


def test_a_copied_word_comes_back_as_the_corpus_would_have_it():
    escaping = format_named("moses").escaping
    of_raw_text = Escaper(escaping, ["it's"], others=["[", "&#91;"])
    assert [of_raw_text.unescaped(it) for it in ("&#091;", "&lt;new")] == ["[", "<new"]
    assert Escaper(escaping, ["it&apos;s"]).unescaped("&lt;new") == "&lt;new"
