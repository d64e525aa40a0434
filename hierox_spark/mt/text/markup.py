"""Take a line apart into sentences, and what must come out as it went in.

That is white space and block tags *between* sentences, and *marks* within one: pairs such as
`<b>` and `</b>`, and *literals* such as `{name}`, code and paths.
"""

import re
from collections.abc import Callable, Iterator
from html import unescape
from html.parser import HTMLParser
from typing import NamedTuple

import regex
import sentencex

from hierox_spark.mt.text.tokens import ADDRESS, STAND_INS

TEXT, BETWEEN, OPEN, CLOSE, LITERAL = "text", "between", "open", "close", "literal"
MARK = "\ufffc"
"""What stands in a sentence's text for each of its marks."""
_ENDS_IN_SPEECH = re.compile(r"""[?!]["'”’“»«]\s*$""")
_LONGEST_SENTENCE = 600
"""In characters. The decoder's memory grows with a sentence, so a longer one is cut."""

_BLOCKS = re.compile(
    "p|div|br|hr|h[1-6]|[uod]l|li|d[td]|t[rdh]|table|thead|tbody|caption|blockquote|section|article"
    "|header|footer|nav|html|head|body|title|meta|link|option|button|label|figure|figcaption|seg"
)
_INLINE = re.compile("a|b|i|u|s|em|strong|span|font|su[bp]|small|mark|q|cite|abbr|g")
_VERBATIM = ("script", "style", "code", "pre", "kbd", "samp")
_CODE = r"(?<!`)(?P<ticks>`{1,3})[^`\n]{1,1000}(?P=ticks)"
_CODE_SPANS = regex.compile(_CODE)
_BETWEEN = r"""
    ^[ \t]* (?: (?: \#{1,6} | [-*+>•] )[ ]+ | \d{1,3}\)[ ]+ )+  # Markdown's headings and lists
  | [\t\u2028\u2029\f\v] | (?<!\S)\|(?!\S)
"""
_PLACEHOLDER = r"""
    [$%\#]? \{ (?: [^{}] | \{ (?: [^{}] | \{[^{}]{0,99}\} ){0,200}+ \} ){0,300}+ \}
  | (?<!\d)% (?: \(\w+\) | \d+\$ )? [-+\#0]? \d* (?:\.\d+)? l{0,2} [sdifuxXegcr@] (?![a-z]{2})
  | (?<!\d)% (?: [A-Z_]{2,}% | \d\b ) | \$[A-Za-z_]\w* | \\[nrt]
  | \[X\d+X\]  # Weblate's
"""
_NAME = r"""
    (?<![\w&]) (?: [@\#]\p{L}\w* | [^\W_]++ (?:_++[^\W_]++)+ (?:\.\w{1,4}\b)? )
  | (?<!\w) [A-Za-z]:\\[\w\\.$~-]* (?<!\.)
  | (?<![^\s("'“‘«]) (?: (?:~|\.\.?|/[\w.-]+) (?:/[\w.-]+)+ /? (?<!\.) )
  | (?<![^\s("'“‘«]) (?: --[a-z][\w-]* (?:=\S*\w)? | -[a-z]\b )
  | &\#?\w{2,8}; | [!-~]{200,}+
"""
_EMPHASIS = r"(?P<name> \*{1,3} | _{1,2} | ~~ )"
_LINK_END = r"""\]\( (?: [^()\s] | \([^()\s]{0,99}\) ){1,2000}+ (?:[ ]"[^"]{0,200}")? \)"""
_PIECES = regex.compile(
    rf"""
    (?P<between> {_BETWEEN} )
  | (?P<literal> {_CODE} | {ADDRESS} | {_PLACEHOLDER} | {_NAME} | [{MARK}{STAND_INS}] )
  | (?P<close> (?<=[^\s*_~]) {_EMPHASIS} (?![\w*]) | {_LINK_END} )
  | (?P<open> (?<![\w*]) {_EMPHASIS} (?=\S) | !?\[ )
    """,
    regex.VERBOSE | regex.VERSION1,
)


class Piece(NamedTuple):
    """A stretch of a line. A tag has its `name`, and a pair of Markdown's has its sign."""

    kind: str
    text: str
    name: str = ""


class Sentence(NamedTuple):
    """Text to translate, with a `MARK` for each of its `marks`. Their pairs are whole."""

    text: str
    marks: list[Piece]


def parts_of(line: str, language: str, as_one: bool = False) -> Iterator[str | Sentence]:
    """Yield a line's sentences, and what stands between them. `as_one` leaves sentences joined."""
    run: list[Piece] = []
    for piece in (*_paired(list(_pieces(line)), _alone), Piece(BETWEEN, "")):
        if piece.kind != BETWEEN:
            run.append(piece)
            continue
        text = "".join(it.text if it.kind == TEXT else MARK for it in run)
        marks, run = iter([it for it in run if it.kind != TEXT]), []
        for sentence in _sentences(text, language, as_one):
            own = [next(marks) for _ in range(sentence.count(MARK))]
            yield from _without_lone_tags(sentence, _paired(own, _between))
        yield piece.text


def without_tags(line: str) -> str:
    """Return the text of a line that may hold HTML, to learn from."""
    if "<" not in line:
        return line
    pieces = _paired(list(_Tags(line).pieces()), _alone)
    others = (it for it in pieces if it.kind not in (OPEN, CLOSE))
    return "".join(it.text if it.kind == TEXT else " " for it in others)


class _Tags(HTMLParser):
    """Finds where each tag of a line starts."""

    def __init__(self, line: str) -> None:
        super().__init__(convert_charrefs=False)
        self._line, self._starts = line, [(0, TEXT, "")]
        # The parser counts columns, and is to take an entity or a tag in code for text.
        masked = _CODE_SPANS.sub(lambda it: "x" * len(it[0]), line)
        self.feed(masked.replace("\n", " ").replace("&", "x").replace("<![", "<!x"))
        self._note(TEXT)

    def _note(self, kind: str, name: str = "") -> None:
        self._starts.append((self.getpos()[1], kind, name))

    def handle_starttag(self, tag: str, attrs: object) -> None:
        self._note(OPEN, tag)

    def handle_endtag(self, tag: str) -> None:
        self._note(CLOSE, tag)

    def handle_startendtag(self, tag: str, attrs: object) -> None:
        self._note(LITERAL, tag)

    def handle_data(self, data: str) -> None:
        self._note(TEXT)

    def handle_comment(self, data: str) -> None:
        self._note(LITERAL)

    handle_decl = handle_pi = handle_comment  # type: ignore[assignment]

    def pieces(self) -> Iterator[Piece]:
        """Yield the line as tags and text. An element that holds code is one literal."""
        stops, verbatim = [*(at for at, _, _ in self._starts[1:]), len(self._line)], None
        for (start, kind, name), stop in zip(self._starts, stops, strict=True):
            if verbatim is None and kind == OPEN and name in _VERBATIM:
                verbatim = start, name
            elif verbatim is None:
                is_block = _BLOCKS.fullmatch(name)
                yield Piece(BETWEEN if is_block else kind, self._line[start:stop], name)
            elif (kind, name) == (CLOSE, verbatim[1]):
                yield Piece(LITERAL, self._line[verbatim[0] : stop])
                verbatim = None
        if verbatim is not None:
            yield Piece(BETWEEN, self._line[verbatim[0] :])


def _pieces(line: str) -> Iterator[Piece]:
    for outer in _Tags(line).pieces() if "<" in line else [Piece(TEXT, line)]:
        if outer.kind != TEXT:
            yield outer
            continue
        # After a tag, a word is put before the text, so that no pattern for a line's start matches.
        lead = "" if line.startswith(outer.text) else "x "
        text, at = lead + outer.text, len(lead)
        for found in _PIECES.finditer(text, at):
            yield Piece(TEXT, text[at : found.start()])
            kind = next(it for it in (BETWEEN, LITERAL, CLOSE, OPEN) if found[it])
            at = found.end()
            if found[0][0] == "&" and regex.fullmatch(r"[\p{L}'’]", letter := unescape(found[0])):
                yield Piece(TEXT, letter)
            else:
                yield Piece(kind, found[0], found["name"] or "[")
        yield Piece(TEXT, text[at:])


def _paired(pieces: list[Piece], alone: Callable[[Piece], Piece]) -> list[Piece]:
    """Return the pieces, with another kind for each that opens or closes no pair."""
    opened: list[int] = []
    lone = []
    for at, piece in enumerate(pieces):
        if piece.kind == OPEN:
            opened.append(at)
        elif piece.kind == CLOSE:
            depths = range(len(opened) - 1, max(len(opened) - 20, -1), -1)
            depth = next((it for it in depths if pieces[opened[it]].name == piece.name), None)
            if depth is None:
                lone.append(at)
            else:
                lone += opened[depth + 1 :]
                del opened[depth:]
    for at in (*lone, *opened):
        pieces[at] = alone(pieces[at])
    return pieces


def _alone(piece: Piece) -> Piece:
    """A tag may have its partner in another line, so it keeps its place. `<name>` is a literal."""
    if piece.text[0] != "<":
        return piece._replace(kind=TEXT if len(piece.text) == 1 else BETWEEN)
    is_half = piece.kind == CLOSE or _INLINE.fullmatch(piece.name)
    return piece._replace(kind=BETWEEN if is_half else LITERAL)


def _between(piece: Piece) -> Piece:
    return piece._replace(kind=BETWEEN)


def _sentences(text: str, language: str, as_one: bool) -> Iterator[str]:
    """Marks that touch a sentence's end belong to it, and would hide that end from the splitter."""
    plain = text.replace(MARK, "")
    sizes = [len(plain)] if as_one else _sizes(plain, language)
    at = 0
    for size in sizes[:-1]:
        stop = at
        while size:
            stop, size = stop + size, text.count(MARK, stop, stop + size)
        while text.startswith(MARK, stop) and not text[stop - 1].isspace():
            stop += 1
        yield from _short(text[at:stop])
        at = stop
    yield from _short(text[at:])


def _sizes(text: str, language: str) -> list[int]:
    """Return each sentence's length. A quoted question goes on with the words that say who asks."""
    sizes, before = list[int](), ""
    for sentence in sentencex.segment(language or "en", text):
        if sentence[:1].isalpha() and _ENDS_IN_SPEECH.search(before):
            sizes[-1] += len(sentence)
        else:
            sizes.append(len(sentence))
        before = sentence
    return sizes


def _short(text: str) -> Iterator[str]:
    """Cut a sentence that is too long, at a comma or else at a space."""
    at = 0
    while len(text) - at > _LONGEST_SENTENCE:
        half, limit = at + _LONGEST_SENTENCE // 2, at + _LONGEST_SENTENCE
        ends = (text.rfind(sign, half, limit) for sign in ("; ", ", ", "，", " "))
        stop = next((end + 1 for end in ends if end > 0), limit)
        yield text[at:stop]
        at = stop
    yield text[at:]


def _without_lone_tags(text: str, marks: list[Piece]) -> Iterator[str | Sentence]:
    """Cut a sentence at each tag whose partner is in another, and take off its outer spaces."""
    texts, first = text.split(MARK), 0
    for last, mark in enumerate([*marks, Piece(BETWEEN, "")]):
        if mark.kind == BETWEEN:
            own = MARK.join(texts[first : last + 1])
            if inner := own.strip():
                before, _, after = own.partition(inner)
                yield from (before, Sentence(inner, marks[first:last]), after)
            else:
                yield own
            yield mark.text
            first = last + 1
