"""The columns are chosen by what they hold as well as by their names."""

import json
import logging

import pytest

from tests.corpus.support import refusal
from tests.corpus.test_bitext import joined, json_lines, parquet, spreadsheet
from tests.corpus.test_inputs import ENGLISH, GERMAN, PAIRS, TURNED, sentences

OTHERS = {
    "numbers": ["1", "2", "3"],
    "scores": ["0.5", "1e-3", "-2,25"],
    "ids": ["d1-s1", "d1-s2", "9f3c-aa"],
    "dates": ["2020-01-02", "2020-01-03", "2021-11-30"],
    "addresses": ["https://a.example/x", "https://a.example/y", "https://b.example/"],
    "constant": ["News Commentary"] * 3,
    "codes": ["de", "fra_Latn", "pt-BR"],
}


def table(columns):
    return spreadsheet(zip(*columns.values(), strict=True), [list(columns)])


def objects(columns):
    return [dict(zip(columns, row, strict=True)) for row in zip(*columns.values(), strict=True)]


WRITERS = [table, lambda it: json_lines(objects(it)), lambda it: parquet(objects(it))]


@pytest.mark.parametrize("other", OTHERS)
def test_what_is_not_text_is_never_chosen(tmp_path, other):
    for write in WRITERS:
        for name in ("source", "target", "extra"):
            content = write({name: OTHERS[other], "src": GERMAN, "tgt": ENGLISH})
            assert sentences(tmp_path, {"bitext": content}) == PAIRS
        if other != "codes":
            content = write({"source": OTHERS[other], "text": GERMAN})
            assert "only one column holds text" in refusal(tmp_path, {"bitext": content})
    bare = joined(zip(OTHERS[other], GERMAN, ENGLISH, strict=True), "\t")
    assert sentences(tmp_path, {"bitext": bare}) == PAIRS


def test_two_claims_on_one_role(tmp_path, caplog):
    caplog.set_level(logging.INFO, "hierox")
    content = table({"source": ["ted", "news", "wiki"], "src": GERMAN, "tgt": ENGLISH})
    assert sentences(tmp_path, {"bitext": content}) == PAIRS
    assert "the source is 'src', the target is 'tgt'" in caplog.text
    content = table({"source": GERMAN[::-1], "src": GERMAN, "tgt": ENGLISH})
    assert "could be the source: it has 'source', 'src', 'tgt'" in refusal(
        tmp_path, {"bitext": content}
    )
    assert sentences(tmp_path, {"bitext": content}, columns="src,tgt") == PAIRS


@pytest.mark.parametrize("write", WRITERS)
def test_a_corpus_s_names_are_no_side_but_a_glossary_s_words_are(tmp_path, write):
    names, splits = ["europarl", "wiki", "ted"], ["train", "dev", "test"]
    for columns in [
        {"source": names, "text": GERMAN, "target": ENGLISH},
        {"source": names, "text": GERMAN, "translation": ENGLISH},
        {"source": names, "target": splits, "de": GERMAN, "en": ENGLISH},
    ]:
        assert sentences(tmp_path, {"bitext": write(columns)}) == PAIRS
    glossary = {"source": names, "target": splits, "meaning": GERMAN, "example": ENGLISH}
    assert sentences(tmp_path, {"bitext": write(glossary)})[0] == ("europarl", "train")


@pytest.mark.parametrize("header", [[], [["sl", "tl", "text", "other"]]])
def test_codes_before_each_pair(tmp_path, header):
    """The Tatoeba Challenge has this layout, with no header."""
    files = {"bitext": joined([("deu", "eng", *pair) for pair in PAIRS], "\t", header)}
    assert sentences(tmp_path, files) == PAIRS
    assert sentences(tmp_path, files, languages="en,de") == TURNED
    assert "Correct --languages" in refusal(tmp_path, files, languages="fr,en")


def test_ids_before_bars(tmp_path):
    rows = list(zip(OTHERS["numbers"], GERMAN, ENGLISH, strict=True))
    assert sentences(tmp_path, {"bitext": joined(rows, " ||| ")}) == PAIRS
    alone = joined([row[:2] for row in rows], " ||| ")
    assert "only one column holds text" in refusal(tmp_path, {"bitext": alone})


def test_a_first_row_that_may_be_a_header(tmp_path):
    content = joined(PAIRS, ",", [["Original sentence", "Done by hand"]])
    assert "may be a header or a pair" in refusal(tmp_path, {"bitext": content})
    assert len(sentences(tmp_path, {"bitext": content}, insist=True)) == 4
    named = "Original sentence,Done by hand"
    assert sentences(tmp_path, {"bitext": content}, columns=named) == PAIRS


@pytest.mark.parametrize("write", WRITERS[1:])
def test_a_field_with_both_sentences(tmp_path, write):
    content = write({"id": [1, 2, 3], "translation": [list(pair) for pair in PAIRS]})
    assert sentences(tmp_path, {"bitext": content}) == PAIRS


@pytest.mark.parametrize(
    "header",
    [
        "text_de,text_en",
        "German words/sentences,English words/sentences",
        "Source (de-DE),Target (en-US)",
        "sentence_deu_Latn,sentence_eng_Latn",
        "germanText,englishText",
        "Deutsch,Englisch",
        "translation.de,translation.en",
        "original,English",
        "Sentence in German,Sentence in English",
    ],
)
def test_languages_in_a_header(tmp_path, header):
    files = {"bitext": joined(PAIRS, ",", [[header]])}
    assert sentences(tmp_path, files) == PAIRS
    assert sentences(tmp_path, files, languages="en,de") == TURNED


@pytest.mark.parametrize("header", ["input,output", "col1,col2", "gvn,eng", "my_a,my_b", "0,1"])
def test_other_headers(tmp_path, header):
    assert sentences(tmp_path, {"bitext": joined(PAIRS, ",", [[header]])}) == PAIRS


@pytest.mark.parametrize(
    "first", ["ja,yes", "nein,no", "Deutsch,German", "die,the", "Text,text", "1.,1.", "Hallo,Hello"]
)
def test_a_short_first_pair_is_no_header(tmp_path, first):
    found = sentences(tmp_path, {"bitext": joined(PAIRS, ",", [[first]])})
    assert found == [tuple(first.split(",")), *PAIRS]


def test_id_is_indonesian_only_if_it_holds_text(tmp_path):
    indonesian = ["anjing itu tidur", "kucing minum susu", "hari ini hujan"]
    files = {"bitext": table({"en": ENGLISH, "id": indonesian})}
    assert sentences(tmp_path, files, languages="id,en")[0] == (indonesian[0], ENGLISH[0])
    files = {"bitext": table({"en": ENGLISH, "id": OTHERS["numbers"]})}
    assert "no column in 'id'" in refusal(tmp_path, files, languages="id,en")


@pytest.mark.parametrize("write", WRITERS)
def test_columns_that_give_each_row_s_languages(tmp_path, write, warned):
    columns = {"src_lang": ["de"] * 3, "tgt_lang": ["en"] * 3, "src": GERMAN, "tgt": ENGLISH}
    assert sentences(tmp_path, {"bitext": write(columns)}, languages="en,de") == TURNED
    assert "Correct --languages" in refusal(tmp_path, {"bitext": write(columns)}, languages="fr,en")
    files = {"bitext": write(columns | {"src_lang": ["de", "nl", "de"]})}
    assert "the pair is from 'nl' to 'en'" in refusal(tmp_path, files, languages="de,en")
    assert sentences(tmp_path, files, languages="de,en", skip_bad_lines=True) == PAIRS[::2]
    assert "mixes languages" in refusal(tmp_path, files)
    assert sentences(tmp_path, files, insist=True) == PAIRS and "mixes languages" in warned()


def test_languages_must_agree_with_columns_and_with_the_text(tmp_path, warned):
    files = {"bitext": table({"de": GERMAN, "en": ENGLISH})}
    assert "is not in 'en'" in refusal(tmp_path, files, columns="1,2", languages="en,de")
    files = {"bitext": joined(PAIRS, " ||| ")}
    assert sentences(tmp_path, files, languages="de,en") == PAIRS
    assert sentences(tmp_path, files, languages="en,de", columns="2,1") == TURNED and not warned()
    assert "the other way round" in refusal(tmp_path, files, languages="en,de")


@pytest.mark.parametrize("indent", [None, 1])
@pytest.mark.parametrize(
    "document",
    [
        {"de": GERMAN, "en": ENGLISH},
        {"de": dict(enumerate(GERMAN)), "en": dict(enumerate(ENGLISH))},
        {"columns": ["de", "en"], "index": [0, 1, 2], "data": PAIRS},
        [{"source": {"text": f, "lang": "de"}, "target": {"text": e}} for f, e in PAIRS],
    ],
)
def test_json_documents(tmp_path, document, indent):
    assert sentences(tmp_path, {"bitext": json.dumps(document, indent=indent)}) == PAIRS
