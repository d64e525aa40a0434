"""Check that the input flags go together, and find the files that they name."""

import re
from collections import Counter
from collections.abc import Mapping, Sequence
from functools import reduce
from itertools import combinations
from operator import and_, or_

from hierox_spark.corpus.decoding import codec_name
from hierox_spark.corpus.files import InputFile, find_parts, refuse_managed_tables
from hierox_spark.corpus.frames import Frame, StoreTable
from hierox_spark.corpus.readers.directions import partitions_in
from hierox_spark.errors import InputError, unknown_name
from hierox_spark.runtime.refusals import refuse_unless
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

_COMPRESSION = re.compile(r"\.(gz|bz2|xz|zstd?)$")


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
        whole[second] = _matched(whole[first], whole[second], settings.insist)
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


def _matched(first: list[InputFile], second: list[InputFile], insist: bool) -> list[InputFile]:
    """Return `second` in the order of its namesakes in `first`, or as it is if it has none."""
    ours, theirs = ([Counter(_split(file)) for file in files] for files in (first, second))
    our_marks, their_marks = reduce(and_, ours), reduce(and_, theirs)
    # The pieces that all names of an input have, such as "de", mark the input and not the part.
    # If that matches no names, a piece that the other input has too, such as a year, is put back.
    attempts = [(our_marks - reduce(or_, theirs), their_marks - reduce(or_, ours))]
    if len(first) > 1 and len(second) > 1:
        attempts.insert(0, (our_marks, their_marks))
    for our_marks, their_marks in attempts:
        our_names, their_names = _names(first, our_marks), _names(second, their_marks)
        if our_names.keys() == their_names.keys():
            return [their_names[name] for name in our_names]
        if our_names.keys() & their_names.keys():
            lone = [file.name for name, file in our_names.items() if name not in their_names]
            lone += [file.name for name, file in their_names.items() if name not in our_names]
            refuse_unless(
                insist,
                f"{lone[0]}: it has no counterpart, though other parts of {flag(first[0].role)} "
                f"and {flag(second[0].role)} match by name. Files without one: {len(lone):,}. Add "
                "what is missing, or give the parts that belong together the same name.",
            )
            break
    return second


def _split(file: InputFile) -> list[str]:
    """Return the words and the numbers of a file's path."""
    path = _COMPRESSION.sub("", file.location.url.lower())
    return [piece.lstrip("0") for piece in re.findall(r"\d+|[^\W\d_]+", path)]


def _names(files: Sequence[InputFile], marks: Counter[str]) -> dict[tuple[str, int], InputFile]:
    """Key each file by its name without `marks`, and by how many before it have that name."""
    names, seen = {}, Counter[str]()
    for file in files:
        pieces = _split(file)
        for mark in marks.elements():
            pieces.remove(mark)
        name = "/".join(pieces)
        names[name, seen[name]] = file
        seen[name] += 1
    return names
