"""Look at the first sentences of an input for signs that it is not what its user thinks."""

import re
from collections.abc import Iterable, Iterator, Sequence
from itertools import chain, pairwise

from hierox_spark.corpus.languages import CLEAR_LAG, CLEAR_LETTERS, code_of, language_lags
from hierox_spark.corpus.likeness import is_crossed, words_in
from hierox_spark.corpus.report import quoted
from hierox_spark.corpus.rows import Rows
from hierox_spark.corpus.verses import is_range
from hierox_spark.corpus.words import split_line
from hierox_spark.runtime.refusals import refuse_unless
from hierox_spark.settings.corpus import CorpusSettings

SAMPLE_LINES = 1000
LEAST_LINES = 3
"""Fewer lines can be odd by chance."""

_IDEOGRAPHS = "\u3040-\u309f\u3400-\u9fff\U00020000-\U0003ffff"  # and hiragana
_ABUGIDAS = "\u0e00-\u0fff\u1000-\u109f\u1780-\u17ff"  # Thai, Lao, Tibetan, Myanmar, Khmer
_SPACELESS = re.compile(f"[{_IDEOGRAPHS}{_ABUGIDAS}]+")
_CLAUSE = re.compile(f"[{_IDEOGRAPHS}]{{5,}}|[{_ABUGIDAS}]{{11,}}")
_LONG_WORD, _LONG_TERM = 30, 12
_LEAST_LETTERS = 30  # to tell which of two languages a text is in
_LEAST_SAME_WORDS = 10
# A number at the start of a line, or the last number of an id there.
_NUMBER = re.compile(r"\W{0,3}(?:[A-Za-z][\w.:#-]{0,60}(?<![0-9]))?([0-9]{1,12})\D")
_JOINED = re.compile(r"\s|[_/|▁].*[_/|▁]|[0-9]{3}")  # within a word: odd spaces, or an id's signs
_PYTHON = re.compile(r"""b(['"]).*\1|[\[(]u?(['"]).*['"], u?['"].*['"][\])]""")
_MARKUP = re.compile(r"<(?!/?s>|unk>)/?[a-zA-Z]\w*(\s[^<>]*=[^<>]*|/)?>(.*</\w+>)?")

_LATER_LINES = 100
Words = tuple[set[str], set[str]]


def refuse_odd_text(name: str, lines: Sequence[str], raw: bool, insist: bool) -> None:
    """Refuse one side's text if it is not sentences of words.

    Text that is `raw` will be segmented yet, so a script without spaces is no fault in it.
    """
    for problem in _signs_in_text(lines, raw):
        refuse_unless(insist, f"{name}: {problem}")


def refuse_odd_pairs(
    names: Sequence[str], sides: Sequence[Sequence[str]], settings: CorpusSettings, raw: bool
) -> None:
    """Refuse the lines of a source and a target file, if they are odd alone or together."""
    sources, targets = (lines[:SAMPLE_LINES] for lines in sides)
    for name, side, lines in zip(names, ("source", "target"), sides, strict=True):
        refuse_odd_text(f"{name} ({side})", lines, raw, settings.insist)
    for problem in chain(
        _signs_in_pairs(sources, targets), _signs_in_languages(sources, targets, settings)
    ):
        refuse_unless(settings.insist, f"{' and '.join(dict.fromkeys(names))}: {problem}")


def _signs_in_text(lines: Sequence[str], raw: bool) -> Iterator[str]:
    """Yield a cause and a remedy for each thing that is odd about one side's text."""
    lines = [line.strip() for line in lines[:SAMPLE_LINES] if line.strip()]
    if len(lines) < LEAST_LINES:
        return
    first = quoted(lines[0], 40)
    if _most(not re.search(r"[^\W\d_]", line) for line in lines):
        yield f"it holds numbers or signs, such as {first}, and not words. Check that it is text."
        return
    long = f"a sentence such as {first} is one long word, since only spaces and tabs part words."
    if not raw and _is_unsegmented(lines):
        yield f"{long} Segment it first, as jieba, MeCab or PyThaiNLP do; --tokenize does not."
    elif not raw and _most(map(_is_one_long_word, lines)):
        yield f"{long} Put plain spaces between its words, or check that it is the text."
    if _is_numbered(lines):
        yield (
            f"each line starts with its number, as {first} does, and that is read as a word. "
            "Remove the numbers, or put a tab after each to have them dropped."
        )
    for mark in (" ||| ", "\t"):
        if _most(line.count(mark) in (1, 2) and " " in line for line in lines):
            yield f"each line has {mark!r}, as {first} does. If it holds both sides, give only one."
    if _most((_PYTHON.fullmatch(line) is not None for line in lines), 0.5):
        yield f"lines such as {first} are values as Python prints them. Write the text itself."
    if _most((_MARKUP.fullmatch(line) is not None for line in lines), 0.25):
        example = next(filter(_MARKUP.fullmatch, lines))
        yield f"markup such as {quoted(example, 40)} is read as words. Remove it if it is no text."


def _signs_in_pairs(sources: Sequence[str], targets: Sequence[str]) -> Iterator[str]:
    """Yield a cause and a remedy for each thing that is odd about the two sides together."""
    sides = ([tuple(split_line(line.lower())) for line in it] for it in (sources, targets))
    pairs = [pair for pair in zip(*sides, strict=True) if all(pair)]
    if len(pairs) < LEAST_LINES:
        return
    # In a corpus of old and new spellings, over half of the pairs can be the same.
    same = [source for source, target in pairs if source == target]
    if len(same) > 0.9 * len(pairs) and sum(map(len, same)) >= _LEAST_SAME_WORDS:
        yield (
            f"the two sides are the same text in {len(same):,} of the first {len(pairs):,} pairs. "
            "Check that the source and the target are different files or columns."
        )
    for name, sided in (("source", pairs), ("target", [pair[::-1] for pair in pairs])):
        first = quoted(" ".join(sided[0][0]), 40)
        beside_sentences = {other for _, other in sided if len(other) > 2}
        if len({own for own, _ in sided}) == 1 and len(beside_sentences) >= LEAST_LINES:
            yield f"every {name} is {first}. Check that this is the text, and not a label."


def _signs_in_languages(
    sources: Sequence[str], targets: Sequence[str], settings: CorpusSettings
) -> Iterator[str]:
    """Yield a cause and a remedy if the two sides contradict --languages."""
    source, target = " ".join(sources), " ".join(targets)
    letters = min(len(source), len(target))
    if not settings.languages or letters < _LEAST_LETTERS:
        return
    codes = [code_of(name) for name in settings.language_pair]
    guesses = language_lags(source), language_lags(target)
    # For each language that py3langid knows: its lag on its own side, and on the other.
    lags = [
        (own[code], other[code])
        for code, own, other in zip(codes, guesses, reversed(guesses), strict=True)
        if code in own
    ]
    if any(other == 0 < own for own, other in lags) and all(other <= own for own, other in lags):
        yield (
            f"--languages is {settings.languages}, but the sides read the other way round. Turn "
            "--languages round, swap the files, or choose the sides with --columns, such as 2,1."
        )
        return
    for side, code, guess in zip(("source", "target"), codes, guesses, strict=True):
        best, runner_up, *others = guess
        if code in others and guess[runner_up] > CLEAR_LAG and letters >= CLEAR_LETTERS:
            yield (
                f"--languages gives {code!r} for the {side}, but it reads as "
                f"{best!r}. Correct --languages, or give the right text."
            )


def _most(truths: Iterable[bool], share: float = 0.8) -> bool:
    found = list(truths)
    return sum(found) > share * len(found)


def _is_unsegmented(lines: Sequence[str]) -> bool:
    """Whether most of the text stands in runs too long for a word, in a script without spaces."""
    text = " ".join(lines)
    if _most(len(line) <= _LONG_TERM and line[-1].isalpha() for line in lines):
        return False  # these are the terms of a glossary
    spaceless, clauses = (sum(map(len, each.findall(text))) for each in (_SPACELESS, _CLAUSE))
    return 2 * clauses > spaceless > len(text) / 3


def _is_one_long_word(line: str) -> bool:
    return len(split_line(line)) == 1 and (len(line) >= _LONG_WORD or bool(_JOINED.search(line)))


def _is_numbered(lines: Sequence[str]) -> bool:
    numbers = [int(found[1]) for line in lines if (found := _NUMBER.match(line))]
    rising = (first < second for first, second in pairwise(numbers))
    return len(numbers) > 0.9 * len(lines) and _most(rising)


class FirstLook:
    """Refuses a part that looks wrong, by itself or beside the earlier parts.

    Args:
        raw: whether the caller will segment the text. A column of links is then left out.
        seen: files whose first pairs an earlier task looks at, or None if there is no such task.

    Attributes:
        samples: each source file that was looked at, with the first words of both sides.
    """

    def __init__(self, settings: CorpusSettings, raw: bool, seen: set[str] | None = None) -> None:
        self._settings, self.raw, self._files = settings, raw, set(seen or ())
        self._size = SAMPLE_LINES if seen is None else _LATER_LINES
        self._words: Words = set(), set()
        self.samples: list[tuple[str, Words]] = []

    def at(self, source: Rows, target: Rows) -> None:
        """Look at a block, if it is the first of a file."""
        if {source.file, target.file} <= self._files:
            return
        size, self._size = self._size, _LATER_LINES
        self._files |= {source.file, target.file}
        faulty = {*source.faults, *target.faults}
        joined = is_range(source.columns["source"]) | is_range(target.columns["target"])
        rows = [row for row in range(min(source.size, size)) if not (row in faulty or joined[row])]
        sources = [source.text("source", row) for row in rows]
        targets = [target.text("target", row) for row in rows]
        refuse_odd_pairs((source.file, target.file), (sources, targets), self._settings, self.raw)
        self.samples.append((source.file, (words_in(sources), words_in(targets))))
        self.compare(*self.samples[-1])

    def compare(self, file: str, words: Words) -> None:
        """Refuse a file whose first words are those of the earlier files' other side."""
        if is_crossed(words, self._words):
            refuse_unless(
                self._settings.insist,
                f"{file}: its sides are the other way round from those of the parts before it. "
                "Swap the files or columns, so that all parts have the same source language.",
            )
        for known, new in zip(self._words, words, strict=True):
            known.update(new)
