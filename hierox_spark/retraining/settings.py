"""The settings of a retraining folder. It keeps the defaults with which it was begun."""

from collections.abc import Callable, Mapping, Sequence
from typing import Any

from hierox_spark.corpus.files import find_parts
from hierox_spark.errors import InputError
from hierox_spark.methods.registry import OWN_SETTINGS, TRAINING_SETTINGS, chosen_method
from hierox_spark.runtime.progress import log
from hierox_spark.runtime.storage.stamps import sure_stamp
from hierox_spark.settings.aligning import Aligning, Screening
from hierox_spark.settings.building import BUILD_SETTINGS, Building, Finishing, Gate, RawCorpus
from hierox_spark.settings.corpus import LEXICON_ROLES, ROLES, CorpusSettings
from hierox_spark.settings.exporting import Exporting
from hierox_spark.settings.options import Options, flag, names_of
from hierox_spark.settings.pruning import Pruning
from hierox_spark.settings.retraining import Schedule
from hierox_spark.settings.training import (
    DEFAULT_MAX_SPAN,
    DEFAULT_UNALIGNED,
    Closing,
    Learning,
    Spans,
)
from hierox_spark.settings.translating import check_test_set

Values = Mapping[str, Any]

RETRAIN_SETTINGS = (*TRAINING_SETTINGS, Finishing, Schedule, Gate, Closing)
SETS = ("dev", "test")
TABLES = ("spark", "export", *SETS)
"""The keys of a config file that are no settings."""
_OTHER_FILES = ("filter", *LEXICON_ROLES)
_KINDS = {"build", "method", "format"}
_NOT_KEPT = (*ROLES, *_OTHER_FILES, "lm_text", "warm_start", "lm", "weights", "output", "insist")


def check(values: Values) -> None:
    """Refuse the settings that this kind of version has no use for."""
    for name in values.keys() & SETS:
        check_test_set(values[name], flag(name))
    if Schedule.take(values).build:
        usable = {*names_of(*BUILD_SETTINGS, Schedule), *TABLES} - {"lm"}
        if unused := values.keys() - usable:
            raise InputError(f"--build has no use for {flag(min(unused))}. Leave it out.")
        return
    if unused := values.keys() & {*names_of(Finishing), "dev"}:
        raise InputError(f"{flag(min(unused))} is for a translator. Add --build, or leave it out.")
    if ("test" in values) != ("lm" in values):
        raise InputError("grammars are compared on --test, with --lm. Give both, or neither.")


def recipes(values: Values, exports: Sequence[Values]) -> list[dict[str, Any]]:
    """Return what the user has chosen for the model, and for each export."""
    builds = Schedule.take(values).build
    groups = (RawCorpus, Building) if builds else (CorpusSettings, Aligning, Spans, Learning)
    chosen: dict[str, Any] = {}
    for group in (Screening, *groups):
        chosen |= group.take(values).changed()
    for own in OWN_SETTINGS:
        chosen |= own.given(values) if own.changes_results else {}
    if builds:
        paths = {
            "lm_text": [values.get("lm_text")],
            **{name: values.get(name, ()) for name in SETS},
        }
        chosen |= {name: [stamps_of(it) for it in filter(None, paths[name])] for name in paths}
    return [
        {
            name: stamps_of(it)[0] if name in _OTHER_FILES else it
            for name, it in each.items()
            if name not in (*ROLES, "insist")
        }
        for each in (chosen, *exports)
    ]


def stamps_of(path: str) -> list[Any]:
    """Return the stamp of a file, or of each that a folder or a pattern has."""
    return [sure_stamp(file) for file in find_parts(path)]


def with_kept_defaults(
    values: Values, exports: Sequence[Values], record: Values
) -> tuple[Values, list[dict[str, Any]], Values]:
    """Return the settings and the exports under the defaults in a `record`, and the new record."""
    kept, of_model = _kept(values, record.get("model"), _of_a_model)
    wanted, of_exports = [], {}
    for each in exports:
        own = record.get("exports", {}).get(each["output"])
        export, of_exports[each["output"]] = _kept(each, own, _of_an_export)
        wanted.append(export)
    return kept, wanted, {"model": of_model, "exports": of_exports}


def _kept(
    given: Values, record: Values | None, resolve: Callable[[Values], Values]
) -> tuple[dict[str, Any], Values]:
    """The old defaults hold unless the user has chosen another kind of thing to make."""
    old, chosen = (record["values"], record["given"]) if record else ({}, [])
    today, values = resolve(given), dict(given)
    kinds = _KINDS & old.keys() & {*given, *chosen}
    if all(old[name] == today.get(name) for name in kinds):
        for name in sorted((old.keys() & today.keys()) - {*given, *chosen}):
            if old[name] != today[name] and not (name == "aligner" and "links" in given):
                log.info("this folder keeps its earlier default, %s %s", flag(name), old[name])
                values[name] = old[name]
    resolved = {name: it for name, it in resolve(values).items() if name not in _NOT_KEPT}
    return values, {"values": resolved, "given": sorted(given.keys() & resolved.keys())}


def of_first_release(manifest: Values, exports: Sequence[Values]) -> dict[str, Any]:
    """Return the record that it would have made, of the defaults that have changed since."""
    by_eflomal = manifest["preparation"].get("aligner", {}).get("name") == "eflomal"
    wide = [it["output"] for it in exports if it["format"] in ("moses", "joshua")]
    return {
        "model": {"values": {"aligner": "eflomal"} if by_eflomal else {}, "given": []},
        "exports": {name: {"values": {"span_limit": 20}, "given": []} for name in wide},
    }


def _of_a_model(values: Values) -> Values:
    if Schedule.take(values).build:
        return {"build": True, **vars(RawCorpus.take(values)), **vars(Building.take(values))}
    method, found = chosen_method(values), dict[str, Any](build=False)
    groups: list[type[Options]] = [CorpusSettings, Aligning, *method.own_settings]
    for group in groups:
        found |= vars(group.take(values))
    found |= {"aligner": found["aligner"] or "hmm", **method.recorded()}
    spans = {"unaligned": DEFAULT_UNALIGNED, "max_span": DEFAULT_MAX_SPAN}
    return found | spans | method.spans.changed() | Spans.given(values)


def _of_an_export(values: Values) -> Values:
    return vars(Exporting.take(values)) | vars(Pruning.take(values))
