"""Drive the core of `backoff` without Spark, on small random corpora."""

import math
import random

import numpy as np

from hierox_spark.alignment.model1 import Bitext, entries_of
from hierox_spark.methods.backoff.hyperparameters import Hyperparameters, frozen_model
from hierox_spark.methods.backoff.parser import Batch, Unigrams, draw
from hierox_spark.methods.backoff.restaurants import Restaurants
from hierox_spark.methods.backoff.slices import Slicing
from hierox_spark.rules.lexicon import words_of
from hierox_spark.rules.pairs import Pairs
from hierox_spark.runtime.numeric.arrays import Ragged, offsets_of

UNPRUNED = Slicing(0.0, 0.5, math.inf, True)
PRUNED = Slicing(0.5, 0.5, 1.0, True)


def rows(lists):
    values = np.array([word for row in lists for word in row], np.int32)
    return Ragged(values, offsets_of([len(row) for row in lists]))


def random_pairs(seed, size, longest, symbols, words=3):
    """Return pairs of few words, so that phrase pairs recur. Each has a derivation."""
    rng, pairs = random.Random(seed), []
    while len(pairs) < size:
        f, e = (tuple(rng.choices(range(words), k=rng.randint(1, longest))) for _ in range(2))
        if len(e) <= symbols * len(f):
            pairs.append((f, e))
    return pairs


class Sampler:
    """Restaurants over `pairs`, with a random Model 1.

    `tables[f, e]` is t(e|f) and t(f|e), where NULL is -1.
    """

    def __init__(self, pairs, variant, seed=0, hyper=None):
        self.pairs, self.variant, self.random = pairs, variant, np.random.default_rng(seed)
        self.hyper = hyper or Hyperparameters(0.4, 50.0, 0.3, 20.0, 1.5, 0.7)
        sides = [rows(side) for side in zip(*pairs, strict=True)]
        no_links = Ragged(np.zeros((0, 2), np.int32), np.zeros(len(pairs) + 1, np.int64))
        block = Pairs(*sides, no_links, np.ones(len(pairs)))
        keys, cells = entries_of(block)
        self.text = Bitext(block, cells, self.random.uniform(0.1, 1, (len(keys), 2)) ** 3)
        entries = zip(*(ids.tolist() for ids in words_of(keys.view(np.int64)[:, 0])), strict=True)
        self.tables = dict(zip(entries, self.text.tables.tolist(), strict=True))
        self.unigrams = Unigrams(*(np.bincount(side.values) / len(side.values) for side in sides))
        self.lengths = np.column_stack([side.lengths for side in sides])
        self.state = Restaurants.empty(len(pairs))

    def remove(self, batch):
        self.state, current = self.state.without(batch, self.lengths[batch])
        return current

    def draw(self, batch, current, slicing):
        seeds = self.random.integers(2**64, size=len(batch), dtype=np.uint64)
        odds = frozen_model(self.variant, self.state, self.hyper)
        return draw(self.text, self.unigrams, odds, slicing, Batch(batch, seeds, current))

    def resample(self, batch, slicing=PRUNED):
        nodes, sizes, inside = self.draw(batch, self.remove(batch), slicing)
        assert np.isfinite(inside).all()
        discounts = self.hyper.phrase_discount, self.hyper.rule_discount
        self.state = self.state.seated(batch, nodes, sizes, discounts, self.random)

    def sweep(self, batches=8, slicing=PRUNED):
        for batch in np.array_split(self.random.permutation(len(self.pairs)), batches):
            self.resample(batch, slicing)

    def nodes(self):
        """Yield the pair, the cut and the table of each node of the seated pairs' derivations."""
        cuts, tables = self.state.derivations(np.arange(len(self.pairs)), self.lengths)
        owners = np.repeat(np.arange(len(self.pairs)), cuts.lengths)
        for owner, cut, table in zip(owners, cuts.values.tolist(), tables.tolist(), strict=True):
            yield self.pairs[owner], tuple(cut), table


def holes_of(cut):
    return [cut[at : at + 4] for at in (4, 8) if cut[at] >= 0]


def encode(pair, box, holes=()):
    """Return a rule's two sides. A nonterminal is `X1` or `X2`."""
    sides = []
    for words, at in zip(pair, (0, 2), strict=True):
        side = list(words[: box[at + 1]])
        for number, hole in sorted(enumerate(holes, 1), key=lambda item: -item[1][at]):
            side[hole[at] : hole[at + 1]] = [f"X{number}"]
        sides.append(tuple(side[box[at] :]))
    return tuple(sides)
