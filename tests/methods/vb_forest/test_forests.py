"""Nodes and edges are those that brute force finds."""

import random

import numpy as np
import pytest

from hierox_spark.methods.vb_forest.edges import Forest, Limits, shapes, source_sides, target_sides
from hierox_spark.methods.vb_forest.nodes import likely_nodes
from hierox_spark.rules.pairs import Pairs
from hierox_spark.runtime.numeric.arrays import Ragged, offsets_of
from tests.methods.vb_forest import oracle
from tests.support import random_corpus


def ragged(rows):
    return Ragged(np.array([it for row in rows for it in row], "i4"), offsets_of([*map(len, rows)]))


def uncertain(corpus, seed):
    """Give each link a probability, and add some unlikely ones."""
    rng, found = random.Random(seed), []
    for source, target, links in corpus:
        strays = [(rng.randrange(len(source)), rng.randrange(len(target))) for _ in source]
        likely = {link: rng.uniform(0.01, 0.4) for link in strays}
        found.append(dict(sorted((likely | {it: rng.uniform(0.5, 1) for it in links}).items())))
    return found


def found_nodes(corpus, candidates, longest=20):
    ids = {}
    sides = ([[ids.setdefault(w, len(ids)) for w in pair[n]] for pair in corpus] for n in (0, 1))
    pairs = Pairs(*map(ragged, sides), ragged([it[2] for it in corpus]), np.ones(len(corpus)))
    probabilities = np.array([p for each in candidates for p in each.values()])
    return pairs, likely_nodes(pairs, ragged(candidates), probabilities, longest)


def by_box(nodes, pair):
    own = nodes.between(pair, pair + 1)
    figures = zip(own.costs.tolist(), own.penalties.tolist(), strict=True)
    return dict(zip(map(tuple, own.boxes.values.tolist()), figures, strict=True))


@pytest.mark.parametrize("longest", [2, 20])
def test_nodes_are_the_likely_boxes_as_far_as_the_beam_goes(longest):
    corpus = [pair for pair in random_corpus(1, pairs=150, longest=7) if len(pair[1]) <= 5]
    candidates = uncertain(corpus, 1)
    _, nodes = found_nodes(corpus, candidates, longest)
    for number, (source, target, links) in enumerate(corpus):
        expected = oracle.nodes(len(source), len(target), candidates[number], links, longest)
        assert by_box(nodes, number) == expected


def test_the_beam_keeps_short_boxes_of_a_long_pair():
    words = [f"w{n}" for n in range(3000)]
    links = [(n, n) for n in range(3000)]
    _, nodes = found_nodes([(words, words, links)], [dict.fromkeys(links, 1.0)])
    lengths = np.bincount([stop - start for start, stop, _, _ in by_box(nodes, 0)])
    assert lengths.tolist() == [0, 3000, 2999, 2998, 2997, 2996, 2995, 31]


@pytest.mark.parametrize(("symbols", "holes"), [(5, 2), (3, 2), (7, 1), (2, 0), (1, 2)])
def test_edges_are_the_legal_rules_and_keys_tell_them_apart(symbols, holes, monkeypatch):
    monkeypatch.setattr("hierox_spark.methods.vb_forest.edges._USUAL_EDGES_OF_A_NODE", holes)
    corpus = random_corpus(2, pairs=25, longest=8)
    pairs, nodes = found_nodes(corpus, uncertain(corpus, 2))
    forest = Forest.whole(pairs, nodes, Limits(20, symbols, holes, symbols + 1))
    rules = {}
    for number, (source, target, _) in enumerate(corpus):
        boxes = by_box(nodes, number)
        ids = {box: at for at, box in enumerate(boxes, nodes.boxes.offsets[number])}
        for whole, gaps, rule in oracle.edges(source, target, boxes, symbols, holes):
            rules[(*map(ids.get, (whole, *gaps)), -1, -1)[:3]] = rule
    edges = [*map(tuple, forest.edges.tolist())]
    assert sorted(edges) == sorted(rules)
    assert all(hole > node or hole < 0 for node, *gaps in edges for hole in gaps)

    spelt, hashed = [rules[edge] for edge in edges], forest.rule_keys()
    for keys, texts in (
        (hashed, spelt),
        (source_sides(hashed), [f for f, _ in spelt]),
        (target_sides(hashed), [oracle.unnumbered(e) for _, e in spelt]),
    ):
        keys = [*map(tuple, keys.tolist())]
        assert len(set(keys)) == len(set(texts)) == len(set(zip(keys, texts, strict=True)))
    assert shapes(hashed).tolist() == [(len(f) > 1) + (1 in f) + (2 in f) for f, _ in spelt]
