from collections import Counter
from itertools import islice

import numpy as np
import pytest

from hierox_spark.model.features import FEATURES, default_weights, rule_features
from hierox_spark.model.weights import named
from hierox_spark.mt.decoder.matching import matching_sides, source_trie
from hierox_spark.mt.trained import batch_of
from hierox_spark.mt.translation import Translation, steps, texts
from hierox_spark.rules.text_filter import IndexedText
from tests.mt import oracle

UNPRUNED = {"pop_limit": 20_000, "rule_limit": 1000}


def case(seed, longest):
    random = np.random.default_rng(seed)
    grammar, ngrams = oracle.random_grammar(random), oracle.random_ngrams(random, 1 + seed % 5)
    sentence = oracle.random_words(random, [*oracle.SOURCE_WORDS * 3, "new"], 2, longest)
    return grammar, ngrams, sentence, random.normal(size=len(FEATURES))


def translations(table, found):
    rows = (
        Translation(
            text, found.scores[row], named(found.features[row]), steps(table, found.rules.row(row))
        )
        for row, text in enumerate(texts(table, found))
    )
    return [list(islice(rows, size)) for size in found.sizes]


def decode(decoder, sentence, weights, k=1):
    (found,) = translations(decoder.table, decoder.decode([sentence], weights, k))
    return found


@pytest.mark.parametrize("seed", range(60))
def test_unpruned_search_finds_the_k_best_of_exhaustive_search(seed):
    grammar, ngrams, sentence, weights = case(seed, 5)
    span_limit = 2 if seed % 4 == 0 else 10
    decoder = oracle.decoder_for(grammar, ngrams, [sentence], span_limit=span_limit, **UNPRUNED)
    found = decode(decoder, sentence, weights, k=40)
    expected = oracle.exhaustive(
        grammar, oracle.plain_models(ngrams), weights, sentence, span_limit
    )

    scores = [each.score for each in found]
    assert scores == pytest.approx(sorted(expected.values(), reverse=True)[:40], abs=1e-4)
    assert scores == pytest.approx([expected[each.text] for each in found], abs=1e-4)
    assert len({each.text for each in found}) == len(found)


def spelled(steps, index, side):
    step = steps[index]
    parts = [
        spelled(steps, step.holes[symbol - 1], side) if symbol in (1, 2) else [symbol]
        for symbol in getattr(step, side)
    ]
    return [word for part in parts for word in part]


@pytest.mark.parametrize("seed", range(30))
def test_a_derivation_spells_both_sides_and_its_features_add_up_to_its_score(seed):
    grammar, ngrams, sentence, weights = case(seed, 14)
    decoder = oracle.decoder_for(grammar, ngrams, [sentence], pop_limit=7)
    lms = oracle.plain_models(ngrams)
    for found in decode(decoder, sentence, weights, k=10):
        steps = found.derivation
        assert spelled(steps, 0, "target") == found.text.split()
        assert (steps[0].start, steps[0].stop) == (0, len(sentence))
        totals = Counter(oracle.text_features(lms, found.text.split()))
        for index, step in enumerate(steps):
            assert spelled(steps, index, "source") == sentence[step.start : step.stop]
            if step.kind == "rule":
                rule = (*step.source,), (*step.target,)
                totals.update(oracle.rule_features(grammar, *rule, step.stop - step.start))
            else:
                totals[step.kind] += 1
        assert found.features == pytest.approx({it: totals[it] for it in FEATURES}, abs=1e-4)
        assert found.score == pytest.approx(weights @ list(found.features.values()))


def test_the_rule_limit_keeps_the_best_rules_under_the_weights():
    _, ngrams, _, _ = case(1, 2)
    fields = dict.fromkeys(oracle.SCORES, 0.5)
    grammar = {(("a",), (word,)): fields | {"count": n} for n, word in enumerate(["u", "<s>", "v"])}
    decoder = oracle.decoder_for(grammar, ngrams, [["a"]], rule_limit=2)
    for sign, expected in [(1, ["v", "<s>", "a"]), (-1, ["u", "<s>", "a"])]:
        weights = np.array([{"count": sign, "pass_through": -9}.get(it, 0.0) for it in FEATURES])
        assert [each.text for each in decode(decoder, ["a"], weights, k=9)] == expected


@pytest.mark.parametrize("seed", range(30))
def test_the_sides_that_are_loaded_are_just_those_that_the_search_can_use(seed):
    random, span = np.random.default_rng(seed), 1 + seed % 6
    sides = batch_of(oracle.batch(oracle.random_grammar(random)), oracle.model1()).source
    sentences = [oracle.random_words(random, oracle.SOURCE_WORDS, 0, 9) for _ in range(2)]
    text = IndexedText.of(sentences, oracle.SOURCE_WORDS, span)
    usable = matching_sides(source_trie(sides), text.sentences, span, sides.size)
    assert text.matches(sides).tolist() == usable.tolist()


def test_with_no_rules_every_line_is_copied():
    _, ngrams, _, _ = case(2, 2)
    sentences = [[], ["</s>", "|||", "[X,1]"], [], ["<unk>"]]
    decoder = oracle.decoder_for({}, ngrams, sentences)
    found = decoder.decode(sentences, default_weights(), k=3)
    assert texts(decoder.table, found) == ["", "</s> ||| [X,1]", "", "<unk>"]


def test_a_very_long_line_is_translated_whole():
    grammar, ngrams, _, _ = case(3, 2)
    sentence = ["a", "b", "[X,1]", "new"] * 1500
    found = decode(oracle.decoder_for(grammar, ngrams, [sentence]), sentence, default_weights(), 3)
    assert [each.text.count("new") for each in found] == [1500] * 3
    assert found[0].derivation[0].stop == 6000


def test_threads_and_neighbours_do_not_change_a_translation():
    grammar, ngrams, _, weights = case(4, 2)
    random = np.random.default_rng(0)
    sentences = [oracle.random_words(random, oracle.SOURCE_WORDS, 0, 12) for _ in range(70)]
    decoder = oracle.decoder_for(grammar, ngrams, sentences, threads=3)
    together = list(translations(decoder.table, decoder.decode(sentences, weights, 5)))
    assert together == [
        decode(oracle.decoder_for(grammar, ngrams, [each], threads=1), each, weights, 5)
        for each in sentences
    ]


def test_a_count_or_probability_of_zero_gives_finite_features():
    rules = oracle.batch({(("a",), ("u",)): dict.fromkeys([*oracle.SCORES, "count"], 0.0)})
    assert np.isfinite(rule_features(rules, oracle.model1())).all()
