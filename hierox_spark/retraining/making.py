"""Make one version's grammar or translator, and compare it with the latest."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

from hierox_spark.building.pipeline import build
from hierox_spark.building.replacing import Earlier
from hierox_spark.corpus.sentences import TestSet
from hierox_spark.methods.registry import chosen_method
from hierox_spark.model.features import default_weights
from hierox_spark.model.translators import TranslatorFolder
from hierox_spark.mt.gate import gate
from hierox_spark.mt.scoring import HeldOut
from hierox_spark.mt.trained import open_trained
from hierox_spark.mt.translator import Translator
from hierox_spark.retraining.settings import SETS
from hierox_spark.retraining.versions import Versions
from hierox_spark.runtime.storage.location import Location
from hierox_spark.settings.building import Gate
from hierox_spark.settings.pruning import Pruning
from hierox_spark.settings.translating import Reading, Search
from hierox_spark.training import pipeline
from hierox_spark.training.job import Request


def make_grammar(request: Request) -> Mapping[str, float]:
    """Train, and return the time of each stage."""
    if request.aligned is not None and "warm_start" in chosen_method(request.values).also_uses:
        values = {**request.values, "warm_start": request.aligned.folder.url}
        request = replace(request, values=values)
    return pipeline.train(request).seconds


def make_translator(
    request: Request, versions: Versions, live: Location | None
) -> Mapping[str, float]:
    """Build with the folder's own dev and test, and return the time of each stage."""
    held_out = {name: TestSet(*it) for name, it in versions.held_out().items()}
    earlier = Earlier(live, held_out)
    if live is not None and request.aligned is not None and (last := TranslatorFolder.at(live)):
        earlier.weights = last.manifest["weights"]
    sets = {name: request.values.get(name) for name in SETS}
    earlier.on_drawing = lambda drawn: versions.hold_out(held_out | drawn)
    seconds: Mapping[str, float] = build(request, sets, earlier)["seconds"]
    return seconds


def compare_grammars(
    new: Location, live: Location | None, values: Mapping[str, Any]
) -> dict[str, float]:
    """Return the scores of `gate`. Neither grammar is tuned, so both have the same weights."""
    search, reading = Search(lm=values["lm"]), Reading.take(values)
    system = open_trained(new, Pruning(), search, reading)
    test = HeldOut(values["test"], system.grammar.text, reading)
    own, other = Translator(system, system.grammar.text, default_weights()), None
    if live is not None:
        system = open_trained(live, Pruning(), search, reading, system.lm)
        other = Translator(system, system.grammar.text, default_weights())
    references = [[" ".join(words) for words in each] for each in test.references]
    lines = TestSet([" ".join(words) for words in test.sources], references)
    return gate(own, other, lines, Gate.take(values).max_drop, reading.insist)
