"""What a column holds, judged by its name and by its first cells."""

import re
from collections.abc import Callable, Sequence
from typing import Any

from hierox_spark.corpus.languages import language_of

_TEXT = (
    "text|texts|txt|sentence|sentences|sent|segment|segments|seg|tokens|tok|tokenized|tokenised|"
    "phrase|phrases|word|words|utterance|content|raw|clean|string|line|translation|translations|"
    "translated"
)
_SOURCE, _TARGET, _LANGUAGE = "source|src", "target|tgt|trg", "lang|language|locale"
_LABELS = (
    "id|ids|idx|index|no|nr|num|number|row|key|uid|uuid|guid|url|file|filename|doc|docid|document|"
    "corpus|dataset|domain|origin|split|label|score|date|unnamed|code"
)
_SIDES = {"source": (_SOURCE, "1"), "target": (_TARGET, "2")}
_SURE = {
    role: re.compile(rf"({names}) ?({_TEXT})?|({_TEXT}) ({names})|sentence ?{digit}")
    for role, (names, digit) in _SIDES.items()
} | {"links": re.compile(r"(word ?)?(links|align|alignments?)")}
_LIKELY = {
    "source": re.compile(rf"(original|orig|input)( ({_TEXT}))?|({_SOURCE}) .*"),
    "target": re.compile(
        rf"(translation|translated|output|reference|ref)( ({_TEXT})| ?[0-9])?|({_TARGET}) .*"
    ),
}
_TAGS = {
    role: re.compile(rf"({names}) ?({_LANGUAGE})( code)?|({_LANGUAGE}) ?({names}|{digit})")
    for role, (names, digit) in _SIDES.items()
}
_SHORT_TAGS = {"sl": "source", "tl": "target", "from": "source", "to": "target"}
_FILLER = re.compile(f"{_TEXT}|{_SOURCE}|{_TARGET}|original|input|output|reference|ref")
_LABEL = re.compile(rf"(.* )?({_LABELS}|{_LANGUAGE})( [0-9]+)?")
_USUAL = re.compile(f"{_FILLER.pattern}|{_LABELS}|{_LANGUAGE}|comment|note|notes|[0-9]")

TEXT, EMPTY, LINKS, NUMBERS = "text", "nothing", "links", "numbers or ids"
NESTED, CODES, CONSTANT, LABELS = "nested values", "language codes", "one value", "labels"

VERSE = r"(?:\S++ ){1,3}[0-9]++:[0-9][0-9a-z,:-]*+"
"""The id of a verse, such as `MAT 1:1` or `1 John 3:16-17`."""

_LINKS = re.compile(r"(\s*+[0-9]++[-pP?][0-9]++)++\s*")
_NUMBER = re.compile(
    r"[-+(#]?[0-9.][0-9\s.,:/%)+-]*+([eET][-+]?[0-9][0-9:.+-]*+Z?)?|true|false|nan|none|null"
    rf"|(https?|s3)://\S++|(?=\S*[0-9])[a-z0-9_.:/#@-]++|{VERSE}",
    re.IGNORECASE,
)
_NESTED = re.compile(
    r"""\{\s*(["'])[^"']++\1\s*:.*\}|\[(["'\[{].*["'\]}]|[-0-9][-0-9.e, ]*+)\]""", re.DOTALL
)
_MOST = 0.9


def _words(name: str) -> list[str]:
    spaced = re.sub(r"(?<=[a-z])(?=[A-Z][a-z])", " ", name)
    return [word for word in re.split(r"[\s_./:()\[\]-]+", spaced.lower()) if word]


def role_of(name: str, sure: bool = True) -> str | None:
    """Return the role that a name claims or, if not `sure`, that it suggests."""
    patterns, words = _SURE if sure else _LIKELY, " ".join(_words(name))
    return next((role for role, pattern in patterns.items() if pattern.fullmatch(words)), None)


def tagged_side(name: str) -> str | None:
    """Return "source" for a name such as `src_lang`, and "target" for `tgt_lang`."""
    words = " ".join(_words(name))
    return next((role for role, pattern in _TAGS.items() if pattern.fullmatch(words)), None)


def side_of_codes(name: str) -> str | None:
    """Return the side whose languages a column gives, if it is known to hold their codes."""
    return tagged_side(name) or role_of(name) or _SHORT_TAGS.get(name.lower())


def is_label(name: str) -> bool:
    """Whether a name is one such as `id`, `lang` or `doc_url`."""
    return _LABEL.fullmatch(" ".join(_words(name))) is not None


def tag_in(name: str) -> str:
    """Return what may name a language: "de-at" for `text_de_AT`, "german" for `German sentence`."""
    name = re.sub(r"(?i)(?<=\w[ _])in[ _](?=\w)", "", name)  # as in "Sentence in German"
    words = [word for word in _words(name) if not _FILLER.fullmatch(word)]
    return ("-" if words and len(words[0]) < 4 else " ").join(words)


def language_in(name: str) -> str | None:
    """Return the language that a column is named for, as it spells that."""
    tag = tag_in(name)
    return tag if (tag.count(" ") < 2 or "(" in name) and _is_code(tag) else None


def is_usual(name: str) -> bool:
    """Whether a cell is a name that tables often give a column."""
    words = _words(name)
    plain = bool(words) and not name.isdigit() and all(map(_USUAL.fullmatch, words))
    return plain or bool(role_of(name) or language_in(name))


def is_links(cell: str) -> bool:
    """Whether a cell holds Pharaoh links."""
    return _LINKS.fullmatch(cell) is not None


def columns_of(rows: Sequence[Sequence[str]], width: int) -> list[list[str]]:
    """Return the cells of each column that are not blank."""
    return [[row[at] for row in rows if at < len(row) and row[at]] for at in range(width)]


def are_sentences(cells: Sequence[str]) -> bool:
    """Whether most cells have several words."""
    return 2 * sum(" " in cell for cell in cells) > len(cells)


def kind_by_form(cells: Sequence[str]) -> str:
    """Return what the cells hold, by their form alone."""

    def share(test: Callable[[str], Any]) -> float:
        return sum(1 for cell in cells if test(cell)) / len(cells)

    if not cells:
        return EMPTY
    if share(is_links) >= 0.5:
        return LINKS
    if share(_NUMBER.fullmatch) >= _MOST:
        return NUMBERS
    return NESTED if share(_NESTED.fullmatch) >= _MOST else TEXT


def kinds_of(names: Sequence[str], columns: Sequence[Sequence[str]]) -> list[str]:
    """Return what each column holds, by its cells, its name and the other columns."""
    kinds = [kind_by_form(cells) for cells in columns]
    texts = [at for at, kind in enumerate(kinds) if kind == TEXT]
    variety = max((len(set(columns[at])) for at in texts), default=0)
    sentences = sum(are_sentences(columns[at]) for at in texts)
    for at in texts:
        name, cells = names[at], columns[at]
        values, bare = set(cells), not any(" " in cell for cell in cells)
        repeated = len(values) < len(cells) and len(values) < variety
        tongue = language_in(name) and not is_label(name)
        if bare and (sentences > 1 or (repeated and not tongue)) and all(map(_is_code, values)):
            kinds[at] = CODES
        elif tongue:
            continue
        elif len(values) == 1 and repeated and (len(texts) > 2 or (len(cells) > 2 and any(names))):
            kinds[at] = CONSTANT
        elif bare and is_label(name) and not (len(names) == 2 and all(map(language_in, names))):
            kinds[at] = LABELS
        elif 10 * len(values) <= variety and all(each.count(" ") < 3 for each in values):
            kinds[at] = LABELS if len(texts) > 2 or any(names) else TEXT
    return kinds


def _is_code(cell: str) -> bool:
    language = language_of(cell)
    return language is not None and (language.written or bool(language.script))
