"""All the rows of a corpus go from one language to one other."""

import json

import pytest

from hierox_spark.corpus.sentences import read_pairs, read_terms
from hierox_spark.errors import InputError
from hierox_spark.settings.corpus import CorpusSettings
from tests.corpus.support import refusal, write
from tests.corpus.test_bitext import arrow, joined, json_lines, parquet, spreadsheet, tmx
from tests.corpus.test_inputs import PAIRS, TURNED, sentences

TAGGED = ["src_lang", "tgt_lang", "src", "tgt"]


def objects(names, rows):
    return [dict(zip(names, row, strict=True)) for row in rows]


WRITERS = {
    "tsv": lambda names, rows: joined(rows, "\t", [names]),
    "csv": lambda names, rows: spreadsheet(rows, [names]),
    "jsonl": lambda *table: json_lines(objects(*table)),
    "json": lambda *table: json.dumps(objects(*table)),
    "parquet": lambda *table: parquet(objects(*table)),
    "arrow": lambda *table: arrow(objects(*table)),
}
in_each_format = pytest.mark.parametrize("table", WRITERS.values(), ids=WRITERS)


def tagged(source, target, pairs=PAIRS):
    return [(source, target, *pair) for pair in pairs]


@in_each_format
def test_a_mix_that_starts_late(tmp_path, table):
    rows = tagged("de", "en") * 70 + tagged("nl", "en")
    content = table(TAGGED, rows)
    assert "its source is 'nl', but it was 'de'" in refusal(tmp_path, {"bitext": content})
    chosen = {"languages": "nl,en", "skip_bad_lines": True}
    assert "210 of its 213 pairs are skipped" in refusal(tmp_path, {"bitext": content}, **chosen)
    assert sentences(tmp_path, {"bitext": content}, **chosen, insist=True) == PAIRS
    alone = table(["src_lang", "src", "tgt"], [(tag, *pair) for tag, _, *pair in rows])
    assert "mixes languages" in refusal(tmp_path, {"bitext": alone})
    source, target = write(tmp_path, {"f.csv": content, "e.csv": content}).values()
    assert "mixes languages" in refusal(tmp_path, {}, source=source, target=target)


def test_spellings_are_no_mix_but_scripts_are(tmp_path):
    content = WRITERS["tsv"](TAGGED, tagged("de", "en-GB") + tagged("deu_Latn", "en-US"))
    assert sentences(tmp_path, {"bitext": content}) == PAIRS * 2
    content = WRITERS["tsv"](TAGGED, tagged("zh-CN", "en") + tagged("zh-TW", "en"))
    assert "mixes languages" in refusal(tmp_path, {"bitext": content}, languages="zh,en")


@in_each_format
def test_a_part_in_other_languages(tmp_path, table):
    write(tmp_path, {"1": table(TAGGED, tagged("de", "en"))})
    for second in (table(TAGGED, tagged("nl", "en")), table(["nl", "en"], PAIRS)):
        write(tmp_path, {"2": second})
        assert "its source is 'nl', but it was 'de'" in refusal(tmp_path, {}, bitext=tmp_path)


@in_each_format
def test_a_part_whose_language_columns_are_turned(tmp_path, table):
    turned = table(TAGGED, tagged("en", "de", TURNED))
    write(tmp_path, {"1": table(TAGGED, tagged("de", "en")), "2": turned})
    assert "'en'" in refusal(tmp_path, {}, bitext=tmp_path)
    settings = {"bitext": tmp_path, "languages": "de,en"}
    assert sentences(tmp_path, {}, **settings) == PAIRS * 2
    assert "from 'en' to 'de'" in refusal(tmp_path, {}, **settings, columns="src,tgt")


@pytest.mark.parametrize(
    "second", [WRITERS["csv"](["English", "German"], TURNED), tmx(TURNED, "", ("en-GB", "de"))]
)
def test_a_turned_part_that_spells_the_languages_otherwise(tmp_path, second):
    write(tmp_path, {"1": WRITERS["tsv"](["de", "en"], PAIRS)})
    write(tmp_path, {"2": second.replace('srclang="de"', 'srclang="en"')})
    with pytest.raises(InputError, match="Name the source and the target"):
        list(read_pairs(tmp_path, CorpusSettings()))
    assert list(read_pairs(tmp_path, CorpusSettings(languages="de,en"))) == PAIRS * 2


def test_turned_parts_as_one_side_and_joined_in_one_file(tmp_path):
    parts = {
        "1.csv": spreadsheet(PAIRS, [("de", "en")]),
        "2.csv": spreadsheet(TURNED, [("en", "de")]),
    }
    write(tmp_path, parts)
    assert "Name the source" in refusal(tmp_path, {}, source=tmp_path, target=tmp_path)
    message = refusal(tmp_path, {"bitext": "".join(parts.values())})
    assert message.startswith("bitext:5: the header comes again")


def test_a_glossary_of_two_columns_has_a_header_and_quotes_as_any_table(tmp_path):
    files = {"turned": "target\tsource\ndoor\ttür\n", "quoted": '"tür"\t"door"\n'}
    for path in write(tmp_path, files).values():
        assert list(read_terms(path)) == [("tür", "door")]


def test_languages_in_the_names_of_folders(tmp_path):
    for language, pairs in (("de", PAIRS), ("nl", TURNED)):
        (folder := tmp_path / f"src_lang={language}").mkdir()
        write(folder, {"part-0": WRITERS["parquet"](["src", "tgt"], pairs)})
    with pytest.raises(InputError, match="mixes languages"):
        list(read_pairs(tmp_path, CorpusSettings()))
    assert sentences(tmp_path, {}, bitext=tmp_path, languages="de,en") == PAIRS
    assert "the pair is from 'de'" in refusal(tmp_path, {}, bitext=tmp_path, languages="fr,en")
