"""Choose the columns that hold the source, the target and the links, by name and by content."""

import re
from collections.abc import Mapping, Sequence
from contextlib import suppress
from typing import NamedTuple

from hierox_spark.corpus.files import InputFile
from hierox_spark.corpus.languages import Fit, best_fits, fit
from hierox_spark.corpus.readers import content
from hierox_spark.corpus.readers.content import (
    is_label,
    language_in,
    role_of,
    side_of_codes,
    tag_in,
    tagged_side,
)
from hierox_spark.corpus.report import quoted
from hierox_spark.errors import InputError
from hierox_spark.runtime.progress import log
from hierox_spark.settings.corpus import CorpusSettings

SAMPLE = 200
"""So many records at the start of a file decide how it is read."""

SIDES = ("source", "target")
_ROLES = (*SIDES, "links")
TAG_ROLES = {"source": "source language", "target": "target language"}

Table = Sequence[Sequence[str]]


class Choice(NamedTuple):
    """Column indexes by role, and what the file calls the source and the target, if anything."""

    columns: dict[str, int]
    sides: Sequence[str] = ()


def choose(
    file: InputFile, names: Sequence[str], sample: Table, settings: CorpusSettings
) -> Choice:
    """Choose the columns of a bitext, or the one of a file whose role is a side, and log that."""
    chooser = _Chooser(file, names, sample, settings)
    choice = chooser.one_side() if file.role in SIDES else chooser.both_sides()
    return _logged(file, names, choice, settings)


def _logged(
    file: InputFile, names: Sequence[str], choice: Choice, settings: CorpusSettings
) -> Choice:
    if settings.links is not None:
        choice.columns.pop("links", None)
    told = (f"the {role} is {_label(names, at)}" for role, at in choice.columns.items())
    log.info("%s: %s", file.name, ", ".join(told).replace("the links is", "the links are"))
    return choice


def _label(names: Sequence[str], at: int) -> str:
    return quoted(names[at]) if names[at] else f"column {at + 1}"


class _Chooser:
    def __init__(
        self, file: InputFile, names: Sequence[str], sample: Table, settings: CorpusSettings
    ) -> None:
        self._file, self._names, self._sample = file, names, sample
        self._given, self._languages = settings.column_names, settings.language_pair
        self._cells = content.columns_of(sample, len(names))
        self._kinds = content.kinds_of(names, self._cells)
        self._links = self._links_column()
        self._texts = self._holding(content.TEXT)
        if not self._texts:  # a sorted corpus may start with sentences that are mere numbers
            self._texts = self._holding(content.NUMBERS, content.EMPTY)
        elif len(self._texts) == 1 and file.role == "bitext":
            self._texts = self._holding(content.TEXT, content.EMPTY)

    def both_sides(self) -> Choice:
        if self._given:
            columns = dict(zip(_ROLES, map(self._index, self._given), strict=False))
            if columns["source"] == columns["target"]:
                raise self._error("source and target are the same column", "Correct --columns.")
        else:
            columns = dict(zip(SIDES, self._by_language() or self._by_name(), strict=True))
            columns |= {} if self._links is None else {"links": self._links}
        columns = self._with_tags(columns)
        for side in SIDES:
            self._check_language(side, columns[side])
        names = [self._names[columns[side]] for side in SIDES]
        return Choice(columns, [language_in(it) or it for it in names] if all(names) else ())

    def one_side(self) -> Choice:
        role, side = self._file.role, SIDES.index(self._file.role)
        if self._given:
            with suppress(InputError):  # the other side's column may be in another file
                return self._one_of_both()
            column = self._index(self._given[side])
        elif self._languages and len(found := self._named_for(self._languages[side])) == 1:
            column = found[0]
        elif len(self._texts) == 1:
            column = self._texts[0]
        else:
            return self._one_of_both()
        self._check_language(role, column)
        columns = {role: column}
        for at, name in enumerate(self._names):
            if tagged_side(name) == role:
                columns[TAG_ROLES[role]] = at
        language = language_in(self._names[column]) or ""
        return Choice(columns, [language if each == role else "" for each in SIDES])

    def _one_of_both(self) -> Choice:
        columns, sides = self.both_sides()
        kept = (self._file.role, *TAG_ROLES.values())
        return Choice({role: at for role, at in columns.items() if role in kept}, sides)

    def _holding(self, *kinds: str) -> list[int]:
        return [at for at, kind in enumerate(self._kinds) if kind in kinds and at != self._links]

    def _links_column(self) -> int | None:
        named = [at for at, name in enumerate(self._names) if role_of(name) == "links"]
        found = [at for at, kind in enumerate(self._kinds) if kind == content.LINKS]
        if len(named) > 1:
            named = [at for at in named if at in found] or named[-1:]
        if len(named) > 1 and not self._given:
            raise self._error("more than one column could be the links")
        usable = (content.LINKS, content.EMPTY, content.TEXT, content.NESTED)
        named = [at for at in named if self._kinds[at] in usable]
        found = [at for at in found if at > 1 and not is_label(self._names[at])]
        return max(named or found, default=None)

    def _named_for(self, language: str) -> list[int]:
        """Return the columns of a language: those with text, or else those still empty."""
        for columns in (self._texts, self._holding(content.EMPTY)):
            exact = [at for at in columns if self._names[at].lower() == language.lower()]
            tags = [tag_in(self._names[at]) for at in columns]
            if found := exact or [columns[at] for at in best_fits(language, tags)]:
                return found
        return []

    def _by_language(self) -> list[int]:
        """Return the two columns that --languages picks, or none if it picks neither."""
        found = [self._named_for(language) for language in self._languages]
        for language, columns in zip(self._languages, found, strict=True):
            if len(columns) > 1:
                raise self._error(f"more than one column is in {language!r}")
        if not any(found):
            return []
        if all(found):
            if found[0] == found[1]:
                raise self._error("--languages names one column twice", "Correct --languages.")
            return [found[0][0], found[1][0]]
        others = [at for at in self._texts if [at] not in found]
        if len(others) != 1:
            missing = self._languages[found.index([])]
            raise self._error(f"there is no column in {missing!r}", "Correct --languages.")
        return [(columns or others)[0] for columns in found]

    def _by_name(self) -> list[int]:
        texts = self._texts
        source, target = (self._claimant(side, texts, sure=True) for side in SIDES)
        tongues = [at for at in texts if language_in(self._names[at])]
        wordy = {at for at in texts if content.are_sentences(self._cells[at])}
        # Where two columns hold sentences, one of single words only names the corpus, so it is no
        # candidate. The exception is a glossary, whose header calls its single words the sides.
        glossary = None not in (source, target) and wordy.isdisjoint((source, target))
        if len(wordy) > 1 and (not glossary or wordy == set(tongues)):
            texts = [at for at in texts if at in tongues or not _are_bare(self._cells[at])]
            source, target = (at if at in texts else None for at in (source, target))
        if source is not None and target is not None:
            return [source, target]
        if len(tongues) > 2:  # beside two languages, these are not Indonesian and Norwegian
            tongues = [at for at in tongues if not is_label(self._names[at])]
        sides = tongues if len(tongues) == 2 else texts
        if len(sides) < 2:
            raise self._error(
                f"{'only one' if sides else 'no'} column holds text",
                "Give each side a column or a field of its own."
                if content.NESTED in self._kinds
                else "Give each side's file as --source or --target, or name two --columns.",
            )
        if len(sides) > 2:
            raise self._error("cannot tell which columns are the source and the target")
        source = self._claimant("source", sides, sure=False) if source is None else source
        target = self._claimant("target", sides, sure=False) if target is None else target
        return sides[::-1] if target == sides[0] or source == sides[1] else sides

    def _claimant(self, role: str, columns: Sequence[int], sure: bool) -> int | None:
        """Return the column whose name claims a role. Sentences win over single ASCII words."""
        found = [at for at in columns if role_of(self._names[at], sure) == role]
        if len(found) > 1:
            wordy = [at for at in found if not _are_bare(self._cells[at])]
            if len(found := wordy) != 1:
                raise self._error(f"more than one column could be the {role}")
        return found[0] if found else None

    def _with_tags(self, columns: dict[str, int]) -> dict[str, int]:
        """Add the columns that give each row's languages, and obey --languages by them."""
        source, target = (self._names[columns[side]] for side in SIDES)
        if language_in(source) and language_in(target):
            return columns
        tags = self._tag_columns()
        # The file's own source is the text that is named so, or else the first.
        claims = [role_of(name) or role_of(name, sure=False) for name in (source, target)]
        turned = claims[0] == "target" or claims[1] == "source"
        if not any(claims):
            turned = columns["source"] > columns["target"]
        straight, crossed = (SIDES[::-1], SIDES) if turned else (SIDES, SIDES[::-1])
        if self._given or self._fits(tags, straight) or not self._fits(tags, crossed):
            order = straight
        else:
            order = crossed
            columns = columns | {"source": columns["target"], "target": columns["source"]}
        found = zip(TAG_ROLES.values(), order, strict=True)
        return columns | {role: tags[side] for role, side in found if side in tags}

    def _tag_columns(self) -> dict[str | None, int]:
        """Two columns of codes need no clear names, but one alone does."""
        codes = self._holding(content.CODES)
        if len(codes) == 2 and not any(self._names):
            return dict(zip(SIDES, codes, strict=True))
        clear = {tagged_side(name): at for at, name in enumerate(self._names)}
        likely = {side_of_codes(self._names[at]): at for at in codes} | clear
        return likely if all(side in likely for side in SIDES) else clear

    def _fits(self, tags: Mapping[str | None, int], order: Sequence[str]) -> bool:
        """Whether one of the first rows is in --languages, if its sides are taken in this order."""
        wanted = [
            (it, tags[side])
            for it, side in zip(self._languages, order, strict=False)
            if side in tags
        ]
        rows = (row for row in self._sample if len(row) >= len(self._names))
        return any(all(fit(it, row[at]) != Fit.NONE for it, at in wanted) for row in rows)

    def _check_language(self, side: str, at: int) -> None:
        if self._languages and (tag := language_in(self._names[at])):
            wanted = self._languages[SIDES.index(side)]
            if fit(wanted, tag) == Fit.NONE and wanted.lower() != self._names[at].lower():
                raise self._error(
                    f"the {side} would be {_label(self._names, at)}, which is not in {wanted!r}",
                    "Correct --languages.",
                )

    def _index(self, wanted: str) -> int:
        name = re.sub(r"^translations?\.", "", wanted)
        found = [at for at, each in enumerate(self._names) if each == name]
        if not found and re.fullmatch(r"[0-9]{1,6}", name) and 1 <= int(name) <= len(self._names):
            return int(name) - 1
        if len(found := found or best_fits(name, self._names)) != 1:
            raise self._error(f"there is no single column {wanted!r}", "Correct --columns.")
        return found[0]

    def _error(self, problem: str, remedy: str = "") -> InputError:
        if not remedy:
            alone = "Give a file with this side alone, or choose with --languages."
            remedy = "Name them with --columns." if self._file.role == "bitext" else alone
        listed = ", ".join(map(self._described, range(min(len(self._names), 20))))
        return InputError(f"{self._file.name}: {problem}: it has {listed}. {remedy}")

    def _described(self, at: int) -> str:
        if self._kinds[at] == content.TEXT and self._names[at]:
            return _label(self._names, at)
        example = f", such as {quoted(self._cells[at][0], 30)}" if self._cells[at] else ""
        return f"{_label(self._names, at)} ({self._kinds[at]}{example})"


def _are_bare(cells: Sequence[str]) -> bool:
    return all(cell.isascii() and " " not in cell for cell in cells)


def fixed_columns(file: InputFile, width: int, settings: CorpusSettings) -> Choice:
    """Return source, target and links as the first fields, unless --columns names others."""
    columns = _Chooser(file, [*_ROLES, *[""] * width][:width], [], settings).both_sides().columns
    return _logged(file, [""] * width, Choice(columns), settings)
