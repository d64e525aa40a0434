"""Odd and faulty corpora: what is kept, what is skipped, and what the message says."""

import gzip

import pytest

from hierox_spark.corpus.reader import CorpusReader
from hierox_spark.errors import InputError
from hierox_spark.settings.corpus import CorpusSettings
from tests.corpus.support import (
    CLEAN,
    FILES,
    pairs_of,
    random_pairs,
    read,
    reader_of,
    refusal,
    texts,
)


def with_line(source, target, links):
    """Return the clean files with one more pair as line 2."""
    extra = zip(FILES.items(), (source, target, links), strict=True)
    return {role: text.replace("\n", f"\n{line}\n", 1) for (role, text), line in extra}


def test_words_that_look_like_notation_stay_words(tmp_path):
    words = ["[bild]", "[]", "[X,1]", "X__1", "|", "|||", "&#124;", "NULL", "a\x0bb\x85"]
    pairs = [(words, words, [(8, 8)])]
    assert read(tmp_path, texts(pairs)) == pairs


def test_link_out_of_range(tmp_path):
    message = refusal(tmp_path, with_line("nein, danke", "no, thanks", "0-0 1-1 2-2"))
    assert message.startswith("links:2: link 2-2 is out of range: the source has 2 words and the")
    assert "target has 2" in message and "would fit" not in message


@pytest.mark.parametrize(
    ("links", "advice"),
    [
        ("0-0 1-0 3-1", "would fit if swapped (--swap-links)."),
        ("1-1 2-4", "would fit if 1-based (--one-based-links)."),
        ("1-1 4-2", "would fit if swapped (--swap-links) and if 1-based"),
    ],
)
def test_advice_on_another_reading(tmp_path, links, advice):
    assert advice in refusal(tmp_path, with_line("haustür offen", "front door is open", links))


def test_skipping_does_not_hide_that_all_links_are_swapped(tmp_path):
    files = texts([(e, f, links) for f, e, links in random_pairs(0, 100)])
    assert "cannot be trusted" in refusal(tmp_path, files, skip_bad_lines=True)


@pytest.mark.parametrize("link", ["1", "1-", "-1", "0-0-0", "0:0", "a-b", "0--1", "0-1,", "１-１"])
def test_malformed_link(tmp_path, link):
    message = refusal(tmp_path, with_line("a b", "c d", f"0-0 {link} 1-1"))
    assert message.startswith(f"links:2: '{link}' is not a link")


@pytest.mark.parametrize("huge", [2**32, 2**64, 10**40])
def test_huge_position_does_not_wrap_around(tmp_path, huge):
    assert "out of range" in refusal(tmp_path, with_line("a", "b", f"0-{huge}"))


@pytest.mark.parametrize(
    ("line", "reason"),
    [
        (("", "lost", ""), "empty side"),
        (("lost", " ", "0-0"), "empty side"),
        (("", "", ""), "empty side"),
        (("lost", "lost", ""), "no links"),
        (("lost\rword", "lost", "0-0"), "carriage return in a line"),
    ],
)
def test_skipped_pair_leaves_no_trace(tmp_path, line, reason):
    reader = reader_of(tmp_path, with_line(*line))
    assert pairs_of(reader) == CLEAN
    assert (reader.report.pairs_read, reader.report.skipped) == (4, {reason: 1})
    assert set(reader.source_words) == {word for source, _, _ in CLEAN for word in source}
    assert "lost" not in reader.target_words


def test_long_run_of_blank_pairs_is_counted(tmp_path, small_chunks):
    reader = reader_of(tmp_path, with_line(*["\n" * 199] * 3), insist=True)
    assert pairs_of(reader) == CLEAN
    assert reader.report.skipped == {"empty side": 200}


def test_lone_unicode_space_is_a_word(tmp_path):
    pairs = [(["a", "\u00a0", "b"], ["c", "\u3000", "d"], [(2, 2)])] * 2
    assert read(tmp_path, texts(pairs)) == pairs


@pytest.mark.parametrize("skip", [False, True])
@pytest.mark.parametrize("role", FILES)
def test_extra_blank_line(tmp_path, role, skip):
    files = texts(random_pairs(1))
    lines = files[role].split("\n")
    files[role] = "\n".join([*lines[:9], "", *lines[9:]])
    message = refusal(tmp_path, files, skip_bad_lines=skip)
    assert f"{role} has 26 lines" in message and message.count("has 25 lines") == 2
    assert f"drift apart at {role}:10," in message


def test_missing_line(tmp_path):
    message = refusal(tmp_path, FILES | {"target": FILES["target"].replace("a dog barks\n", "")})
    assert "source has 3 lines, target has 2 lines, links has 3 lines" in message


@pytest.mark.parametrize(
    ("files", "start"),
    [
        (FILES | {"links": "\n\n\n"}, "links: no usable pair has a link"),
        (FILES | {"links": ""}, "links: the file is empty"),
        (FILES | {"target": "\ufeff"}, "target: the file is empty"),
        (dict.fromkeys(FILES, ""), "source: the file is empty"),
        ({"bitext": "\n"}, "bitext: the file is empty"),
        ({"phrases": ""}, "phrases: the file is empty"),
    ],
)
def test_nothing_to_train_on(tmp_path, files, start):
    assert refusal(tmp_path, files).startswith(start)


def test_skip_bad_lines_lists_what_it_left_out(tmp_path):
    reader = reader_of(tmp_path, with_line("lost", "lost", "0-1"), skip_bad_lines=True)
    assert pairs_of(reader) == CLEAN
    (line,) = reader.report.left_out
    assert line.startswith(f"{tmp_path}/links:2: link 0-1")
    assert reader.report.pairs_skipped == 1 and "lost" not in reader.source_words


def test_long_sentence_is_whole_or_refused(tmp_path):
    words = [f"w{number}" for number in range(1500)]
    pairs = [(words, words, [(at, at) for at in range(1500)])]
    assert read(tmp_path, texts(pairs)) == pairs
    message = refusal(tmp_path, texts(pairs), max_sentence_words=1499)
    assert "source:1: the sentence has 1,500 words" in message


def test_endless_line_is_refused_early(tmp_path):
    message = refusal(tmp_path, {"target": "a", "links": "0-0"}, source="/dev/zero")
    assert "/dev/zero:1: the line is longer than 1,048,576 bytes" in message
    assert "source:2: the line" in refusal(
        tmp_path, with_line("a" * 30, "b", ""), max_line_bytes=25
    )


def test_thousandfold_expansion_is_refused(tmp_path):
    bomb = gzip.compress((b"a" * 9999 + b"\n") * 1000) * 100
    assert "--max-expansion" in refusal(tmp_path, FILES | {"source": bomb}, insist=True)


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({}, "there is no corpus"),
        ({"source": "f"}, "--source needs --target"),
        ({"source": "f", "target": "e", "bitext": "b"}, "do not go together"),
        ({"bitext": "b", "reverse_links": "r"}, "--reverse-links needs --links"),
        ({"phrases": "p", "lex_f2e": "l"}, "--lex-f2e needs --lex-e2f"),
        ({"bitext": "b", "columns": "1"}, "--columns must be"),
        ({"bitext": "b", "languages": "de"}, "--languages must be"),
        ({"source": "-", "target": "-"}, "only one input"),
        ({"bitext": "nowhere/*.tsv"}, "no such file"),
    ],
)
def test_flags_are_checked_before_reading(settings, message):
    with pytest.raises(InputError, match=message):
        CorpusReader(CorpusSettings(**settings))
