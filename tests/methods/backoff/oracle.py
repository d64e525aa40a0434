"""The model of the 2015 paper in plain Python, which lists every derivation of a tiny pair."""

import math
from collections import Counter
from functools import cache
from itertools import combinations, product

from tests.methods.backoff.support import encode, holes_of

NULL = -1


def poisson(count, mean):
    return math.exp(-mean) * mean**count / math.factorial(count)


class Oracle:
    """The probabilities under a sampler's present seating, with dishes told apart by their text."""

    def __init__(self, sampler):
        self.sampler, self.variant, self.hyper = sampler, sampler.variant, sampler.hyper
        state, phrases, rules = sampler.state, {}, {}
        for pair, cut, table in sampler.nodes():
            phrases[table] = encode(pair, cut)
            if (rule := state.below[table, 2]) >= 0:
                rules[rule] = encode(pair, cut, holes_of(cut))
        self.phrases, self.new_phrase = self._odds(phrases, state.phrases, *self.hyper[:2])
        self.rules, self.new_rule = self._odds(rules, state.rules, *self.hyper[2:4])
        backed = sum(state.below[table, 2] >= 0 for table in phrases)
        self.backs = (backed + self.hyper.gamma / 2) / (len(phrases) + self.hyper.gamma)

    @staticmethod
    def _odds(dishes, tables, d, theta):
        n, weights = sum(tables.customers), Counter()
        for table, dish in dishes.items():
            weights[dish] += (tables.customers[table] - d) / (theta + n)
        return weights, (theta + d * len(dishes)) / (theta + n)

    def words(self, f, e):
        """Equation 8."""
        tables, (source, target) = self.sampler.tables, self.sampler.unigrams
        forward, backward = math.prod(source[w] for w in f), math.prod(target[w] for w in e)
        if not e:
            return 0.01 * forward
        forward *= math.prod(sum(tables[v, w][0] for v in (NULL, *f)) / (len(f) + 1) for w in e)
        backward *= math.prod(sum(tables[w, v][1] for v in (NULL, *e)) / (len(e) + 1) for w in f)
        return math.sqrt(forward * backward)

    def rule(self, sides):
        """Equations 2 and 3. An illegal rule has 0."""
        f, e = ([word for word in side if not isinstance(word, str)] for side in sides)
        size = len(sides[0])
        if not f or max(size, len(e)) > self.variant.symbols:
            return 0.0
        word, holes = self.hyper.phi**size, size - len(f)
        base = poisson(size, 0.1) * word ** len(f) * (1 - word) ** holes
        base *= poisson(len(e), len(f) + 0.01) / math.perm(len(e) + holes, holes)
        return self.rules[sides] + self.new_rule * base * self.words(f, e)

    def leaf(self, f, e):
        """Equation 7."""
        if not self.variant.backs_off:
            return self.rule((f, e))
        if max(len(f), len(e)) > self.variant.symbols:
            return 0.0
        base = poisson(len(f), 0.1) * poisson(len(e), 0.1) * self.words(f, e)
        return self.new_phrase * (1 - self.backs) * base

    def derivations(self, pair):
        """Return each derivation's probability. It is a set of (cut, whether it joins a table)."""
        to_rule = self.new_phrase * self.backs if self.variant.backs_off else 1.0

        @cache
        def of(box):
            sides, whole = encode(pair, box), (*box, *[-1] * 8)
            found = {frozenset([(whole, False)]): self.leaf(*sides)}
            if self.variant.backs_off:
                found[frozenset([(whole, True)])] = self.phrases[sides]
            for holes in _hole_choices(box, self.variant.holes):
                if top := to_rule * self.rule(encode(pair, box, holes)):
                    node = (*box, *(edge for hole in holes for edge in hole), *[-1] * 4)[:12], False
                    for below in product(*(of(hole).items() for hole in holes)):
                        trees, scores = zip(*below, strict=True)
                        found[frozenset([node]).union(*trees)] = top * math.prod(scores)
            return {tree: score for tree, score in found.items() if score}

        return of((0, len(pair[0]), 0, len(pair[1])))


def _hole_choices(box, most):
    spans = [combinations(range(box[at], box[at + 1] + 1), 2) for at in (0, 2)]
    inner = [(*f, *e) for f, e in product(*spans) if f != box[:2]]
    yield from ([hole] for hole in inner)
    for one, two in product(inner, repeat=2) if most > 1 else ():
        if one[1] < two[0] and (one[3] <= two[2] or two[3] <= one[2]):
            yield [one, two]
