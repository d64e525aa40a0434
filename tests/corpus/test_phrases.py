"""Phrase pairs and word tables that Moses made."""

import math

import numpy as np
import pytest

from tests.corpus.support import cells, random_pairs, read, reader_of, refusal, shared

EXTRACT = "das haus ||| the house ||| 0-0 1-1\nhaus ||| house ||| 0-0\n"
F2E = "house haus 0.75\nNULL haus 0.25\nthe NULL 1.0\ncat katze 1.0\n"
E2F = "haus house 0.5\ndas the 0.0000000\n"


def weights(folder, content, **settings):
    reader = reader_of(folder, {"phrases": content}, **settings)
    assert reader.whole_phrases
    return [weight for batch in reader.batches() for weight in batch.weights.tolist()]


@pytest.mark.parametrize(
    ("line", "counted"),
    [
        ("{f} ||| {e} ||| {a}", False),
        ("{f} ||| {e} ||| {a} ||| {n}", True),
        ("{f} ||| {e} ||| 0.5 1e-05 1 0.2 ||| {a} ||| 90 80 {n} ||| |||", True),
    ],
)
def test_random_phrase_pairs(tmp_path, line, counted):
    for seed in range(5):
        pairs = random_pairs(seed)
        counts = [at / 2 + 1 if counted else 1 for at in range(len(pairs))]
        rows = zip(cells(pairs), counts, strict=True)
        content = "".join(line.format(f=f, e=e, a=a, n=n) + "\n" for (f, e, a), n in rows)
        assert read(tmp_path, {"phrases": content}) == pairs
        assert weights(tmp_path, content) == counts


def numbered(numbers):
    return "".join(f"haus ||| house ||| 0-0 ||| {number}\n" for number in numbers)


@pytest.mark.parametrize("ids", [[7, 7], [0, 1, 2], [1] * 300 + [2], [3, 1, 2, 3, 1, 9]])
def test_sentence_ids_are_no_counts(tmp_path, small_chunks, ids):
    assert "looks like a sentence id" in refusal(tmp_path, {"phrases": numbered(ids)})
    assert weights(tmp_path, numbered(ids), columns="1,2,3") == [1] * len(ids)


def test_counts_are_no_sentence_ids(tmp_path):
    for counts in ([1, 1], [1, 4, 1, 1, 2], [2, 0.5]):
        assert weights(tmp_path, numbered(counts)) == counts
    assert weights(tmp_path, numbered([7, 7]), insist=True) == [7, 7]


def test_a_phrase_table_without_counts(tmp_path):
    content = "haus ||| house ||| 0.5 1e-05 1 0.2 ||| 0-0\n"
    assert "has no pair counts" in refusal(tmp_path, {"phrases": content})
    assert weights(tmp_path, content, insist=True) == [1]


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("a ||| b ||| 0.5 0.5\n", "no word links"),
        ("a ||| b\n", "phrases:1: expected 3 fields"),
        ("a [X] ||| b [X] ||| 0-0 ||| 1\n", "hierarchical"),
        ("a ||| b ||| 0-0 ||| 1\na ||| b ||| 0-0 ||| nan\n", "phrases:2: ' nan' gives no positive"),
    ],
)
def test_faults(tmp_path, content, message):
    assert message in refusal(tmp_path, {"phrases": content})


def word_tables_of(reader):
    list(reader.batches())
    sides = reader.source_words, reader.target_words
    return reader.read_word_tables([{word: at for at, word in enumerate(it)} for it in sides])


def test_word_tables(tmp_path):
    reader = reader_of(tmp_path, {"phrases": EXTRACT, "lex_f2e": F2E, "lex_e2f": E2F})
    tables = word_tables_of(reader)
    source, target = [*reader.source_words, None], [*reader.target_words, None]
    found = {
        (source[f], target[e]): [None if math.isnan(p) else p for p in both]
        for f, e, *both in zip(*tables.words, *tables[1:], strict=True)
    }
    assert found == {
        ("haus", "house"): [0.75, 0.5],
        ("haus", None): [0.25, None],
        (None, "the"): [1.0, None],
        ("das", "the"): [None, 0.0],
    }


@pytest.mark.parametrize(
    ("f2e", "message"),
    [(E2F, "do not match"), (F2E + "a b\n", "lex_f2e:5: expected"), ("a b 2\n", "lex_f2e:1:")],
)
def test_word_table_faults(tmp_path, f2e, message):
    assert message in refusal(tmp_path, {"phrases": EXTRACT, "lex_f2e": f2e, "lex_e2f": E2F})


def test_real_word_tables_sum_to_one(tmp_path):
    folder = shared("reference/loose")
    sides = (
        (folder / name).read_text("utf-8").splitlines() for name in ("source.txt", "target.txt")
    )
    content = "".join(f"{f} ||| {e} ||| 0-0\n" for f, e in zip(*sides, strict=True))
    tables = {"lex_f2e": folder / "lex.f2e", "lex_e2f": folder / "lex.e2f"}
    reader = reader_of(tmp_path, {"phrases": content}, **tables)
    tables = word_tables_of(reader)
    (source, target), (_, forward, backward) = tables.words, tables
    assert np.allclose(np.bincount(source + 1, forward), 1, atol=1e-4)
    assert np.allclose(np.bincount(target + 1, backward), 1, atol=1e-4)
