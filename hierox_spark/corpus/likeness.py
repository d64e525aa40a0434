"""Tell whether words are in the language of one side of a corpus, of the other, or of neither."""

import re
from collections.abc import Iterable, Sequence, Set

from hierox_spark.corpus.languages import CLEAR_LAG, CLEAR_LETTERS, language_lags
from hierox_spark.runtime.refusals import refuse_unless

_WORD = re.compile(r"[\u3040-\u30ff\u3400-\u9fff]|[^\W\d_]+")  # an ideograph counts as a word
_CHANCE = 3
"""So many words may be found on the wrong side by chance."""
_HARDLY_ANY = 0.1
SAMPLE = 2000


def words_in(lines: Iterable[str]) -> set[str]:
    """Return the distinct words of raw or tokenised text in lower case."""
    return set(_WORD.findall(" ".join(lines).lower()))


def is_crossed(sides: Sequence[Set[str]], known: Sequence[Set[str]]) -> bool:
    """Whether far more of the words of two `sides` are `known` only on the other side."""
    straight = crossed = 0
    for words, own, other in zip(sides, known, reversed(known), strict=True):
        straight += len((words & own) - other)
        crossed += len((words & other) - own)
    return crossed > 2 * straight + _CHANCE


def shares_nothing(words: Set[str], own: Set[str]) -> bool:
    """Whether hardly any words of the smaller of two vocabularies are in the larger."""
    return len(words & own) < _HARDLY_ANY * min(len(words), len(own)) - 1


def wrong_language(words: Set[str], side: str, own: Set[str], other: Set[str]) -> str | None:
    """Name the language of distinct `words`, if it is not that of `side`, whose words are `own`."""
    if is_crossed([words, set()], [own, other]):
        return "the source language" if side == "target" else "the target language"
    if 2 * len(words & own) >= len(words):
        return None
    texts = [" ".join(sorted(it)[:: 1 + len(it) // SAMPLE]) for it in (words, own)]
    if min(map(len, texts)) < CLEAR_LETTERS:
        return None
    found, wanted = map(language_lags, texts)
    if min(found[next(iter(wanted))], wanted[next(iter(found))]) > CLEAR_LAG:
        return "another language"
    return None


def refuse_wrong_language(
    name: str, lines: Sequence[str], side: str, pairs: Sequence[tuple[str, str]], insist: bool
) -> None:
    """Refuse the raw text of the file `name`, unless it is in the language of `side` of `pairs`."""
    sources, targets = map(words_in, zip(*pairs[:: 1 + len(pairs) // SAMPLE], strict=True))
    own, other = (sources, targets) if side == "source" else (targets, sources)
    words = words_in(lines[:: 1 + len(lines) // SAMPLE])
    if language := wrong_language(words, side, own, other):
        refuse_unless(
            insist, f"{name}: it seems to be in {language}. Give text like the corpus's {side}."
        )
