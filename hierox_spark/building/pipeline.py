"""The steps of `build`, in order. Each is done once, however often the run is interrupted."""

from collections.abc import Iterator, Mapping, Sequence
from functools import cache
from itertools import chain
from typing import Any

from hierox_spark.building.corpus import Corpus, read_corpus
from hierox_spark.building.literals import names_in
from hierox_spark.building.preparing import learn_text, tokenised
from hierox_spark.building.scoring import scores_of
from hierox_spark.building.tuning import FaithfulGrammar, pack, tuned
from hierox_spark.building.workshop import MODEL, Workshop, claimed
from hierox_spark.corpus.sentences import Path
from hierox_spark.methods.registry import METHODS
from hierox_spark.model.reader import Model
from hierox_spark.model.weights import weights_of
from hierox_spark.mt.built import FORMAT, FORMAT_VERSION, LANGUAGE, open_built, open_text
from hierox_spark.mt.lm.files import open_mapped_lm, write_mapped_lm
from hierox_spark.mt.lm.kneser_ney import estimate
from hierox_spark.mt.mapped import write_mapped
from hierox_spark.mt.text.raw import RawText
from hierox_spark.mt.trained import TrainedGrammar
from hierox_spark.runtime.digests import digest_of
from hierox_spark.runtime.progress import Clock
from hierox_spark.runtime.storage.location import Location
from hierox_spark.runtime.storage.outputs import Outputs
from hierox_spark.settings.building import Building
from hierox_spark.settings.corpus import CorpusSettings
from hierox_spark.settings.options import inputs_among, one_of
from hierox_spark.settings.pruning import Pruning
from hierox_spark.settings.training import Destination, Running
from hierox_spark.settings.translating import Search, check_test_set
from hierox_spark.training.job import Request
from hierox_spark.training.pipeline import train
from hierox_spark.version import __version__

_SIDES = ("source", "target")
_STEPS_VERSION = "0.1.0"
"""It is in the fingerprint, so change it only if a step would now give another result."""


def build(request: Request, sets: Mapping[str, Sequence[Path] | None]) -> dict[str, Any]:
    """Write a translator, and return its report. `sets` has the files of "dev" and "test"."""
    settings, destination = Building.take(request.values), Destination.take(request.values)
    reading, running = CorpusSettings.take(request.values), Running.take(request.values)
    one_of("method", settings.method, METHODS)
    for name, files in sets.items():
        if files is not None:
            check_test_set(files, f"--{name}")
    folder = destination.folder()
    inputs = [*inputs_among(request.values), *chain(*filter(None, sets.values()))]
    with claimed(folder, Outputs(destination.overwrite, inputs)):
        clock = Clock()
        with clock.stage("read text"):
            corpus = read_corpus(reading, sets, settings.lm_text, settings.seed)
        recorded = {name: it for name, it in vars(settings).items() if name != "lm_text"}
        shop = Workshop(folder, digest_of([_STEPS_VERSION, corpus.digest(), recorded]), clock)
        shop.begin(destination.overwrite)

        prepared = shop.once("prepare", lambda: _prepare(shop, corpus, reading))
        text = open_text(*map(shop.file, _SIDES))
        learning = {"method": settings.method, "max_rules": settings.max_rules}
        training = Request(vars(running) | learning, request.properties)
        shop.once("train", lambda: _train(shop, training))
        shop.once("language model", lambda: _estimate(shop, corpus, text, settings.order))
        lm = open_mapped_lm(shop.file("lm"))

        @cache
        def grammar() -> FaithfulGrammar:
            pruned = TrainedGrammar(Model.open(folder / MODEL), Pruning())
            return FaithfulGrammar(pruned, set(prepared["names"]))

        tuning = shop.once("tune", lambda: tuned(grammar(), lm, text, corpus.dev, settings.seed))
        weights = weights_of(shop.work, tuning["weights"])
        rules = shop.once("pack", lambda: pack(grammar(), lm, weights, shop.file("grammar")))
        manifest = {
            "format": FORMAT,
            "format_version": FORMAT_VERSION,
            "hierox_version": __version__,
            "settings": recorded,
            "files": shop.files,
            **tuning,
        }
        with clock.stage("score"):
            report = scores_of(open_built(folder, manifest, Search()), corpus)
        report |= {"rules": rules, "pairs": prepared["pairs"], "span_limit": tuning["span_limit"]}
        report["pairs_in_dev_or_test"] = corpus.pairs_in_dev_or_test
        samples = report.pop("samples")  # People share manifests, and the text may be private.
        shop.publish(manifest | {"report": report})
    return report | {"samples": samples, "output": str(folder), "seconds": clock.seconds}


def _prepare(shop: Workshop, corpus: Corpus, reading: CorpusSettings) -> dict[str, Any]:
    """Write both languages, and the training text in tokens."""
    text, pairs = learn_text(corpus, reading.language_pair), 0
    with (shop.work / "source").writing() as source, (shop.work / "target").writing() as target:
        for pair in tokenised(corpus, text, reading.insist):
            pairs += 1
            for file, tokens in zip((source, target), pair, strict=True):
                file.write(f"{' '.join(tokens)}\n".encode())
    for side, language in zip(_SIDES, (text.source, text.target), strict=True):
        write_mapped(shop.file(side), LANGUAGE, language.stored())
    names = names_in(zip(*(_sentences(shop.work / side) for side in _SIDES), strict=True))
    return {"pairs": pairs, "names": sorted(names)}


def _sentences(place: Location) -> Iterator[list[str]]:
    with place.reading() as file:
        yield from (line[:-1].decode().split(" ") for line in file)


def _train(shop: Workshop, request: Request) -> None:
    files = {side: (shop.work / side).url for side in _SIDES}
    values = {**request.values, **files, "output": (shop.folder / MODEL).url, "overwrite": True}
    values["insist"] = True  # The text was checked as the user gave it.
    train(Request(values, request.properties))


def _estimate(shop: Workshop, corpus: Corpus, text: RawText, order: int) -> None:
    more = filter(None, map(text.target.tokens, corpus.more_targets))
    write_mapped_lm(estimate(chain(_sentences(shop.work / "target"), more), order), shop.file("lm"))
