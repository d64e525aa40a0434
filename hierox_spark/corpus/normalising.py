"""Spell new text as a model's corpus was spelt, and refuse it where the two still differ."""

import html
import re
import unicodedata
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence, Set
from itertools import islice
from typing import Any

from hierox_spark.corpus.likeness import wrong_language
from hierox_spark.corpus.report import quoted
from hierox_spark.corpus.signs import LEAST_LINES, SAMPLE_LINES
from hierox_spark.corpus.words import recorded_tokenizer, split_line
from hierox_spark.errors import InputError
from hierox_spark.runtime.refusals import refuse_unless

_LETTER = re.compile(r"[^\W\d_]")
_ESCAPE = re.compile(r"&(apos|quot|amp|lt|gt|#[0-9]{1,6});")
_ESCAPES = str.maketrans({"'": "&apos;", '"': "&quot;"})
_GLUED = re.compile(r"[^.]*[^\W\d_]{3}[.,;:!?]")
_EDGES = re.compile(r"^\W+|\W+$")
_INVISIBLE = re.compile("[\u00ad\u200e\u200f\u2060\ufeff]")
# Where Moses' tokeniser cuts at an apostrophe: "it 's" in English, "l' eau" in French and Italian.
_CLITIC_GAP = re.compile(r"(?<=\w) (?='\w)|(?<=\w') (?=\w)")
_MANY_LINES = 0.1
_SOME_LINES = 0.01
_MOST_WORDS = 0.9
_LEAST_WORDS = 10


class Normaliser:
    """The spelling of one side of a model.

    Args:
        preparation: the manifest's entry of that name.
        side: "source" or "target".
        known: the model's words on that side.
        insist: whether to go on with text that would be refused.
    """

    def __init__(
        self,
        preparation: Mapping[str, Any] | None,
        side: str,
        known: Set[str],
        insist: bool = False,
    ) -> None:
        self._side, self.known, self._insist = side, known, insist
        self._lowercase = bool((preparation or {}).get("lowercase"))
        self._tokenize = None
        if record := (preparation or {}).get("tokenizer"):
            try:
                self._tokenize = recorded_tokenizer(record, side)
            except InputError as error:
                refuse_unless(insist, f"{error} Without it, the text must be tokenised already.")

    def words(self, line: str) -> list[str]:
        """Return a line's words. A line that is already prepared stays as it is."""
        line = " ".join(split_line(line))
        if self._tokenize is not None:
            tokenised = self._tokenize(line)
            if tokenised != line and not self._is_tokenised(line, self._tokenize):
                line = tokenised
        words = split_line(line.lower() if self._lowercase else line)
        return [each for word in words for each in self._retried(word)]

    def _is_tokenised(self, line: str, tokenize: Callable[[str], str]) -> bool:
        """Whether a line that tokenising would change has been through it once already.

        A second pass cuts "'s" and "&apos;" again, and no longer knows "Mr." in lower case.
        """
        words = line.split(" ")
        if {".", ","} & set(words) and all(word in self.known for word in words):
            return True
        if self._lowercase and line == line.lower():
            following = [*words[1:], ""]
            words = [_undotted(*each, tokenize) for each in zip(words, following, strict=True)]
        plain = html.unescape(" ".join(words)) if _ESCAPE.search(line) else " ".join(words)
        if (whole := _CLITIC_GAP.sub("", plain)) == line:
            return False
        return tokenize(whole) == plain

    def _retried(self, word: str) -> list[str]:
        """Try an unknown word in another Unicode form, and split at other kinds of space."""
        if word in self.known or word.isascii():
            return [word]
        for visible in (word, _INVISIBLE.sub("", word)):
            for form in ("NFC", "NFD"):
                if (other := unicodedata.normalize(form, visible)) in self.known:
                    return [other]
        if (parts := word.replace("\u200b", " ").split()) != [word]:
            parts = [each for part in parts for each in self._retried(part)]
            if any(part in self.known for part in parts):
                return parts
        return [word]

    def refuse_if_unlike(self, name: str, lines: Iterable[str], other: Set[str]) -> None:
        """Refuse the file `name` if its first lines, once prepared, are unlike the corpus.

        `other` has the words of the model's other side.
        """
        sample = [words for line in islice(lines, SAMPLE_LINES) if (words := self.words(line))]
        if len(sample) >= LEAST_LINES:
            for cause in islice(self._differences(sample, other), 1):
                refuse_unless(self._insist, f"{name}: {cause}")

    def _differences(self, sample: Sequence[list[str]], other: Set[str]) -> Iterator[str]:
        known = self.known
        unknown = [[word for word in words if word not in known] for words in sample]
        for examples, difference, remedy in self._habits(unknown):
            yield (
                f"it is not {difference} as the model's {self._side} words are: "
                f"{len(examples):,} of its first {len(sample):,} lines have an unknown word "
                f"such as {quoted(examples[0], 40)}. {remedy}"
            )
        if not any(unknown):
            return
        apart = sum(words[-1] == "." or "," in words for words in sample)
        if 2 * apart > len(sample) and self._share(_GLUED.fullmatch) > 0.1:
            yield (
                f"it is not tokenised as the model's {self._side} words are: its punctuation "
                "stands apart, and theirs does not. Give raw text, or train with --tokenize."
            )
        lettered = [word for words in sample for word in words if _LETTER.search(word)]
        lacked = [word for word in lettered if word not in known]
        if len(set(lacked)) < _LEAST_WORDS:
            return
        nearly_all = len(lacked) >= _MOST_WORDS * len(lettered)
        if nearly_all or wrong_language(set(lettered), self._side, known, other):
            yield (
                f"{len(lacked) / len(lettered):.0%} of its words, such as {quoted(lacked[0], 40)}, "
                f"are not among the model's {self._side} words. Check that it is in the "
                f"{self._side} language, and is segmented and spelt as the corpus was."
            )

    def _habits(self, unknown: Sequence[list[str]]) -> Iterator[tuple[list[str], str, str]]:
        """Yield each way of spelling that many lines' `unknown` words have, and the model's lack.

        It comes as an example from each such line, its name and its remedy.
        """
        known, share = self.known, self._share

        def examples(least: float, test: Callable[[str], Any]) -> list[str]:
            found = [word for words in unknown for word in islice(filter(test, words), 1)]
            return found if len(found) >= max(LEAST_LINES, least * len(unknown)) else []

        found = examples(
            _SOME_LINES, lambda it: html.unescape(it) in known or it.translate(_ESCAPES) in known
        )
        if found:
            remedy = (
                "Undo the escapes, or if the corpus has some such as &apos;, use `hierox escape`."
            )
            yield found, "escaped", remedy
        found = examples(
            _MANY_LINES, lambda it: _EDGES.sub("", it).lower() in known and _GLUED.fullmatch(it)
        )
        if found and share(_GLUED.fullmatch) < 0.02:
            remedy = "Tokenise it as the corpus was, or train with --tokenize to have that done."
            yield found, "tokenised", remedy
        found = examples(_MANY_LINES, lambda word: word.lower() in known)
        if found and share(lambda word: word != word.lower()) < 0.01:
            yield (
                found,
                "lower-cased",
                "Lower-case it, or train with --lowercase to have that done.",
            )
        found = examples(_MANY_LINES, lambda word: word.endswith("@@") or word.startswith("▁"))
        if found and share(lambda word: "@@" in word or "▁" in word) == 0:
            yield found, "segmented", "Join its subwords into words."

    def _share(self, test: Callable[[str], Any]) -> float:
        return sum(1 for word in self.known if test(word)) / max(len(self.known), 1)


def _undotted(word: str, following: str, tokenize: Callable[[str], str]) -> str:
    """Take the full stop off a word that, with capitals, is an abbreviation."""
    if word.endswith(".") and _LETTER.search(word):
        for form in (word.capitalize(), word.upper()):
            if tokenize(f"{form} {following}").partition(" ")[0] == form:
                return word.replace(".", "")
    return word
