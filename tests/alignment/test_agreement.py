"""The kernels give what a sum over every alignment gives."""

import itertools
from collections import Counter

import numpy as np
import pytest
from pytest import approx

from hierox_spark.alignment import counts, hmm
from hierox_spark.alignment.agreement import CLASSES, START, Parameters, Side
from hierox_spark.alignment.counts import Counts, Estimates
from hierox_spark.alignment.word_pairs import StemPairs
from hierox_spark.corpus.report import MAX_WORDS
from hierox_spark.runtime.numeric.arrays import Ragged, offsets_of
from hierox_spark.runtime.storage.blocks import flattened

WORDS = 120


def text_of(pairs):
    return StemPairs(
        *(
            Ragged(np.concatenate(rows).astype(np.int32), offsets_of([len(row) for row in rows]))
            for rows in zip(*pairs, strict=True)
        )
    )


def random_model(rng, text, is_hmm):
    def floats(*shape):
        return rng.uniform(0.05, 1, shape).astype(np.float32)

    table = Counts.zeros(text, WORDS, WORDS).table
    sides = (Side(floats(WORDS), floats(WORDS), floats(CLASSES, hmm.JUMPS)) for _ in range(2))
    return Estimates(table, floats(len(table.values)), Parameters(*sides, np.float32(0.01), is_hmm))


def jump(given, side, place, word):
    """Return a jump's probability, and its cell in the table. Far jumps share their weight."""
    row = min(given[place - 1], START - 1) if place else START
    columns = [
        np.clip(i + 1 - place, -hmm.REACH, hmm.REACH) + hmm.REACH for i in range(len(given) + 1)
    ]
    total = sum(float(side.jumps[row, column]) for column in set(columns))
    cell = row, columns[word]
    return side.jumps[cell] / total / columns.count(columns[word]), cell


def enumerated(given, words, weight, own, other, is_hmm):
    """Return one direction's posteriors (given, words) and its jumps. None stands for NULL."""
    n = len(given)
    jumps = {(p, i): jump(given, own, p, i) for p in range(n + 1) for i in range(n + 1)}
    posteriors, jumped, total = np.zeros((n, len(words))), np.zeros(own.jumps.shape), 0.0
    for path in itertools.product([None, *range(n)], repeat=len(words)):
        chance, place, cells = 1.0, 0, []
        for j, i in enumerate([*path, n]):
            if i is None:
                chance *= float(other.nulls[words[j]])
                continue
            if i < n:
                chance *= weight(given[i], words[j]) * float(own.scales[given[i]])
            chance *= float(jumps[place, i][0]) if is_hmm else 1 / n if i < n else 1
            cells.append(jumps[place, i][1])
            place = i + 1
        total += chance
        for j, i in enumerate(path):
            if i is not None:
                posteriors[i, j] += chance
        for cell in cells * is_hmm:
            jumped[cell] += chance
    return posteriors / total, jumped / total


@pytest.mark.parametrize("is_hmm", [False, True])
@pytest.mark.parametrize("lengths", [(1, 1), (3, 4), (4, 2), (13, 1), (1, 12)])
def test_posteriors_and_counts(lengths, is_hmm):
    rng = np.random.default_rng(lengths)
    f, e = (rng.choice([0, 1, 2, 99, 100, 119], length) for length in lengths)
    text = text_of([(f, e)])
    model = random_model(rng, text, is_hmm)
    source, target, floor, _ = model.parameters
    entries = list(zip(Counts(model.table, None, None, None).rows, model.table.values, strict=True))
    weights = dict(zip(entries, (model.weights + floor).tolist(), strict=True))
    forward, source_jumps = enumerated(f, e, lambda a, b: weights[a, b], source, target, is_hmm)
    backward, target_jumps = enumerated(e, f, lambda b, a: weights[a, b], target, source, is_hmm)

    ((_, ours, reverse),) = counts.posteriors(text, model)
    assert ours == approx(forward.ravel(), abs=1e-5)
    assert reverse == approx(backward.T.ravel(), abs=1e-5)

    found, agreed, pairs = counts.expected(text, model), forward * backward.T, Counter()
    for (i, j), count in np.ndenumerate(agreed):
        pairs[f[i], e[j]] += count
    assert found.pairs == approx([pairs[entry] for entry in entries], abs=1e-5)
    assert found.source.linked == approx(np.bincount(f, agreed.sum(1), WORDS), abs=1e-5)
    assert found.target.linked == approx(np.bincount(e, agreed.sum(0), WORDS), abs=1e-5)
    assert found.source.jumps == approx(source_jumps, abs=1e-5)
    assert found.target.jumps == approx(target_jumps, abs=1e-5)


def test_counts_are_the_same_bits_in_any_order_and_in_any_batches(monkeypatch):
    rng = np.random.default_rng(0)
    pairs = [[rng.integers(0, WORDS, rng.integers(1, 70)) for _ in range(2)] for _ in range(40)]
    model = random_model(rng, text_of(pairs), True)
    whole = counts.expected(text_of(pairs), model)
    monkeypatch.setattr(counts, "_BATCH_CELLS", 3000)
    other = counts.expected(text_of(pairs[::-1]), model)
    assert all(map(np.array_equal, flattened(whole), flattened(other)))


def test_the_longest_pair_neither_overflows_nor_underflows():
    words = np.random.default_rng(0).integers(0, WORDS, MAX_WORDS)
    text = text_of([(words, words)])
    model = random_model(np.random.default_rng(1), text, True)
    is_twin = Counts(model.table, None, None, None).rows == model.table.values
    model.weights[:] = np.where(is_twin, 1e5, 0)
    ((_, *both),) = counts.posteriors(text, model)
    for cells in both:
        assert np.isfinite(cells).all()
        assert np.median(cells.reshape(MAX_WORDS, -1).diagonal()) > 0.99
