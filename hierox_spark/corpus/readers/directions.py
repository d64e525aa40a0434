"""See that all the rows of a corpus go from one language to one other, as far as they say so."""

import re
from collections.abc import Sequence
from dataclasses import replace

from hierox_spark.corpus.languages import Fit, fit, language_of
from hierox_spark.corpus.readers.columns import SIDES, TAG_ROLES
from hierox_spark.corpus.readers.content import role_of, tagged_side
from hierox_spark.corpus.report import OTHER_LANGUAGES, quoted
from hierox_spark.corpus.rows import Rows
from hierox_spark.errors import InputError
from hierox_spark.runtime.progress import log
from hierox_spark.runtime.refusals import refuse_unless
from hierox_spark.runtime.storage.location import Location
from hierox_spark.settings.corpus import CorpusSettings

_PARTITION = re.compile(r"(\w+)=([\w-]+)(?=/)")  # Spark moves a column into its folders' names


class Direction:
    """Compares what rows call their source and target with what the first rows called them."""

    def __init__(self, settings: CorpusSettings) -> None:
        self._languages, self._insist = settings.language_pair, settings.insist
        self._first = ["", ""]
        self._file = ""
        self._mixed = False

    def checked(self, rows: Rows) -> Rows:
        """Take off the columns of languages. A row that is not in --languages is faulty."""
        faults, found = dict(rows.faults), {}
        for row, tags in enumerate(_tags(rows)):
            if row in faults or not any(tags):
                continue
            if _are_others(self._languages, tags):
                problem = f"the pair is from {quoted(tags[0])} to {quoted(tags[1])}"
                faults[row] = rows.fault(row, OTHER_LANGUAGES, problem)
            elif tags not in found:
                found[tags] = row
                self.compare(rows.file, f"{rows.file}:{rows.numbers[row]}", tags)
        if not found:
            self.compare(rows.file, rows.file, rows.sides)
        columns = {role: it for role, it in rows.columns.items() if role not in TAG_ROLES.values()}
        return replace(rows, columns=columns, faults=faults, sides=next(iter(found), rows.sides))

    def compare(self, file: str, place: str, names: Sequence[str]) -> None:
        """Refuse `names` for the two sides, if earlier rows had others."""
        is_new_part, self._file = file != self._file, file
        for side, name in enumerate(names):
            first = self._first[side] = self._first[side] or name
            other = self._first[1 - side]
            # Varieties such as en-GB and en-US mean the same, unless they are the two sides.
            is_same = _meaning(name) == _meaning(first) and (name == first or name != other)
            if not name or is_same or self._mixed:
                continue
            change = f"{place}: its {SIDES[side]} is {quoted(name)}, but it was {quoted(first)}"
            if is_new_part and _meaning(name) == _meaning(other):
                raise InputError(
                    f"{change} in an earlier part. Name the source and the target with "
                    "--languages, or give their names in --columns."
                )
            if _is_language(first) and _is_language(name):
                self._mixed = True
                refuse_unless(
                    self._insist,
                    f"{change} before, so the corpus mixes languages. Choose two with --languages, "
                    "and leave out the other rows with --skip-bad-lines.",
                )


def partitions_in(languages: Sequence[str], files: list[Location]) -> list[Location]:
    """Leave out the files whose folders name other languages, unless none would be left."""
    kept = [file for file in files if not _are_others(languages, _folder_tags(file.url))]
    if 0 < len(kept) < len(files):
        log.info("files left out, in folders of other languages: %d", len(files) - len(kept))
    return kept or files


def _are_others(languages: Sequence[str], tags: Sequence[str]) -> bool:
    given = zip(languages, tags, strict=False)
    return any(tag and fit(language, tag) == Fit.NONE for language, tag in given)


def _folder_tags(path: str) -> list[str]:
    folders = {tagged_side(name): tag for name, tag in _PARTITION.findall(path)}
    return [folders.get(side, "") for side in SIDES]


def _tags(rows: Rows) -> list[tuple[str, ...]]:
    """Return each row's two languages, with "" for one not given, or nothing if none is."""
    folders = _folder_tags(rows.file)
    if not any(folders) and rows.columns.keys().isdisjoint(TAG_ROLES.values()):
        return []
    columns = (
        [rows.text(role, row).strip() for row in range(rows.size)]
        if role in rows.columns
        else [tag] * rows.size
        for tag, role in zip(folders, TAG_ROLES.values(), strict=True)
    )
    return list(zip(*columns, strict=True))


def _is_language(name: str) -> bool:
    return not role_of(name) and language_of(name) is not None  # `src` is a code of Sardinian


def _meaning(name: str) -> object:
    """Make one of `de` and `German`, or of `src` and `source`."""
    if not role_of(name) and (language := language_of(name)):
        return language.family, language.usual_script
    return role_of(name) or name.lower()
