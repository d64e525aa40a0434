"""A second model, whose words are hard to sort and to print."""

import pytest

import hierox_spark
from tests.inspection.support import recut
from tests.support import random_corpus, write_corpus

# Nonterminals sort just before the word `[X,`, and these stand on both sides of it.
ODD_SOURCE = {
    "a": "[X,1]",
    "b": "X1",
    "c": "日本語",
    "d": "-hund",
    "é": "\x1b[31m\u202e\x9b",
    "Z": "[bold]",
    "7": "1\u00a0000",
}
ODD_TARGET = {"aa": "[X,2]", "cc": "猫が", "x": "\x07[/bold]"}


@pytest.fixture(scope="session")
def odd_corpus():
    pairs = [
        ([ODD_SOURCE[f] for f in source], [ODD_TARGET.get(e, e) for e in target], links)
        for source, target, links in random_corpus(seed=3, pairs=40, longest=6)
    ]
    return [*pairs, (["[X,", "X1", "[X"], ["p", "q", "r"], [(0, 0), (1, 1), (2, 2)])]


@pytest.fixture(scope="session")
def odd_model(spark, odd_corpus, tmp_path_factory):
    """The heuristic's rules under loose spans, in many files and row groups."""
    folder = tmp_path_factory.mktemp("odd")
    settings = {"method": "heuristic", "unaligned": "loose", "shards": 1}
    hierox_spark.train(**write_corpus(folder, odd_corpus), **settings, output=folder / "trained")
    return recut(folder / "trained", folder / "mod[e]l")
