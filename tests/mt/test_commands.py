"""`lm`, `translate` and `evaluate`, on a model of a toy language that puts its verbs last."""

import gzip
import json
import select
import shutil
import subprocess
import sys

import numpy as np
import pytest
from sacrebleu.metrics import BLEU

import hierox_spark
from hierox_spark.errors import InputError
from hierox_spark.mt import api, translator
from hierox_spark.runtime import progress
from tests.servers.processes import started
from tests.support import HIEROX, hierox_here


def write_corpus(folder, name, size, seed):
    random, rows = np.random.default_rng(seed), []
    for subject, colour, thing, verb in random.integers(9, size=(size, 4)):
        source, target = f"s{subject} c{colour} t{thing} v{verb} .", "S{} V{} C{} T{} ."
        rows.append((source, target.format(subject, verb, colour, thing), "0-0 1-2 2-3 3-1 4-4"))
    for ending, lines in zip(("f", "e", "a"), zip(*rows, strict=True), strict=True):
        (folder / f"{name}.{ending}").write_text("\n".join(lines) + "\n")


@pytest.fixture(scope="module")
def trained(spark, tmp_path_factory):
    folder = tmp_path_factory.mktemp("mt")
    for seed, (name, size) in enumerate([("train", 300), ("dev", 30), ("test", 40)]):
        write_corpus(folder, name, size, seed)
    files = {"source": "train.f", "target": "train.e", "links": "train.a", "output": "m"}
    hierox_spark.train(**{role: folder / name for role, name in files.items()}, method="heuristic")
    api.train_lm(text=folder / "train.e", order=3, output=folder / "lm.gz")
    return folder


@pytest.fixture
def folder(trained, tmp_path, monkeypatch):
    shutil.copytree(trained, tmp_path, dirs_exist_ok=True)
    monkeypatch.chdir(tmp_path)
    return tmp_path


@pytest.fixture
def hierox(folder):
    def run(line, text="", status=0):
        result = hierox_here(*line.split(), input=text)
        assert result.returncode == status, result.stderr
        return result

    return run


EVALUATE = "evaluate m --lm lm.gz --dev dev.f dev.e"
TEST = "--test test.f test.e"


def contents(folder):
    return {path: path.read_bytes() for path in folder.rglob("*") if path.is_file()}


def test_a_long_load_shows_its_progress(hierox, monkeypatch):
    monkeypatch.setattr(progress, "SECONDS_BETWEEN_LINES", 0)
    assert "load rules: " in hierox("translate m --lm lm.gz", "s1 c1 t1 v1 .").stderr


def test_translate_repeats_what_evaluate_scored_with_the_weights_it_saved(hierox, folder):
    before = contents(folder / "m")
    report = json.loads(
        hierox(f"{EVALUATE} {TEST} --max-rules 900 --save-translations out --json").stdout
    )
    assert report["bleu"] > 90 and report["rules"] == 900 > report["rules_loaded"]
    assert before.items() < contents(folder / "m").items()

    source, references = ((folder / f"test.{it}").read_text() for it in "fe")
    tuned = hierox("translate m --lm lm.gz --max-rules 900", source)
    assert tuned.stdout == (folder / "out").read_text() and report["weights_file"] in tuned.stderr
    score = BLEU(tokenize="none").corpus_score(tuned.stdout.splitlines(), [references.splitlines()])
    assert report["bleu"] == score.score


def test_one_line_comes_out_for_each_line_in(hierox, monkeypatch):
    monkeypatch.setattr(translator, "LINES_PER_LOAD", 2)
    text = "\n \t\ns1\t\r\n[X,1] ||| <s> </s> a\u2028b\n" + "new " * 3000
    lines = hierox("translate m --lm lm.gz", text).stdout.split("\n")
    assert lines == ["", "", "S1", "[X,1] ||| <s> </s> a\u2028b", " ".join(["new"] * 3000), ""]
    assert hierox("translate m --lm lm.gz").stdout == ""


@pytest.mark.parametrize(
    ("line", "answers"),
    [("translate m --lm lm.gz", ["S1", "T2"]), ("escape m --format moses", ["s1", "t2"])],
)
def test_a_line_is_answered_while_input_stays_open_and_a_closed_pipe_is_quiet(
    folder, line, answers
):
    pipes = dict.fromkeys(("stdin", "stdout", "stderr"), subprocess.PIPE)
    with started(*HIEROX, *line.split(), env={"PYTHONUNBUFFERED": ""}, **pipes) as process:
        for word, answer in zip(("s1", "t2"), answers, strict=True):
            print(word, file=process.stdin, flush=True)
            assert select.select([process.stdout], [], [], 600)[0], "gave up waiting"
            assert process.stdout.readline() == f"{answer}\n"
        process.stdout.close()
        print("s1", file=process.stdin, flush=True)
        assert process.wait(600) == 1
        assert [said for said in process.stderr if "untuned" not in said] == []


def test_lines_before_a_fault_are_translated(hierox):
    result = hierox("translate m --lm lm.gz", b"s1\nt\xfc\n", status=2)
    assert result.stdout == "S1\n"
    assert "standard input:2: byte 0xFC is not valid UTF-8. Name the file" in result.stderr


def test_lm_writes_to_standard_output(hierox, folder):
    text = hierox("lm --text train.e --order 3 --output -").stdout
    assert text == gzip.decompress((folder / "lm.gz").read_bytes()).decode()


def test_k_best_lists_and_derivations_are_json(hierox, folder):
    weights = {"lm": 2, "pass_through": -5.5}
    (folder / "w").write_text(json.dumps({"format_version": 1, "weights": weights}))
    output = hierox(
        "translate m --lm lm.gz --weights w --k-best 3 --derivation", "t1 v2\n\n"
    ).stdout
    found, (empty,) = map(json.loads, output.splitlines())
    assert len({each["text"] for each in found}) == 3
    for each in found:
        assert each["score"] == pytest.approx(
            sum(w * each["features"][n] for n, w in weights.items())
        )
        assert (each["derivation"][0]["start"], each["derivation"][0]["stop"]) == (0, 2)
    assert (empty["text"], empty["derivation"]) == ("", [])


def test_runs_give_the_spread_and_test_can_be_left_alone(hierox, folder):
    (folder / "c.toml").write_text('dev = ["dev.f", "dev.e"]\nlm = "lm.gz"\njson = true\nruns = 2')
    report = json.loads(hierox("evaluate m --config c.toml --seed 4 --max-rules 30").stdout)
    scores = [run["dev_bleu"] for run in report["runs"]]
    assert [run["seed"] for run in report["runs"]] == [4, 5] and report["bleu"] is None
    assert report["dev_bleu"] == pytest.approx(np.mean(scores))
    assert report["dev_bleu_sd"] == pytest.approx(np.std(scores, ddof=1))


def test_a_model_is_compared_with_a_model_or_with_translations(hierox):
    same = hierox(f"{EVALUATE} {TEST} --compare m").stdout
    assert "other test BLEU" in same and "+0.00 BLEU, p = 1.000" in same and "tok:none" in same
    report = json.loads(hierox(f"{EVALUATE} {TEST} --max-rules 30 --compare test.e --json").stdout)
    assert report["bootstrap"]["difference"] == pytest.approx(report["bleu"] - 100)
    assert report["bootstrap"]["p_value"] < 0.01


def test_a_model_that_cannot_take_the_weights_is_still_evaluated(hierox, folder):
    (folder / "m" / "weights").touch()
    result = hierox(f"{EVALUATE} --json")
    assert json.loads(result.stdout)["weights_file"] is None and "--save-weights" in result.stderr
    report = json.loads(hierox(f"{EVALUATE} --json --save-weights w").stdout)
    assert json.loads((folder / "w").read_text())["weights"] == report["weights"]


def test_translating_from_python_imports_no_spark(folder):
    program = (
        "import sys; from hierox_spark.mt.api import translate\n"
        "print([it[0].text for it in translate('m', ['s1\\n', ['t2']], lm='lm.gz')])\n"
        "print('pyspark' in sys.modules)"
    )
    assert subprocess.check_output([sys.executable, "-c", program]) == b"['S1', 'T2']\nFalse\n"
    with pytest.raises(InputError, match="nearest known one is 'k_best'"):
        api.translate("m", [], lm="lm.gz", kbest=2)


@pytest.mark.parametrize(
    ("line", "content", "message"),
    [
        ("lm --text x --output y", "", "x: it is empty"),
        ("lm --text x --output y", "\n \n", "x: it is empty"),
        ("lm --text x --output ./x", "a", "both an input and an output"),
        ("lm --text x", "a", "--output is missing"),
        ("translate m", "", "--lm is missing"),
        ("translate m --lm -", "", "Give --lm a file"),
        ("translate m --lm x", "mmap lm \0", "x: it is a binary KenLM model"),
        ("export m --format cdec --output y --lm x", "plain text", "x: it has no \\data\\ line"),
        ("translate m --lm x", "plain text", "x: it has no \\data\\ line"),
        ("translate m --lm lm.gz --weights x", "{\nlm 1", "x:2: this is not JSON"),
        ("translate m --lm lm.gz --weights x", '{"lm": 1}', "no format_version"),
        ("translate m --lm lm.gz --weights x", '{"format_version": 2}', "format version is 2"),
        (
            "translate m --lm lm.gz --weights x",
            '{"format_version":1,"weights":{"wrds":1}}',
            "'words'",
        ),
        (
            "translate m --lm lm.gz --weights x",
            '{"format_version":1,"weights":{"lm":NaN}}',
            "of lm",
        ),
        ("evaluate m --lm lm.gz", "", "--dev needs two files"),
        ("evaluate m --lm lm.gz --dev x x", "\n", "x: it has no words"),
        (f"{EVALUATE} --test test.f x", "a\nb\n", "x has 2 lines, but test.f has 40"),
        (f"{EVALUATE} --save-translations dev.e", "", "both an input and an output"),
        (f"{EVALUATE} --save-translations -", "", "Give --save-translations a file"),
        (f"{EVALUATE} --save-translations x --save-weights x", "", "are one file"),
        (f"{EVALUATE} --compare nowhere", "", "nowhere"),
    ],
)
def test_bad_input_gets_one_message(hierox, folder, line, content, message):
    (folder / "x").write_text(content)
    (error,) = hierox(line, status=2).stderr.splitlines()
    assert message in error


def test_a_mapped_language_model_is_the_same_model(hierox, folder):
    hierox("lm --text train.e --order 3 --format mapped --output made")
    hierox("lm --arpa lm.gz --format mapped --output converted")
    assert (folder / "made").read_bytes() == (folder / "converted").read_bytes()
    line, text = "translate m --k-best 3 --lm", "s1 c2 t3 v4 new .\n"
    assert hierox(f"{line} made", text).stdout == hierox(f"{line} lm.gz", text).stdout


def test_sentence_markers_round_a_line_are_no_words(hierox):
    marked, plain = (hierox("lm --text - --output -", it).stdout for it in ("<s> a b </s>", "a b"))
    assert marked == plain


def test_a_glossary_forces_terms_in_tokenised_text(hierox, folder):
    (folder / "terms").write_text("c2 t3\tred cup\nc2\tblue\n")
    output = hierox("translate m --lm lm.gz --glossary terms", "s1 c2 t3 v4 .\nc2 c22\n").stdout
    assert output == "S1 V4 red cup .\nblue c22\n"


def test_further_references_are_tuned_on_and_scored(hierox, folder):
    (folder / "wrong").write_text("no such words here .\n" * 29 + "nor here .\n")
    report = json.loads(
        hierox("evaluate m --lm lm.gz --dev dev.f wrong --dev-reference dev.e --json").stdout
    )
    assert report["dev_bleu"] > 90 and max(report["runs"][0]["rounds"]) > 90
    assert "nrefs:2" in report["signatures"]["bleu"]
