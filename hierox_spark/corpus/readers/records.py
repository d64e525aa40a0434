"""Turn the typed records of JSON, Parquet and Arrow into cells of text."""

import re
from collections.abc import Iterable, Iterator, Mapping, Sequence
from typing import Any

from hierox_spark.corpus.files import InputFile
from hierox_spark.corpus.readers.columns import SIDES, choose
from hierox_spark.corpus.readers.content import role_of
from hierox_spark.corpus.readers.multilingual import Unit, unit_rows
from hierox_spark.corpus.report import BAD_RECORD, Fault, quoted
from hierox_spark.corpus.rows import Record, Rows, record_rows
from hierox_spark.settings.corpus import CorpusSettings

Item = tuple[int, Any]
"""A line or row number, and an object, a list, a string, None for a blank, or a `Fault`."""

_BY_LANGUAGE = ("translation", "translations")  # where Hugging Face's data sets hold the text
_LANGUAGE_KEYS = ("language", "languages", "lang")
_TEXT_KEYS = (*_BY_LANGUAGE, "text", "sentence")
_MAX_DEPTH = 3
_WORD = re.compile(r"[^ \t\n]+")
_REMEDY = 'Give text as a string or a list of words, and links as "0-0 1-2" or [[0, 0], [1, 2]].'


class RecordReader:
    """Reads the fields that a sample of the records shows to be the text.

    Attributes:
        needed: the records' own keys that hold those fields.
        keys: each role's field, unless the records list their languages.
    """

    def __init__(self, file: InputFile, sample: Sequence[Any], settings: CorpusSettings) -> None:
        self._file, self._settings = file, settings
        sample = [each for each in sample if each is not None and not isinstance(each, Fault)]
        self._word_lists = file.role in SIDES and _are_word_lists(sample)
        objects = [self._object(each) for each in sample]
        self._lists = any(_by_language(each) for each in objects)
        self.needed = list(dict.fromkeys(key for each in objects for key in each))
        self.keys: dict[str, Any] = {}
        if self._lists:
            return
        self._pairs = _keys_of_pairs([_flattened(each) for each in objects])
        flat = [self._fields(each) for each in objects]
        keys = list(dict.fromkeys(key for each in flat for key in each)) or list(SIDES)
        cells = [[_shown(each.get(key)) for key in keys] for each in flat]
        listed = sample and isinstance(sample[0], list) and not self._word_lists
        self._width = max(map(len, objects)) if listed else None
        names = [key if isinstance(key, str) else "" for key in keys]
        columns, self.sides = choose(file, names, cells, settings)
        if names[columns.get("links", 0)] and not settings.column_names:  # a field must claim it
            columns = {it: at for it, at in columns.items() if it != "links" or role_of(names[at])}
        self.keys = {role: keys[at] for role, at in columns.items()}
        self._known, chosen = set(keys), set(self.keys.values())
        self.needed = [
            key
            for key in self.needed
            if any(chosen & set(self._fields({key: each.get(key)})) for each in objects)
        ]

    def rows(self, items: Iterable[Item]) -> Iterator[Rows]:
        """Yield the rows. A side that is missing is empty, since Spark writes no key for null."""
        if self._lists:
            return unit_rows(self._file, (self._unit(*each) for each in items), self._settings)
        records = (self._record(*each) for each in items)
        return record_rows(self._file.name, records, list(self.keys), self.sides)

    def _record(self, number: int, item: Any) -> Record:
        if item is None or isinstance(item, Fault):
            return number, item or [""] * len(self.keys)
        if isinstance(item, list) and self._width and len(item) != self._width:
            problem = f"expected a list of {self._width}, but found one of {len(item)}"
            return number, self._fault(number, problem, "Give each list the same fields.")
        values, cells = self._fields(self._object(item)), []
        given = {key for key, value in values.items() if value is not None}
        for role, key in self.keys.items():
            if key not in values and role in SIDES and not given <= self._known:
                problem = f"the object has no key {quoted(str(key))}"
                return number, self._fault(number, problem, "Give each object the same keys.")
            if (cell := _cell(values.get(key), role == "links")) is None:
                return number, self._fault(number, f"cannot read the {role}", _REMEDY)
            cells.append(cell)
        return number, cells

    def _unit(self, number: int, item: Any) -> Unit:
        if item is None or isinstance(item, Fault):
            return number, item or {}
        texts: dict[str, str | Fault] = {}
        for language, value in _by_language(self._object(item)):
            cell = _cell(value, False)
            fault = self._fault(number, f"cannot read the text in {quoted(language)}", _REMEDY)
            texts.setdefault(language, fault if cell is None else cell)
        return number, texts

    def _fault(self, number: int, problem: str, remedy: str) -> Fault:
        return Fault(BAD_RECORD, self._file.name, number, problem, remedy)

    def _object(self, item: Any) -> Mapping[Any, Any]:
        """Give a list's items their indexes as keys, unless they are the words of one sentence."""
        if isinstance(item, dict):
            return item
        return dict(enumerate(item if isinstance(item, list) and not self._word_lists else [item]))

    def _fields(self, record: Mapping[Any, Any]) -> dict[Any, Any]:
        """Flatten a record. A list of two sentences gives `name.first` and `name.second`."""
        fields = _flattened(record)
        for key in self._pairs:
            if _is_pair(fields.get(key)):
                fields[f"{key}.first"], fields[f"{key}.second"] = fields.pop(key)
        return fields


def _are_word_lists(sample: Sequence[Any]) -> bool:
    """Whether each record is one sentence's words, and not a dictionary's two."""
    lists = all(isinstance(each, list) and _cell(each, False) is not None for each in sample)
    return lists and any(len(each) != 2 for each in sample)


def _keys_of_pairs(records: Sequence[Mapping[Any, Any]]) -> list[Any]:
    """Return the keys that hold two texts in each record, and so not one text's words."""
    keys = [key for key in (*records, {})[0] if all(_is_pair(it.get(key)) for it in records)]
    return [key for key in keys if any(" " in "".join(it[key]) for it in records)]


def _is_pair(value: Any) -> bool:
    return isinstance(value, list) and [type(each) for each in value] == [str, str]


def _flattened(record: Mapping[Any, Any], depth: int = 0) -> dict[Any, Any]:
    """Name inner fields `outer.inner`, but those of a translation by their language alone."""
    flat: dict[Any, Any] = {}
    languages: dict[Any, Any] = {}
    for key, value in record.items():
        if isinstance(value, list) and value and isinstance(value[0], tuple):  # Arrow's map
            value = {str(inner): each for inner, each in value}
        if not isinstance(value, dict) or depth == _MAX_DEPTH:
            flat[key] = value
        elif key in _BY_LANGUAGE:
            languages |= _flattened(value, depth + 1)
        else:
            flat |= {f"{key}.{inner}": it for inner, it in _flattened(value, depth + 1).items()}
    return flat | languages


def _by_language(record: Mapping[Any, Any]) -> list[tuple[str, Any]]:
    """Return (language, text) from a list of languages beside one of texts, or a list of both."""
    for value in (record, *record.values()):
        if isinstance(value, dict):
            tags, texts = _first(value, _LANGUAGE_KEYS), _first(value, _TEXT_KEYS)
        elif isinstance(value, list) and all(isinstance(each, dict) for each in value):
            tags, texts = (
                [_first(it, keys) for it in value] for keys in (_LANGUAGE_KEYS, _TEXT_KEYS)
            )
        else:
            continue
        lists = isinstance(tags, list) and isinstance(texts, list) and len(tags) == len(texts)
        if lists and tags and all(isinstance(tag, str) for tag in tags):
            return list(zip(tags, texts, strict=True))
    return []


def _first(record: Mapping[Any, Any], keys: Sequence[str]) -> Any:
    return next((record[key] for key in keys if key in record), None)


def _shown(value: Any) -> str:
    """Return a value as the text by which its column is judged."""
    for links in (False, True):
        if (cell := _cell(value, links)) is not None:
            return cell.strip()
    return str(value)


def _cell(value: Any, links: bool) -> str | None:
    if isinstance(value, bytes):
        return value.decode(errors="surrogateescape")
    if value is None or isinstance(value, str):
        return value or ""
    if type(value) is int and not links:  # a sentence that is only a number
        return str(value)
    if not isinstance(value, list):
        return None
    items = [_link(item) if links else item for item in value]
    # A space within an item, or an empty one, would shift the links.
    sound = all(isinstance(item, str) and _WORD.fullmatch(item) for item in items)
    return " ".join(items) if sound else None


def _link(item: Any) -> Any:
    if isinstance(item, list) and [type(each) for each in item] == [int, int]:
        return f"{item[0]}-{item[1]}"
    return item
