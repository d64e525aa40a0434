"""Hold back a system that translates worse than the one in use."""

from functools import partial

from hierox_spark.corpus.sentences import TestSet
from hierox_spark.mt.metrics import Metrics
from hierox_spark.mt.translator import Translator
from hierox_spark.runtime.progress import log
from hierox_spark.runtime.refusals import Held, refuse_unless


def gate(
    new: Translator, live: Translator | None, test: TestSet, max_drop: float, insist: bool
) -> dict[str, float]:
    """Return the `chrf` of `new` and the `live_chrf`, unless the first is too far below."""
    metrics, scores = Metrics(test.references), {}
    for name, translator in (("chrf", new), ("live_chrf", live)):
        if translator is not None:
            texts = [best.text for best, *_ in translator.translate_all(test.sources)]
            scores[name] = metrics.scores(texts)["chrf"]
    if live is not None:
        found = (
            f"the new version scores {scores['chrf']:.2f} chrF on {len(test.sources):,} sentences, "
            f"and the one in use {scores['live_chrf']:.2f}"
        )
        if scores["live_chrf"] - scores["chrf"] > max_drop:
            problem = "That is more than --max-drop lower. See what the corpus has gained."
            refuse_unless(insist, f"{found}. {problem}", partial(Held, scores=scores))
        else:
            log.info("%s", found)
    return scores
