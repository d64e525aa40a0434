"""`show` and `lookup` find what a search through the whole export finds, and print it as text."""

import json
import random
import shutil
import sys
import unicodedata
from collections import defaultdict
from pathlib import Path

import pytest

import hierox_spark
from hierox_spark import InputError, open_model
from hierox_spark.model.manifest import Part
from tests.inspection.conftest import ODD_SOURCE
from tests.inspection.support import output_of, relabelled, sides_of, ways
from tests.support import ROOT, manifest_of, read_jsonl, rules_of, run

FRENCH = ROOT / "tests" / "stored" / "version-1" / "model"


@pytest.mark.parametrize("name", ["model", "odd_model"])
def test_lookup_agrees_with_the_export(request, name, tmp_path):
    folder = request.getfixturevalue(name)
    hierox_spark.export(folder, format="jsonl", output=tmp_path / "g")
    by_source = defaultdict(dict)
    for rule, row in read_jsonl(tmp_path / "g").items():
        by_source[rule[0]][rule] = row
    words = sorted({word for side in by_source for word in side if isinstance(word, str)})
    rng, opened, ambiguous = random.Random(0), open_model(folder), 0
    phrases = [rng.choices([*words, "!", "龠"], k=rng.randint(1, 7)) for _ in range(12)]
    for phrase in [*phrases, *([word] for word in words), ["[X,", "X1", "[X"]]:
        expected = {
            rule: row | ({"gaps": found} if found != [[]] else {})
            for side, rules in by_source.items()
            if (found := ways(side, phrase))
            for rule, row in rules.items()
        }
        got = opened.lookup(phrase)
        for rule in (rules := got["translations"] + got["gapped_rules"]):
            del rule["weight"]
        assert {sides_of(rule): rule for rule in rules} == expected
        assert got["translations_found"] + got["gapped_rules_found"] == len(rules) == len(expected)
        assert all(rule["source"] == phrase for rule in got["translations"])
        ambiguous += sum(len(rule["gaps"]) > 1 for rule in got["gapped_rules"])
        few = opened.lookup(phrase, limit=3)
        for kind in ("translations", "gapped_rules"):
            best = sorted((rule["count"] for rule in got[kind]), reverse=True)[:3]
            assert [rule["count"] for rule in few[kind]] == best
            assert few[f"{kind}_found"] == len(got[kind])
    assert ambiguous


def test_every_source_side_is_found_across_files_and_row_groups(odd_model):
    expected, index = defaultdict(list), open_model(odd_model)._inspected.rules
    for source, target in rules_of(odd_model):
        expected[source].append(list(target))
    assert len(manifest_of(odd_model)["tables"]["rules"]) > 4
    for source, targets in expected.items():
        entry = index.find(source)
        assert (len(entry.counts), entry.rule(0)["target"]) == (len(targets), targets[0])
        assert index.find((*source, "unseen")) is None


def test_a_word_needs_one_file_of_rules(odd_model, monkeypatch):
    read, content = [], Part.content
    monkeypatch.setattr(Part, "content", lambda *given: read.append(given[0]) or content(*given))
    assert open_model(odd_model).lookup("日本語")["translations"]
    assert len(read) == 1


@pytest.mark.parametrize("damage", ["missing", "cut off", "flipped", "swapped"])
def test_damage_gives_an_error_or_the_right_answer(odd_model, tmp_path, damage):
    words = [*ODD_SOURCE.values(), "X1 日本語", "[X,1] [bold]"]
    expected = [open_model(odd_model).lookup(word, limit=2) for word in words]
    folder = Path(shutil.copytree(odd_model, tmp_path / "m"))
    files = [folder / e["file"] for e in manifest_of(folder)["tables"]["rules"] if e["rows"]]
    assert len(files) > 1
    for file in files:
        whole, errors = file.read_bytes(), 0
        if damage == "missing":
            file.unlink()
        elif damage == "cut off":
            file.write_bytes(whole[:-9])
        elif damage == "flipped":
            file.write_bytes(whole[:30] + bytes([whole[30] ^ 1]) + whole[31:])
        else:  # sound Parquet, which sends the search the wrong way
            file.write_bytes(files[-1 if file == files[0] else 0].read_bytes())
        opened = open_model(folder)
        for word, answer in zip(words, expected, strict=True):
            try:
                assert opened.lookup(word, limit=2) == answer
            except InputError as error:
                assert file.name in str(error) and "Restore it" in str(error)
                errors += 1
        assert errors
        file.write_bytes(whole)


def test_the_table_says_what_each_gap_covers(capsys):
    lines = output_of(capsys, "show", FRENCH, "le chien noir", "--limit", 20).splitlines()
    rows = [" ".join(line.split()[5:]) for line in lines]
    assert "the black dog" in rows
    assert "X1 chien X2 X1 X2 dog X1 = le X2 = noir" in rows
    assert "gapped rules: 1 of " in output_of(capsys, "show", FRENCH, "le chien noir", "--limit", 1)


def test_unknown_words_get_near_spellings(capsys):
    found = open_model(FRENCH).lookup("ＬＥ chiem xyz chiem")["unknown_words"]
    assert [(each["word"], each["nearest"]) for each in found] == [
        ("ＬＥ", ["le"]),
        ("chiem", ["chien"]),
        ("xyz", []),
    ]
    text = output_of(capsys, "show", FRENCH, "le chiem")
    assert "unknown source word: chiem (nearest: chien)" in text
    assert "X1 = chiem" in text


def test_a_phrase_is_prepared_as_the_corpus_was(tmp_path, monkeypatch, caplog):
    pytest.importorskip("sacremoses")
    tokenizer = {"name": "sacremoses", "languages": ["fr", "en"]}
    preparation = {"tokenizer": tokenizer, "lowercase": True}
    opened = open_model(
        relabelled(FRENCH, tmp_path / "m", lambda it: it.update(preparation=preparation))
    )
    assert opened.lookup("L'Chien, dort.")["phrase"] == ["l'", "chien", ",", "dort", "."]
    assert opened.lookup(["Chien,", "dort"])["phrase"] == ["chien,", "dort"]
    assert opened.explain("Le chien", "The dog's")["target"] == ["the", "dog", "'s"]
    assert opened.explain("Le chien", "The dog's", links="0-0")["target"] == ["the", "dog's"]
    assert open_model(FRENCH).lookup(" Le\tchien,\u3000a ")["phrase"] == ["Le", "chien,\u3000a"]
    monkeypatch.setitem(sys.modules, "sacremoses", None)
    assert opened.lookup("Le chien")["translations"]
    assert not caplog.text
    with pytest.raises(InputError, match="tokenize extra"):
        opened.lookup("Le chien,")


def test_words_stay_text(odd_model, capsys):
    phrase = " ".join(ODD_SOURCE[word] for word in "daébZ7")
    text = output_of(capsys, "show", odd_model, "--limit", 999, "--", phrase)
    assert r'phrase: -hund "[X,1]" \x1b[31m\u202e\x9b "X1" [bold] 1\xa0000' in text
    assert r"\x07[/bold]" in text
    assert text.replace("\n", "").isprintable()
    text = output_of(capsys, "show", odd_model, "--json", "--", phrase)
    assert text[:-1].isprintable()
    assert json.loads(text) == open_model(odd_model).lookup(phrase, limit=10)
    assert r"\x1b[2J" in output_of(capsys, "show", "no\x1b[2Jwhere", "a", status=2)


def test_japanese_columns_line_up(odd_model, capsys):
    text = output_of(capsys, "show", odd_model, "日本語 X1 日本語", "--limit", 99)
    header, *rows = text.partition("gapped rules")[2].splitlines()[1:]
    starts = [row[: row.index("X1 = ")] for row in rows]
    assert len({len(start) for start in starts}) > 1
    assert {
        sum(1 + (unicodedata.east_asian_width(letter) == "W") for letter in start)
        for start in starts
    } == {header.index("gaps")}


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ([FRENCH, " \t"], "is empty"),
        ([FRENCH, "le", "chat"], "in quotes"),
        ([FRENCH, "-hund"], "-- before it"),
        ([FRENCH, "le", "--limit", 0], "at least 1"),
        ([FRENCH, "le " * 101], "at most 100"),
        ([FRENCH.parent, "le"], "no manifest.json"),
        ([FRENCH.parent / "phrases", "le"], "hierox train"),
    ],
)
def test_bad_input_has_a_remedy(capsys, arguments, message):
    assert message in output_of(capsys, "show", *arguments, status=2)


def test_nothing_slow_is_imported():
    script = """
import sys, hierox_spark.cli
sys.modules["pandas"] = None  # pyarrow loads it wherever it is installed
assert not {"numpy", "pyarrow"} & sys.modules.keys()
hierox_spark.cli.hierox.main(["show", sys.argv[1], "le chiem"], standalone_mode=False)
assert not {"numba", "scipy", "pyspark", "pyarrow.compute"} & sys.modules.keys()
"""
    result = run(sys.executable, "-c", script, FRENCH)
    assert result.returncode == 0, result.stderr
