"""Cut text into tokens that say where its spaces were, so that they join up again without loss.

A token that touched its neighbour has a `JOINER` on that side: `“￭ Yes ￭, ￭”`. The mark goes on
punctuation, so that a word is spelt the same everywhere. Where a language is written without
spaces it is the other way about: tokens touch, and a space is the token `SPACE`.
"""

import unicodedata
from collections import Counter, defaultdict
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from functools import cache

import regex

JOINER, SPACE = "￭", "▁"
TERM_END = " "
"""A glossary's term stands in a sentence as one token that ends in this, as no other can."""

FIRST_STAND_IN, STAND_INS = 0xF0000, "\U000f0000-\U000f0fff"
"""These characters stand in a sentence for its literals, as words that no grammar has."""

_ESCAPES = {JOINER: "%FFED", SPACE: "%2581"}
"""How the two marks are spelt where the text itself has them. No other token looks like these."""
_UNESCAPES = {escape: mark for mark, escape in _ESCAPES.items()}

_ELIDING = frozenset({"ca", "co", "fr", "fur", "ga", "it", "oc", "rm", "sc", "wa"})
"""Languages in which an apostrophe ends a word, as in `l’eau`, but for names such as `O’Hara`.
In others it starts one: `’s`."""

_SCRIPTS = r"\p{Han}\p{Hiragana}\p{Katakana}\p{Thai}\p{Lao}\p{Khmer}\p{Myanmar}\p{Tibetan}ーｰ"
_DENSE = rf"[[{_SCRIPTS}]&&[\p{{L}}\p{{M}}\p{{Nl}}]]"
_LETTER = rf"[[\p{{L}}\p{{M}}\p{{N}}_\u200c\u200d{STAND_INS}]--{_DENSE}]"
_BLANK = r"\s\p{Cc}\ufeff"
_IN_URL = rf"[[!-~{_LETTER}]--[<>\"()\[\]]]"
ADDRESS = rf"""
    (?: [A-Za-z]{{2,12}}:// | www\. | (?:[a-z0-9-]{{1,63}}\.){{1,8}}[a-z]{{2,12}}/ )
    (?: {_IN_URL} | \({_IN_URL}*+\) )+ (?<![.,;:!?'])
  | [A-Za-z0-9][A-Za-z0-9._+-]{{0,63}} @ [A-Za-z0-9-]+ (?:\.[A-Za-z0-9-]+)+
"""
_WITHIN_WORD = r"""
    \. | (?<=\d)[,:/'\xa0\u202f](?=\d) | (?<=\d)[-–] | -(?=[\d\p{Lu}]) | ['’&](?=\p{Lu})
"""
_FLAGS = regex.VERBOSE | regex.VERSION1
_IS_ADDRESS = regex.compile(ADDRESS, _FLAGS).fullmatch
_INVISIBLE = regex.compile(r"[\xad\u2060\ufeff\p{Bidi_Control}]|(?<=\p{Latin})\u200b")
_SPACES = regex.compile(r"[ \t]{2,}|\t")
_IS_DENSE = regex.compile(_DENSE, _FLAGS)
_INNER_SIGN = regex.compile(r"(?<!\p{L})(?=(\p{L}+)([\d+'’‘`´^=@?·¨])(\p{L}+))")
_CLITICS = 12
_IS_LETTER = regex.compile(_LETTER, _FLAGS).match


@cache
def _pattern(elides: bool, signs: str) -> "regex.Pattern[str]":
    letter = rf"[{_LETTER}{regex.escape(signs, special_only=False)}]"
    before = rf"(?<!{letter})(?!O['’]\p{{Lu}})\p{{L}}{{1,8}}['’](?=\p{{L}})"
    after = rf"(?<={letter})['’]\p{{Ll}}{letter}*"
    clitic = before if elides else after
    if "'" in signs or "’" in signs:
        clitic = "(?!)"  # This never matches: where an apostrophe is a letter, it parts no word.
    return regex.compile(
        rf"""
        (?P<word> {ADDRESS} ) | {clitic}
      | (?P<word>
            {_DENSE} [{_DENSE}\p{{M}}\u200c\u200d]*
          | (?: (?<![^\s(]) [-−+] (?=\d) )? {letter}+ (?: (?:{_WITHIN_WORD}) {letter}+ )*
        )
      | \.+ | -+ | [^{_BLANK}] [\p{{M}}\p{{Emoji_Modifier}}]* (?: \u200d\p{{So}}\p{{M}}* )*
        """,
        _FLAGS,
    )


@dataclass(frozen=True)
class Tokenizer:
    """The tokens of one language. `language` is a code such as `fr`, or empty.

    `signs` are no letters to Unicode, but are to this language, such as `+`, `'` or `7`.
    """

    language: str = ""
    spaced: bool = True
    signs: str = ""

    def split(self, line: str, terms: Sequence[tuple[int, int]] = ()) -> list[str]:
        """Return the tokens of a line. A number, a URL or an e-mail address is one token.

        So is each span of `terms`, which ends in `TERM_END`. They count in the `normal` line.
        """
        tokens: list[str] = []
        end, after_word, in_word = -1, False, False
        for start, stop, token, is_word in self._found(normal(line), terms):
            if token[0] in _ESCAPES and not is_word:
                token = _ESCAPES[token[0]] + token[1:]
            if start != end:
                in_word = False
                if not self.spaced and tokens and not _need_space(tokens[-1], token):
                    tokens.append(SPACE)
            elif self.spaced or _need_space(tokens[-1], token):
                if after_word or (in_word and not is_word):
                    token = JOINER + token
                else:
                    tokens[-1] += JOINER
            tokens.append(token)
            end, after_word, in_word = stop, is_word, in_word or is_word
        return tokens

    def _found(
        self, line: str, terms: Sequence[tuple[int, int]]
    ) -> Iterator[tuple[int, int, str, bool]]:
        """Yield each token's start, its stop, its text, and whether it is a word."""
        pattern, at = _pattern(self.language in _ELIDING, self.signs), 0
        for start, stop in (*terms, (len(line), len(line))):
            for found in pattern.finditer(line, at, start):
                yield *found.span(), found[0], found["word"] is not None
            if start < stop:
                yield start, stop, line[start:stop] + TERM_END, True
            at = stop

    def is_letter(self, character: str) -> bool:
        """Return whether a word may start with this, and be cut before it."""
        is_mark = unicodedata.category(character).startswith("M")
        return character.isalpha() or is_mark or character in self.signs

    def spelling(self, token: str) -> tuple[str, bool]:
        """Return a token's text, and whether it is a piece of a word other than the first."""
        is_later = token[0] == JOINER and len(token) > 1 and self.is_letter(token[1])
        return token.strip(JOINER + SPACE), is_later

    def whole_words(self, tokens: Sequence[str]) -> tuple[list[str], list[int]]:
        """Join pieces again. Returns the words, and which of them each token is part of."""
        words: list[str] = []
        owners = []
        for token in tokens:
            if words and self.spelling(token)[1]:
                words[-1] += token[1:]
            else:
                words.append(token)
            owners.append(len(words) - 1)
        return words, owners

    def boundaries(self, line: str) -> list[int]:
        """Return where a term may start or stop in a `normal` line, in order."""
        places: set[int] = set()
        for start, stop, token, _ in self._found(line, ()):
            places.update(range(start, stop + 1) if is_dense(token) else (start, stop))
        return sorted(places)

    def join(self, tokens: Iterable[str]) -> str:
        """Undo `split`, but for the kind and the number of spaces."""
        parts, previous = [], JOINER
        for token in tokens:
            touches = previous.endswith(JOINER) or token.startswith(JOINER)
            if previous == SPACE or (not touches and (self.spaced or _need_space(previous, token))):
                parts.append(" ")
            if token != SPACE:
                text = token.strip(JOINER)
                parts.append(_UNESCAPES.get(text[:5], text[:5]) + text[5:])
            previous = token
        return _SPACES.sub(" ", "".join(parts)).strip(" ")


def normal(line: str) -> str:
    """Return a line with its accents composed, one space for each run, and nothing invisible."""
    return _SPACES.sub(" ", unicodedata.normalize("NFC", _INVISIBLE.sub("", line)))


def _need_space(left: str, right: str) -> bool:
    """Return whether two tokens stand apart in any language: words of scripts that have spaces."""
    return bool(_IS_LETTER(left[-1]) and _IS_LETTER(right))


def signs_in(lines: Sequence[str]) -> str:
    """Return the signs that a text uses as letters.

    Such a sign is frequent inside words. Unlike the apostrophe of `l’eau` or of `don’t`, it has
    many different things before it, and after it.
    """
    text, around = " ".join(lines).lower(), defaultdict(list)
    for before, sign, after in _INNER_SIGN.findall(text):
        around[sign].append((before, after))

    def is_letter(sign: str) -> bool:
        places = around[sign]
        usual = (Counter(side).most_common(_CLITICS) for side in zip(*places, strict=True))
        is_clitic = any(sum(count for _, count in it) > 0.8 * len(places) for it in usual)
        return len(places) > 0.01 * text.count(" ") and not (sign in "'’" and is_clitic)

    return "".join(filter(is_letter, sorted(around)))


def is_address(token: str) -> bool:
    """Return whether a token is a URL or an e-mail address."""
    return "." in token and _IS_ADDRESS(token) is not None


def is_dense(token: str) -> bool:
    """Return whether a token is in a script that is written without spaces."""
    return _IS_DENSE.match(token) is not None


def has_spaces(lines: Sequence[str]) -> bool:
    """Return whether a text marks its words with spaces, as segmented Chinese does too."""
    text = "".join(lines)
    dense = len(_IS_DENSE.findall(text))
    return dense < 0.3 * len(text) or text.count(" ") >= 0.15 * dense
