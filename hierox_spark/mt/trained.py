"""The rules of a trained model, pruned, for the decoder."""

from collections.abc import Iterator, Sequence
from functools import partial

import numpy as np

from hierox_spark.corpus.lm_words import refuse_unfit_lm
from hierox_spark.corpus.normalising import Normaliser
from hierox_spark.model.features import rule_features
from hierox_spark.model.model1 import Model1
from hierox_spark.model.pruning import Grammar
from hierox_spark.model.reader import StoredModel
from hierox_spark.model.rules import Rules
from hierox_spark.mt.decoder.batch import Batch
from hierox_spark.mt.lm.files import open_lm
from hierox_spark.mt.lm.model import LanguageModel
from hierox_spark.mt.system import System
from hierox_spark.mt.text.prepared import PreparedText
from hierox_spark.rules.sides import side_ids
from hierox_spark.runtime.storage.location import Location
from hierox_spark.settings.pruning import Pruning
from hierox_spark.settings.translating import Reading, Search, required


class TrainedGrammar:
    """A model's pruned rules. Each call of `batches` is a pass over the model."""

    def __init__(self, model: StoredModel, pruning: Pruning, insist: bool = False) -> None:
        self.model, self._pruned = model, Grammar(model, pruning)
        self.source_words, self.target_words = model.source_words, model.target_words
        preparation = model.manifest.get("preparation")
        source = Normaliser(preparation, "source", set(self.source_words), insist)
        target = Normaliser(preparation, "target", set(self.target_words), insist)
        self.text = PreparedText(source, target)
        self.size, self._batch_of = self._pruned.size, partial(batch_of, model1=model.model1())
        self.span: int = model.manifest["settings"]["max_span"]

    def batches(
        self, sentences: Sequence[list[str]] | None = None, span_limit: int | None = None
    ) -> Iterator[Batch]:
        """Yield all rules or, with `sentences`, those that match one within the limit."""
        return self._pruned.map(self._batch_of, self._pruned.text(sentences, span_limit))


def open_trained(
    folder: Location,
    pruning: Pruning,
    search: Search,
    reading: Reading,
    lm: LanguageModel | None = None,
) -> System[TrainedGrammar]:
    """Open a model and its language model, unless it shares `lm` with another system."""
    model, path = StoredModel.open(folder), required(search.lm, "lm")
    lm = lm or open_lm(path)
    refuse_unfit_lm(str(Location.of(path)), lm.vocabulary, model, reading.insist)
    return System(TrainedGrammar(model, pruning, reading.insist), lm, search)


def batch_of(rules: Rules, model1: Model1) -> Batch:
    """Return a model's rules as the decoder takes them."""
    side = side_ids(rules.source)
    source = rules.source.where(np.diff(side, prepend=-1) > 0)
    return Batch(source, np.bincount(side), rules.target, rule_features(rules, model1))
