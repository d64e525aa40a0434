"""`hierox lm`, `hierox translate` and `hierox evaluate` as functions. Flags are their keywords."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace
from itertools import chain
from posixpath import basename
from typing import Any

from hierox_spark.corpus.sentences import Path
from hierox_spark.errors import HieroxError, InputError
from hierox_spark.model.evaluations import Measurement, write_measurement
from hierox_spark.model.latest import followed
from hierox_spark.model.names import own_files
from hierox_spark.model.saved_weights import weights_place
from hierox_spark.model.translators import TranslatorFolder
from hierox_spark.model.weights import write_weights
from hierox_spark.mt.lm.arpa import read_arpa, write_arpa
from hierox_spark.mt.lm.classes import with_classes
from hierox_spark.mt.lm.files import as_in_arpa, is_our_lm, write_mapped_lm
from hierox_spark.mt.lm.kneser_ney import estimate
from hierox_spark.mt.lm.training_text import sentences_of
from hierox_spark.mt.system import System
from hierox_spark.mt.trained import TrainedGrammar, open_trained
from hierox_spark.mt.translation import Translation
from hierox_spark.mt.translator import Translator
from hierox_spark.runtime.numeric.arrays import Array
from hierox_spark.runtime.progress import log
from hierox_spark.runtime.storage.location import Location
from hierox_spark.runtime.storage.outputs import Outputs
from hierox_spark.settings.options import refuse_unknown
from hierox_spark.settings.pruning import Pruning
from hierox_spark.settings.translating import (
    Estimation,
    Evaluating,
    Reading,
    Search,
    check_test_set,
    required,
)

_Trained = System[TrainedGrammar]


def train_lm(**flags: Any) -> list[int]:
    """Estimate a language model and write it. Returns the number of n-grams of each order."""
    refuse_unknown(flags, Estimation, Reading)
    settings = Estimation.take(flags)
    given = required(settings.arpa or settings.text, "text")
    output = required(settings.output, "output")
    Outputs(settings.overwrite, [given]).file(output, is_ours=is_our_lm)
    if settings.arpa:
        ngrams = read_arpa(given, Reading.take(flags).encoding)
    else:
        ngrams = estimate(sentences_of(given, Reading.take(flags)), settings.order)
    if settings.format == "mapped":
        write_mapped_lm(ngrams if settings.arpa else as_in_arpa(ngrams), Location.of(output))
    else:
        write_arpa(ngrams, output)
    return [len(section.words) for section in ngrams.sections]


def translate(
    model: Path, sentences: Iterable[str | Sequence[str]], **flags: Any
) -> Iterator[list[Translation]]:
    """Yield the `k_best` translations of each sentence, which is a line or a list of tokens."""
    if isinstance(sentences, str):
        raise InputError("sentences is one string. Give a list of lines.")
    return Translator.open(model, flags).translate_all(sentences)


def evaluate(
    model: Path,
    *,
    dev: Sequence[Path] | None = None,
    test: Sequence[Path] | None = None,
    **flags: Any,
) -> dict[str, Any]:
    """Tune on `dev`, save the weights, and score `test`. Each is a source file and its references.

    The scores are recorded beside each model, for `hierox report`. A built translator is only
    scored, and needs either set. Returns the object that `--json` prints.
    """
    from hierox_spark.mt import scoring  # scipy and sacrebleu load slowly

    refuse_unknown(flags, Search, Evaluating, Reading, Pruning)
    folder = followed(model)
    if (translator := TranslatorFolder.at(folder)) is not None:
        given = {name: it for name, it in (("dev", dev), ("test", test)) if it is not None}
        return scoring.evaluate_built(translator, given, flags)
    settings, pruning, search = Evaluating.take(flags), Pruning.take(flags), Search.take(flags)
    for name, files in (("--dev", dev), ("--test", dev if test is None else test)):
        check_test_set(files, name)
    assert dev is not None
    scoring.claim_outputs(settings, chain(dev, test or (), [search.lm], own_files(folder)))
    reading = Reading.take(flags)
    system = open_trained(folder, pruning, search, reading)
    how = system.grammar.text, reading
    sets = scoring.HeldOut(dev, *how), None if test is None else scoring.HeldOut(test, *how)
    scored = sets[1] or sets[0]
    rival: _Trained | list[str] | None = None
    if settings.compare is not None:
        if (place := Location.of(settings.compare)).is_file():
            rival = scored.read_translations(place)
        else:
            rival = open_trained(followed(place), pruning, search, reading, system.lm)
    system = replace(system, lm=with_classes(system.lm))

    conditions = {
        "pruning": pruning.changed(),
        "search": replace(search, lm=None, threads=None).changed(),
        "seed": settings.seed,
        "runs": settings.runs,
        "test": basename(str(Location.of((test or dev)[0]))),
        "test_digest": scored.digest(),
        "dev_digest": sets[0].digest(),
        "lm": basename(str(Location.of(required(search.lm, "lm")))),
        "lm_digest": system.lm.fingerprint(),
    }
    evaluation = scoring.Evaluation(system, *sets, settings)
    chosen = evaluation.chosen
    own_place = weights_place(system.grammar.model, pruning, system.lm.fingerprint())
    report = evaluation.report() | {"weights_file": _save(own_place, chosen.weights, settings)}
    _record(system, report, conditions)
    if settings.save_translations is not None:
        Location.of(settings.save_translations).write(*(f"{it}\n".encode() for it in chosen.texts))
    if isinstance(rival, System):
        other = scoring.Evaluation(replace(rival, lm=system.lm), *sets, settings)
        _record(rival, other.report(), conditions)
        report["compared"], rival = other.report(), other.chosen.texts
    if rival is not None:
        report["bootstrap"] = scored.metrics.paired_bootstrap(chosen.texts, rival)
    return report


def _save(own_place: Location, weights: Array, settings: Evaluating) -> str | None:
    """Return where the weights went. A model that cannot be written to is no error."""
    place = Location.of(settings.save_weights or own_place)
    try:
        write_weights(place, weights)
    except HieroxError as error:
        if settings.save_weights:
            raise
        log.warning("the weights are not saved; --save-weights names another file. %s", error)
        return None
    return str(place)


def _record(system: _Trained, report: dict[str, Any], conditions: dict[str, Any]) -> None:
    """Save the scores on test, or else on dev. A model that cannot be written to is no error."""
    prefix = "dev_" if report["bleu"] is None else ""
    scores = {name: report[prefix + name] for name in ("bleu", "chrf")}
    measurement = Measurement(rules=report["rules"], **scores, **conditions)
    try:
        write_measurement(system.grammar.model, measurement)
    except HieroxError as error:
        log.warning("the scores are not recorded for `hierox report`. %s", error)
