"""The stages that learn how to cut each side of a corpus into tokens, and cut it so."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import replace
from functools import partial

import numpy as np

from hierox_spark.building import units
from hierox_spark.building.lines import (
    Pair,
    every_nth,
    pairs_in,
    sample_of,
    sentences_in,
    tokens_from,
)
from hierox_spark.building.literals import names_in
from hierox_spark.building.texts import Texts
from hierox_spark.building.units import Units
from hierox_spark.corpus.blocks import StoredBlock
from hierox_spark.corpus.corpus import Corpus
from hierox_spark.corpus.languages import code_of
from hierox_spark.corpus.tokens import Tokens
from hierox_spark.corpus.validation import CheckedPairs
from hierox_spark.errors import InputError
from hierox_spark.mt.mapped import Mapped
from hierox_spark.mt.text.language import Language
from hierox_spark.mt.text.raw import RawText
from hierox_spark.runtime.numeric.arrays import Ragged
from hierox_spark.runtime.progress import log
from hierox_spark.runtime.refusals import refuse_unless
from hierox_spark.settings.corpus import CorpusSettings

_SAMPLE = 200_000
"""The most sentences to learn casing and pieces from."""
_LONGEST_SENTENCE, _PAIRS_TO_JUDGE = 1000, 1000


def prepare(
    texts: Texts, reading: CorpusSettings, wanted: list[int] | None
) -> tuple[RawText, Corpus, Units, set[str]]:
    """Return the two languages, the training pairs in their tokens, the units, and the names."""
    raw = texts.training
    codes = [code_of(name) for name in reading.language_pair] or ["", ""]
    learn = partial(_learn, raw.stored, 1 + raw.size // _SAMPLE)
    sides = map(Language.restored, raw.mapper("learn casing", learn, list(enumerate(codes))))
    sample = sample_of(raw, _PAIRS_TO_JUDGE)
    is_one = units.is_one_language(sample)
    text = RawText(*(map(units.uncased, sides) if is_one else sides))
    corpus = tokenised(raw, text)
    source, target = wanted or units.chosen(text, corpus.counts, texts.dev, sample, is_one)
    choice, names = Units(source, target, is_one), set() if is_one else names_in(corpus)
    log.info("the units of source and target are %s", choice)
    text = units.cutting(text, choice, corpus.counts, names, sample)
    if is_one and units.is_word_list(sample):
        pairs = sum(raw.map("list words", _count_pairs), Counter[Pair]())
        remembering = replace(text.source, remembered=units.usual_translations(pairs))
        text = replace(text, source=remembering)
    cut = [side.stored() if side.known else None for side in (text.source, text.target)]
    if any(cut) or not 0 < corpus.lengths.min() <= corpus.lengths.max() <= _LONGEST_SENTENCE:
        corpus = corpus.changed("cut words", partial(_cut_and_fit, cut))
    _refuse_if_most_are_lost(corpus.size, raw.size - corpus.size, reading.insist)
    return text, corpus, choice, names


def _count_pairs(block: CheckedPairs, _rows: int, _pairs: int) -> Counter[Pair]:
    return Counter(pairs_in(block, block.keep))


def _learn(blocks: Sequence[StoredBlock], step: int, item: tuple[int, str]) -> Mapped:
    side, code = item
    lines, before = [], 0
    for stored in blocks:
        block = stored.load()
        chosen = every_nth(block, before, step)
        tokens = block.target if side else block.source
        lines += [" ".join(words) for words in sentences_in(tokens, chosen)]
        before += stored.pairs
    return Language.learn(code, lines).stored()


def tokenised(raw: Corpus, text: RawText) -> Corpus:
    """Return raw text in the tokens of its languages."""
    return raw.changed("tokenise", partial(_tokenise, text.source.stored(), text.target.stored()))


def _tokenise(
    source: Mapped, target: Mapped, block: CheckedPairs, _rows: int, _pairs: int
) -> CheckedPairs:
    def tokens(stored: Mapped, side: Tokens) -> Tokens:
        language, rows = Language.restored(stored), np.ones(side.rows.size, bool)
        return tokens_from(language.tokens(" ".join(words)) for words in sentences_in(side, rows))

    return block._replace(source=tokens(source, block.source), target=tokens(target, block.target))


def _cut_and_fit(
    languages: Sequence[Mapped | None], block: CheckedPairs, _rows: int, _pairs: int
) -> CheckedPairs:
    """Cut each side that has a language, and leave out pairs that are empty or too long."""
    source, target = (
        side if language is None else _cut(side, Language.restored(language))
        for side, language in zip(block[:2], languages, strict=True)
    )
    block = block._replace(source=source, target=target)
    lengths = np.stack([block.source.rows.lengths, block.target.rows.lengths])
    fits = (lengths > 0) & (lengths <= _LONGEST_SENTENCE)
    return block._replace(keep=fits[0] & fits[1])


def _cut(side: Tokens, language: Language) -> Tokens:
    pieces = tokens_from(map(language.pieces_of, side.words))
    each = pieces.rows.take(side.rows.values)
    return Tokens(Ragged(each.values, each.offsets[side.rows.offsets]), pieces.words)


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
