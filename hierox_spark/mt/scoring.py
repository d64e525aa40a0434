"""Score on held-out sets: a trained model once tuned on dev, and a translator as it stands."""

import statistics
import time
from collections import Counter
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace
from itertools import chain
from typing import Any, NamedTuple

from hierox_spark.corpus.sentences import Path, TestSet, read_lines, read_test_set
from hierox_spark.corpus.words import split_line
from hierox_spark.errors import InputError
from hierox_spark.model.latest import followed
from hierox_spark.model.translators import TranslatorFolder
from hierox_spark.model.weights import is_weights, named
from hierox_spark.mt.built import Built, open_built
from hierox_spark.mt.decoder.decoder import Decoder
from hierox_spark.mt.metrics import Metrics
from hierox_spark.mt.system import System
from hierox_spark.mt.text.language import script_of
from hierox_spark.mt.text.prepared import PreparedText
from hierox_spark.mt.trained import TrainedGrammar
from hierox_spark.mt.translation import texts
from hierox_spark.mt.translator import Translator
from hierox_spark.mt.tuning.objectives import OBJECTIVES
from hierox_spark.mt.tuning.tuner import tune
from hierox_spark.runtime.digests import digest_of
from hierox_spark.runtime.numeric.arrays import Array
from hierox_spark.runtime.progress import log
from hierox_spark.runtime.storage.location import Location
from hierox_spark.runtime.storage.outputs import Outputs
from hierox_spark.settings.options import flag, names_of
from hierox_spark.settings.pruning import Pruning
from hierox_spark.settings.translating import Evaluating, Reading, Search, check_test_set

_PREFIXES = {"dev": "dev_", "test": ""}
_SCORES = [f"{prefix}{it}" for prefix in ("", "dev_") for it in (*OBJECTIVES, "length")]
_SETTLED_BY_BUILD = ("lm", "metric", "seed", "runs", "save_weights", *names_of(Pruning))


class HeldOut:
    """Source sentences, each with one or more references, in a model's spelling."""

    def __init__(self, files: Sequence[Path], text: PreparedText, reading: Reading) -> None:
        self._source, self._text, self._reading = Location.of(files[0]), text, reading
        sources, references = read_test_set(files[0], files[1:], **vars(reading))
        self.sources = [text.source.words(line) for line in sources]
        if not any(self.sources):
            raise InputError(f"{self._source}: it has no words. Give it some sentences.")
        self.references = [[text.target.words(line) for line in each] for each in references]
        text.refuse_if_unlike(str(self._source), sources)
        firsts = (each[0] for each in references)
        text.target.refuse_if_unlike(str(Location.of(files[1])), firsts, text.source.known)
        self.metrics = Metrics([[" ".join(words) for words in each] for each in self.references])

    def digest(self) -> str:
        """Return what tells this set from others, wherever its files are."""
        references = [each[0] if len(each) == 1 else each for each in self.references]
        return digest_of([self.sources, references])

    def read_translations(self, place: Location) -> list[str]:
        """Read another system's translations, in the model's spelling."""
        lines = _translations_in(place, self._source, len(self.sources), self._reading)
        return [" ".join(self._text.target.words(line)) for line in lines]


def _translations_in(place: Location, source: Path, size: int, reading: Reading) -> list[str]:
    """Read a file that must have a line for each of the `size` sentences of `source`."""
    lines = list(read_lines(place, "target", last_blanks=True, **vars(reading)))
    if len(lines) < size or any(map(split_line, lines[size:])):
        raise InputError(
            f"{place} has {len(lines):,} lines, but {Location.of(source)} has {size:,}. "
            "Give files whose lines translate each other."
        )
    return lines[:size]


class Run(NamedTuple):
    """What one seed gave. `texts` translates test, or dev if there is no test set."""

    seed: int
    weights: Array
    rounds: list[float]
    scores: dict[str, float]
    texts: list[str]
    seconds: float


class Evaluation:
    """A system's runs. The `chosen` one is the best on dev."""

    def __init__(
        self,
        system: System[TrainedGrammar],
        dev: HeldOut,
        test: HeldOut | None,
        settings: Evaluating,
    ) -> None:
        seeds, self._metric = range(settings.seed, settings.seed + settings.runs), settings.metric
        self._dev, self._test, self.last = dev, test, test or dev
        self._size = system.grammar.size
        decoder = system.decoder(dev.sources + (test.sources if test else []))
        self._loaded = decoder.table.loaded
        log.info("%s rules, of which %s can match", f"{self._size:,}", f"{self._loaded:,}")
        self.runs = [self._run(decoder, seed) for seed in seeds]
        self.chosen = max(self.runs, key=lambda run: run.scores[f"dev_{self._metric}"])

    def _run(self, decoder: Decoder, seed: int) -> Run:
        dev, objective = self._dev, OBJECTIVES[self._metric]
        weights, rounds = tune(decoder, dev.sources, dev.references, seed, None, objective)
        scores: dict[str, float] = {}
        for prefix, held_out in (("dev_", self._dev), ("", self._test)):
            if held_out is not None:
                start = time.perf_counter()
                lines = texts(decoder.table, decoder.decode(held_out.sources, weights))
                seconds = time.perf_counter() - start
                scores |= {prefix + name: it for name, it in held_out.metrics.scores(lines).items()}
        return Run(seed, weights, rounds, scores, lines, seconds)

    def report(self) -> dict[str, Any]:
        """Return the figures: each score's mean over the runs, and its standard deviation."""
        report: dict[str, Any] = {}
        for name in _SCORES:
            values = [run.scores[name] for run in self.runs if name in run.scores]
            report[name] = statistics.fmean(values) if values else None
            report[f"{name}_sd"] = statistics.stdev(values) if len(values) > 1 else None
        seconds = statistics.fmean(run.seconds for run in self.runs)
        return report | {
            "rules": self._size,
            "rules_loaded": self._loaded,
            "sentences_per_second": len(self.last.sources) / seconds,
            "signatures": self.last.metrics.signatures(),
            "runs": [{"seed": run.seed, **run.scores, "rounds": run.rounds} for run in self.runs],
            "weights": named(self.chosen.weights),
        }


def scored(built: Built, sets: Mapping[str, TestSet]) -> tuple[dict[str, Any], list[str]]:
    """Return sacreBLEU's scores on "dev", on "test" or on both, and the last set's translations."""
    translator, report = Translator(*built), dict[str, Any]()
    for name, (sources, references) in sets.items():
        texts = [best.text for best, *_ in translator.translate_all(sources)]
        metrics = Metrics(references, _tokenizer_for(built, references))
        figures = metrics.scores(texts) | {"sentences": len(sources)}
        report |= {_PREFIXES[name] + key: figure for key, figure in figures.items()}
    if not built.text.target.tokenizer.spaced:
        report["character_bleu"] = Metrics(references, "char").scores(texts)["bleu"]
    return report | {"signatures": metrics.signatures()}, texts


def _tokenizer_for(built: Built, references: Sequence[Sequence[str]]) -> str:
    """Return sacreBLEU's name for a tokeniser. Its default needs spaces between words."""
    if built.text.target.tokenizer.spaced:
        return "13a"
    scripts = Counter(map(script_of, filter(str.isalpha, "".join(it[0] for it in references))))
    of_other_scripts = scripts.total() - scripts["CJK"] - scripts["LATIN"]
    return "zh" if scripts["CJK"] > 2 * of_other_scripts else "char"


def evaluate_built(
    translator: TranslatorFolder, given: Mapping[str, Sequence[Path]], flags: Mapping[str, Any]
) -> dict[str, Any]:
    """Score finished text against the raw files that are `given` as "dev" and "test".

    The translator is not written to.
    """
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
    claim_outputs(settings, inputs)

    compared, rival = {}, None
    if settings.compare is not None:
        if (place := Location.of(settings.compare)).is_file():
            rival = _translations_in(place, given[last][0], len(sets[last].sources), reading)
        elif (other := TranslatorFolder.at(followed(place))) is not None:
            compared["compared"], rival = scored(open_built(*other, search), sets)
        else:
            raise InputError(f"{place}: give --compare a translator, or a file of translations.")
    report, texts = scored(built, sets)
    if settings.save_translations is not None:
        Location.of(settings.save_translations).write(*(f"{it}\n".encode() for it in texts))
    if rival is not None:
        references = sets[last].references
        metrics = Metrics(references, _tokenizer_for(built, references))
        report["bootstrap"] = metrics.paired_bootstrap(texts, rival)
    return dict.fromkeys(_SCORES) | report | compared


def read_raw_set(name: str, files: Sequence[Path], reading: Reading) -> TestSet:
    """Read the source and the references of "dev" or "test"."""
    check_test_set(files, f"--{name}")
    held_out = read_test_set(files[0], files[1:], **vars(reading), raw=True)
    if not any(line.strip() for line in held_out.sources):
        raise InputError(f"{Location.of(files[0])}: it has no words. Give --{name} some sentences.")
    return held_out


def claim_outputs(settings: Evaluating, inputs: Iterable[Path | Location | None]) -> None:
    """Raise `InputError` unless the files that are to be saved may be written."""
    outputs = Outputs(settings.overwrite, chain(inputs, [settings.compare]))
    if settings.save_weights is not None:
        outputs.file(settings.save_weights, "--save-weights", is_weights)
    if settings.save_translations is not None:
        outputs.file(settings.save_translations, "--save-translations")
