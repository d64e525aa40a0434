"""The stages that learn how to cut each side of a corpus into tokens, and cut it so."""

from collections import Counter
from collections.abc import Callable, Sequence
from functools import partial

import numpy as np

from hierox_spark.building.lines import every_nth, sample_of, sentences_in, tokens_from
from hierox_spark.building.texts import Texts
from hierox_spark.corpus.blocks import StoredBlock
from hierox_spark.corpus.corpus import Corpus
from hierox_spark.corpus.languages import code_of
from hierox_spark.corpus.tokens import Tokens
from hierox_spark.corpus.validation import CheckedPairs
from hierox_spark.errors import InputError
from hierox_spark.mt.mapped import Mapped
from hierox_spark.mt.text.language import Language, script_of
from hierox_spark.mt.text.raw import RawText
from hierox_spark.runtime.progress import log
from hierox_spark.runtime.refusals import refuse_unless

_SAMPLE = 200_000
"""The most sentences to learn casing and pieces from."""
_NEW_WORDS_WORTH_CUTTING = 0.05
"""Words are cut if at least this share of dev's are not in the training text."""
_LEAST_COUNT, _PIECES = 5, 3000
_LONGEST_SENTENCE = 1000
_SHARE_OF_A_SCRIPT, _SCRIPT_SAMPLE = 0.05, 1000


def prepare(texts: Texts, languages: Sequence[str], insist: bool) -> tuple[RawText, Corpus]:
    """Return the two languages, and the training pairs in their tokens.

    Source words are cut into pieces if many in dev are new.
    """
    raw, codes = texts.training, [code_of(name) for name in languages] or ["", ""]
    learn = partial(_learn, raw.stored, 1 + raw.size // _SAMPLE)
    learned = raw.mapper("learn casing", learn, list(enumerate(codes)))
    source, target = map(Language.restored, learned)
    corpus, cutting = tokenised(raw, RawText(source, target)), None
    if source.tokenizer.spaced:
        counts = corpus.counts[0]
        dev = [token for line in texts.dev.sources for token in source.tokens(line)]
        new = sum(token not in counts for token in dev) / max(len(dev), 1)
        if new >= _NEW_WORDS_WORTH_CUTTING:
            log.info("%.0f%% of dev's words are new, so rare words are cut into pieces", 100 * new)
            scripts = _scripts([line for _, line in sample_of(raw, _SCRIPT_SAMPLE)])
            source = source.cutting(counts, scripts, _LEAST_COUNT, _PIECES)
            cutting = source.stored()
    corpus = corpus.changed("cut rare words", partial(_cut_and_fit, cutting))
    _refuse_if_most_are_lost(corpus.size, raw.size - corpus.size, insist)
    return RawText(source, target), corpus


def _learn(blocks: Sequence[StoredBlock], step: int, item: tuple[int, str]) -> Mapped:
    (side, code), lines, before = item, [], 0
    for stored in blocks:
        block = stored.load()
        chosen = every_nth(block, before, step)
        lines += [" ".join(words) for words in sentences_in(block[:2][side], chosen)]
        before += stored.pairs
    return Language.learn(code, lines).stored()


def tokenised(raw: Corpus, text: RawText) -> Corpus:
    """Return raw text in the tokens of its languages."""
    return raw.changed("tokenise", partial(_tokenise, text.source.stored(), text.target.stored()))


def _tokenise(
    source: Mapped, target: Mapped, block: CheckedPairs, _rows: int, _pairs: int
) -> CheckedPairs:
    def tokens(stored: Mapped, side: Tokens) -> Tokens:
        language = Language.restored(stored)
        return _each_row(side, lambda words: language.tokens(" ".join(words)))

    return block._replace(source=tokens(source, block.source), target=tokens(target, block.target))


def _each_row(side: Tokens, change: Callable[[list[str]], list[str]]) -> Tokens:
    return tokens_from(map(change, sentences_in(side, np.ones(side.rows.size, bool))))


def _cut_and_fit(
    source: Mapped | None, block: CheckedPairs, _rows: int, _pairs: int
) -> CheckedPairs:
    """Cut the source as its language says, and leave out pairs that are empty or too long."""
    if source is not None:
        block = block._replace(source=_each_row(block.source, Language.restored(source).cut))
    lengths = np.stack([block.source.rows.lengths, block.target.rows.lengths])
    fits = (lengths > 0) & (lengths <= _LONGEST_SENTENCE)
    return block._replace(keep=fits[0] & fits[1])


def _scripts(lines: Sequence[str]) -> frozenset[str]:
    """Return the scripts in which a name can be left as it is, for those who read these lines."""
    letters = Counter(filter(str.isalpha, "".join(lines)))
    scripts: Counter[str] = Counter()
    for letter, count in letters.items():
        scripts[script_of(letter)] += count
    least = _SHARE_OF_A_SCRIPT * scripts.total()
    return frozenset({"LATIN", *(script for script, count in scripts.items() if count >= least)})


def _refuse_if_most_are_lost(kept: int, left_out: int, insist: bool) -> None:
    if kept == 0:
        raise InputError(
            f"no pair has from 1 to {_LONGEST_SENTENCE:,} tokens a side. Give one sentence a line."
        )
    problem = f"{left_out:,} pairs have no tokens, or over {_LONGEST_SENTENCE:,}, and are left out."
    if left_out > kept:
        refuse_unless(insist, f"{problem} That is most of the corpus. Give one sentence a line.")
    elif left_out:
        log.info("%s", problem)
