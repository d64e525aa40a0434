"""Score a built translator as its users will see it: on finished text, against raw references."""

from typing import Any

from hierox_spark.corpus.sentences import TestSet
from hierox_spark.mt.built import Built
from hierox_spark.mt.metrics import Metrics
from hierox_spark.mt.translator import Translator

_SAMPLES, _LONGEST_SAMPLE = 3, 100


def scores_of(built: Built, dev: TestSet, test: TestSet) -> dict[str, Any]:
    """Return sacreBLEU's scores on dev and on test, and a few translations of test."""
    translator, report = Translator(*built), dict[str, Any]()
    for prefix, (sources, references) in (("dev_", dev), ("", test)):
        texts = [best.text for best, *_ in translator.translate_all(sources)]
        metrics = Metrics(references, "13a")
        report |= {prefix + name: score for name, score in metrics.scores(texts).items()}
        report[f"{prefix}sentences"] = len(sources)
    if not built.text.target.tokenizer.spaced:  # the default finds no words there
        report["character_bleu"] = Metrics(references, "char").scores(texts)["bleu"]
    shown = sorted(range(len(sources)), key=lambda at: not 0 < len(sources[at]) <= _LONGEST_SAMPLE)
    samples = [
        {"source": sources[at], "translation": texts[at], "reference": references[at][0]}
        for at in shown[:_SAMPLES]
    ]
    return report | {"signatures": metrics.signatures(), "samples": samples}
