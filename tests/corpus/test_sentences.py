"""Text to translate or to score is read as training text is."""

import gzip
import json

import pytest

from hierox_spark.corpus.sentences import read_lines, read_pairs, read_test_set
from hierox_spark.errors import InputError
from hierox_spark.settings.corpus import CorpusSettings
from tests.corpus.support import refusal, write
from tests.corpus.test_bitext import joined, spreadsheet, tmx
from tests.corpus.test_inputs import ENGLISH, GERMAN, INPUTS, PAIRS, sentences

ONE_EACH = [[line] for line in ENGLISH]

WMT = """<?xml version='1.0' encoding='utf-8'?>
<dataset id="toy"><collection id="general">
  <doc id="a" origlang="de">
    <src lang="de"><p><seg id="1">Tom &amp; Jerry&#39;s</seg><seg id="2">zwei
Zeilen</seg></p></src>
    <ref lang="en" translator="A"><p><seg id="1">first A</seg><seg id="2">second A</seg></p></ref>
    <!-- <seg id="3">old</seg> -->
    <ref lang="en" translator="B"><p><seg id="1"><![CDATA[<b> B]]></seg><seg id="2"/></p></ref>
    <hyp system="x" lang="en"><p><seg id="1">no</seg><seg id="2">no</seg></p></hyp>
  </doc>
  <doc id="suite" testsuite="x"><src lang="de"><p><seg id="1">allein</seg></p></src></doc>
</collection></dataset>
"""


def lines(rows):
    return "".join(f"{row}\n" for row in rows)


def test_every_format_gives_either_side(tmp_path):
    files = {
        "a.tmx": tmx(PAIRS),
        "a.csv": spreadsheet(PAIRS),
        "a.tsv.gz": gzip.compress(joined(PAIRS, "\t", [("de", "en")]).encode("utf-16")),
    }
    shared = ["talks.parquet", "data.arrow", "lists.jsonl", "origin-column.csv"]
    for path in [*write(tmp_path, files).values(), *(INPUTS / name for name in shared)]:
        assert read_test_set(path, [path]) == (GERMAN, ONE_EACH)
    assert list(read_lines(INPUTS / "data.arrow", "source", languages="en,de")) == ENGLISH
    for name in ("source.sgm", "numbered.de", "id-and-text.jsonl"):
        assert list(read_lines(INPUTS / name, "source")) == GERMAN


def test_one_side_in_json(tmp_path):
    files = {
        "strings.jsonl": lines(map(json.dumps, GERMAN)),
        "words": lines(json.dumps(line.split()) for line in GERMAN),
        "list": json.dumps(GERMAN),
    }
    for path in write(tmp_path, files).values():
        assert list(read_lines(path, "source")) == GERMAN
    (path := tmp_path / "speech.txt").write_text('"ja"\n"nein"\n')
    assert list(read_lines(path, "source")) == ['"ja"', '"nein"']


@pytest.mark.parametrize("separator", ["\t", " ||| "])
def test_one_plain_file_with_both_sides(tmp_path, separator):
    (path := tmp_path / "dev").write_text(joined(PAIRS, separator), "utf-8")
    assert read_test_set(path, [path]) == (GERMAN, ONE_EACH)
    assert list(read_pairs(path, CorpusSettings())) == PAIRS


def test_a_csv_of_one_column_and_text_that_is_only_named_so(tmp_path):
    text = ['ja, "so"', "nein", "gut, gut, gut"]
    files = {"a.csv": spreadsheet([[it] for it in ["text", *text]]), "b.csv": lines(text)}
    for path in write(tmp_path, files).values():
        assert list(read_lines(path, "source")) == text


def test_blank_lines_and_encodings(tmp_path):
    (path := tmp_path / "text").write_bytes("tür\r\n\r\nb\r\n \r\n".encode("latin-1"))
    assert list(read_lines(path, "source", encoding="latin-1")) == ["tür", "", "b"]
    assert len(list(read_lines(path, "source", encoding="latin-1", last_blanks=True))) == 4
    with pytest.raises(InputError, match=r"text:1: byte 0xFC.* --encoding"):
        list(read_lines(path, "source"))


def test_several_references(tmp_path, warned):
    other = [line.upper() for line in ENGLISH]
    files = {"de": lines(GERMAN), "a": lines(ENGLISH) + "\n\n", "b": lines(other)}
    files |= {"tabs": joined(zip(ENGLISH, other, strict=True), "\t"), "short": lines(other[:2])}
    de, a, b, tabs, short = write(tmp_path, files).values()
    both = [list(each) for each in zip(ENGLISH, other, strict=True)]
    assert read_test_set(de, [a, b]) == read_test_set(de, [tabs]) == (GERMAN, both)
    assert not warned()
    with pytest.raises(InputError, match=r"short has 2 lines, but .*de has 3"):
        read_test_set(de, [a, short])


def test_one_stray_tab_parts_words_and_many_are_refused(tmp_path):
    files = {"de": lines(GERMAN), "en": lines(ENGLISH).replace("cat ", "cat\t")}
    de, en = write(tmp_path, files).values()
    assert read_test_set(de, [en]).references == ONE_EACH
    files = {"de": lines(GERMAN) * 2, "en": files["en"] * 2}
    de, en = write(tmp_path, files).values()
    with pytest.raises(InputError, match="en:2: 2 lines have a tab"):
        read_test_set(de, [en])


def test_wmt_xml(tmp_path, warned):
    (path := tmp_path / "test.xml").write_text(WMT)
    sources, references = read_test_set(path, [path])
    assert sources == ["Tom & Jerry's", "zwei Zeilen"]
    assert references == [["first A", "<b> B"], ["second A"]]
    assert "1 segments are left out" in warned()
    assert sentences(tmp_path, {"bitext": WMT}, languages="en,de")[1] == ("second A", "zwei Zeilen")
    assert "cut off" in refusal(tmp_path, {"bitext": WMT[: WMT.index("</ref>")]})


def test_sgml_is_matched_by_document(tmp_path):
    def doc(name, system, text):
        return f'<DOC docid="{name}" sysid={system}>\n<seg id=1> {text} </seg>\n</DOC>\n'

    source = doc("a", "", "AT&T < x") + doc("b", "", "&quot;b&quot;")
    reference = doc("b", "r1", "b1") + doc("a", "r1", "a1") + doc("a", "r2", "a2")
    files = {"s": f"<srcset>\n{source}</srcset>", "r": f"<refset>\n{reference}</refset>"}
    source, reference = write(tmp_path, files).values()
    assert read_test_set(source, [reference]) == (["AT&T < x", '"b"'], [["a1", "a2"], ["b1"]])
