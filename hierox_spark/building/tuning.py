"""Tune a trained grammar on dev, choose its span limit there, pack it, and score the result."""

from typing import Any

from hierox_spark.building.literals import FaithfulGrammar
from hierox_spark.corpus.sentences import TestSet
from hierox_spark.model.weights import named
from hierox_spark.mt.built import Built
from hierox_spark.mt.decoder.batch import Batch
from hierox_spark.mt.decoder.decoder import Decoder
from hierox_spark.mt.lm.model import LanguageModel
from hierox_spark.mt.packed import best_rules, write_packed
from hierox_spark.mt.scoring import scored
from hierox_spark.mt.system import System
from hierox_spark.mt.text.raw import RawText
from hierox_spark.mt.tuning.objectives import OBJECTIVES
from hierox_spark.mt.tuning.tuner import tune, untuned_bleu
from hierox_spark.runtime.numeric.arrays import Array
from hierox_spark.runtime.progress import log
from hierox_spark.runtime.storage.location import Location
from hierox_spark.settings.translating import Search

_LONG_SPAN, _GAIN_WORTH_IT = 20, 0.1
"""The longer span limit halves the decoder's speed, so it must gain this much."""

_LEAST_BLEU = 10
"""Under this, too few n-grams of whole words match for BLEU to tune on."""

_SAMPLES, _LONGEST_SAMPLE = 3, 100


def tuned(
    grammar: FaithfulGrammar,
    lm: LanguageModel,
    text: RawText,
    dev: TestSet,
    seed: int,
    start: Array | None,
    metric: str | None,
) -> dict[str, Any]:
    """Return the manifest's `weights` and `span_limit`, and the score on dev in each round."""
    # The decoder is not asked about words that are remembered.
    pairs = [it for it in zip(*dev, strict=True) if it[0] not in text.source.remembered]
    lines, translations = zip(*pairs, strict=True) if pairs else dev
    sources = [text.source.tokens(line) for line in lines]
    references = [[text.target.tokens(line) for line in each] for each in translations]
    tokenizer, span = text.target.tokenizer, grammar.span
    longer = System(grammar, lm, Search(span_limit=max(span, _LONG_SPAN))).decoder(sources)
    decoder = Decoder(longer.table, Search(), span)
    if metric is None:
        bleu = untuned_bleu(decoder, sources, references, tokenizer.spelling)
        metric = "bleu" if bleu >= _LEAST_BLEU else "chrf"
    objective = OBJECTIVES[metric]
    if not tokenizer.spaced:
        objective = objective._replace(by_characters=True)
    spelling = tokenizer.spelling
    weights, rounds = tune(decoder, sources, references, seed, start, objective, spelling)
    if span < _LONG_SPAN:
        others, more = tune(longer, sources, references, seed, weights, objective, spelling)
        message = "dev scores %.2f at a span limit of %d, and %.2f at %d"
        log.info(message, max(rounds), span, max(more), _LONG_SPAN)
        if max(more) >= max(rounds) + _GAIN_WORTH_IT:
            span, weights, rounds = _LONG_SPAN, others, rounds + more
    return {"span_limit": span, "weights": named(weights), "rounds": rounds, "metric": metric}


def pack(grammar: FaithfulGrammar, lm: LanguageModel, weights: Array, place: Location) -> int:
    """Write the rules that the decoder would try under these weights, and return their number."""
    source, target = grammar.source_words, grammar.target_words
    rules = Batch.joined([*best_rules(grammar.batches(), target, lm, weights, Search.rule_limit)])
    write_packed(place, rules, source, target)
    return rules.target.size


def scores_of(built: Built, dev: TestSet, test: TestSet) -> dict[str, Any]:
    """Return sacreBLEU's scores on dev and on test, and a few translations of test.

    They are what users will see: of finished text, against raw references.
    """
    report, texts = scored(built, {"dev": dev, "test": test})
    sources, references = test
    is_short = [0 < len(source) <= _LONGEST_SAMPLE for source in sources]
    shown = sorted(range(len(sources)), key=is_short.__getitem__, reverse=True)
    samples = [
        {"source": sources[at], "translation": texts[at], "reference": references[at][0]}
        for at in shown[:_SAMPLES]
    ]
    return report | {"samples": samples}
