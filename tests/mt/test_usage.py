"""`prune --used-on` keeps the rules that the decoder needs for a text."""

import pytest

import hierox_spark
from hierox_spark import InputError
from hierox_spark.mt import api, usage
from tests.support import files_of, rules_of, write_corpus

TIMES = {"a": 9, "b": 8, "c": 7, "d": 6, "e": 5, "f": 4, "g": 3, "h": 2, "i": 1}


@pytest.fixture(scope="module")
def folder(spark, tmp_path_factory):
    folder = tmp_path_factory.mktemp("usage")
    pairs = [([it], [it * 2], [(0, 0)]) for it, times in TIMES.items() for _ in range(times)]
    corpus = write_corpus(folder, pairs)
    hierox_spark.train(**corpus, method="heuristic", output=folder / "model")
    api.train_lm(text=corpus["target"], order=2, output=folder / "lm")
    return folder


def pruned(folder, output, text, **settings):
    (file := output.with_suffix(".txt")).write_text(text)
    settings = {"max_rules": 2, "used_on": file, "lm": folder / "lm"} | settings
    hierox_spark.prune(folder / "model", output=output, **settings)
    return {source[0] for source, _ in rules_of(output)}


@pytest.mark.parametrize(
    ("text", "kept"),
    [
        ("h g\n\nnew h\n", {"g", "h"}),
        ("f\n", {"f", "a"}),  # Of the rules that are not used, the best ranked stays.
        ("i i i\n", {"a", "b"}),  # It is not among the best eight, and so no candidate.
    ],
)
def test_rules_that_are_used_pass_those_of_higher_rank(folder, tmp_path, text, kept):
    assert pruned(folder, tmp_path / "small", text) == kept


def test_executors_add_up_the_uses_of_all_tasks(folder, tmp_path, monkeypatch):
    text = "h\n" * 5 + "a\nb\n"
    assert pruned(folder, tmp_path / "here", text) == {"h", "a"}
    monkeypatch.setattr(usage, "_SENTENCES_IN_A_TASK", 2)
    pruned(folder, tmp_path / "there", text, master="local[2]")
    assert files_of(tmp_path / "there") == files_of(tmp_path / "here")


@pytest.mark.parametrize(
    ("text", "settings", "message"),
    [
        ("a\n", {"max_rules": None}, "Say with --max-rules"),
        ("a\n", {"lm": None}, "--lm is missing"),
        ("a\n", {"used_on": None}, "--used-on is missing"),
        ("a\n", {"rules": "rules"}, "do not go together"),
        ("\n", {}, "it has no words"),
    ],
)
def test_refusals(folder, tmp_path, text, settings, message):
    with pytest.raises(InputError, match=message):
        pruned(folder, tmp_path / "small", text, **settings)
