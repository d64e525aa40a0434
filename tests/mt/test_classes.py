"""Word classes, and their models, from a model of words alone."""

from collections import Counter
from itertools import pairwise

import numpy as np
import pytest

from hierox_spark.mt.lm import classes
from hierox_spark.mt.lm.classes import with_classes
from hierox_spark.mt.lm.clustering import Bigrams, cluster
from hierox_spark.mt.lm.files import open_mapped_lm, write_mapped_lm
from hierox_spark.mt.lm.kneser_ney import estimate
from hierox_spark.mt.lm.model import LanguageModel
from hierox_spark.mt.lm.ngrams import MARKERS, UNKNOWN
from hierox_spark.mt.lm.trie import ngrams_of
from hierox_spark.runtime.storage.location import Location
from tests.mt import oracle


def likelihood(bigrams, of):
    def total(keys):
        counts = Counter()
        for key, count in zip(keys, bigrams.values(), strict=True):
            counts[key] += count
        return sum(count * np.log(count) for count in counts.values())

    pairs = [(of[first], of[second]) for first, second in bigrams]
    return total(pairs) - sum(map(total, zip(*pairs, strict=True)))


@pytest.mark.parametrize("seed", range(8))
def test_no_word_would_raise_the_likelihood_in_another_class(seed):
    random, words, size = np.random.default_rng(seed), 15, 4
    highest = 9 if seed % 2 else 90_000
    pairs = map(tuple, random.integers(words, size=(70, 2)).tolist())
    bigrams = {pair: int(random.integers(1, highest)) for pair in pairs}
    counts = np.array([*bigrams.values()])
    found = cluster(Bigrams.of(*np.array([*bigrams]).T, counts, words), size, passes=30)
    assert found[:3].tolist() == [0, 1, 2] and found[3:].min() >= 3
    best = likelihood(bigrams, found)
    for word in range(3, words):
        for other in range(3, 3 + size):
            moved = np.where(np.arange(words) == word, other, found)
            assert likelihood(bigrams, moved) <= best + 1e-6


def test_the_counts_of_a_text_are_read_back_from_its_model():
    random = np.random.default_rng(0)
    text = [[f"w{n % 3000}" for n in random.zipf(1.2, 12)] for _ in range(1500)]
    lm = LanguageModel.of(estimate(text, 2))
    true = Counter(pair for line in text for pair in pairwise(["<s>", *line, "</s>"]))
    pairs = ngrams_of(lm.trie, lm.vocabulary).sections[1].words
    expected = np.array([true[lm.vocabulary[one], lm.vocabulary[other]] for one, other in pairs])
    found = classes.counts_of(lm.trie.nodes)[-len(pairs) :]
    assert np.mean(found == expected) > 0.85
    assert found[expected > 20] == pytest.approx(expected[expected > 20], rel=0.25)


def test_classes_know_the_order_of_words_that_never_met(monkeypatch):
    monkeypatch.setattr(classes, "SIZES", (6,))
    rows = np.random.default_rng(0).integers((2, 30, 50, 20), size=(600, 4))
    text = [[f"the{d}", f"red{a}", f"cat{n}", f"ran{v}"] for d, a, n, v in rows if a != n]
    lm = with_classes(LanguageModel.of(estimate(text, 3)))
    (model,) = lm.classes
    kinds = {(name, word[:3]) for word, name in zip(lm.vocabulary, model.classes, strict=True)}
    assert len(kinds - {(UNKNOWN, "<un")}) == len(model.names)
    plain = oracle.PlainClasses(lm, model)
    for n in range(30):
        right, wrong = (f"the0 {it} ran0" for it in (f"red{n} cat{n}", f"cat{n} red{n}"))
        assert plain.sentence(right.split()) > plain.sentence(wrong.split()) + 1


@pytest.mark.parametrize("seed", range(12))
def test_a_class_model_sums_to_one_whatever_the_order_or_pruning(seed):
    lm = LanguageModel.of(oracle.random_ngrams(np.random.default_rng(seed), 1 + seed % 6))
    for model in with_classes(lm).classes:
        assert model.names_of([0, 1, 2]) == [*MARKERS] and UNKNOWN in model.classes[3:]
        plain = oracle.PlainModel(ngrams_of(model.trie, model.names))
        for context in [(), *(gram for gram in plain.entries if len(gram) < plain.order)]:
            scores = [plain.score((*context, name)) for name in model.names]
            assert np.power(10, scores).sum() == pytest.approx(1, abs=1e-5)


@pytest.mark.parametrize("text", [[[]], [["a"]], [["a", "b", "c"], ["c", "b"]]])
def test_the_mapped_form_has_the_class_models(tmp_path, text):
    ngrams, place = estimate(text, 5), Location.of(tmp_path / "lm")
    write_mapped_lm(ngrams, place)
    made, opened = with_classes(LanguageModel.of(ngrams)), open_mapped_lm(place)
    assert with_classes(opened) is opened
    for one, other in zip(made.classes, opened.classes, strict=True):
        assert all(map(np.array_equal, (one.classes, *one.trie), (other.classes, *other.trie)))
