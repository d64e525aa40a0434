"""Tune on dev, decode, and score."""

import statistics
import time
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

from hierox_spark.corpus.sentences import Path, read_lines, read_test_set
from hierox_spark.corpus.words import split_line
from hierox_spark.errors import InputError
from hierox_spark.model.weights import named
from hierox_spark.mt.decoder.decoder import Decoder
from hierox_spark.mt.metrics import Metrics
from hierox_spark.mt.system import System
from hierox_spark.mt.text.prepared import PreparedText
from hierox_spark.mt.trained import TrainedGrammar
from hierox_spark.mt.translation import texts
from hierox_spark.mt.tuning.tuner import tune
from hierox_spark.runtime.digests import digest_of
from hierox_spark.runtime.numeric.arrays import Array
from hierox_spark.runtime.progress import log
from hierox_spark.runtime.storage.location import Location
from hierox_spark.settings.translating import Reading

_SCORES = ("bleu", "chrf", "dev_bleu", "dev_chrf")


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
        lines = translations_in(place, self._source, len(self.sources), self._reading)
        return [" ".join(self._text.target.words(line)) for line in lines]


def translations_in(place: Location, source: Path, size: int, reading: Reading) -> list[str]:
    """Read a file that must have a line for each of the `size` sentences of `source`."""
    lines = list(read_lines(place, "target", last_blanks=True, **vars(reading)))
    if len(lines) < size or any(map(split_line, lines[size:])):
        raise InputError(
            f"{place} has {len(lines):,} lines, but {Location.of(source)} has {size:,}. "
            "Give files whose lines translate each other."
        )
    return lines[:size]


@dataclass(frozen=True)
class Run:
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
        self, system: System[TrainedGrammar], dev: HeldOut, test: HeldOut | None, seeds: range
    ) -> None:
        self._dev, self._test, self.last = dev, test, test or dev
        self._size = system.grammar.size
        decoder = system.decoder(dev.sources + (test.sources if test else []))
        self._loaded = decoder.table.loaded
        log.info("%s rules, of which %s can match", f"{self._size:,}", f"{self._loaded:,}")
        self.runs = [self._run(decoder, seed) for seed in seeds]
        self.chosen = max(self.runs, key=lambda run: run.scores["dev_bleu"])

    def _run(self, decoder: Decoder, seed: int) -> Run:
        weights, rounds = tune(decoder, self._dev.sources, self._dev.references, seed)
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
