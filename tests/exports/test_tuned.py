"""With `--weights`, a decoder that follows its own conventions scores each rule as hierox does."""

import json
import math
import re
from pathlib import Path

import numpy as np
import pytest

import hierox_spark
from hierox_spark.exports import format_named
from hierox_spark.model.features import (
    CLASS_FEATURES,
    FEATURES,
    LM,
    LMS,
    RULE_FEATURES,
    rule_features,
)
from hierox_spark.model.reader import StoredModel
from hierox_spark.mt.api import train_lm
from hierox_spark.mt.lm.arpa import read_arpa
from hierox_spark.mt.lm.classes import with_classes
from hierox_spark.mt.lm.files import open_lm
from tests.mt.oracle import PlainClasses, PlainModel
from tests.support import hierox_here


def moses_scores(grammar):
    line = re.search(r"^Rules= (.*)", grammar.with_suffix(".ini").read_text(), re.M)[1]
    values = [it.split(" ||| ")[2].split() for it in grammar.read_text().splitlines()]
    return np.log(np.array(values, float)) @ np.array(line.split(), float)


def cdec_scores(grammar):
    weights = dict(it.split() for it in grammar.with_suffix(".weights").read_text().splitlines())
    rows = (re.findall(r"(\w+)=(\S+)", it) for it in grammar.read_text().splitlines())
    return [math.fsum(float(weights[name]) * float(it) for name, it in row) for row in rows]


def joshua_scores(grammar):
    weights = re.findall(r"^tm_pt_\d+ (.*)", grammar.with_suffix(".config").read_text(), re.M)
    values = [it.split(" ||| ")[3].split() for it in grammar.read_text().splitlines()]
    return -np.array(values, float) @ np.array(weights, float)


SCORES = {"moses": moses_scores, "cdec": cdec_scores, "joshua": joshua_scores}


@pytest.fixture
def weights(tmp_path):
    values = np.random.default_rng(0).normal(size=len(FEATURES))
    content = {"format_version": 1, "weights": dict(zip(FEATURES, values, strict=True))}
    (tmp_path / "w").write_text(json.dumps(content))
    return values


@pytest.mark.parametrize("name", SCORES)
def test_each_rule_gets_our_score(model, weights, tmp_path, name):
    files = {"output": tmp_path / "g", "weights": tmp_path / "w"}
    hierox_spark.export(model, format=name, **files, insist=True)
    model1, groups = StoredModel.open(model).model1(), StoredModel.open(model).row_groups()
    features = np.concatenate([rule_features(it.rules(), model1) for it in groups])
    columns = dict(zip(RULE_FEATURES, features.T, strict=True))
    reaches = np.column_stack([columns["one_hole"] + columns["two_holes"], columns["reorders"]])
    ours = features @ weights[: len(RULE_FEATURES)] + reaches @ weights[-2:]
    assert SCORES[name](tmp_path / "g") == pytest.approx(ours, rel=1e-4, abs=1e-3)


def moses_classes(grammar, at):
    configuration = grammar.with_suffix(".ini").read_text()
    assert configuration.count("output-factor=0,1,2 ") == 2
    assert "||| <s>|<s>|<s> [S]" in grammar.with_suffix(".glue").read_text()
    sides = (line.split(" ||| ")[1] for line in grammar.read_text().splitlines())
    factors = [it.split("|") for side in sides for it in side.split() if not it.startswith("[X]")]
    file = re.search(rf"^KENLM name=LM{at} factor={at} order=4 path=(.*)", configuration, re.M)[1]
    weight = float(re.search(rf"^LM{at}= (.*)", configuration, re.M)[1]) * math.log(10)
    return file, {each[0]: each[at] for each in factors}, weight


def cdec_classes(grammar, at):
    found = re.findall(
        r"KLanguageModel -n (\S+) -m (\S+) (.*)", grammar.with_suffix(".ini").read_text()
    )
    name, classes, file = found[at - 1]
    weight = re.search(rf"^{name} (.*)", grammar.with_suffix(".weights").read_text(), re.M)[1]
    rows = map(str.split, Path(classes).read_text().splitlines())
    return file, {word: own for own, word, _ in rows}, float(weight)


def joshua_classes(grammar, at):
    configuration = grammar.with_suffix(".config").read_text()
    file, classes = re.findall(r"-lm_order 4 -lm_file (\S+) -class_map (.*)", configuration)[at - 1]
    classes = dict(map(str.split, Path(classes).read_text().splitlines()))
    assert [classes["<s>"], classes["</s>"]] == ["<s>", "</s>"]
    return file, classes, float(re.search(rf"^lm_{at} (.*)", configuration, re.M)[1])


CLASSES = {"moses": moses_classes, "cdec": cdec_classes, "joshua": joshua_classes}


@pytest.mark.parametrize("form", ["arpa", "mapped"])
@pytest.mark.parametrize("name", CLASSES)
def test_the_class_models_give_our_scores(model, weights, tmp_path, name, form):
    words, random = StoredModel.open(model).target_words, np.random.default_rng(0)
    text = [random.choice(words, 6).tolist() for _ in range(50)]
    (tmp_path / "text").write_text("".join(" ".join(line) + "\n" for line in text))
    train_lm(text=tmp_path / "text", order=5, format=form, output=tmp_path / "lm")
    files = {"output": tmp_path / "g", "weights": tmp_path / "w", "lm": tmp_path / "lm"}
    hierox_spark.export(model, format=name, **files)
    spelling = dict(zip(words, format_named(name).escaping.escaped_words(words), strict=True))
    lm = with_classes(open_lm(str(tmp_path / "lm")))
    for at, feature in enumerate(CLASS_FEATURES, 1):
        file, classes, weight = CLASSES[name](tmp_path / "g", at)
        assert weight == pytest.approx(weights[FEATURES.index(feature)], rel=1e-4)
        theirs, ours = PlainModel(read_arpa(file)), PlainClasses(lm, lm.classes[at - 1])
        for line in text:
            names = [classes.get(spelling[word], "<unk>") for word in reversed(line)]
            assert theirs.marked(names) == pytest.approx(ours.sentence(line[::-1]), abs=1e-4)


def test_a_mapped_language_model_is_written_as_arpa(model, tmp_path):
    (tmp_path / "text").write_text("a [ b\nb a a\n")
    for form in ("arpa", "mapped"):
        train_lm(text=tmp_path / "text", order=3, format=form, output=tmp_path / form)
        hierox_spark.export(model, format="cdec", output=tmp_path / f"{form}.g", lm=tmp_path / form)
    one, other = (PlainModel(read_arpa(f"{tmp_path}/{it}.g.lm")) for it in ("arpa", "mapped"))
    assert ("a", "&#91;", "b") in other.entries and one.entries.keys() == other.entries.keys()
    for gram, values in one.entries.items():
        assert other.entries[gram] == pytest.approx(values, rel=1e-6)


def test_with_no_model_to_make_classes_of_the_words_take_their_weight(model, weights, tmp_path):
    flags = "--format=cdec", f"--output={tmp_path / 'g'}", f"--weights={tmp_path / 'w'}"
    assert "need the class models" in hierox_here("export", model, *flags, "--insist").stderr
    written = dict(map(str.split, (tmp_path / "g.weights").read_text().splitlines()))
    folded = weights[LM] + 0.7 * weights.take(LMS[1:]).sum()
    assert float(written["LanguageModel"]) == pytest.approx(folded, rel=1e-4)
    assert sorted(it.name for it in tmp_path.iterdir()) == ["g", "g.ini", "g.weights", "w"]


def test_weights_are_refused_where_they_would_be_lost(model, weights, tmp_path):
    for name, output in (("kriya", tmp_path / "g"), ("moses", "-")):
        with pytest.raises(hierox_spark.InputError, match="--weights"):
            hierox_spark.export(model, format=name, output=output, weights=tmp_path / "w")
