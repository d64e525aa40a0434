"""Raw text to tokens and back."""

import random
from collections import Counter
from itertools import pairwise

import pytest

from hierox_spark.building.units import Units, cutting
from hierox_spark.mt.text.language import Language
from hierox_spark.mt.text.raw import RawText
from hierox_spark.mt.text.source import Source
from hierox_spark.mt.text.tokens import Tokenizer, normal

BITS = [
    *("a", "Bé", "ß", "12", "3.5", "日本", "ไทย", "हिन्दी", "👩\u200d👧", "www.a.b/c", "x@y.zz"),
    *(" ", " ", " ", *"-.,'’\"()%&_/@￭▁", "%FFED", "%2581"),
]
ENGLISH = ["The dog saw Anna. The cat said, Behold the dog.", "Anna said, Behold the cat."] * 5


@pytest.mark.parametrize("tokenizer", [Tokenizer("en"), Tokenizer("fr"), Tokenizer("ja", False)])
def test_tokens_join_up_to_the_text_they_came_from(tokenizer):
    rng = random.Random(0)
    for _ in range(3000):
        line = normal("".join(rng.choices(BITS, k=rng.randint(0, 8)))).strip()
        tokens = tokenizer.split(line)
        assert tokenizer.join(tokens) == line and " " not in "".join(tokens)


def test_a_word_is_spelt_the_same_wherever_it_stands():
    tokens = Tokenizer("en").split("“Go”, (go) go’s 1,234.5 at http://a.b/c?d=1.")
    assert " ".join(tokens) == "“￭ Go ￭” ￭, (￭ go ￭) go ￭’s 1,234.5 at http://a.b/c?d=1 ￭."


def finished(language, tokens):
    return (
        RawText(language, language)
        .finished(Source(tokens, small=frozenset(["npm"])), tokens, {}, None)
        .text
    )


def test_capitals_come_off_and_go_back_where_the_corpus_has_them():
    english = Language.learn("en", ENGLISH)
    line = "The cat saw Anna. Anna saw the dog. The dog, the cat."
    tokens = english.tokens(line)
    assert "The" not in tokens and "Anna" in tokens and finished(english, tokens) == line
    assert finished(english, ["npm", "saw"]) == "npm saw"


def test_text_without_spaces_is_cut_and_joined_and_has_terms_inside_it():
    learned = Language.learn(
        "ja", [f"{a}は{b}を見た。" for a in "犬猫鳥馬" for b in "山川海空"] * 3
    )
    text = RawText(Language.restored(learned.stored()), Language.learn("en", ENGLISH))
    line = "猫は東京で iPhone 15を見た。"
    (tokens,) = (
        it.tokens for it in text.parts(line, text.glossary([("東京", "Tokyo")]), None, False) if it
    )
    assert {"東京 ", "iPhone", "15"} <= set(tokens)
    assert len(learned.tokens("馬は海を見た")) > 1
    assert finished(learned, learned.tokens(line)) == line


def in_pieces(counts, size=30):
    side = Language.learn("", [*counts])
    sample = [("talo", "house")]
    return cutting(RawText(side, side), Units(size, size, False), [counts] * 2, set(), sample)


STEMS, ENDINGS = ["talo", "kissa", "koira", "auto", "kirja"], ["ssa", "lla", "sta", "lle"]


def test_a_new_word_is_cut_only_if_it_has_a_long_piece_and_is_no_name():
    finnish = in_pieces(Counter(it + end for it in STEMS for end in ENDINGS), 60).source
    assert finnish.tokens("km ibuprofen Kissalla") == ["km", "ibuprofen", "Kissalla"]
    assert finnish.tokens("kissaksi")[0] == "kissa"


def test_a_word_of_which_a_part_comes_out_is_made_whole():
    text = in_pieces(Counter(it + end for it in STEMS for end in ENDINGS))
    source, whole = ["kissa", "￭lla", "talo", "￭x"], ["kissa", "￭lla", "talox"]
    assert text.mended(source, ["cat", "house", "￭x"], copied={3}) == whole
    assert text.mended(source, ["cat", "talo", "￭pe"], copied=()) == whole
    assert text.mended(source, ["cat", "talo", "￭ssa"], copied=()) == source
    assert text.mended(source, ["cat", "talo", "￭x"], copied={2, 3}) == source


def test_a_sign_inside_many_words_is_a_letter_but_a_clitics_apostrophe_is_not():
    rng = random.Random(0)
    stems = ["".join(rng.choices("aeikmnptw", k=3)) for _ in range(400)]
    for sign in "+'7":
        lines = [f"{a}{sign}{b} {b}{sign}." for a, b in pairwise(stems)]
        language = Language.learn("", lines)
        assert language.tokens(f"{sign}ak{sign} ni{sign}e.") == [
            f"{sign}ak{sign}",
            f"ni{sign}e",
            "￭.",
        ]
    assert Language.learn("fr", [f"l'{it} d'{it} {it}" for it in stems]).tokenizer.signs == ""
    assert Language.learn("en", [f"{it}'s {it}'ll {it}" for it in stems]).tokenizer.signs == ""


def test_a_first_word_loses_its_capital_also_if_the_corpus_has_none():
    assert Language.learn("es", ["el perro duerme"]).tokens("¿El perro?")[1] == "el"
