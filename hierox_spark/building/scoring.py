"""Score a built translator as its users will see it: on finished text, against raw references."""

from typing import Any

from hierox_spark.corpus.sentences import TestSet
from hierox_spark.mt.built import Built
from hierox_spark.mt.scoring import scored

_SAMPLES, _LONGEST_SAMPLE = 3, 100


def scores_of(built: Built, dev: TestSet, test: TestSet) -> dict[str, Any]:
    """Return sacreBLEU's scores on dev and on test, and a few translations of test."""
    report, texts = scored(built, {"dev": dev, "test": test})
    sources, references = test
    shown = sorted(range(len(sources)), key=lambda at: not 0 < len(sources[at]) <= _LONGEST_SAMPLE)
    samples = [
        {"source": sources[at], "translation": texts[at], "reference": references[at][0]}
        for at in shown[:_SAMPLES]
    ]
    return report | {"samples": samples}
