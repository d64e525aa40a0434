import json
import shutil
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor

import pytest
import sacrebleu

import hierox_spark
from hierox_spark.building import pipeline
from hierox_spark.building.lines import sample_of
from hierox_spark.building.texts import read_texts
from hierox_spark.corpus.reader import CorpusReader
from hierox_spark.runtime.mapping import on_driver
from hierox_spark.runtime.storage.location import Location
from hierox_spark.settings.corpus import CorpusSettings
from tests.building.conftest import raw_pairs, write_pairs
from tests.support import ROOT, as_flags, hierox_here, manifest_of, rules_of


def test_raw_text_goes_in_and_finished_text_comes_out(built):
    folder, report = built
    assert report["bleu"] > 90 and report["rules"] > 100 and len(report["samples"]) == 3
    result = hierox_here(
        "translate", folder, input="Le loup le chat suit!\n\nOui, le chat Paul voit."
    )
    assert result.stdout == "The wolf follows the cat!\n\nYes, the cat sees Paul.\n"
    assert result.stderr == ""


@pytest.mark.parametrize(
    "literal",
    ["2024", "1,234.50", "https://example.org/a_b?c=1&d=(2)", "a.b@example.org", "O'Hara"],
)
def test_numbers_addresses_and_names_stay_intact(built, literal):
    """The corpus has a pair that turns 2024 into 1999."""
    translation = hierox_spark.open_translator(built[0]).translate(f"Le chien {literal} voit.")
    assert literal in translation and translation.startswith("The dog")


def test_a_rule_that_changes_a_number_is_learned_but_not_used(spark, raw_corpus, tmp_path):
    pairs = [*raw_pairs(200), *[("Le chien 2024 voit.", "The dog sees 1999.")] * 30]
    write_pairs(tmp_path / "pairs.tsv", pairs)
    for file, side in (("f", 0), ("e", 1)):
        (tmp_path / file).write_text("".join(f"{it[side]}\n" for it in raw_pairs(20, seed=1)))
    held_out = {name: [tmp_path / "f", tmp_path / "e"] for name in ("dev", "test")}
    settings = raw_corpus | held_out | {"bitext": tmp_path / "pairs.tsv", "insist": True}
    hierox_spark.build(**settings, output=tmp_path / "built")
    assert (("2024",), ("1999",)) in rules_of(tmp_path / "built" / "model")
    translator = hierox_spark.open_translator(tmp_path / "built")
    assert translator.translate("Le chien 2024 voit.") == "The dog sees 2024."


def test_threads_share_a_translator(built):
    translator = hierox_spark.open_translator(built[0])
    sources = [source for source, _ in raw_pairs(40, seed=1)]
    with ThreadPoolExecutor(4) as threads:
        assert list(threads.map(translator.translate, sources)) == translator.translate(sources)
    assert translator.translate("Oui.\n\nOui!") == "Yes.\n\nYes!"


def test_a_glossary_forces_its_terms(built, tmp_path):
    (tmp_path / "terms").write_text("chat\tFelis catus\nle loup\tiWolf (R)\ngris\tgrey\n")
    translator = hierox_spark.open_translator(built[0], glossary=tmp_path / "terms")
    forced, untouched = translator.translate(["Le loup le chat suit.", "www.chat.fr chaton"])
    assert "iWolf (R)" in forced and "Felis catus" in forced and "wolf" not in forced
    assert set(untouched.split()) == {"www.chat.fr", "chaton"}


def test_translating_loads_neither_spark_nor_arrow(built):
    program = (
        "import sys, hierox_spark\n"
        "print(hierox_spark.open_translator(sys.argv[1]).translate('Oui.'))\n"
        "print({'pyspark', 'pyarrow', 'sacrebleu'} & sys.modules.keys())"
    )
    assert subprocess.check_output([sys.executable, "-c", program, built[0]]) == b"Yes.\nset()\n"


def test_a_killed_build_resumes_and_reports_the_bleu_of_its_output(
    built, raw_corpus, tmp_path, monkeypatch
):
    """It replaces a translator, which must work until the new one is whole."""
    folder = shutil.copytree(built[0], tmp_path / "t")
    sources, references = zip(
        *raw_pairs(20, seed=2), ("Le loup voit.", "A wolf, see!"), strict=True
    )
    for name, lines in (("f", sources), ("e", references)):
        (tmp_path / name).write_text("\n".join(lines))
    settings, test = {**raw_corpus, "output": folder}, [tmp_path / "f", tmp_path / "e"]
    with pytest.raises(hierox_spark.InputError, match="--overwrite"):
        hierox_spark.build(**settings, test=test)
    with monkeypatch.context() as patch, pytest.raises(SystemExit):
        patch.setattr(pipeline, "pack", lambda *_: sys.exit())
        hierox_spark.build(**settings, test=test, overwrite=True)
    assert hierox_spark.open_translator(folder).translate("Oui.") == "Yes."

    result = hierox_here("build", *as_flags(settings), "--test", *test, "--overwrite", "--json")
    assert "train: resumed" in result.stderr and "tune: resumed" in result.stderr
    texts = hierox_spark.open_translator(folder).translate(sources)
    assert json.loads(result.stdout)["bleu"] == sacrebleu.corpus_bleu(texts, [references]).score
    assert len(list(folder.iterdir())) == len(list(built[0].iterdir())) == 7


def texts_of(folder, settings, sets, more=None):
    reader = CorpusReader(settings, raw=True)
    return read_texts(reader, sets, more, 0, Location.of(folder / "scratch"), on_driver, {})


def all_pairs(corpus):
    return sample_of(corpus, corpus.size + 1)


def test_held_out_pairs_are_in_no_training_text(raw_corpus, tmp_path):
    (tmp_path / "more").write_text("".join(f"{target}\n" for _, target in raw_pairs(400)))
    sets = {"dev": None, "test": None}
    corpus = texts_of(tmp_path, CorpusSettings.take(raw_corpus), sets, str(tmp_path / "more"))
    held = corpus.dev.sources + corpus.test.sources
    assert len(set(held)) == len(held) > 20 and set(held).isdisjoint(
        dict(all_pairs(corpus.training))
    )
    answers = {each for (each,) in corpus.dev.references + corpus.test.references}
    assert corpus.more.size and answers.isdisjoint(line for _, line in all_pairs(corpus.more))


def sets_in(folder, **sets):
    for name, pairs in sets.items():
        for ending, lines in zip("fe", zip(*pairs, strict=True), strict=True):
            (folder / f"{name}.{ending}").write_text("\n".join(lines))
    return {name: [folder / f"{name}.f", folder / f"{name}.e"] for name in sets}


def test_pairs_of_a_given_dev_or_test_set_leave_the_corpus_and_are_counted(tmp_path):
    pairs = list(dict(raw_pairs(400)).items())
    dev, test, rest = pairs[:10], pairs[10:20], pairs[20:]
    replaced = [(source.lower().replace(".", " ."), "Another one.") for source, _ in test]
    files = sets_in(tmp_path, dev=dev, test=test, train=[*dev, *rest, *test, *replaced])
    source, target = files.pop("train")
    corpus = texts_of(tmp_path, CorpusSettings(source=source, target=target), files)
    assert all_pairs(corpus.training) == rest
    assert corpus.pairs_in_dev_or_test == 30


def test_a_list_of_words_keeps_those_that_recur_in_dev(tmp_path):
    words = [("oc", "och"), ("hwar", "var"), ("thet", "det"), ("我们走吧。", "行こう。")]
    files = sets_in(tmp_path, dev=words, test=words, train=words)
    source, target = files.pop("train")
    corpus = texts_of(tmp_path, CorpusSettings(source=source, target=target), files)
    assert all_pairs(corpus.training) == words[:3]


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("build --output o", "Give --source and --target, or --bitext"),
        ("build --bitext few", "--output is missing"),
        ("build --bitext few --output o", "too few to hold any out"),
        ("build --bitext few --output .", "holds other files"),
        ("build --bitext few --output t/model --overwrite", "its format is hierox-model"),
        ("build --bitext few --output o --dev-reference few", "needs --dev too"),
        ("translate t --max-rules 5", "Leave out --max-rules"),
        ("translate t --lm few", "Leave out --lm"),
        ("translate t --glossary half", "has one side only"),
    ],
)
def test_bad_input_gets_one_message(built, tmp_path, line, message):
    (tmp_path / "t").symlink_to(built[0])
    (tmp_path / "few").write_text("a\tb\n")
    (tmp_path / "half").write_text("a\tb\nc\t\n")
    result = hierox_here(*line.split(), cwd=tmp_path)
    assert result.returncode == 2 and message in result.stderr.splitlines()[-1]
    assert not (tmp_path / "o").exists()


@pytest.mark.parametrize("name", ["grammar", "lm", "source"])
def test_a_damaged_file_is_named(built, tmp_path, name):
    (file,) = shutil.copytree(built[0], tmp_path / "t").glob(f"{name}-*")
    whole = file.read_bytes()
    for content in (whole[:-1], whole[:-99] + b"\x7f" * 99, b""):
        file.write_bytes(content)
        with pytest.raises(hierox_spark.InputError, match=f"{file.name}: .* cut off or altered"):
            hierox_spark.open_translator(tmp_path / "t")


def test_a_dataframe_gives_the_translator_of_the_files(built, raw_corpus, session, tmp_path):
    settings = dict(raw_corpus)
    rows = [line.split("\t") for line in settings.pop("bitext").read_text().splitlines()]
    frame = session.createDataFrame(rows, "source string, target string")
    hierox_spark.build(session, bitext=frame, **settings, output=tmp_path)
    assert manifest_of(tmp_path)["digests"] == manifest_of(built[0])["digests"]


def test_a_file_of_another_build_is_refused(built, tmp_path):
    (file,) = shutil.copytree(built[0], tmp_path / "t").glob("lm-*")
    file.write_bytes((ROOT / "tests/stored/80da9d8/lm.mapped").read_bytes())
    with pytest.raises(hierox_spark.InputError, match=f"{file.name}: .* of another build"):
        hierox_spark.open_translator(tmp_path / "t")


@pytest.mark.parametrize("wrong", ["dev", "lm_text"])
def test_text_of_the_other_side_is_refused(tmp_path, wrong):
    pairs = list(raw_pairs(400))
    files = sets_in(tmp_path, train=pairs, dev=[pair[::-1] for pair in raw_pairs(20, seed=1)])
    source, target = files["train"]
    given = {"dev": files["dev"], "lm_text": source}
    with pytest.raises(hierox_spark.InputError, match=r"seems to be in the \w+ language"):
        hierox_spark.build(
            source=source, target=target, output=tmp_path / "t", **{wrong: given[wrong]}
        )
