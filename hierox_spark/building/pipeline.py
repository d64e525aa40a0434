"""The stages of `build`, in order. Each is done once, however often the run is interrupted."""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cache, partial
from itertools import chain
from typing import Any

from hierox_spark.building import language_model
from hierox_spark.building.folder import BUILT, check_model, has_old_work, publish
from hierox_spark.building.literals import FaithfulGrammar
from hierox_spark.building.preparing import prepare, tokenised
from hierox_spark.building.replacing import Earlier, held_out_record
from hierox_spark.building.texts import Files, Texts, read_texts
from hierox_spark.building.tuning import pack, scores_of, tuned
from hierox_spark.building.units import parsed
from hierox_spark.building.word_list import write_word_list
from hierox_spark.corpus.blocks import StoredBlock
from hierox_spark.corpus.corpus import Corpus
from hierox_spark.corpus.reader import CorpusReader
from hierox_spark.corpus.report import LOW_SCORE
from hierox_spark.errors import InputError
from hierox_spark.methods.registry import METHODS, chosen_method
from hierox_spark.model.manifest import MODEL, TRANSLATOR
from hierox_spark.model.output import Output, claimed
from hierox_spark.model.reader import StoredModel
from hierox_spark.model.weights import weights_of
from hierox_spark.mt.built import FILES, LANGUAGE, WORDS, Built, open_text
from hierox_spark.mt.gate import gate
from hierox_spark.mt.lm.files import open_mapped_lm
from hierox_spark.mt.mapped import write_mapped
from hierox_spark.mt.packed import PackedGrammar
from hierox_spark.mt.system import System
from hierox_spark.mt.text.raw import RawText
from hierox_spark.mt.trained import TrainedGrammar
from hierox_spark.mt.translator import Translator
from hierox_spark.runtime.digests import digest_of
from hierox_spark.runtime.progress import log
from hierox_spark.runtime.run import Run
from hierox_spark.settings.aligning import Screening
from hierox_spark.settings.building import Building, Gate
from hierox_spark.settings.corpus import CorpusSettings
from hierox_spark.settings.options import one_of
from hierox_spark.settings.pruning import Pruning
from hierox_spark.settings.training import Destination
from hierox_spark.settings.translating import Search
from hierox_spark.stages.sources import CorpusSource
from hierox_spark.training.job import REDONE, Job, Request
from hierox_spark.training.pipeline import (
    link_store,
    model_stages,
    run_stages,
    screen_of,
    shards_for,
)
from hierox_spark.training.publishing import Draft

_STEPS_VERSION = 3
"""It is in the fingerprint, so change it only if a step would now give another result."""
_SHARDS_PER_BUCKET = 4
"""Counting n-grams takes far less memory than training, so it has fewer tasks."""


def build(request: Request, sets: Files, earlier: Earlier | None = None) -> dict[str, Any]:
    """Write a translator, and return its report."""
    settings, destination = Building.take(request.values), Destination.take(request.values)
    reading, folder = CorpusSettings.take(request.values), destination.folder()
    one_of("method", settings.method, METHODS)
    parsed(settings.units)
    if reading.source is None and reading.target is None and reading.bitext is None:
        raise InputError("there is no corpus. Give --source and --target, or --bitext.")
    recorded = {name: it for name, it in vars(settings).items() if name != "lm_text"}
    recorded |= Screening.take(request.values).changed()
    earlier = earlier or Earlier(folder)
    with Job(request, folder) as job:
        inputs = chain(*filter(None, sets.values()))
        output = job.claim(folder, TRANSLATOR, destination.overwrite, inputs)
        check_model(output)
        reader = CorpusReader(reading, parts=request.parts, tables=job.tables, raw=True)
        with job.clock.stage("read text"):
            scratch = job.scratch / "corpus"
            texts = read_texts(
                reader, sets, settings.lm_text, settings.seed, scratch, job.map, earlier.held_out
            )
        fingerprint = digest_of([_STEPS_VERSION, texts.digest(), recorded, earlier.weights])
        samples = []
        if (manifest := output.already_published(fingerprint)) is None:
            job.note_other_runs(fingerprint)
            if has_old_work(folder):
                log.warning(REDONE)
            shards = texts.training.shard_count(loose=False)
            run = job.run(fingerprint, math.ceil(shards / _SHARDS_PER_BUCKET))
            stages = _Stages(job, run, output, reader, texts, settings, earlier)
            details = run.attempt(stages.perform)
            samples = details["report"].pop("samples")  # The text may be private.
            run.free_executors()
            head = {"fingerprint": fingerprint, "settings": recorded}
            earlier.on_drawing(dict(texts.drawn))
            manifest = publish(output, stages.model, stages.files, head | details)
    more = {"samples": samples, "output": str(folder), "seconds": job.clock.seconds}
    return {**manifest["report"], **more}


@dataclass
class _Stages:
    """They leave the translator's `model` and `files` in scratch."""

    _job: Job
    _run: Run
    _output: Output
    _reader: CorpusReader
    _texts: Texts
    _settings: Building
    _earlier: Earlier

    def __post_init__(self) -> None:
        folder, texts = self._run.scratch.folder, self._texts
        self.files = {name: folder / f"{name}.mapped" for name in (*FILES, WORDS)}
        self.model = folder / MODEL
        self._texts = replace(texts, training=replace(texts.training, folder=folder / "corpus"))

    def perform(self) -> dict[str, Any]:
        """Run all stages, and return what the manifest says of them."""
        files, dev, test, seed = self.files, self._texts.dev, self._texts.test, self._settings.seed
        prepared = self._once("prepare", self._prepare)
        text, corpus = open_text(files["source"], files["target"]), self._corpus(prepared["blocks"])
        choices = prepared["choices"]
        pairs = self._once("train", self._train, corpus, text)
        self._once("language model", self._estimate, corpus, text, choices["order"])
        lm = open_mapped_lm(files["lm"])

        @cache
        def grammar() -> FaithfulGrammar:
            trained = TrainedGrammar(StoredModel.open(self.model), Pruning())
            return FaithfulGrammar(trained, set(prepared["names"]), text)

        start = weights_of(self.model, self._earlier.weights) if self._earlier.weights else None
        tuning = self._once(
            "tune", lambda: tuned(grammar(), lm, text, dev, seed, start, choices["metric"])
        )
        weights, span = weights_of(self._output.folder, tuning["weights"]), tuning["span_limit"]
        rules = self._once("pack", lambda: pack(grammar(), lm, weights, files["grammar"]))
        with self._run.stage("evaluate"):
            system = System(PackedGrammar(files["grammar"], span), lm, Search())
            built = Built(system, text, weights)
            report = scores_of(built, dev, test)
            if rival := self._earlier.rival(self._texts, seed):
                values = self._job.request.values
                limits = Gate.take(values).max_drop, CorpusSettings.take(values).insist
                report["gate"] = gate(Translator(*built), *rival, *limits)
        report |= {"rules": rules, "span_limit": span, **pairs, **choices}
        report["metric"] = tuning["metric"]
        report["pairs_in_dev_or_test"] = self._texts.pairs_in_dev_or_test
        return {**tuning, **held_out_record(self._texts, seed), "report": report}

    def _once(self, name: str, work: Callable[..., Any], *arguments: Any) -> Any:
        with self._run.stage(name):
            return self._run.step(name, work, *arguments)

    def _prepare(self) -> dict[str, Any]:
        settings = self._settings
        text, corpus, units, names = prepare(
            self._texts, self._reader.settings, parsed(settings.units)
        )
        write_mapped(self.files["source"], LANGUAGE, text.source.stored())
        write_mapped(self.files["target"], LANGUAGE, text.target.stored())
        blocks = [[block.file.name, *block[1:]] for block in corpus.stored]
        choices = {
            "units": str(units),
            "order": settings.order or units.order,
            "metric": settings.metric or units.metric,
        }
        return {"blocks": blocks, "names": sorted(names), "choices": choices}

    def _corpus(self, blocks: list[list[Any]]) -> Corpus:
        raw = self._texts.training
        stored = [StoredBlock(raw.folder / name, *rest) for name, *rest in blocks]
        return Corpus.of(stored, raw.folder, raw.mapper)

    def _estimate(self, corpus: Corpus, text: RawText, order: int) -> None:
        more = [tokenised(self._texts.more, text)] if self._texts.more else []
        language_model.estimate(self._run, [corpus, *more], order, self.files["lm"])

    def _train(self, corpus: Corpus, text: RawText) -> dict[str, int]:
        job, reader = self._job, self._reader
        learning = {"method": self._settings.method, "max_rules": self._settings.max_rules}
        method = chosen_method(vars(job.running) | learning)
        reader.settings = replace(reader.settings, insist=True)  # It was checked as it was given.
        reader.report.skip("no tokens, or too many", self._texts.training.size - corpus.size)
        reader.report.places.kept = [corpus.is_kept]
        reader.report.preparation[BUILT] = True
        links = link_store(job, self._output.folder / MODEL, method, job.request.aligned)
        source = CorpusSource(reader, method.spans, links, screen_of(job), method.needs_sentences)
        source.use(corpus)
        write_word_list(self.files[WORDS], source.corpus, text)
        with claimed(self.model, MODEL, True, None) as output:
            draft = Draft(output, source, method.recorded(), shards_for(job, method, source))
            run_stages(job, draft, partial(model_stages, method, None))
        (job.scratch / draft.fingerprint).remove_all()
        low = reader.report.skipped.get(LOW_SCORE, 0)
        return {"pairs": corpus.size - low, "pairs_under_min_score": low}
