"""The stages of `train` and of `extract`, in order."""

from collections.abc import Callable
from functools import partial

from hierox_spark.alignment.aligner import decoding_of
from hierox_spark.alignment.kept_links import LinkStore
from hierox_spark.alignment.screening import screened
from hierox_spark.methods.registry import chosen_method
from hierox_spark.model.manifest import MANIFEST, MODEL, PHRASES, Manifest
from hierox_spark.model.names import ALIGNMENT
from hierox_spark.model.reader import StoredModel
from hierox_spark.runtime.digests import digest_of
from hierox_spark.runtime.run import Run
from hierox_spark.runtime.storage.location import Location
from hierox_spark.settings.aligning import Aligning, Screening
from hierox_spark.settings.corpus import CorpusSettings
from hierox_spark.settings.training import Destination
from hierox_spark.stages import phrase_set
from hierox_spark.stages.compile import compile_rules
from hierox_spark.stages.method import Findings, Method
from hierox_spark.stages.prune import prune
from hierox_spark.stages.score import score
from hierox_spark.stages.sources import Screen, Source, source_of
from hierox_spark.stages.warm_start import earlier_model, warm_start
from hierox_spark.stages.word_tables import save_vocabulary
from hierox_spark.summary import Summary
from hierox_spark.training.job import Job, Request
from hierox_spark.training.publishing import Draft


def train(request: Request) -> Summary:
    """Write a model."""
    method = chosen_method(request.values)
    earlier, settings = earlier_model(method), method.recorded()
    if earlier is not None:
        settings["warm_start"] = digest_of(earlier.manifest["tables"])
    stages = partial(model_stages, method, earlier)
    return _read_and_run(request, MODEL, method, settings, stages, earlier)


def model_stages(chosen: Method, earlier: StoredModel | None, run: Run, draft: Draft) -> Manifest:
    """Learn a grammar from a source that has been read, and publish it."""
    findings = Findings()
    source, method = chosen.parse(run, draft.source, findings)
    if method.compiles:
        with run.stage("extract"):
            findings.statistics |= source.phrase_pairs(run)
        with run.stage("compile"):
            sizes = compile_rules(run, method, source, findings)
            if earlier is not None:
                findings.statistics |= warm_start(run, earlier, method.layout(source))
        method.learn(run, sizes, findings)
    with run.stage("score"):
        rules, details = score(run, method, method.layout(source), findings)
    if (most := chosen.settings.max_rules) is not None:
        with run.stage("prune"):
            rules, details = prune(run, most, rules, details, findings)
    return draft.publish(run, {"rules": rules}, findings, details)


def extract(request: Request) -> Summary:
    """Write a phrase set."""
    return _read_and_run(request, PHRASES, Method({}), {}, _phrase_set_stages)


def _phrase_set_stages(run: Run, draft: Draft) -> Manifest:
    with run.stage("extract"):
        findings = Findings(draft.source.phrase_pairs(run))
    with run.stage("write"):
        phrases = phrase_set.store(run)
    return draft.publish(run, {"phrases": phrases}, findings, {})


Stages = Callable[[Run, Draft], Manifest]


def _read_and_run(
    request: Request,
    kind: str,
    method: Method,
    settings: Manifest,
    stages: Stages,
    earlier: StoredModel | None = None,
) -> Summary:
    destination = Destination.take(request.values)
    folder = destination.folder()
    job = Job(request, folder)
    links = link_store(job, folder, method, request.aligned or earlier)
    source = source_of(request.values, method, request.parts, job.tables, links, screen_of(job))
    job.needed += [*source.needed, *([earlier.folder.absolute() / MANIFEST] if earlier else [])]
    with job:
        output = job.claim(folder, kind, destination.overwrite)
        with job.clock.stage("read"):
            source.read(job.scratch, job.map)
        draft = Draft(output, source, settings, shards_for(job, method, source))
        job.note_other_runs(draft.fingerprint)
        manifest = run_stages(job, draft, stages)
    return Summary(str(folder), manifest, job.clock.seconds)


def link_store(
    job: Job, folder: Location, method: Method, earlier: StoredModel | None
) -> LinkStore | None:
    """Return what aligns bare text for the model in `folder`, if the method needs links."""
    if not method.needs_links:
        return None
    values = job.request.values
    decoding = decoding_of(values, method.weighs_links)
    return LinkStore(folder / ALIGNMENT, Aligning.take(values), decoding, job.aligner_run, earlier)


def screen_of(job: Job) -> Screen:
    """Return what keeps pairs that are no translations out of the job's training."""
    values = job.request.values
    insist = CorpusSettings.take(values).insist
    return partial(screened, Screening.take(values).min_score, insist, job.aligner_run)


def shards_for(job: Job, method: Method, source: Source) -> int:
    """Return the user's number of shards, or else the one that suits the source."""
    return job.running.shards or method.default_shards(source.shards)


def run_stages(job: Job, draft: Draft, stages: Stages) -> Manifest:
    """Return the manifest that `stages` publish, or that they published before an interruption."""
    if (manifest := draft.output.already_published(draft.fingerprint)) is not None:
        return manifest
    run = job.run(draft.fingerprint, draft.shards)

    def attempt() -> Manifest:
        save_vocabulary(run.scratch, draft.source.vocabulary)
        return stages(run, draft)

    return run.attempt(attempt)
