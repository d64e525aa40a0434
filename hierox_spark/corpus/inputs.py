"""Check that the input flags go together, and find the files that they name."""

from collections.abc import Mapping, Sequence
from itertools import combinations

from hierox_spark.corpus.decoding import codec_name
from hierox_spark.corpus.files import InputFile, find_parts
from hierox_spark.corpus.frames import Frame, StoreTable
from hierox_spark.corpus.managed_tables import refuse_managed_tables
from hierox_spark.corpus.pairing import matched
from hierox_spark.corpus.readers.directions import partitions_in
from hierox_spark.errors import InputError, unknown_name
from hierox_spark.runtime.storage.faults import Missing
from hierox_spark.runtime.storage.location import Location
from hierox_spark.runtime.storage.streams import STANDARD_STREAM
from hierox_spark.settings.corpus import LEXICON_ROLES, ROLES, CorpusSettings
from hierox_spark.settings.options import flag

Part = dict[str, list[InputFile]]
"""Files to read in step, by role. The files of one role are read one after another."""

_NEEDS = {
    "source": "target",
    "target": "source",
    "reverse_links": "links",
    "lex_f2e": "lex_e2f",
    "lex_e2f": "lex_f2e",
}
_EXCLUDES = {
    "source": ("bitext", "phrases"),
    "phrases": ("bitext", "links"),
    "lexicon": ("lex_f2e", "lex_e2f"),
}


def corpus_parts(
    settings: CorpusSettings,
    literal: Sequence[Mapping[str, str]] | None,
    tables: Mapping[str, StoreTable],
) -> list[Part]:
    """Return the parts that the settings name, or else those that `literal` lists."""
    _check_values(settings)
    if literal is not None:
        parts = [_literal_part(entry, settings) for entry in literal]
        refuse_managed_tables(files[0].location for part in parts for files in part.values())
        return parts
    paths = {role: path for role in ROLES if (path := getattr(settings, role)) is not None}
    _check_roles([*paths, *(role for role in LEXICON_ROLES if getattr(settings, role))])
    if settings.lex_f2e and not settings.phrases:
        raise InputError("--lex-f2e and --lex-e2f go with --phrases. Text gives its own tables.")
    if settings.lexicon and not settings.phrases:
        raise InputError("--lexicon goes with --phrases. Text gives its own tables.")
    if settings.phrases and (Location.of(settings.phrases) / "manifest.json").is_file():
        raise InputError(
            f"{Location.of(settings.phrases)}: hierox made this folder, and it is not text. "
            "Give the corpus that it came from, or the folder `phrases` in it."
        )
    whole = {role: files_of(role, settings, tables) for role in paths}
    places = [file.location for files in whole.values() for file in files]
    if places.count(STANDARD_STREAM) > 1:
        raise InputError("only one input can be standard input. Use <(command) for the others.")
    for first, second in combinations(paths, 2):
        whole[second] = matched(whole[first], whole[second], settings.insist)
    if len({len(files) for files in whole.values()}) > 1:
        return [whole]
    return [{file.role: [file] for file in files} for files in zip(*whole.values(), strict=True)]


def files_of(
    role: str, settings: CorpusSettings, tables: Mapping[str, StoreTable]
) -> list[InputFile]:
    """Return the files that the setting `role` names, or the one of `tables` that it stands for."""
    path = getattr(settings, role)
    if role in tables:
        return [Frame(role, path, tables[role])]
    if role == "lexicon" and path and (Location.of(path) / "manifest.json").is_file():
        path = (Location.of(path) / "lexicon").url
    places = [] if path is None else partitions_in(settings.language_pair, find_parts(path))
    return [InputFile(role, place, settings.max_expansion) for place in places]


def _literal_part(entry: Mapping[str, str], settings: CorpusSettings) -> Part:
    part = {}
    for role, path in entry.items():
        if role not in ROLES:
            raise unknown_name("kind of input", role, ROLES)
        if not (place := Location.of(path)).is_file():
            raise Missing(f"{place}: cannot read it: there is no such file. Check the path.")
        part[role] = [InputFile(role, place, settings.max_expansion)]
    _check_roles(list(part))
    return part


def _check_roles(given: Sequence[str]) -> None:
    for role in given:
        for other in _EXCLUDES.get(role, ()):
            if other in given:
                raise InputError(f"{flag(role)} and {flag(other)} do not go together. Give one.")
    for role in given:
        if role in _NEEDS and _NEEDS[role] not in given:
            raise InputError(f"{flag(role)} needs {flag(_NEEDS[role])} too.")
    if not {"source", "bitext", "phrases"} & set(given):
        raise InputError("there is no corpus. Give --source and --target, --bitext or --phrases.")


def _check_values(settings: CorpusSettings) -> None:
    codec_name(settings.encoding)
    columns = settings.column_names
    if len(columns) not in (0, 2, 3) or not all(columns) or len(set(columns)) < len(columns):
        raise InputError(
            f"--columns must be two or three different columns, such as 2,1 or src,tgt,links, "
            f"not {settings.columns!r}."
        )
    settings.check_languages()
