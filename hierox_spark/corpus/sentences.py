"""Read one side's sentences, or a test set, from a file in any form that training takes."""

import csv
import os
import re
from collections.abc import Iterator, Sequence
from itertools import chain
from typing import NamedTuple

from hierox_spark.corpus.decoding import codec_name
from hierox_spark.corpus.files import InputFile, find_parts
from hierox_spark.corpus.formats import format_of, is_named_as_table, table_format
from hierox_spark.corpus.readers.columns import SAMPLE
from hierox_spark.corpus.readers.directions import Direction
from hierox_spark.corpus.readers.segments import Key, segments_of, sentences_of
from hierox_spark.corpus.rows import Rows, peeked
from hierox_spark.corpus.signs import refuse_odd_pairs
from hierox_spark.corpus.text import decoded, line_blocks, text_lines, unnumbered
from hierox_spark.errors import InputError
from hierox_spark.runtime.progress import log
from hierox_spark.runtime.refusals import refuse_unless
from hierox_spark.runtime.storage.location import Location
from hierox_spark.runtime.storage.streams import STANDARD_STREAM
from hierox_spark.settings.corpus import CorpusSettings

Path = str | os.PathLike[str] | Location

_SET = re.compile(rb"<(srcset|refset|tstset|mteval|dataset|tmx)\b", re.IGNORECASE)
_PAGE = re.compile(rb"\W*<(html|!doctype html)", re.IGNORECASE)
_UNTAGGED_LINE = re.compile(rb"^[ \t]*\w", re.MULTILINE)


class TestSet(NamedTuple):
    """Sentences to translate, and one or more references for each."""

    sources: list[str]
    references: list[list[str]]


class _Sentence(NamedTuple):
    """The versions of a sentence and, in SGML or XML, which one it is."""

    versions: list[str]
    key: Key | None = None

    @property
    def line(self) -> str:
        return "\t".join(self.versions) if self.key is None else self.versions[0]


def read_lines(
    path: Path,
    side: str,
    *,
    encoding: str | None = None,
    languages: str | None = None,
    insist: bool = False,
    last_blanks: bool = False,
) -> Iterator[str]:
    """Yield the sentences of a file, a folder or a glob. "-" is read as it arrives.

    Args:
        side: "source" or "target": what to take from a file that has both.
        last_blanks: whether to yield the blank lines at the end too.
    """
    settings, blanks = _settings(encoding, languages, insist), 0
    for file in _files(path, side, settings):
        for sentence in _sentences(file, settings):
            if last_blanks or sentence.line.strip(" \t"):
                yield from [*[""] * blanks, sentence.line]
                blanks = 0
            else:
                blanks += 1


def read_input(*, encoding: str | None, languages: str | None, insist: bool) -> Iterator[str]:
    """Yield the lines of standard input as they arrive, or the sources of a test set or a table.

    Input is one of those only if all of it is. So what starts like one is first read to its end.
    """
    settings = _settings(encoding, languages, insist)
    (file,) = _files(STANDARD_STREAM, "source", settings)
    head, chunks = peeked(file.chunks(live=True), b"")
    kind = "text" if _PAGE.match(head) else format_of(file.name, head, encoding)
    if kind != "text":
        whole = list(chunks)
        try:
            if kind != "sgml" or _SET.search(head) or not _UNTAGGED_LINE.search(b"".join(whole)):
                yield from [
                    sentence.line for sentence in _parsed(file, kind, iter(whole), settings)
                ]
                return
        except InputError:
            if table_format(head) or _SET.search(head):
                raise
        chunks = iter(whole)
    for _, line in text_lines(file.name, line_blocks(file.name, chunks, settings, is_text=True)):
        yield line.replace("\r", " ")


def read_pairs(path: Path, settings: CorpusSettings) -> Iterator[tuple[str, str]]:
    """Yield the source and the target of each record of a file such as --bitext takes."""
    from hierox_spark.corpus.readers.detect import read_rows

    direction, files = Direction(settings), _files(path, "bitext", settings)
    for rows in chain.from_iterable(read_rows(file, settings, direction) for file in files):
        sides = ([it.strip(" \t") for it in _cells(rows, side)] for side in ("source", "target"))
        yield from zip(*sides, strict=True)


def read_terms(
    path: Path, *, encoding: str | None = None, languages: str | None = None, insist: bool = False
) -> Iterator[tuple[str, str]]:
    """Like `read_pairs`, but with no header, the first two tabbed fields are the pair."""
    from hierox_spark.corpus.readers.detect import text_rows  # this loads kernels
    from hierox_spark.corpus.readers.tables import preamble_rows

    settings = _settings(encoding, languages, insist)
    for file in _files(path, "bitext", settings):
        chunks = list(file.chunks())
        kind = format_of(file.name, peeked(chunks, b"")[0], encoding)
        if kind == "text":
            text = decoded(file.name, line_blocks(file.name, chunks, settings))
            fields = [_fields(line) for line in text.split("\n") if line.strip()]
            if all(len(each) > 1 for each in fields) and not preamble_rows(
                fields[:SAMPLE], settings
            ):
                yield from ((term, translation) for term, translation, *_ in fields)
                continue
        for rows in map(Direction(settings).checked, text_rows(file, kind, chunks, settings)):
            yield from zip(_cells(rows, "source"), _cells(rows, "target"), strict=True)


def _fields(line: str) -> list[str]:
    """Quotation marks are CSV's if they are around whole fields."""
    try:
        return next(csv.reader([line], "excel-tab", strict=True))
    except csv.Error:
        return line.split("\t")


def read_test_set(
    source: Path,
    references: Sequence[Path],
    *,
    encoding: str | None = None,
    languages: str | None = None,
    insist: bool = False,
    raw: bool = False,
) -> TestSet:
    """Read sentences and their references, and refuse them if they look wrong.

    There may be several files of references, several on a line with tabs between them, or several
    in SGML or XML. A file that is both the source and a reference may be any bitext. Text that is
    `raw` is yet to be segmented.
    """
    settings, name = _settings(encoding, languages, insist), str(Location.of(source))
    given = [_whole(path, "target", settings) for path in references]
    names = [str(Location.of(path)) for path in references]
    sources = _whole(source, "source", settings)
    for at, path in enumerate(references):
        if Location.of(path) == Location.of(source) and _is_bitext(sources, given[at]):
            pairs = list(read_pairs(source, settings))
            sources, given[at] = ([_Sentence([pair[side]]) for pair in pairs] for side in (0, 1))
    sources = _with_references(name, sources, given)
    length = max(map(_used_length, [sources, *given]))
    columns = []
    for reference, sentences in zip(names, given, strict=True):
        sentences = _in_order(sources, sentences)
        if min(len(sentences), len(sources)) < length:
            raise InputError(
                f"{reference} has {len(sentences):,} lines, but {name} has {len(sources):,}. "
                "Give files whose lines translate each other."
            )
        columns.append(_versions(reference, sentences[:length], insist))
    lines = [sentence.line for sentence in sources[:length]]
    for reference, column in zip(names, columns, strict=True):
        firsts = [versions[0] for versions in column]
        refuse_odd_pairs((name, reference), (lines, firsts), settings, raw)
    joined = ([text for versions in row for text in versions] for row in zip(*columns, strict=True))
    return TestSet(lines, [[text for text in texts if text] or [""] for texts in joined])


def _settings(encoding: str | None, languages: str | None, insist: bool) -> CorpusSettings:
    codec_name(encoding)
    settings = CorpusSettings(encoding=encoding, languages=languages, insist=insist)
    settings.check_languages()
    return settings


def _files(path: Path, role: str, settings: CorpusSettings) -> list[InputFile]:
    places = find_parts(Location.of(path).url)
    return [InputFile(role, place, settings.max_expansion) for place in places]


def _whole(path: Path, side: str, settings: CorpusSettings) -> list[_Sentence]:
    return [each for file in _files(path, side, settings) for each in _sentences(file, settings)]


def _sentences(file: InputFile, settings: CorpusSettings) -> Iterator[_Sentence]:
    head, chunks = peeked(file.chunks(live=file.location == STANDARD_STREAM), b"")
    return _parsed(file, format_of(file.name, head, settings.encoding), chunks, settings)


def _parsed(
    file: InputFile, kind: str, chunks: Iterator[bytes], settings: CorpusSettings
) -> Iterator[_Sentence]:
    if kind == "sgml":
        segments = segments_of(file.name, chunks, settings.encoding)
        found = sentences_of(file.name, segments, file.role, settings.language_pair)
        return (_Sentence([each.text for each in it], key) for key, it in found.items())
    if kind == "text" and not is_named_as_table(file.name):
        plain = unnumbered(file.name, line_blocks(file.name, chunks, settings))
        lines = (line for _, line in text_lines(file.name, plain))
    else:
        from hierox_spark.corpus.readers.detect import text_rows  # this loads kernels

        blocks = map(Direction(settings).checked, text_rows(file, kind, chunks, settings))
        lines = (line for rows in blocks for line in _cells(rows, file.role))
    return (_Sentence(line.replace("\r", " ").split("\t")) for line in lines)


def _cells(rows: Rows, role: str) -> list[str]:
    if rows.faults:
        raise rows.faults[min(rows.faults)].error()
    return [rows.text(role, row) for row in range(rows.size)]


def _is_bitext(sources: Sequence[_Sentence], targets: Sequence[_Sentence]) -> bool:
    """Whether a file that gave the same lines for both sides has two fields on each."""
    filled = [each.versions for each in sources if any(each.versions) and each.key is None]
    fields = sum(len(versions) > 1 or " ||| " in versions[0] for versions in filled)
    return sources == targets and 2 * fields > len(filled)


def _with_references(
    name: str, sources: list[_Sentence], given: Sequence[Sequence[_Sentence]]
) -> list[_Sentence]:
    """Leave out the documents that have no reference at all, as WMT's test suites have none."""
    keys = [each.key for sentences in given for each in sentences]
    documents = {key[0] for key in keys if key}
    kept = [each for each in sources if each.key and each.key[0] in documents]
    if len(kept) == len(sources) or {each.key for each in kept} != set(keys):
        return sources
    missing = f"{len(sources) - len(kept):,}"
    log.warning("%s: %s segments are left out, as their documents have no reference", name, missing)
    return kept


def _in_order(sources: Sequence[_Sentence], targets: list[_Sentence]) -> list[_Sentence]:
    """Match segments by their documents and ids, if both files have the same."""
    by_key = {each.key: each for each in targets}
    if None not in by_key and set(by_key) == {each.key for each in sources}:
        return [by_key[each.key] for each in sources]
    return targets


def _used_length(sentences: Sequence[_Sentence]) -> int:
    filled = (at for at, each in enumerate(sentences, 1) if "".join(each.versions).strip(" "))
    return max(filled, default=0)


def _versions(name: str, sentences: Sequence[_Sentence], insist: bool) -> list[list[str]]:
    """Tabs part references if most lines have one. Otherwise they part words."""
    texts = [[version.strip(" ") for version in each.versions] for each in sentences]
    several = sum(len(versions) > 1 for versions in texts)
    if 2 * several > len(texts) or any(each.key for each in sentences):
        if (most := max(sum(map(bool, versions)) for versions in texts)) > 1:
            log.info("%s: a sentence has up to %d references", name, most)
        return texts
    stray = [at for at, versions in enumerate(texts, 1) if sum(map(bool, versions)) > 1]
    if len(stray) > max(1, len(texts) / 10):
        refuse_unless(
            insist,
            f"{name}:{stray[0]}: {len(stray):,} lines have a tab, and most have none. To part "
            "references, put a tab on every line. To part words, use spaces.",
        )
    return [[" ".join(filter(None, versions))] for versions in texts]
