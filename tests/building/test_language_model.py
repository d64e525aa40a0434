"""The language model that executors estimate, beside the one that `hierox lm` makes in memory."""

import random

import numpy as np
import pytest

from hierox_spark.building import language_model
from hierox_spark.building.lines import tokens_from
from hierox_spark.corpus.blocks import store_blocks
from hierox_spark.corpus.corpus import Corpus
from hierox_spark.corpus.validation import CheckedPairs
from hierox_spark.mt.lm.files import open_mapped_lm, write_mapped_lm
from hierox_spark.mt.lm.kneser_ney import estimate
from hierox_spark.mt.lm.ngrams import BEGIN
from hierox_spark.mt.lm.trie import follow
from hierox_spark.runtime.mapping import on_driver
from hierox_spark.runtime.storage.location import Location
from hierox_spark.training.job import Job, Request

RANDOM = random.Random(0)
WORDS = ["<s>", "é", *(f"w{number}" for number in range(30))]
WEIGHTS = [1 / rank for rank in range(1, len(WORDS) + 1)]
SENTENCES = [RANDOM.choices(WORDS, WEIGHTS, k=RANDOM.randint(1, 9)) for _ in range(400)]


def on_executors(folder, order):
    folder, corpora = Location.of(folder), []
    for lines in (SENTENCES[:300], SENTENCES[300:]):
        side, ones = tokens_from(lines), np.ones(len(lines))
        blocks = store_blocks(folder, [CheckedPairs(side, side, None, ones, ones > 0)])
        corpora.append(Corpus.of(blocks, folder, on_driver))
    with Job(Request({}), folder) as job:
        job.work_in(folder / "scratch")
        language_model.estimate(job.run("0" * 32, 3), corpora, order, folder / "lm")
    return folder / "lm"


@pytest.mark.parametrize("order", [1, 2, 5])
def test_it_has_the_same_bytes(spark, tmp_path, order):
    write_mapped_lm(estimate(SENTENCES, order), Location.of(tmp_path / "in memory"))
    assert on_executors(tmp_path, order).read() == (tmp_path / "in memory").read_bytes()


def test_a_pruned_model_is_smaller_and_still_sums_to_one(spark, tmp_path, monkeypatch):
    monkeypatch.setattr(language_model, "MOST_NGRAMS", 100)
    lm = open_mapped_lm(on_executors(tmp_path, 4))
    whole = sum(len(section.words) for section in estimate(SENTENCES, 4).sections)
    assert len(lm.trie.nodes) < whole / 2 and lm.trie.nodes["length"].max() == 4
    words = [word for word in range(len(lm.vocabulary)) if word != BEGIN]
    for context in np.flatnonzero(lm.trie.nodes["length"] < 4)[::7]:
        total = sum(10 ** follow(lm.trie, context, word)[0] for word in words)
        assert total == pytest.approx(1, abs=1e-5)
