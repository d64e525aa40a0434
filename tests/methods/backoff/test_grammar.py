"""Rules and links from a sample, against plain Python."""

from collections import Counter
from itertools import combinations

import numpy as np
import pytest

from hierox_spark.methods.backoff.grammar import Sample, at_tables, composed
from hierox_spark.methods.backoff.hyperparameters import Variant
from hierox_spark.methods.backoff.implied_links import implied_links
from tests.methods.backoff.oracle import Oracle
from tests.methods.backoff.support import Sampler, encode, holes_of, random_pairs


@pytest.fixture(scope="module", params=[True, False], ids=["back-off", "rules alone"])
def sampler(request):
    sampler = Sampler(random_pairs(3, 80, 8, 4), Variant(4, 2, request.param))
    sampler.sweep()
    sampler.sweep()
    return sampler


def sample_of(sampler):
    return Sample.of(sampler.variant, sampler.state, sampler.hyper, sampler.lengths)


def totals(sampler, uses, amounts):
    owners, found = [pair for pair, _, _ in sampler.nodes()], Counter()
    for node, cut, amount in zip(uses.nodes, uses.cuts.tolist(), amounts, strict=True):
        found[encode(owners[node], cut, holes_of(cut))] += amount
    return found


def test_the_papers_grammar_has_each_dish_with_its_model_probability(sampler):
    uses, oracle, state = at_tables(sample_of(sampler), 4), Oracle(sampler), sampler.state
    mass = sampler.hyper.rule_strength + state.rules.customers.sum()
    expected = {rule: weight * mass for rule, weight in oracle.rules.items()}
    if sampler.variant.backs_off:
        mass = sampler.hyper.phrase_strength + state.phrases.customers.sum()
        short = (phrase for phrase in oracle.phrases if max(map(len, phrase)) <= 4)
        expected |= {phrase: oracle.phrases[phrase] * mass for phrase in short}
    assert totals(sampler, uses, uses.weights) == pytest.approx(expected)


def test_composed_rules_are_all_that_the_nodes_can_form(sampler):
    sample, expected = sample_of(sampler), Counter()
    for index, pair in enumerate(sampler.pairs):
        boxes = sorted(sample.cuts.row(index)[:, :4].tolist())
        for box in boxes:
            inner = [each for each in boxes if box[0] <= each[0] and each[1] <= box[1]]
            inner.remove(box)
            apart = [two for two in combinations(inner, 2) if two[0][1] < two[1][0]]
            rules = [encode(pair, box, holes) for holes in [(), *zip(inner), *apart]]
            legal = [(f, e) for f, e in rules if len(f) <= 4 and sum(w in range(9) for w in e) <= 6]
            for rule in legal:
                expected[rule] += 1 / len(legal)
    uses = composed(sample, 4, 2, 6)
    assert totals(sampler, uses, uses.counts) == pytest.approx(expected)


def test_links_join_the_likeliest_words_of_one_node(sampler):
    sample, t = sample_of(sampler), sampler.tables
    links = implied_links(sampler.text, sample.cuts)
    for index, (f, e) in enumerate(sampler.pairs):
        expected = set()
        for cut in sample.cuts.row(index).tolist():
            sides = encode((range(len(f)), range(len(e))), cut, holes_of(cut))
            own_f, own_e = ([i for i in side if not isinstance(i, str)] for side in sides)
            f_, e_ = (*f, -1), (*e, -1)  # NULL is at -1
            best = {(i, max([-1, *own_e], key=lambda j: t[f_[i], e_[j]][1])) for i in own_f}
            best |= {(max([-1, *own_f], key=lambda i: t[f_[i], e_[j]][0]), j) for j in own_e}
            every = {(i, j): np.prod(t[f[i], e[j]]) for i in own_f for j in own_e}
            expected |= best & every.keys() or set(sorted(every, key=every.get, reverse=True)[:1])
        assert links.row(index).tolist() == sorted(map(list, expected))
