"""Files as other tools write them are read rightly, or are named for what they are."""

import gzip
import io
import pickle
import random
import sqlite3
import tarfile
from pathlib import Path

import pytest

from tests.corpus.support import FILES, LINKS, read, refusal
from tests.corpus.test_bitext import arrow, json_lines, parquet, tmx

INPUTS = Path(__file__).parent / "inputs"
GERMAN = ["der hund schläft", "die katze trinkt milch", "es regnet heute"]
ENGLISH = ["the dog sleeps", "the cat drinks milk", "it rains today"]
PAIRS = list(zip(GERMAN, ENGLISH, strict=True))
TURNED = [(e, f) for f, e in PAIRS]


def given(**names):
    return {role: (INPUTS / name).read_bytes() for role, name in names.items()}


def sentences(folder, files, **settings):
    return [(" ".join(f), " ".join(e)) for f, e, _ in read(folder, files, **settings)]


@pytest.mark.parametrize(
    "name",
    [
        "language-columns.jsonl",
        "three-letter-header.tsv",
        "three-letter-keys.jsonl",
        "named-languages.csv",
        "talks.parquet",
        "language-lists.parquet",
        "data.arrow",
    ],
)
def test_languages_are_obeyed_or_refused(tmp_path, name):
    files = given(bitext=name)
    assert sentences(tmp_path, files) == PAIRS
    for languages in ("en,de", "eng,ger", "eng_Latn,deu_Latn", "en-GB,de_AT", "English,Deutsch"):
        assert sentences(tmp_path, files, languages=languages) == TURNED
    assert "Correct --languages" in refusal(tmp_path, files, languages="fr,en")


@pytest.mark.parametrize(
    ("names", "expected"),
    [
        ({"bitext": "origin-column.csv"}, PAIRS),
        ({"bitext": "lists.jsonl"}, PAIRS),
        ({"bitext": "long-header.csv"}, TURNED),
        ({"source": "numbered.de", "target": "numbered.en"}, PAIRS),
        ({"source": "source.sgm", "target": "reference.sgm"}, PAIRS),
        ({"source": "id-and-text.jsonl", "target": "talks.parquet"}, PAIRS),
        (
            {"bitext": "line-break.tmx"},
            [("erste zeile zweite zeile", "first line second line"), ("name wert", "name value")],
        ),
    ],
)
def test_read(tmp_path, names, expected):
    assert sentences(tmp_path, given(**names)) == expected


@pytest.mark.parametrize(
    ("name", "message"),
    [
        ("id-and-text.jsonl", "only one column holds text: it has 'id' (numbers"),
        ("id-and-translation.csv", "'translation' (nested values, such as \"{'de': 'der hund"),
        ("two-varieties.tmx", "'zh-CN', 'zh-TW'. Name one with --languages"),
        ("control-character.tmx", "bitext:8: the control character U+001E"),
        ("no-segments.tmx", "bitext:5: a <tuv> has no <seg>"),
        ("source.sgm", "holds one side"),
        ("de-en.tgz", "a tar archive. Unpack it"),
        ("two-lines.en", "have no separator that hierox knows"),
        ("de.po", "a gettext file"),
        ("lfs.parquet", "a Git LFS pointer"),
    ],
)
def test_refused(tmp_path, name, message):
    found = refusal(tmp_path, given(bitext=name))
    assert message in found and "--encoding" not in found


def tar(layout):
    out = io.BytesIO()
    with tarfile.open(fileobj=out, mode="w", format=layout) as archive:
        archive.add(INPUTS / "two-lines.en", "corpus/en")
    return out.getvalue()


def sqlite():
    with sqlite3.connect(":memory:") as database:
        database.execute("create table units (text)")
    return database.serialize()


@pytest.mark.parametrize("role", FILES)
def test_other_kinds_are_named_in_any_role(tmp_path, role):
    for content, kind in [
        (tar(tarfile.GNU_FORMAT), "a tar archive"),
        (tar(tarfile.PAX_FORMAT), "a tar archive"),
        (sqlite(), "an SQLite database"),
        (pickle.dumps(PAIRS), "a Python pickle"),
        (gzip.compress(gzip.compress(b"a\n")), "compressed twice"),
        ('# Titel\n#, fuzzy\nmsgid ""\nmsgstr ""\n'.encode("utf-16"), "a gettext file"),
        ("<!DOCTYPE html>\n<html><body>Not found</body></html>", "a web page"),
        ("1\n00:00:01,000 --> 00:00:02,000\nHallo\n", "a file of subtitles"),
        (b"\0\x05\x16\x07\0\2\0\0Mac OS X" + bytes(99), "macOS's notes"),
        (random.Random(0).randbytes(4000), "a binary file"),
    ]:
        assert refusal(tmp_path, FILES | {role: content}).startswith(f"{role}: it is {kind}")


def test_thot_links(tmp_path):
    files = {"source": GERMAN[0], "target": ENGLISH[0]} | given(links="thot.A3")
    twice = {"source": f"{GERMAN[0]}\n" * 2, "target": f"{ENGLISH[0]}\n" * 2}
    assert read(tmp_path, files)[0][2] == [(0, 0), (1, 1), (2, 2)]
    assert read(tmp_path, twice | {"links": files["links"] * 2}) == read(tmp_path, files) * 2


def test_numbers_do_not_shift_links(tmp_path, warned):
    numbered = {
        role: "".join(f"{at:6}\t{line}\n" for at, line in enumerate(text.splitlines(), 1))
        for role, text in FILES.items()
    }
    assert read(tmp_path, numbered) == read(tmp_path, FILES)
    assert warned().count("The numbers are dropped") == 3
    assert read(tmp_path, FILES | {"links": LINKS.replace(" ", "\t")}) == read(tmp_path, FILES)


def test_varieties_in_tmx(tmp_path, warned):
    late = given(bitext="late-variety.tmx")
    assert len(read(tmp_path, late)) == 500 and not warned()
    assert len(read(tmp_path, late, languages="de,en-US", insist=True)) == 200
    chinese = given(bitext="two-varieties.tmx")
    for name in ("zh-TW", "zho_Hant", "Traditional Chinese"):
        assert sentences(tmp_path, chinese, languages=f"en,{name}")[0] == ("software", "軟體")
    one, other = (tmx([("a", "b")] * 250, languages=("en", it)) for it in ("zh-CN", "zh-TW"))
    joined = one.replace("</body></tmx>", other.partition("<body>")[2])
    assert "is 'zh-TW', but it was 'zh-CN'" in refusal(tmp_path, {"bitext": joined})
    both = tmx([("colour", "color")], languages=("en-GB", "en-US"))
    assert sentences(tmp_path, {"bitext": both}) == [("colour", "color")]


@pytest.mark.parametrize("unfit", [b"&#x1E;", b"&#0;", b"\x0b", b"&#xD83D;", b"\xfc"])
def test_what_xml_cannot_hold_costs_one_unit(tmp_path, small_chunks, unfit):
    content = tmx(PAIRS).encode().replace(b"katze", b"ka" + unfit + b"tze")
    assert sentences(tmp_path, {"bitext": content}, skip_bad_lines=True) == PAIRS[::2]
    assert refusal(tmp_path, {"bitext": content}).startswith("bitext:3: ")


@pytest.mark.parametrize(
    ("segment", "expected"),
    [
        ("a<ph>&lt;BR /></ph>b", "a b"),
        ("a.<ut>\\line </ut>b", "a. b"),
        ('a<it pos="begin" type="x-tab"/>b', "a b"),
        ("a<ept>&lt;/li></ept><bpt>&lt;li></bpt>b", "a b"),
        ("a&#13;b", "a b"),
        ("a<ph>{1}</ph>b<ph>{2}</ph>.", "a b."),
        ('a<ph type="x-softhyphen"/>b', "ab"),
        ('<bpt>&lt;span class="line"></bpt>a<ept>&lt;/span></ept>b<hi>c</hi>', "abc"),
    ],
)
def test_inline_codes_in_tmx(tmp_path, segment, expected):
    assert sentences(tmp_path, {"bitext": tmx([(segment, "x")])}) == [(expected, "x")]


@pytest.mark.parametrize("writer", [json_lines, parquet, arrow])
def test_lists_of_languages(tmp_path, writer):
    units = [{"en": e, "fr": "oui", "de": f} for f, e in PAIRS] + [{"en": "alone"}]
    beside = [{"t": {"language": [*it], "translation": [*it.values()]}} for it in units]
    each = [{"t": [{"lang": key, "text": text} for key, text in it.items()]} for it in units]
    for objects in (beside, each):
        assert sentences(tmp_path, {"bitext": writer(objects)}, languages="de,en") == PAIRS
        assert "Choose two with --languages" in refusal(tmp_path, {"bitext": writer(objects)})


def test_a_folder_that_hugging_face_saved(tmp_path):
    files = given(**{"data-00000-of-00001.arrow": "data.arrow"})
    for name, content in (files | {"state.json": b"{}", "dataset_info.json": b"{}"}).items():
        (tmp_path / name).write_bytes(content)
    assert sentences(tmp_path, {}, bitext=tmp_path) == PAIRS
