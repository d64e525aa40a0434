import random

import numpy as np
import pytest
from sacrebleu.metrics import BLEU

from hierox_spark.model.features import FEATURES, MEAN, default_weights
from hierox_spark.mt.decoder.decoder import Decoder
from hierox_spark.mt.metrics import Metrics
from hierox_spark.mt.text.tokens import Tokenizer
from hierox_spark.mt.translation import texts
from hierox_spark.mt.tuning.forecast import Forecast
from hierox_spark.mt.tuning.objectives import OBJECTIVES
from hierox_spark.mt.tuning.pool import Pool
from hierox_spark.mt.tuning.statistics import References
from hierox_spark.mt.tuning.tuner import best_step, tune
from hierox_spark.runtime.numeric.arrays import Ragged
from hierox_spark.settings.translating import Search
from tests.mt import oracle

BY_BLEU = OBJECTIVES["bleu"]


@pytest.fixture(scope="module")
def task():
    """A decoder, some sentences, and their translations under weights far from the defaults."""
    random = np.random.default_rng(5)
    grammar, ngrams = oracle.random_grammar(random), oracle.random_ngrams(random, 3)
    sources = [[], *(oracle.random_words(random, oracle.SOURCE_WORDS, 3, 8) for _ in range(80))]
    decoder = oracle.decoder_for(grammar, ngrams, sources)
    hidden = default_weights() + random.normal(0, 2, len(FEATURES))
    return decoder, sources, [it.split() for it in translated(decoder, sources, hidden)]


def ids_of(decoder, *columns, objective=BY_BLEU):
    words = decoder.table.target_words
    return References([*zip(*columns, strict=True)], words, whole, *objective[1:3])


def whole(word):
    return word, False


def pool_of(decoder, references, objective=BY_BLEU):
    return Pool(ids_of(decoder, references, objective=objective), objective)


def translated(decoder, sources, weights):
    return texts(decoder.table, decoder.decode(sources, weights))


@pytest.mark.parametrize("count", [1, 3])
def test_statistics_are_those_of_sacrebleu(task, count):
    decoder, sources, references = task
    columns = [references[at:] + references[:at] for at in range(count)]
    found, ids = decoder.decode(sources, default_weights()), ids_of(decoder, *columns)
    ours = ids.statistics(found.words, np.arange(len(sources))).sum(axis=0, dtype=float)
    lines = [[" ".join(words) for words in column] for column in columns]
    theirs = BLEU(tokenize="none").corpus_score(texts(decoder.table, found), lines)
    assert ours[:9].tolist() == theirs.counts + theirs.totals + [theirs.ref_len]
    log_bleu = BY_BLEU.log_metric(*ours[:-2].reshape(3, 4))
    assert 100 * np.exp(log_bleu) == pytest.approx(theirs.score, rel=5e-3)


@pytest.mark.parametrize("metric", OBJECTIVES)
def test_each_metric_sees_the_words_that_pieces_make(metric):
    rng, objective, tokenizer = random.Random(0), OBJECTIVES[metric], Tokenizer()
    tokens = ["a", "b", "ab", "é", "￭a", "￭b", "￭ab"]
    own, wanted = ([["ab", *rng.choices(tokens, k=9)] for _ in range(300)] for _ in range(2))
    references = References([[it] for it in wanted], tokens, tokenizer.spelling, *objective[1:3])
    ids = Ragged(np.int32([tokens.index(it) for row in own for it in row]), np.arange(301) * 10)
    ours = references.statistics(ids, np.arange(300)).sum(axis=0, dtype=float)
    theirs = Metrics([[tokenizer.join(it)] for it in wanted]).scores([*map(tokenizer.join, own)])
    log_metric = objective.log_metric(*ours[:-2].reshape(3, -1))
    assert 100 * np.exp(log_metric) == pytest.approx(theirs[metric], rel=0.01)
    assert ours[-2] / ours[-1] == pytest.approx(theirs["length"])


@pytest.mark.parametrize("metric", OBJECTIVES)
def test_each_metric_keeps_the_length(task, metric):
    decoder, sources, references = task
    unrelated = [[it[::-1]] for it in references]
    weights, _ = tune(decoder, sources, unrelated, 0, None, OBJECTIVES[metric])
    metrics = Metrics([[" ".join(it)] for it in references])
    assert 0.93 < metrics.scores(translated(decoder, sources, weights))["length"] < 1.07


def test_a_narrowed_decoder_keeps_the_best_rules(task, monkeypatch):
    monkeypatch.setattr("hierox_spark.mt.decoder.decoder._SPARE", 1)
    table, sources, weights = task[0].table, task[1], default_weights()
    decoder = Decoder(table, Search(rule_limit=1, pop_limit=2000), 10)
    narrowed = decoder.narrowed(weights)
    assert len(narrowed.table.runs) < len(table.runs)
    assert translated(narrowed, sources, weights) == translated(decoder, sources, weights)


@pytest.mark.parametrize("length_weight", [-3, 0, 3])
def test_the_gradient_agrees_with_finite_differences(task, length_weight):
    decoder, sources, references = task
    pool, weights = pool_of(decoder, references), default_weights()
    weights[FEATURES.index("words")] = length_weight
    pool.add(decoder.decode(sources, weights, 20))
    slopes = [
        (pool.expected_log_score(weights + step)[0] - pool.expected_log_score(weights - step)[0])
        / 2e-6
        for step in 1e-6 * np.eye(len(weights))
    ]
    assert pool.expected_log_score(weights)[1] == pytest.approx(slopes, abs=1e-6)


def test_the_pool_holds_a_translation_once(task):
    decoder, sources, references = task
    pool, found = (
        pool_of(decoder, references),
        decoder.decode(sources, default_weights(), 5),
    )
    pool.add(found)
    size = len(pool._sentence)
    pool.add(found)
    assert len(pool._sentence) == size > 4 * len(sources)


def test_tuning_recovers_hidden_weights_and_follows_its_seed(task):
    decoder, sources, references = task
    enough = 6 * sources, 6 * [[it] for it in references]  # to outweigh the prior
    tuned, again, other = (tune(decoder, *enough, seed)[0] for seed in (1, 1, 2))
    before, after = (
        Metrics([[" ".join(it)] for it in references]).scores(
            translated(decoder, sources, weights)
        )["bleu"]
        for weights in (default_weights(), tuned)
    )
    assert before < 60 and after > 90
    assert np.array_equal(tuned, again) and not np.array_equal(tuned, other)


def test_a_weight_of_which_dev_says_nothing_goes_to_the_priors(task):
    decoder, _, references = task
    sources, swaps = [["a"], ["b"], ["[X,1]"]], FEATURES.index("swaps")
    pool = pool_of(decoder, references[1:4])
    pool.add(decoder.decode(sources, MEAN, 10))
    centre, step = best_step(pool, MEAN + 3 * np.eye(len(MEAN))[swaps])
    assert centre[swaps] + step[swaps] == pytest.approx(MEAN[swaps], abs=0.1)


def test_a_step_that_fails_on_the_sample_is_shortened(task, monkeypatch):
    (decoder, sources, _), start = task, default_weights()
    references = [it.split() for it in translated(decoder, sources, start)]
    monkeypatch.setattr("hierox_spark.mt.tuning.tuner.best_step", lambda _, at: (at, -2.5 * at))
    tried, corrected = [], Forecast.of_right_length
    monkeypatch.setattr(
        Forecast, "of_right_length", lambda self, it: tried.append(it) or corrected(self, it)
    )
    _, rounds = tune(decoder, sources, [[it] for it in references], 1, start)
    assert np.allclose(tried[1:4], [start * (1 - step) for step in (2.5, 1.25, 0.625)])
    assert min(rounds) > 99


@pytest.mark.parametrize("error", [-0.6, 0.6])
def test_the_word_bonus_is_corrected_to_the_references_length(task, error):
    decoder, sources, _ = task
    references = [it.split() for it in translated(decoder, sources, default_weights())]
    wrong = default_weights() + error * (np.array(FEATURES) == "words")
    right, bleu = Forecast(decoder, sources, ids_of(decoder, references), BY_BLEU).of_right_length(
        wrong
    )
    before, after = (
        abs(len(decoder.decode(sources, it).words.values) / sum(map(len, references)) - 1)
        for it in (wrong, right)
    )
    assert after < before / 3 and bleu > 90
    assert np.flatnonzero(right != wrong).tolist() == [FEATURES.index("words")]


def test_a_forecast_from_a_sample_is_exact_at_its_anchor(task, monkeypatch):
    monkeypatch.setattr("hierox_spark.mt.tuning.forecast.SAMPLE", 7)
    monkeypatch.setattr("hierox_spark.mt.tuning.forecast._MOST_CORRECTIONS", 0)
    decoder, sources, references = task
    ids, weights = ids_of(decoder, references), default_weights()
    forecast = Forecast(decoder, sources, ids, BY_BLEU)
    statistics = Pool(ids, BY_BLEU).add(decoder.decode(sources, weights))
    exact = pytest.approx(BY_BLEU.score(statistics.sum(axis=0)))
    assert forecast.of_right_length(weights)[1] != exact
    forecast.anchor(statistics)
    assert forecast.of_right_length(weights)[1] == exact


def test_the_bootstrap_tells_a_real_difference_from_none(task):
    decoder, sources, references = task
    metrics, perfect = (
        Metrics([[" ".join(it)] for it in references]),
        [" ".join(words) for words in references],
    )
    untuned = translated(decoder, sources, default_weights())
    real, slight, none = (
        metrics.paired_bootstrap(untuned, other)
        for other in (perfect, [*untuned[:-1], perfect[-1]], untuned)
    )
    assert real["difference"] < 0 and real["p_value"] < 0.01
    assert slight["p_value"] > 0.05
    assert (none["difference"], none["p_value"]) == (0, 1)
