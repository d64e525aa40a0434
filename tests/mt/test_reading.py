"""`translate`, `evaluate` and `--filter` read text as `train` does, and refuse what is unfit."""

import json
import sys
import unicodedata

import pytest

import hierox_spark
from hierox_spark.mt import api
from tests.inspection.support import relabelled
from tests.support import ROOT, hierox_here

pytest.importorskip("sacremoses")

DEMO = (ROOT / "hierox_spark/demo/demo-fr-en.txt").read_text("utf-8").splitlines()
FRENCH, ENGLISH, _ = zip(*(line.split(" ||| ") for line in DEMO[:12]), strict=True)
PREPARATION = {"tokenizer": {"languages": ["fr", "en"], "whole_words": True}, "lowercase": True}


def text(lines):
    return "".join(f"{line}\n" for line in lines)


def raw(lines):
    return [line.replace(" .", ".").replace(" 's", "'s").capitalize() for line in lines]


def sgml(kind, lines):
    segments = text(f'<seg id="{at}">{line}</seg>' for at, line in enumerate(lines, 1))
    return f'<{kind} setid="demo">\n<doc docid="a">\n{segments}</doc>\n</{kind}>\n'


@pytest.fixture(scope="module")
def hierox(spark, tmp_path_factory):
    """Run a command beside `plain`, and `model`, which records --tokenize and --lowercase."""
    folder = tmp_path_factory.mktemp("reading")
    files = {
        "corpus": text(DEMO[:60]),
        "fr": text(FRENCH),
        "en": text(ENGLISH),
        "raw.fr": text(raw(FRENCH)),
        "raw.en": text(raw(ENGLISH)) + "\n",
        "fr.sgm": sgml("srcset", raw(FRENCH)),
        "en.sgm": sgml("refset", raw(ENGLISH)),
        "twice.en": text(f"{line}\t{line}" for line in ENGLISH),
        "capitals": text(ENGLISH).upper(),
        "backwards": text(line[::-1] for line in ENGLISH),
    }
    for name, content in files.items():
        (folder / name).write_text(content, "utf-8")
    (folder / "latin.fr").write_text(files["raw.fr"], "latin-1")
    (folder / "twice.en").write_text(files["twice.en"], "latin-1")
    hierox_spark.train(bitext=folder / "corpus", method="heuristic", output=folder / "plain")
    relabelled(folder / "plain", folder / "model", lambda it: it.update(preparation=PREPARATION))
    for name in ("en", "fr", "capitals", "backwards"):
        api.train_lm(text=folder / name, order=3, output=folder / f"{name}.arpa")

    def run(line, given="", status=0):
        result = hierox_here(*line.split(), input=given, cwd=folder)
        assert result.returncode == status, result.stderr
        return result

    return run


def test_raw_text_is_translated_as_prepared_text_is(hierox):
    command, typed = "translate model --lm en.arpa", text(raw(FRENCH))
    expected = hierox("translate plain --lm en.arpa", text(FRENCH)).stdout
    assert "léa 's" in expected
    for given in (text(FRENCH), typed, unicodedata.normalize("NFD", typed.replace(" ", "\xa0"))):
        assert hierox(command, given).stdout == expected
    assert hierox(f"{command} --encoding latin-1", typed.encode("latin-1")).stdout == expected


def test_each_form_of_a_test_set_gets_the_same_score(hierox):
    scores = set()
    for files in ("fr en", "raw.fr raw.en", "fr.sgm en.sgm", "latin.fr twice.en"):
        encoding = "latin-1" if "latin" in files else "utf-8"
        done = hierox(f"evaluate model --lm en.arpa --encoding {encoding} --json --dev {files}")
        assert "warning" not in done.stderr
        scores.add(json.loads(done.stdout)["dev_bleu"])
    assert len(scores) == 1 and min(scores) > 90


def test_a_filter_is_prepared_too(hierox):
    command = "export model --format jsonl --output -"
    filtered = hierox(f"{command} --filter fr").stdout
    assert hierox(f"{command} --filter latin.fr --encoding latin-1").stdout == filtered
    assert 0 < len(filtered) < len(hierox(command).stdout)


@pytest.mark.parametrize(
    ("command", "cause"),
    [
        ("evaluate plain --lm en.arpa --dev fr raw.en", "raw.en: it is not tokenised as the model"),
        ("translate plain --lm capitals.arpa", "It has them in another case"),
        ("translate plain --lm fr.arpa", "It seems to be of the source language"),
        ("evaluate plain --lm fr.arpa --dev fr en", "It seems to be of the source language"),
        ("translate plain --lm backwards.arpa", "It seems to be of another language"),
        ("evaluate plain --lm en.arpa --dev en fr", "Check that it is in the source language"),
        ("export plain --format jsonl --output - --filter en", "is in the source language"),
    ],
)
def test_what_does_not_fit_the_model_is_refused(hierox, command, cause):
    assert cause in hierox(command, text(FRENCH), status=2).stderr


def test_input_in_the_target_language_is_refused_but_for_one_line(hierox):
    command = "translate plain --lm en.arpa"
    assert hierox(command, text(ENGLISH), status=2).stdout == ""
    assert hierox(f"{command} --insist", text(ENGLISH)).stdout.count("\n") == len(ENGLISH)
    assert hierox(command, "zork " * 30).stdout.split() == ["zork"] * 30


@pytest.mark.parametrize(
    "command",
    [
        "translate model --lm en.arpa",
        "evaluate model --lm en.arpa --dev fr en",
        "export model --format jsonl --output - --filter fr",
        "escape model --format moses",
        "show model l'eau.",
        "explain model l'eau. water.",
    ],
)
def test_a_tokenised_model_is_refused_without_sacremoses(hierox, monkeypatch, command):
    monkeypatch.setitem(sys.modules, "sacremoses", None)
    assert "sacremoses is missing" in hierox(command, text(FRENCH), status=2).stderr
