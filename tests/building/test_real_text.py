"""A translator takes text as people have it: with markup, in capitals, and in long lines."""

import json
import pickle
import re
import shutil
import subprocess
import sys

import pytest

import hierox_spark
from hierox_spark import InputError
from tests.support import hierox_here, run

SENTENCE, TRANSLATION = "Le chien le chat voit.", "The dog sees the cat."


@pytest.fixture(scope="module")
def translator(built):
    return hierox_spark.open_translator(built[0])


@pytest.mark.parametrize(
    ("line", "expected"),
    [
        (
            "<p>Le chien le <b>chat</b> <i>voit</i>.</p>",
            "<p>The dog <i>sees</i> the <b>cat</b>.</p>",
        ),
        (
            "Le chien <a href='x y'>le <b>chat</b></a> voit.",
            "The dog sees <a href='x y'>the <b>cat</b></a>.",
        ),
        ("  - Le **chien** [le chat](/a_b) voit.", "  - The **dog** sees [the cat](/a_b)."),
        ("Le chien le {n} chat voit.", "The dog sees the {n} cat."),
        ("{name} le chat voit, oui.", "{name} sees the cat, yes."),
        (f"{{n}} {SENTENCE}", f"{{n}} {TRANSLATION}"),
        ("LE CHIEN LE CHAT VOIT.", "THE DOG SEES THE CAT."),
        ("Le Chien Le Chat Voit.", "The Dog Sees The Cat."),
        ("Le chien le CHAT voit.", "The dog sees the CAT."),
        ("Le chi\xaden le chat\u200f voit.", TRANSLATION),
        (
            f"  {SENTENCE}  {SENTENCE}\t{SENTENCE} ",
            f"  {TRANSLATION}  {TRANSLATION}\t{TRANSLATION} ",
        ),
        (f"<b>{SENTENCE} {SENTENCE}</b>", f"<b>{TRANSLATION} {TRANSLATION}</b>"),
        ("<b></b> {a}", "<b></b> {a}"),
    ],
)
def test_a_line(translator, line, expected):
    assert translator.translate(line) == expected


@pytest.mark.parametrize(
    "first", ['{"a": 1} voit.', '<seg id="1">Oui.</seg>', "2019\tOui.", "<html>"]
)
def test_a_line_in_gives_a_line_out(built, translator, first):
    lines = [first, f"2020\t{SENTENCE}"]
    result = hierox_here("translate", built[0], input="\n".join(lines))
    assert result.stdout.splitlines() == [translator.translate(first), f"2020\t{TRANSLATION}"]


def test_json_has_links_and_what_was_copied(built, translator):
    line = "Zoé le chat voit, oui. Oui."
    printed = json.loads(hierox_here("translate", built[0], "--json", input=line).stdout)
    assert [printed] == translator.details(line)
    first, second = printed["sentences"]
    linked = {(first["source"][i], first["target"][j]) for i, j in first["links"]}
    assert linked >= {("Zoé", "Zoé"), ("chat", "cat"), ("voit", "sees"), ("oui", "yes")}
    assert (first["copied"][0], first["dropped"], second["text"]) == (0, [], "Yes.")


@pytest.mark.parametrize(
    "content",
    [
        "l’ours brun\tbrown bear\n",
        '"l\'ours brun"\t"brown bear"\n',
        "en\tfr\nbrown bear\tl'ours brun\n",
        "l'ours brun\tbrown bear\tapproved\n",
    ],
)
def test_glossaries(built, tmp_path, content):
    (tmp_path / "terms.tsv").write_text(content)
    translator = hierox_spark.open_translator(built[0], glossary=tmp_path / "terms.tsv")
    assert translator.translate("L'ours\xa0brun le chat voit.") == "Brown bear sees the cat."


def test_an_empty_glossary_and_other_languages_are_refused(built, tmp_path):
    (tmp_path / "terms.tsv").write_text("\n")
    with pytest.raises(InputError, match="the glossary is empty"):
        hierox_spark.open_translator(built[0], glossary=tmp_path / "terms.tsv")
    with pytest.raises(InputError, match="this translator is for fr,en"):
        hierox_spark.open_translator(built[0], languages="en,fr")


def test_memory_does_not_grow_with_a_line_and_files_may_be_overwritten(built, tmp_path):
    program = """
import pathlib, resource, sys, hierox_spark
translator = hierox_spark.open_translator(sys.argv[1])
translator.translate("le chien " * 500)
for file in pathlib.Path(sys.argv[1]).glob("*.mapped"):
    file.write_bytes(b"")
before = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
assert translator.translate("le chien " * 15_000).count("dog") == 15_000
assert translator.translate("x" * 10**6) == "x" * 10**6
print(resource.getrusage(resource.RUSAGE_SELF).ru_maxrss - before)
"""
    result = run(sys.executable, "-c", program, shutil.copytree(built[0], tmp_path / "copy"))
    assert result.returncode == 0, result.stderr
    assert int(result.stdout) < 100_000


def test_a_translator_pickles_as_its_path(translator):
    assert len(content := pickle.dumps(translator)) < 500
    assert pickle.loads(content).translate(SENTENCE) == TRANSLATION


def test_a_column_is_translated_with_its_nulls(session, built):
    rows = [(1, SENTENCE), (2, None), (3, f"Oui.\n{SENTENCE}"), (4, "")]
    frame = session.createDataFrame(rows, "id int, `a.text` string")
    found = hierox_spark.translate_column(frame, "a.text", built[0])
    assert found.columns == ["id", "a.text", "translation"]
    assert [it[2] for it in found.collect()] == [TRANSLATION, None, f"Yes.\n{TRANSLATION}", ""]
    with pytest.raises(InputError, match="does not hold strings"):
        hierox_spark.translate_column(frame, "id", built[0])


@pytest.mark.slow
def test_the_samples_of_real_text(jobs, shared, tmp_path):
    subprocess.run([sys.executable, shared / "inputs/make_corpora.py", tmp_path], check=True)

    def system(corpus, source, target, code=None):
        files = {"source": f"{corpus}.{source}", "target": f"{corpus}.{target}"}
        files = {side: tmp_path / name for side, name in files.items()}
        output, languages = tmp_path / f"{source}-{target}", f"{code or source},{target}"
        hierox_spark.build(**files, languages=languages, output=output)

        def translated(name, *flags):
            text = (shared / "inputs/text" / name).read_text()
            return hierox_here(
                "translate", output, *flags, input=text, cwd=shared / "inputs/text"
            ).stdout.splitlines()

        return translated

    assert system("toy", "en", "nl")("ij.en") == ["IJs"]
    assert system("toy", "sal", "en", "shs")("digit-letter.sal")[1] == "The worker sees the cow."
    turkish = system("toy", "en", "tr")
    assert turkish("dotted-i.en") == ["İnek", "İlaç"]
    assert turkish("second-sentence.en")[1] == "Çocuk buz görür. İşçi demir ister."
    terms = system("toy", "tr", "en")("dotted-i.tr", "--glossary=turkish-terms.tsv")
    assert [re.findall("needle|river", it.lower()) for it in terms] == [["needle"]] * 2 + [
        ["river"]
    ]

    french = system("ep", "en", "fr")
    kept = r"<[^>]+>|&amp;|\{+\w+\}+|%\S*s|[@#]\w+|/home\S+|C:\S+txt|--force|new_report"
    kept += r"|`.*`|\*\*|\]\(.*\)"
    for name in ("tags.en", "placeholders.en", "handles.en", "markdown.en"):
        lines = (shared / "inputs/text" / name).read_text().splitlines()
        for line, found in zip(lines, french(name), strict=True):
            assert sorted(re.findall(kept, found)) == sorted(re.findall(kept, line))
    plain, upper, title, shouted = french("capitals.en")
    assert (upper, title.lower()) == (plain.upper(), plain.lower()) and "TRÈS" in shouted
    assert len(set(french("apostrophes.en"))) == 1 and len(set(french("invisible.en"))) == 2
    assert french("spaces.en")[0].endswith("\xa0!") and french("spaces.en")[1].startswith("    ")
    assert re.search(r"1[.\xa0]250.*473,19", " ".join(french("separators.en")))
    terms = french("terms.en", "--glossary=terms.tsv")
    assert (
        terms[0].startswith("Plateforme") and "citoyenne" in terms[1] and "plateforme" in terms[2]
    )
