"""Measure the parser of `--method backoff`, and what its shortcuts cost.

    python benchmarks/backoff.py speed CORPORA/de-en
    python benchmarks/backoff.py shortcuts CORPORA/ja-en

`speed` trains for two iterations, and then times the parser on one core, on the pairs of each
length. `shortcuts` trains on the corpus's first pairs, with the defaults, with less pruning and
with the paper's batches of 64 pairs, and scores each model on dev.
"""

import tempfile
import time
from itertools import islice, pairwise
from pathlib import Path

import numpy as np
from measure import corpus_files, parser_for

import hierox_spark
from hierox_spark.corpus.reader import CorpusReader
from hierox_spark.corpus.reading import read_corpus
from hierox_spark.methods.backoff.hyperparameters import Hyperparameters, frozen_model
from hierox_spark.methods.backoff.learner import BackOff
from hierox_spark.methods.backoff.parser import Batch, draw
from hierox_spark.methods.backoff.restaurants import Restaurants
from hierox_spark.methods.backoff.stages.sample import sample
from hierox_spark.methods.backoff.stages.word_model import choose, load_bitext, train_model1
from hierox_spark.mt.api import evaluate, train_lm
from hierox_spark.runtime.mapping import on_driver
from hierox_spark.runtime.run import Run
from hierox_spark.runtime.scratch import Scratch
from hierox_spark.runtime.spark.classic import ClassicCluster
from hierox_spark.runtime.spark.session import spark_context
from hierox_spark.runtime.storage.blocks import read_block, rebuilt
from hierox_spark.runtime.storage.location import Location
from hierox_spark.settings.corpus import CorpusSettings

LENGTHS = (0, 5, 10, 15, 20, 25, 30, 40)
TIMED_PAIRS = 500
FIRST_PAIRS, ITERATIONS = 5000, 10


def speed(corpus: Path, work: Path) -> None:
    """Print the pairs that one core parses in a second, by the length of their longer side."""
    files, method = corpus_files(corpus), BackOff({"iterations": 2}).choices
    reader = CorpusReader(CorpusSettings(source=files["source"], target=files["target"]))
    scratch = Scratch(Location.of(work).absolute(), shards=2)
    read = read_corpus(reader, scratch.folder / "corpus", on_driver)
    chosen = choose(read, method, scratch.shards)
    with spark_context(None, {}) as context:
        cluster = ClassicCluster(context)
        run = Run(cluster, scratch, cluster.transport("auto", scratch))
        train_model1(run, read, method)
        last = sample(run, method, chosen)[-1]
    state = rebuilt(Restaurants, read_block(scratch.file("restaurants-2")))
    text, hyper = (
        load_bitext(scratch, 0),
        Hyperparameters(*(last[name] for name in Hyperparameters._fields)),
    )
    longer, rates = chosen.lengths[: text.pairs.size].max(axis=1), []
    print("| words | pairs timed | pairs a second | against the first row |\n|---|--:|--:|--:|")
    for low, high in pairwise(LENGTHS):
        pairs = np.flatnonzero((low < longer) & (longer <= high))[:TIMED_PAIRS]
        if len(pairs):
            rest, current = state.without(pairs, chosen.lengths[pairs])
            odds = frozen_model(method.variant, rest, hyper)
            batch, seconds = Batch(pairs, pairs.astype(np.uint64), current), []
            for _ in range(3):
                start = time.perf_counter()
                draw(text, chosen.unigrams, odds, method.slicing(3), batch)
                seconds.append(time.perf_counter() - start)
            rates.append(len(pairs) / min(seconds))
            ratio = rates[-1] / rates[0]
            print(f"| {low + 1} to {high} | {len(pairs)} | {rates[-1]:,.0f} | {ratio:.3f} |")


def shortcuts(corpus: Path, work: Path) -> None:
    """Print the time, the likelihood and the BLEU of each setting."""
    whole = corpus_files(corpus)
    text = {side: work / side for side in ("source", "target")}
    for side, file in text.items():
        with whole[side].open("rb") as lines:
            file.write_bytes(b"".join(islice(lines, FIRST_PAIRS)))
    train_lm(text=whole["target"], output=work / "lm.arpa")
    dev = [corpus / f"dev.{language}" for language in corpus.name.split("-")]
    common = {"method": "backoff", "iterations": ITERATIONS}
    print(
        "| setting | seconds sampling | log likelihood for a pair | dev BLEU |\n|---|--:|--:|--:|"
    )
    with spark_context(None, {}):
        for number, change in enumerate([{}, {"beam": 5}, {"batches": FIRST_PAIRS // 64}]):
            model = work / f"model-{number}"
            summary = hierox_spark.train(**text, **common, **change, output=model)
            likelihood = summary.manifest["iterations"][-1]["log_likelihood"] / FIRST_PAIRS
            bleu = evaluate(model, lm=work / "lm.arpa", dev=dev)["dev_bleu"]
            name = " ".join(f"`--{key} {value}`" for key, value in change.items()) or "defaults"
            print(f"| {name} | {summary.seconds['sample']:.0f} | {likelihood:.1f} | {bleu:.1f} |")


def main() -> None:
    """Run one of the two."""
    parser, parts = parser_for(__doc__), {"speed": speed, "shortcuts": shortcuts}
    parser.add_argument("part", choices=parts)
    parser.add_argument("corpus", type=Path)
    arguments = parser.parse_args()
    with tempfile.TemporaryDirectory() as work:
        parts[arguments.part](arguments.corpus, Path(work))


if __name__ == "__main__":
    main()
