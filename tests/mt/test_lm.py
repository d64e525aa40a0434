import gzip
import os
from pathlib import Path

import numpy as np
import pytest

from hierox_spark.corpus.sentences import read_lines
from hierox_spark.corpus.words import split_line
from hierox_spark.errors import InputError
from hierox_spark.mt.lm.arpa import ArpaReader, read_arpa, write_arpa
from hierox_spark.mt.lm.fragments import (
    EMPTY,
    append,
    empty_memo,
    join,
    memoised_join,
    sentence_start,
)
from hierox_spark.mt.lm.kneser_ney import estimate
from hierox_spark.mt.lm.model import LanguageModel
from hierox_spark.mt.lm.ngrams import END
from tests.mt import oracle

ARPA = """written by another tool

\\data\\
ngram  1=     4
ngram 2=2

\\1-grams:
-0.5\tcat\t-0.25
-inf\t<s>\t-0.125
-0.75 </s>
-1\t\\end\\

\\2-grams:
-0.0625\t<s> cat
-2\tcat \\end\\
\\end\\
"""


@pytest.mark.parametrize("order", [1, 2, 3, 5])
@pytest.mark.parametrize("lines", [1, 400])
def test_probabilities_sum_to_one_after_any_context(order, lines):
    random = np.random.default_rng(order)
    text = [[f"w{n % 60}" for n in random.zipf(1.5, random.integers(7))] for _ in range(lines)]
    ngrams = estimate(text, order)
    lm = oracle.PlainModel(ngrams)
    contexts = [(), *(gram for gram in lm.entries if len(gram) < order)]
    for context in contexts[:: len(contexts) // 40 + 1]:
        total = sum(10 ** lm.score((*context, word)) for word in ngrams.vocabulary if word != "<s>")
        assert total == pytest.approx(1)


def test_a_tiny_text_gets_the_fallback_discounts():
    lm = oracle.PlainModel(estimate([["a"], ["a"], ["b"]], 2))
    unigram = (1 - 0.5) / 4 + (0.5 + 0.5 + 1) / 4 / 4
    assert 10 ** lm.score(("a",)) == pytest.approx(unigram)
    assert 10 ** lm.score(("<s>", "a")) == pytest.approx((2 - 1) / 3 + (1 + 0.5) / 3 * unigram)


def test_markers_in_the_text_are_ordinary_words():
    marked, plain = (
        estimate([[a, b, "x", c], [b, a]], 3) for a, b, c in (["<s>", "</s>", "<unk>"], "abc")
    )
    assert LanguageModel.of(marked).ids(["<s>", "</s>", "<unk>"]).tolist() == [3, 4, 6]
    for one, other in zip(marked.sections, plain.sections, strict=True):
        assert np.array_equal(one.probability, other.probability)


@pytest.mark.parametrize("seed", range(20))
def test_fragments_joined_in_any_order_give_the_score_of_the_sentence(seed):
    random = np.random.default_rng(seed)
    ngrams = oracle.random_ngrams(random, 1 + seed % 6)
    lm, plain = LanguageModel.of(ngrams), oracle.PlainModel(ngrams)
    (memo,) = empty_memo(1)
    for _ in range(30):
        words = oracle.random_words(random, oracle.TARGET_WORDS, 0, 9)
        scores, states = zip(
            *(append(lm.trie, EMPTY, it) for it in [*lm.ids(words), END]), strict=True
        )
        total, states = sum(scores), [sentence_start(lm.trie), *states]
        while len(states) > 1:
            at = random.integers(len(states) - 1)
            parts = states[at], states.pop(at + 1)
            change, states[at] = join(lm.trie, *parts)
            assert memoised_join(lm.trie, memo, *parts) == (change, states[at])
            total += change
        assert total == pytest.approx(plain.sentence(words), abs=1e-4)


@pytest.mark.parametrize("name", ["lm.arpa", "lm.arpa.gz"])
@pytest.mark.parametrize("order", [1, 3, 8])
def test_a_written_model_reads_back(tmp_path, name, order):
    ngrams = estimate([["\\data\\", "-1.5", "a\u00a0b", "{}"], [], ["-1.5", "\u3000"]], order)
    write_arpa(ngrams, str(tmp_path / name))
    again = read_arpa(str(tmp_path / name))
    assert (tmp_path / name).read_bytes().startswith(b"\x1f\x8b") == name.endswith(".gz")
    assert again.vocabulary == ngrams.vocabulary
    for one, other in zip(again.sections, ngrams.sections, strict=True):
        for column, expected in zip(one, other, strict=True):
            np.testing.assert_allclose(column, expected, rtol=1e-6)
    assert len(LanguageModel.of(again).trie.nodes) == 1 + sum(
        len(it.words) for it in again.sections
    )


def test_another_tools_file_is_read(tmp_path):
    (tmp_path / "lm").write_bytes(gzip.compress(ARPA.replace("\n", "\r\n").encode()))
    lm = oracle.PlainModel(read_arpa(str(tmp_path / "lm")))
    assert lm.sentence(["cat"]) == -0.0625 - 0.25 - 0.75
    assert lm.sentence(["dog"]) == -0.125 - 100 - 0.75


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("\\data\\", "data", r"lm: it has no \\data\\ line"),
        ("ngram  1=     4", "", r"lm:\d+: "),
        ("2=2", "2=3", "lm:16: the header counts 3 2-grams, but there are only 2"),
        ("-0.5\t", "-0,5\t", r"lm:8: .* has a decimal comma. The line is '-0,5\\tcat"),
        ("-0.25", "-0,25", "lm:8: the back-off weight '-0,25' has a decimal comma"),
        ("<s> cat", "cat", "lm:14: a 2-gram has 3 fields, or 4 .* and this has 2"),
        ("\tcat\t", "\tch\udce2t\t", "lm:8: byte 0xE2 is not valid UTF-8.* --encoding"),
        ("2=2", "2=1", r"lm:15: .* should be \\end\\"),
        ("-0.5\t", "0.5\t", "lm:8: .*at most 0"),
        ("-0.25", "nan", "lm:8: "),
        ("<s> cat", "<s> dog", "lm:14: the word 'dog' is not among the 1-grams"),
        ("</s>", "dog", "</s> is not a 1-gram"),
        ("\n\\end\\\n", "\n", "lm:15: the file ends too soon"),
    ],
)
def test_a_broken_file_is_refused_with_its_line(tmp_path, old, new, message):
    (tmp_path / "lm").write_text(ARPA.replace(old, new), errors="surrogateescape")
    with pytest.raises(InputError, match=message):
        read_arpa(str(tmp_path / "lm"))


def test_a_capital_unk_is_the_unknown_word(tmp_path):
    (tmp_path / "lm").write_text(ARPA.replace("=     4", "=5").replace("-0.5", "-3\t<UNK>\n-0.5"))
    lm = oracle.PlainModel(read_arpa(str(tmp_path / "lm")))
    assert lm.sentence(["dog"]) == -0.125 - 3 - 0.75
    assert lm.sentence(["cat"]) == -0.0625 - 0.25 - 0.75


@pytest.mark.skipif("HIEROX_SHARED" not in os.environ, reason="needs the real corpora")
@pytest.mark.parametrize(
    ("corpus", "counts", "perplexity"),
    [
        ("ja-en", [6_486, 60_839, 146_087, 199_733], 20.404),
        ("de-en", [10_213, 80_002, 174_840, 244_283], 36.021),
    ],
)
def test_counts_and_perplexity_are_those_of_lmplz(corpus, counts, perplexity):
    folder = Path(os.environ["HIEROX_SHARED"], "corpora", corpus)
    ngrams = estimate(map(split_line, read_lines(folder / "train.en", "target")), 4)
    assert [len(section.words) for section in ngrams.sections] == counts
    lm = oracle.PlainModel(ngrams)
    dev = [split_line(line) for line in read_lines(folder / "dev.en", "target")]
    mean = sum(map(lm.sentence, dev)) / sum(len(words) + 1 for words in dev)
    assert 10**-mean == pytest.approx(perplexity, abs=0.002)


def test_replacing_words_leaves_the_rest_of_a_file_as_it_is(tmp_path):
    text = (
        "\nmade by [\n\\data\\\nngram 1=3\nngram 2=1\n\n"
        "\\1-grams:\n-99\t<s>\t-0.50\n-1.000\t</s>\n-1\t{0}\t-1\n\n"
        "\\2-grams:\n-0.123456789\t<s> {0}\n\n\\end\\\n"
    )
    (file := tmp_path / "lm").write_text(text.format("["))
    assert ArpaReader(str(file)).order_and_words() == (2, {"<s>", "</s>", "["})
    lines = ArpaReader(str(file)).lines_with({"[": "-lsb-", "-1": "a word, and never a number"})
    assert "".join(lines) == text.format("-lsb-")
