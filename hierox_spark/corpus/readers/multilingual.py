"""Take two languages from records that each have their own: TMX's units, or lists of languages."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from itertools import chain, islice

from hierox_spark.corpus.files import InputFile
from hierox_spark.corpus.languages import Fit, best_fits, code_of, fit
from hierox_spark.corpus.readers.columns import SAMPLE, SIDES, TAG_ROLES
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
    languages = dict(zip(SIDES, wanted, strict=True))
    if file.role != "bitext":
        languages = {file.role: languages[file.role]}
    log.info("%s: %s", file.name, ", ".join(f"the {it} is {languages[it]!r}" for it in languages))
    records = _records(file.name, chain(sample, units), [*languages.values()], tags)
    yield from record_rows(file.name, records, [*languages, *map(TAG_ROLES.__getitem__, languages)])


def _evident(file: InputFile, tags: Sequence[str], first: str) -> list[str]:
    """Return the only two languages. Regional varieties are one language, unless they are all."""
    found = list(dict.fromkeys(map(code_of, tags)))
    if len(tags) == 1 and file.role != "bitext":  # The file is one side, and has one language.
        return [tags[0], tags[0]]
    if len(found) == 1:
        found = list(tags)
    if len(found) != 2:
        raise InputError(
            f"{file.name}: it has text in {listed(tags)}. Choose two with --languages."
        )
    return sorted(found, key=lambda language: fit(language, first))


def _records(
    file: str, units: Iterable[Unit], languages: Sequence[str], first_tags: Sequence[str]
) -> Iterator[Record]:
    """Yield each unit's text in each language, and then the tags that these have."""
    chosen: dict[tuple[str, ...], list[str]] = {}
    for line, texts in units:
        if isinstance(texts, Fault):
            yield line, texts
            continue
        if (tags := tuple(texts)) not in chosen:
            chosen[tags] = _choose(f"{file}:{line}", languages, tags, first_tags)
        cells = [texts[tag] if tag else "" for tag in chosen[tags]]
        faults = [cell for cell in cells if isinstance(cell, Fault)]
        yield line, faults[0] if faults else [*map(str, cells), *chosen[tags]]
    for side, language in enumerate(languages):
        if any(chosen) and not any(each[side] for each in chosen.values()):
            raise InputError(
                f"{file}: it has no text in {language!r}, only in {listed(set(chain(*chosen)))}. "
                "Correct --languages."
            )


def _choose(
    place: str, languages: Sequence[str], tags: Sequence[str], first_tags: Sequence[str]
) -> list[str]:
    """Return the tag that answers to each language, or "" if none does."""
    chosen = []
    for language in languages:
        # Another region's variety will do only where the file has nothing nearer.
        is_near = best_fits(language, first_tags, Fit.NO_REGION)
        found = best_fits(language, tags, Fit.NO_REGION if is_near else Fit.OTHER_REGION)
        if len(found) > 1:
            raise InputError(
                f"{place}: {language!r} could be any of {listed(tags[at] for at in found)}. Name "
                "one with --languages."
            )
        chosen.append(tags[found[0]] if found else "")
    if len(chosen) > 1 and chosen[0] == chosen[1]:  # two varieties were asked for
        source, target = map(fit, languages, chosen)
        return [chosen[0], ""] if source <= target else ["", chosen[1]]
    return chosen


def listed(languages: Iterable[str]) -> str:
    """Return the first languages, for a message."""
    return ", ".join(map(quoted, sorted(languages)[:20])) or "no language"
