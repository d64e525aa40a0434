"""Learn how to spell each side of a corpus in tokens, and write it so."""

from collections import Counter
from collections.abc import Iterator, Sequence

from hierox_spark.building.corpus import Corpus
from hierox_spark.corpus.languages import code_of
from hierox_spark.errors import InputError
from hierox_spark.mt.text.language import Language, script_of
from hierox_spark.mt.text.raw import RawText
from hierox_spark.runtime.progress import log, meter
from hierox_spark.runtime.refusals import refuse_unless

_NEW_WORDS_WORTH_CUTTING = 0.05
"""Words are cut if at least this share of dev's are not in the training text."""
_LEAST_COUNT, _PIECES = 5, 3000
_LONGEST_SENTENCE = 1000
_SHARE_OF_A_SCRIPT = 0.05


def learn_text(corpus: Corpus, languages: Sequence[str]) -> RawText:
    """Return the two languages. Source words are cut into pieces if many in dev are new."""
    codes = [code_of(name) for name in languages] or ["", ""]
    source, target = (
        Language.learn(codes[0], corpus.sources),
        Language.learn(codes[1], corpus.targets),
    )
    if source.tokenizer.spaced:
        counts = Counter(token for line in corpus.sources for token in source.tokens(line))
        dev = [token for line in corpus.dev.sources for token in source.tokens(line)]
        new = sum(token not in counts for token in dev) / max(len(dev), 1)
        if new >= _NEW_WORDS_WORTH_CUTTING:
            log.info("%.0f%% of dev's words are new, so rare words are cut into pieces", 100 * new)
            source = source.cutting(counts, _scripts(corpus.targets), _LEAST_COUNT, _PIECES)
    return RawText(source, target)


def _scripts(lines: Sequence[str]) -> frozenset[str]:
    """Return the scripts in which a name can be left as it is, for those who read these lines."""
    letters = Counter(filter(str.isalpha, "".join(lines[:: 1 + len(lines) // 1000])))
    scripts: Counter[str] = Counter()
    for letter, count in letters.items():
        scripts[script_of(letter)] += count
    least = _SHARE_OF_A_SCRIPT * scripts.total()
    return frozenset({"LATIN", *(script for script, count in scripts.items() if count >= least)})


def tokenised(corpus: Corpus, text: RawText, insist: bool) -> Iterator[tuple[list[str], list[str]]]:
    """Yield the training pairs that are neither empty nor too long, once in tokens."""
    kept = 0
    with meter("preparing pairs", len(corpus.sources)) as show:
        for done, lines in enumerate(zip(corpus.sources, corpus.targets, strict=True), 1):
            pair = text.source.tokens(lines[0]), text.target.tokens(lines[1])
            if all(0 < len(side) <= _LONGEST_SENTENCE for side in pair):
                kept += 1
                yield pair
            show(done)
    if kept == 0:
        raise InputError(
            f"no pair has from 1 to {_LONGEST_SENTENCE:,} tokens a side. Give one sentence a line."
        )
    left_out = len(corpus.sources) - kept
    problem = f"{left_out:,} pairs have no tokens, or over {_LONGEST_SENTENCE:,}, and are left out."
    if left_out > kept:
        refuse_unless(insist, f"{problem} That is most of the corpus. Give one sentence a line.")
    elif left_out:
        log.info("%s", problem)
