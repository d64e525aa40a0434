"""Evaluate a built translator as it stands: its finished text, against raw references."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

from hierox_spark.corpus.sentences import Path, TestSet, read_test_set
from hierox_spark.errors import InputError
from hierox_spark.model.translators import TranslatorFolder
from hierox_spark.mt.built import Built, open_built
from hierox_spark.mt.evaluation import translations_in
from hierox_spark.mt.metrics import Metrics
from hierox_spark.mt.translator import Translator
from hierox_spark.runtime.storage.location import Location
from hierox_spark.runtime.storage.outputs import Outputs
from hierox_spark.settings.options import flag, names_of
from hierox_spark.settings.pruning import Pruning
from hierox_spark.settings.translating import Evaluating, Reading, Search, check_test_set

_SETTLED_BY_BUILD = ("lm", "seed", "runs", "save_weights", *names_of(Pruning))
_PREFIXES = {"dev": "dev_", "test": ""}


def scored(built: Built, sets: Mapping[str, TestSet]) -> tuple[dict[str, Any], list[str]]:
    """Return sacreBLEU's scores on "dev", on "test" or on both, and the last set's translations."""
    translator, report = Translator(*built), dict[str, Any]()
    for name, (sources, references) in sets.items():
        texts = [best.text for best, *_ in translator.translate_all(sources)]
        metrics = Metrics(references, "13a")
        figures = metrics.scores(texts) | {"sentences": len(sources)}
        report |= {_PREFIXES[name] + key: figure for key, figure in figures.items()}
    if not built.text.target.tokenizer.spaced:  # The default finds no words there.
        report["character_bleu"] = Metrics(references, "char").scores(texts)["bleu"]
    return report | {"signatures": metrics.signatures()}, texts


def evaluate_built(
    translator: TranslatorFolder, given: Mapping[str, Sequence[Path]], flags: Mapping[str, Any]
) -> dict[str, Any]:
    """Score the files that are `given` as "dev" and "test". The translator is not written to."""
    for name in _SETTLED_BY_BUILD:
        if flags.get(name) is not None:
            raise InputError(
                f"{translator.folder}: a built translator is scored as it stands, with its own "
                f"grammar, language model and weights. Leave out {flag(name)}."
            )
    if not given:
        raise InputError("there is nothing to score. Give --test, --dev or both.")
    settings, search, reading = Evaluating.take(flags), Search.take(flags), Reading.take(flags)
    built = open_built(*translator, search)
    languages = reading.languages or translator.manifest.get("settings", {}).get("languages")
    reading = replace(reading, languages=languages)
    sets = {name: read_raw_set(name, files, reading) for name, files in given.items()}
    *_, last = given
    inputs = [*translator.files(), *(file for files in given.values() for file in files)]
    if settings.save_translations is not None:
        outputs = Outputs(settings.overwrite, [*inputs, settings.compare])
        outputs.file(settings.save_translations, "--save-translations")

    compared, rival = {}, None
    if settings.compare is not None:
        if (place := Location.of(settings.compare)).is_file():
            rival = translations_in(place, given[last][0], len(sets[last].sources), reading)
        elif (other := TranslatorFolder.at(place)) is not None:
            compared["compared"], rival = scored(open_built(*other, search), sets)
        else:
            raise InputError(f"{place}: give --compare a translator, or a file of translations.")
    report, texts = scored(built, sets)
    if settings.save_translations is not None:
        Location.of(settings.save_translations).write(*(f"{it}\n".encode() for it in texts))
    if rival is not None:
        metrics = Metrics(sets[last].references, "char" if "character_bleu" in report else "13a")
        report["bootstrap"] = metrics.paired_bootstrap(texts, rival)
    return dict.fromkeys(("bleu", "chrf", "dev_bleu", "dev_chrf")) | report | compared


def read_raw_set(name: str, files: Sequence[Path], reading: Reading) -> TestSet:
    """Read the source and the references of "dev" or "test"."""
    check_test_set(files, f"--{name}")
    held_out = read_test_set(files[0], files[1:], **vars(reading), raw=True)
    if not any(line.strip() for line in held_out.sources):
        raise InputError(f"{Location.of(files[0])}: it has no words. Give --{name} some sentences.")
    return held_out
