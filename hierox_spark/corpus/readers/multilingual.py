"""Take two languages from records that each have their own: TMX's units, or lists of languages."""

from collections import Counter
from collections.abc import Iterable, Iterator, Mapping, Sequence
from itertools import chain, islice

from hierox_spark.corpus.files import InputFile
from hierox_spark.corpus.languages import Fit, best_fits, code_of, fit, script_of
from hierox_spark.corpus.readers.columns import SAMPLE, SIDES
from hierox_spark.corpus.report import Fault, quoted
from hierox_spark.corpus.rows import Record, Rows, record_rows
from hierox_spark.errors import InputError
from hierox_spark.runtime.progress import log
from hierox_spark.settings.corpus import CorpusSettings

Unit = tuple[int, Mapping[str, str | Fault] | Fault]
"""A line number, and the text there by language, or what is wrong with it."""


def unit_rows(
    file: InputFile, units: Iterable[Unit], settings: CorpusSettings, first: str = ""
) -> Iterator[Rows]:
    """Read a bitext, or one side. A unit that lacks a language has an empty side.

    `first` is the language that the file gives as its source.
    """
    units = iter(units)
    if not (sample := list(islice(units, SAMPLE))):
        return
    tags = list(dict.fromkeys(tag for _, it in sample if not isinstance(it, Fault) for tag in it))
    wanted = settings.language_pair or settings.column_names[:2] or _evident(file, tags, first)
    if settings.column_names and Fit.NONE in map(fit, wanted, settings.column_names):
        raise InputError(f"{file.name}: --columns and --languages disagree. Give only one.")
    sides = {
        role: _Side(file.name, language, tags)
        for role, language in zip(SIDES, wanted, strict=True)
        if file.role in (role, "bitext")
    }
    told = (f"the {role} is {side.language!r}" for role, side in sides.items())
    log.info("%s: %s", file.name, ", ".join(told))
    records = (_record(line, texts, [*sides.values()]) for line, texts in chain(sample, units))
    named = [
        language if role in sides else "" for role, language in zip(SIDES, wanted, strict=True)
    ]
    yield from record_rows(file.name, records, list(sides), named)
    for side in sides.values():
        side.report()


def _evident(file: InputFile, tags: Sequence[str], first: str) -> list[str]:
    """Return the only two languages. Regional varieties are one language, unless they are all."""
    found = list(dict.fromkeys(map(code_of, tags)))
    if len(found) == 1:
        found = list(tags) * (2 if len(tags) == 1 and file.role != "bitext" else 1)
    if len(found) != 2:
        raise InputError(
            f"{file.name}: it has text in {_listed(tags)}. Choose two with --languages."
        )
    return sorted(found, key=lambda language: fit(language, first))


def _record(
    line: int, texts: Mapping[str, str | Fault] | Fault, sides: Sequence["_Side"]
) -> Record:
    if isinstance(texts, Fault):
        return line, texts
    tags = [side.tag_among(line, tuple(texts)) for side in sides]
    if len(tags) > 1 and tags[0] is not None and tags[0] == tags[1]:  # two varieties were asked for
        source, target = (fit(side.language, tags[0]) for side in sides)
        tags = [tags[0], None] if source <= target else [None, tags[1]]
    cells = ["" if tag is None else texts[tag] for tag in tags]
    faults = [cell for cell in cells if isinstance(cell, Fault)]
    return line, faults[0] if faults else [str(cell) for cell in cells]


class _Side:
    """Finds one language in each unit, and never mixes its scripts."""

    def __init__(self, file: str, language: str, sample: Sequence[str]) -> None:
        self._file, self.language = file, language
        # Another region's variety will do only where the file has nothing nearer.
        near = best_fits(language, sample, Fit.NO_REGION)
        self._worst = Fit.NO_REGION if near else Fit.OTHER_REGION
        self._chosen: dict[tuple[str, ...], str | None] = {}
        self._taken: dict[str, str] = {}  # a tag for each script
        self._lacking: Counter[tuple[str, ...]] = Counter()

    def tag_among(self, line: int, tags: tuple[str, ...]) -> str | None:
        if tags not in self._chosen:
            found = [tags[at] for at in best_fits(self.language, tags, self._worst)]
            self._taken |= {script_of(tag): tag for tag in found}
            if len(found) > 1 or len(self._taken) > 1:
                raise InputError(
                    f"{self._file}:{line}: {self.language!r} could be any of "
                    f"{_listed({*found, *self._taken.values()})}. Name one with --languages."
                )
            self._chosen[tags] = found[0] if found else None
        if (tag := self._chosen[tags]) is None and tags:
            self._lacking[tags] += 1
        return tag

    def report(self) -> None:
        others = {tag for tags in self._lacking for tag in tags}
        if others and not self._taken:
            raise InputError(
                f"{self._file}: it has no text in {self.language!r}, only in {_listed(others)}. "
                "Correct --languages."
            )
        if others:
            code = code_of(self.language)
            varieties = [tag for tag in others if code_of(tag) == code]
            log.warning(
                "%s: units that have no text in %r, and so an empty side: %s. They have %s.%s",
                self._file,
                self.language,
                f"{self._lacking.total():,}",
                _listed(others),
                f" In --languages, {code!r} takes every region's variety." * bool(varieties),
            )


def _listed(languages: Iterable[str]) -> str:
    return ", ".join(map(quoted, sorted(languages)[:20])) or "no language"
