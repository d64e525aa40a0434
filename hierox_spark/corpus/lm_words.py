"""Refuse a language model whose words are not those of a grammar's target side."""

from collections.abc import Iterable
from itertools import islice

import numpy as np

from hierox_spark.corpus.likeness import shares_nothing, wrong_language
from hierox_spark.corpus.report import quoted
from hierox_spark.model.reader import StoredModel
from hierox_spark.runtime.refusals import refuse_unless

_MANY_RECASED, _MANY_LACKED = 0.08, 0.15
_CASES = (str.lower, str.upper, str.capitalize)


def refuse_unfit_lm(name: str, vocabulary: Iterable[str], model: StoredModel, insist: bool) -> None:
    """Refuse a language model of another language or case, but not one that is merely small."""
    lm_words, used = set(vocabulary), _uses(model)
    lacked = sorted((word for word in used if word not in lm_words), key=lambda it: -used[it])
    share = sum(used[word] for word in lacked)
    recased = [word for word in lacked if any(case(word) in lm_words for case in _CASES)]
    if sum(used[word] for word in recased) > _MANY_RECASED:
        cause = "It has them in another case."
    elif share > _MANY_LACKED and (language := _wrong_language(lm_words, model)):
        cause = f"It seems to be of {language}."
    else:
        return
    examples = ", ".join(quoted(word, 20) for word in lacked[:3])
    refuse_unless(
        insist,
        f"{name}: the language model lacks the grammar's words: {share:.0%} of them as they are "
        f"used, such as {examples}. {cause} Estimate it on target text that is spelt as the "
        "corpus is.",
    )


def _uses(model: StoredModel) -> dict[str, float]:
    """Return each word's share of the target words in the model's first rules, less punctuation."""
    counts = {}
    for group in islice(model.row_groups(), 1):
        target = group.side("target")
        words, weights = target.values >= 0, np.repeat(group.numbers("count"), target.lengths)
        totals = np.bincount(target.values[words], weights[words])
        counts = {model.target_words[word]: totals[word] for word in np.flatnonzero(totals)}
    counts = {word: count for word, count in counts.items() if any(map(str.isalpha, word))}
    total = sum(counts.values())
    return {word: count / total for word, count in counts.items()}


def _wrong_language(lm_words: set[str], model: StoredModel) -> str | None:
    words, own = {word for word in lm_words if any(map(str.isalpha, word))}, set(model.target_words)
    language = wrong_language(words, "target", own, set(model.source_words))
    return language or ("another language" if shares_nothing(words, own) else None)
