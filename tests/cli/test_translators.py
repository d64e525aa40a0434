"""The commands that take a model take a built translator too, and leave it as it is."""

import json
import shutil

import numpy as np
import pytest

import hierox_spark
from hierox_spark.model.weights import weights_of, write_weights
from hierox_spark.mt.decoder.batch import Batch
from hierox_spark.mt.packed import PackedGrammar, write_packed
from hierox_spark.runtime.storage.location import Location
from tests.support import ROOT, files_of, hierox_here, manifest_of, read_jsonl

STORED = ROOT / "tests/stored/80da9d8/translator"
MANIFEST = manifest_of(STORED)
LM, GRAMMAR = MANIFEST["files"]["lm"], MANIFEST["files"]["grammar"]


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    """The working folder, with the translator `t` and the test set that it was scored on."""
    monkeypatch.chdir(tmp_path)
    shutil.copytree(STORED, "t")
    for ending, key in (("fr", "source"), ("en", "reference")):
        lines = (f"{sample[key]}\n" for sample in MANIFEST["report"]["samples"])
        (tmp_path / f"test.{ending}").write_text("".join(lines))
    return tmp_path


def output(line, *more):
    result = hierox_here(*line.split(), *more)
    assert result.returncode == 0, result.stderr
    return result.stdout


def refusal(line):
    result = hierox_here(*line.split())
    assert result.returncode == 2, result.stderr
    return result.stderr


def test_info_describes_it_and_its_grammar():
    found = json.loads(output("info t --json"))
    assert (found["kind"], found["weights"]) == ("translator", MANIFEST["weights"])
    assert found["grammar"] == json.loads(output("info t/model --json"))
    assert "85.74" in output("info t") and output("info t").endswith(output("info t/model"))


def test_without_its_grammar_it_is_only_described_and_scored(folder):
    shutil.rmtree("t/model")
    assert json.loads(output("info t --json"))["grammar"] is None
    assert "85.74" in output("evaluate t --test test.fr test.en")
    for line in ("show t le", "report t --output r", "export t --format cdec --output g"):
        assert "lacks its model/ folder" in refusal(line)
    shutil.copytree(ROOT / "tests/stored/version-1/model", "t/model")
    assert "not the grammar that" in refusal("export t --format cdec --output g")
    (folder / "t" / LM).write_bytes(b"cut")
    assert LM in refusal("info t")


def test_phrases_are_prepared_as_the_translator_prepares_them():
    model, trained = hierox_spark.open_model("t"), hierox_spark.open_model("t/model")
    assert model.lookup("Oui, le") == model.lookup("oui ￭, le") == trained.lookup("oui ￭, le")
    assert model.lookup(["Oui"])["unknown_words"]
    assert "yes ￭, X1" in output("show t", "Oui, le loup")
    found = json.loads(output("explain t --json", "Oui, le loup", "Yes, the wolf"))
    assert found == trained.explain("oui ￭, le loup", "yes ￭, the wolf")
    assert found["derivations_found"]
    assert model.explain("Oui", "Yes", links="0-0")["source"] == ["oui"]


def test_escape_takes_raw_text():
    escaped = hierox_here("escape", "t", "--format", "cdec", input="Oui, le chat.\n").stdout
    assert escaped == "oui ￭, le chat ￭.\n"


def test_the_report_has_its_name_and_scores():
    page = output("report t --compare t/model --output -")
    assert '"name":"t"' in page and '["translator_bleu","85.74"]' in page


@pytest.mark.parametrize("layout", ["moses", "cdec", "kriya"])
def test_export_has_its_language_model_and_weights(folder, layout):
    write_weights(Location("w.json"), weights_of(Location("t"), MANIFEST["weights"]))
    weights = "" if layout == "kriya" else "--weights w.json"
    output(f"export t/model --lm t/{LM} {weights} --format {layout} --output out/g")
    expected = files_of("out")
    shutil.rmtree("out")
    output(f"export t --format {layout} --output out/g")
    assert files_of("out") == expected and "g.lm" in expected


def test_export_has_only_its_rules_with_their_scores_unchanged(folder):
    output("export t --format cdec --output all")
    file = Location(f"t/{GRAMMAR}")
    packed = PackedGrammar(file, 20)
    rules = Batch.joined([*packed.batches([["le", "loup", "aime", "Paul"]], 20)])
    rules = rules.where(np.arange(rules.target.size) % 2 == 0)
    write_packed(file, rules, packed.source_words, packed.target_words)
    assert hierox_spark.export("t", format="cdec", output="some") == rules.target.size > 5
    some, every = ((folder / name).read_text().splitlines() for name in ("some", "all"))
    assert set(some) < set(every)


def test_a_filter_is_raw_text(folder):
    (folder / "raw").write_text("Oui, le loup!\n")
    (folder / "tokens").write_text("oui ￭, le loup ￭!\n", encoding="utf-8")
    output("export t --format jsonl --filter raw --output a")
    output("export t/model --format jsonl --filter tokens --output b")
    assert read_jsonl("a") == read_jsonl("b") and (("oui", 1), ("yes", 1)) in read_jsonl("a")


def test_evaluate_gives_the_scores_that_build_reported():
    sets = "--test test.fr test.en"
    report = json.loads(output(f"evaluate t {sets} --json --save-translations out --compare t"))
    for key in ("bleu", "chrf", "sentences"):
        assert report[key] == report["compared"][key] == pytest.approx(MANIFEST["report"][key])
    assert "+0.00 BLEU" in output(f"evaluate t {sets} --compare out")
    assert output("evaluate t --dev test.fr test.en").startswith("dev BLEU        85.74")
    assert files_of("t") == files_of(STORED)


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        ("--lm test.en", "Leave out --lm"),
        ("--seed 0", "Leave out --seed"),
        ("--max-rules 5", "Leave out --max-rules"),
        ("--save-weights w", "Leave out --save-weights"),
        ("--compare t/model", "give --compare a translator"),
    ],
)
def test_evaluate_refuses_what_build_has_settled(flags, message):
    assert message in refusal(f"evaluate t --test test.fr test.en {flags}")


def test_evaluate_needs_some_text():
    assert "nothing to score" in refusal("evaluate t")


@pytest.mark.parametrize("file", ["manifest.json", GRAMMAR, "model/manifest.json"])
def test_no_output_replaces_its_files(file):
    for line in (
        "evaluate t --test test.fr test.en --save-translations",
        "export t --format jsonl --output",
        "report t --output",
    ):
        assert "both an input and an output" in refusal(f"{line} t/{file} --overwrite")
