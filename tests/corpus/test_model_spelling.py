"""New text is spelt as a model's corpus was, and what still differs is refused."""

import sys

import pytest

from hierox_spark.corpus.normalising import Normaliser
from hierox_spark.corpus.words import tokenizer_for
from hierox_spark.runtime.refusals import Refusal

TEXT = ["the dog 's bowl is empty .", "the cat drinks milk , then sleeps .", "it rains today ."]
KNOWN = set(" ".join(TEXT).split())


def prepared(language, lowercase=True, **record):
    tokenizer = {"languages": [language] * 2, "whole_words": True} | record
    return Normaliser({"tokenizer": tokenizer, "lowercase": lowercase}, "source", set())


@pytest.mark.parametrize("lowercase", [False, True])
@pytest.mark.parametrize(
    ("language", "raw"),
    [
        ("en", "Mr. Smith's dog isn't No. 1, is it?"),
        ("en", "It's the U.S. Army's 'best' of the 1990's."),
        ("en", "i like dogs."),
        ("fr", "L'été, M. Roux n'a qu'un vœu..."),
        ("de", "Geht's Dr. Weiß am 3. Mai gut?"),
    ],
)
def test_raw_and_prepared_text_give_the_same_words(language, raw, lowercase):
    text = tokenizer_for(language)(raw)
    text = text.lower() if lowercase else text
    spelling = prepared(language, lowercase)
    assert spelling.words(raw) == spelling.words(text) == text.split()


def test_a_model_from_before_whole_words_keeps_its_own_cuts():
    assert prepared("fa", whole_words=False).words("می\u200cروم") == ["می", "\u200c", "روم"]
    assert prepared("fa").words("می\u200cروم") == ["می\u200cروم"]


def test_an_unknown_word_is_tried_again():
    spelling = Normaliser({}, "source", {"été", "un", "10\u00a0000"})
    assert spelling.words("un\u00a0e\u0301te\u0301 u\u00adn") == ["un", "été", "un"]
    assert spelling.words("10\u00a0000 a\u00a0b Un.") == ["10\u00a0000", "a\u00a0b", "Un."]


@pytest.mark.parametrize(
    ("edit", "cause"),
    [
        (lambda line: line.replace(" .", "."), "not tokenised as the model's target words are"),
        (lambda line: line.replace("'", "&apos;"), "Undo the escapes"),
        (str.capitalize, "not lower-cased"),
        (lambda line: line.replace("the", "t@@ he"), "subwords"),
        (lambda line: line[::-1], "Check that it is in the target language"),
    ],
)
def test_text_that_is_spelt_otherwise(edit, cause):
    spelling = Normaliser({}, "target", KNOWN)
    spelling.refuse_if_unlike("dev.en", [*TEXT, "the new dog sleeps ."], set())
    spelling.refuse_if_unlike("one line", [edit(" ".join(TEXT))], set())
    with pytest.raises(Refusal, match=f"^dev.en: .*{cause}"):
        spelling.refuse_if_unlike("dev.en", map(edit, TEXT * 3), set())


def test_a_tokenised_model_needs_sacremoses(monkeypatch):
    monkeypatch.setitem(sys.modules, "sacremoses", None)
    preparation = {"tokenizer": {"languages": ["fr", "en"]}}
    with pytest.raises(Refusal, match="sacremoses is missing"):
        Normaliser(preparation, "source", KNOWN)
    assert Normaliser(preparation, "source", KNOWN, insist=True).words("a b.") == ["a", "b."]
