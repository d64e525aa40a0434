"""Choose what a translator's rules are made of: words, pieces of words, or characters."""

import re
from collections import Counter
from collections.abc import Sequence, Set
from dataclasses import replace
from difflib import SequenceMatcher
from statistics import fmean
from typing import NamedTuple

from hierox_spark.building.lines import Pair
from hierox_spark.corpus.sentences import TestSet
from hierox_spark.errors import InputError
from hierox_spark.mt.text.casing import Casing
from hierox_spark.mt.text.language import Language, script_of
from hierox_spark.mt.text.pieces import learn_pieces
from hierox_spark.mt.text.raw import RawText
from hierox_spark.runtime.progress import log

WORDS, CHARACTERS = 0, 1
"""A side's units are one of these, or else its number of pieces."""

_NAMES = {"words": WORDS, "characters": CHARACTERS}
_NEW_WORDS_WORTH_CUTTING = 0.05
_MORE_THAN_THE_SOURCE = 1.3
"""Where both sides have new words alike, the corpus is small, and the target's words not long."""
_OF_SPELLING, _OF_RARE_WORDS, _LEAST_COUNT = 500, 3000, 5
_LIKENESS_OF_SPELLINGS, _SHARE_OF_A_SCRIPT = 0.6, 0.05


class Units(NamedTuple):
    """The units of each side, and whether both are spellings of one language."""

    source: int
    target: int
    is_one_language: bool

    def __str__(self) -> str:
        names = {number: name for name, number in _NAMES.items()}
        return ",".join(names.get(side, str(side)) for side in self[:2])

    @property
    def order(self) -> int:
        """The order of language model that suits them."""
        if self.target == CHARACTERS:
            return 8
        return 6 if 0 < self.target < 1000 else 5

    @property
    def metric(self) -> str | None:
        """What to tune for, or None if that depends on how well it translates."""
        if not self.is_one_language:
            return None
        return "accuracy" if self.target == CHARACTERS else "bleu"


def parsed(units: str) -> list[int] | None:
    """Return the two sides of `--units`, or None for `auto`."""
    if units == "auto":
        return None
    side = r"(words|characters|[1-9]\d{1,5})"
    if not (found := re.fullmatch(rf"{side}(?:,{side})?", units)):
        raise InputError(
            f"--units must be auto, words, characters or a number of pieces, or one of the last "
            f"three for each side, as in 4000,words; not {units!r}."
        )
    return [_NAMES[it] if it in _NAMES else int(it) for it in found.groups(found[1])]


def is_one_language(sample: Sequence[Pair]) -> bool:
    """Return whether the sides are spelt much alike, letter by letter."""
    likeness = (SequenceMatcher(None, f[:100], e[:100]).ratio() for f, e in sample[::5])
    return fmean(likeness) > _LIKENESS_OF_SPELLINGS


def is_word_list(sample: Sequence[Pair]) -> bool:
    """Return whether nearly every source is one word."""
    return fmean(len(source.split()) == 1 for source, _ in sample) > 0.9


def chosen(
    text: RawText,
    counts: Sequence[Counter[str]],
    dev: TestSet,
    sample: Sequence[Pair],
    is_one: bool,
) -> list[int]:
    """Return the units of both sides. One is cut if many of its words in dev are new.

    A target in pieces makes new words. Its source is then cut by the same pieces if it has the same
    script, and there are more of those the larger the corpus.
    """
    if is_one:
        return [CHARACTERS if is_word_list(sample) else _OF_SPELLING] * 2
    firsts = [references[0] for references in dev.references]
    sides = zip((text.source, text.target), (dev.sources, firsts), counts, strict=True)
    source, target = (_share_of_new_words(*side) for side in sides)
    shares = f"{source:.0%}", f"{target:.0%}"
    log.info("%s of dev's source words are new, and %s of its target words", *shares)
    if target < max(_NEW_WORDS_WORTH_CUTTING, _MORE_THAN_THE_SOURCE * source):
        return [_OF_RARE_WORDS if source >= _NEW_WORDS_WORTH_CUTTING else WORDS, WORDS]
    size = max(100 * round(0.045 * sum(side.total() for side in counts) ** 0.5), 500)
    scripts = [_scripts(lines) for lines in zip(*sample, strict=True)]
    is_cut = source >= _NEW_WORDS_WORTH_CUTTING or scripts[0] == scripts[1]
    return [size if is_cut else WORDS, size]


def _share_of_new_words(language: Language, lines: Sequence[str], counts: Counter[str]) -> float:
    """A script without spaces is in pieces already."""
    tokens = [token for line in lines for token in language.tokens(line)]
    new = sum(token not in counts and language.tokenizer.is_letter(token[0]) for token in tokens)
    return new / max(len(tokens), 1) if language.tokenizer.spaced else 0


def cutting(
    text: RawText,
    units: Units,
    counts: Sequence[Counter[str]],
    names: Set[str],
    sample: Sequence[Pair],
) -> RawText:
    """Return the languages with their pieces. `names` stay whole in the target."""
    scripts = frozenset() if units.is_one_language else _scripts([line for _, line in sample])
    sides = [replace(text.source, names=scripts), replace(text.target, whole=frozenset(names))]
    words = [
        Counter({word: count for word, count in own.items() if side.can_cut(word)})
        for side, own in zip(sides, counts, strict=True)
    ]
    for at, size in enumerate(units[:2]):
        if size == WORDS or not sides[at].tokenizer.spaced:
            continue
        if units.target == WORDS and size != CHARACTERS:  # Whole words align best with whole ones.
            whole = frozenset(word for word, count in words[at].items() if count >= _LEAST_COUNT)
            rare = {word: min(count, _LEAST_COUNT) for word, count in words[at].items()}
            pieces = learn_pieces(rare, size, "unigram", spaced=True)
            sides[at] = replace(sides[at], whole=whole, pieces=pieces)
        else:
            own = words[0] + words[1] if units.source == units.target else words[at]
            kind = "char" if size == CHARACTERS else "bpe"
            sides[at] = replace(sides[at], pieces=learn_pieces(own, size, kind, spaced=True))
        sides[at] = replace(sides[at], known=frozenset(counts[at]))
    return RawText(*sides)


def uncased(language: Language) -> Language:
    """Return a language whose capitals are left as they stand, as a new spelling leaves them."""
    return replace(language, casing=Casing(frozenset(), {}, language.casing.language))


def usual_translations(pairs: Counter[Pair]) -> dict[str, str]:
    """Return the most frequent target of each source."""
    return dict(sorted(pairs, key=lambda pair: (pairs[pair], pair)))


def _scripts(lines: Sequence[str]) -> frozenset[str]:
    """Return the scripts in which a name can be left as it is, for those who read these lines."""
    letters = Counter(filter(str.isalpha, "".join(lines)))
    scripts: Counter[str] = Counter()
    for letter, count in letters.items():
        scripts[script_of(letter)] += count
    least = _SHARE_OF_A_SCRIPT * scripts.total()
    return frozenset({"LATIN", *(script for script, count in scripts.items() if count >= least)})
