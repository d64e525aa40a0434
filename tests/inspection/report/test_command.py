"""`hierox report`, and the results that `hierox evaluate` records for it."""

import json
import shutil
import sys

import fsspec
import pytest

from hierox_spark.cli import main
from hierox_spark.model.evaluations import read_measurements
from hierox_spark.model.manifest import MODEL
from hierox_spark.model.output import claimed
from hierox_spark.model.reader import StoredModel
from hierox_spark.mt.api import evaluate, train_lm
from hierox_spark.runtime.storage.location import Location
from tests.inspection.report.support import data_in, measure, report
from tests.support import ROOT, manifest_of, run

STORED = ROOT / "tests" / "stored" / "version-1"


@pytest.fixture
def folder(tmp_path, monkeypatch):
    shutil.copytree(STORED / "model", tmp_path / "m")
    monkeypatch.chdir(tmp_path)
    return tmp_path


@pytest.fixture
def hierox(folder, capsysbinary):
    def command(line, status=0):
        with pytest.raises(SystemExit) as exit:
            main(line.split())
        out, error = capsysbinary.readouterr()
        assert exit.value.code == status, error
        return out, error.decode()

    return command


def test_a_stored_model_is_reported_without_spark_or_the_decoder(folder):
    program = (
        "import sys; from hierox_spark.inspection.report.writer import write_report\n"
        "write_report('m', output='r.html')\n"
        "print({'pyspark', 'hierox_spark.mt'} & sys.modules.keys())"
    )
    assert run(sys.executable, "-c", program, env={"PYTHONPATH": str(ROOT)}).stdout == "set()\n"
    page = (folder / "r.html").read_bytes()
    (found,) = data_in(page)["models"]
    assert sum(found["whole"]["rules"]) == manifest_of("m")["statistics"]["rules"]
    assert b"Plotly, Inc." in page and b"MIT license" in page


def test_a_file_a_url_and_standard_output_get_the_same_page(hierox, folder):
    (folder / "r.html").write_text("old")
    hierox("report m --output r.html --overwrite")
    hierox("report m --output memory://pages/r.html")
    assert "it exists" in hierox("report m --output memory://pages/r.html", status=2)[1]
    stored = fsspec.filesystem("memory").cat_file("/pages/r.html")
    assert (folder / "r.html").read_bytes() == stored == hierox("report m --output -")[0]


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("m", "--output is missing"),
        ("nowhere --output r.html", "nowhere: there is no manifest.json"),
        ("m --compare phrases --output r.html", "format is hierox-phrases"),
        ("m --output old.html", "Pass --overwrite"),
        ("m --output m", "it is a folder"),
        ("m --output m/manifest.json --overwrite", "both an input and an output"),
    ],
)
def test_bad_input_gets_one_message(hierox, folder, line, message):
    shutil.copytree(STORED / "phrases", folder / "phrases")
    (folder / "old.html").write_text("old")
    (error,) = hierox(f"report {line}", status=2)[1].splitlines()
    assert message in error
    assert (folder / "old.html").read_text() == "old" and not (folder / "r.html").exists()


@pytest.fixture
def tuning(folder):
    pairs = [line.split(" ||| ")[:2] for line in (STORED / "corpus.txt").read_text().splitlines()]
    for name, lines in (("dev", pairs), ("test", pairs[:2])):
        for ending, side in zip("fe", zip(*lines, strict=True), strict=True):
            (folder / f"{name}.{ending}").write_text("\n".join(side) + "\n")
    train_lm(text="dev.e", order=2, output="lm")
    return {"dev": ["dev.f", "dev.e"], "lm": "lm"}


def test_evaluate_records_each_result_once_and_for_both_models(folder, tuning):
    shutil.copytree("m", "other")
    test = ["test.f", "test.e"]
    evaluate("m", **tuning, test=test, max_rules=9)
    small = evaluate("m", **tuning, test=test, max_rules=9, threads=1)
    whole = evaluate("m", **tuning, test=test, compare="other")
    on_dev = evaluate("m", **tuning, max_rules=20)
    own, other = report(folder / "r.html", "m", compare="other")["models"]
    keys = ("rules", "flags", "test", "tunedOn", "bleu", "chrf")
    assert [tuple(map(point.get, keys)) for point in own["scores"]] == [
        (9, "--max-rules 9", "test.f", False, small["bleu"], small["chrf"]),
        (20, "--max-rules 20", "dev.f", True, on_dev["dev_bleu"], on_dev["dev_chrf"]),
        (whole["rules"], "", "test.f", False, whole["bleu"], whole["chrf"]),
    ]
    first, second, third = (point["line"] for point in own["scores"])
    assert first == third != second
    assert other["scores"] == own["scores"][2:]


def test_a_model_that_cannot_take_the_record_is_still_evaluated(folder, tuning, caplog):
    (folder / "m" / "evaluations").touch()
    assert evaluate("m", **tuning)["dev_bleu"] > 0
    assert "not recorded" in caplog.text
    assert read_measurements(StoredModel.open("m")) == []


def test_overwriting_a_model_drops_its_results(folder):
    measure("m", 10, 20.0)
    assert len(list(folder.glob("m/evaluations/*"))) == 1
    with claimed(Location.of("m"), MODEL, overwrite=True, scratch=None) as output:
        details = {"fingerprint": "new", "inputs": [], "preparation": {}}
        output.publish(output.scratch, {}, details, {})
    assert not (folder / "m" / "evaluations").exists()


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"format_version": 2}, "format version is 2"),
        ({"model": "0"}, "another model"),
        ({"bleu": "high"}, "its bleu is missing or damaged"),
        (None, "not JSON"),
    ],
)
def test_an_unusable_result_is_left_out_with_a_warning(folder, caplog, change, message):
    measure("m", 10, 20.0)
    (file,) = folder.glob("m/evaluations/*")
    file.write_text(json.dumps(json.loads(file.read_text()) | change) if change else "{")
    measure("m", 20, 30.0)
    assert [each.bleu for each in read_measurements(StoredModel.open("m"))] == [30.0]
    assert message in caplog.text and file.name in caplog.text
