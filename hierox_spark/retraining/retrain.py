"""One scheduled run. Spark is not imported unless there is something to train."""

import time
from collections.abc import Callable, Mapping
from typing import Any

from hierox_spark.errors import InputError
from hierox_spark.exports.writer import export
from hierox_spark.model.manifest import MANIFEST, MODEL, TRANSLATOR, find_manifest, read_manifest
from hierox_spark.model.reader import StoredModel
from hierox_spark.model.translators import TranslatorFolder
from hierox_spark.mt.unpacking import tuned_of
from hierox_spark.retraining import exports, settings
from hierox_spark.retraining.parts import Parts
from hierox_spark.retraining.versions import Versions
from hierox_spark.runtime.digests import digest_of
from hierox_spark.runtime.progress import log
from hierox_spark.runtime.refusals import Held
from hierox_spark.runtime.spark.started import Spark
from hierox_spark.runtime.spark.submitted import spark_if_submitted
from hierox_spark.runtime.storage.location import Location
from hierox_spark.runtime.storage.outputs import Outputs
from hierox_spark.settings.corpus import ROLES
from hierox_spark.settings.options import inputs_among
from hierox_spark.settings.retraining import Schedule

_SHRUNK = "the corpus has shrunk. Restore it, or run once with --max-shrink 1."
_SCORES = ("bleu", "chrf", "dev_bleu", "dev_chrf")


def retrain(values: dict[str, Any], spark: Spark) -> dict[str, Any]:
    """Make a new version if the parts or the settings have changed, and return a summary."""
    schedule = Schedule.take(values)
    if schedule.output is not None and schedule.restore is not None:
        versions = Versions(Location.of(schedule.output))
        with Outputs(overwrite=False).locked_folder(versions.root):
            versions.restore(schedule.restore)
            return {"status": "restored", **_described(versions.root, versions.latest() or {})}
    run = _Retraining(values, spark)
    with spark_if_submitted(spark.master, spark.properties):
        run.look()
        if summary := run.rest():
            return summary
        with Outputs(overwrite=False).locked_folder(run.versions.root) as confirm_lock:
            run.look()  # another run may have ended while this one waited for the lock
            run.watch()
            return run.rest() or run.make_version(confirm_lock)


class _Retraining:
    """One run's settings, and what it has seen of the parts and of the latest version."""

    def __init__(self, values: dict[str, Any], spark: Spark) -> None:
        self._exports = exports.checked(values.pop("export", []))
        self._values, self._spark, self._schedule = values, spark, Schedule.take(values)
        patterns = {role: values[role] for role in ROLES if values.get(role) is not None}
        if self._schedule.output is None or not patterns:
            raise InputError("retrain needs an output and a corpus. See `hierox retrain --help`.")
        settings.check(values)
        paths = [path for each in (values, *self._exports) for path in inputs_among(each)]
        paths += [path for name in settings.SETS for path in values.get(name, ())]
        self.versions = Versions(Location.of(self._schedule.output), [*map(Location.of, paths)])
        self._parts = Parts(patterns, self._schedule.settle_seconds)

    def look(self) -> None:
        """Read the pointer, and list the parts."""
        self._latest = self.versions.latest() or {}
        self._found = self._parts.find(self._latest.get("stamps"))
        self._recipes = settings.recipes(self._values, self._exports)
        # These are not in the signature, since pointers that lack them must still match.
        named = [it[name] for it in self._exports for name in ("lm", "weights") if name in it]
        self._export_stamps = [settings.stamps_of(path)[0] for path in named]

    def watch(self) -> None:
        """Make sure of the new parts whose dates prove nothing."""
        self._found = self._parts.watch(self._found, self._latest.get("stamps", {}))

    def rest(self) -> dict[str, Any] | None:
        """Return the summary, if there is nothing to train."""
        found, latest = self._found, self._latest
        # A version without a part that is damaged, or being replaced, would be a step back.
        awaited = [name for name in latest.get("parts", ()) if name in found.skipped]
        if awaited := awaited + self._parts.being_rewritten(found, self._gone()):
            return self._summary("waiting", waiting_for=awaited)
        if not found.ready and not found.skipped:
            place = Location.of(next(iter(self._parts.patterns.values())))
            raise InputError(f"{place}: no file matches. Check the path, or upload a part.")
        if not found.ready:
            return self._summary("waiting", waiting_for=list(found.skipped))
        same_files = latest.get("export_stamps", self._export_stamps) == self._export_stamps
        if same_files and latest.get("signature") == self._signature() and self._latest_model():
            return self._summary("unchanged")
        return None

    def make_version(self, confirm_lock: Callable[[], None]) -> dict[str, Any]:
        """Train, export and move `latest`, and return the summary."""
        latest, versions = self._latest, self.versions
        record = latest.get("settings", {})
        if "pairs" not in latest and "newest" not in latest and (model := self._latest_model()):
            record = settings.of_first_release(read_manifest(model, MODEL), self._exports)
        values, wanted, record = settings.with_kept_defaults(self._values, self._exports, record)
        insist = {"insist": True} if values.get("insist") else {}
        for each in wanted:
            exports.check_files(each | insist)
        warm_start = self._latest_model() if self._schedule.warm else None
        recipe = digest_of([self._found.stamps, self._recipes[0], str(warm_start)])
        number = versions.begin(latest.get("newest", latest.get("version", 0)), recipe)
        outcome: dict[str, Any] = {}
        try:
            outcome["seconds"] = self._make(number, values, warm_start)
            places = versions.places(number)
            manifest = read_manifest(versions.root / places["model"], MODEL)
            if misread := self._parts.misread(self._found, manifest["inputs"]):
                for name in misread:
                    self._found.skip(name, "it changed while it was read")
                return self._summary("waiting", waiting_for=misread)
            versions.mark(number, recipe)
            outcome["statistics"], pairs = manifest["statistics"], _usable_pairs(manifest)
            guard = self._guard(pairs)
            outcome["scores"] = self._scores(places, values)
        except Held as held:
            return self._summary("held", **outcome, reason=str(held), scores=held.scores)
        versions.mark(number, recipe, [each["output"] for each in wanted])
        result = versions.root / places.get(TRANSLATOR, places["model"])
        translator = TranslatorFolder.at(result) if wanted else None
        for each in wanted:
            file = versions.folder(number) / "exports" / each["output"]
            tuned = translator and tuned_of(translator)
            export(result.url, {**each, **insist, "output": file.url}, None, tuned)
        versions.seal(number, list(self._found.ready))
        confirm_lock()
        pointer = {
            **versions.places(number),
            "parts": list(self._found.ready),
            "pairs": pairs,
            "stamps": self._found.stamps,
            "signature": self._signature(),
            "export_stamps": self._export_stamps,
            "settings": record,
            **guard,
        }
        versions.point_to(number, pointer, latest or None)
        removed = versions.drop_old(number, self._schedule.keep, guard["kept"])
        summary = self._summary("trained", removed=removed, **outcome)
        return summary | _described(versions.root, {"version": number, **pointer})

    def _make(
        self, number: int, values: Mapping[str, Any], warm_start: Location | None
    ) -> Mapping[str, float]:
        folder = self.versions.folder(number) / (TRANSLATOR if self._schedule.build else MODEL)
        if self.versions.is_trained(number):
            log.info("%s: an earlier run finished this model", folder)
            return {}
        from hierox_spark.retraining import making
        from hierox_spark.training.job import Request

        earlier = None if warm_start is None else StoredModel.open(warm_start)
        values = {**values, "output": folder.url, "overwrite": True}
        request = Request(values, self._spark, list(self._found.ready.values()), earlier)
        if not self._schedule.build:
            return making.make_grammar(request)
        live = self._latest.get(TRANSLATOR)
        return making.make_translator(request, self.versions, live and self.versions.root / live)

    def _scores(
        self, places: Mapping[str, Any], values: Mapping[str, Any]
    ) -> dict[str, float] | None:
        """Return the new version's scores. A translator has passed its gate, and a grammar must."""
        if TRANSLATOR in places:
            report = (find_manifest(self.versions.root / places[TRANSLATOR]) or {})["report"]
            return {name: report[name] for name in _SCORES} | dict(report.get("gate", {}))
        if "test" not in values:
            return None
        from hierox_spark.retraining.making import compare_grammars

        return compare_grammars(self.versions.root / places["model"], self._latest_model(), values)

    def _guard(self, pairs: int) -> dict[str, Any]:
        """Return what `latest` records against lost data, unless too much has been lost.

        A fall is measured from the fullest version, so that small ones add up. A run that allows
        more than the usual share accepts it, and falls are then measured from that run's version.
        """
        latest, allowed = self._latest, self._schedule.max_shrink
        before = latest.get("pairs", 0)
        if not before and (model := self._latest_model()):
            before = _usable_pairs(read_manifest(model, MODEL))  # an older pointer has no count
        most = max(latest.get("most_pairs", before), pairs)
        fall = (most - pairs) / most
        if fall > allowed:
            raise Held(_SHRUNK)
        usual, kept = latest.get("max_shrink", Schedule.max_shrink), latest.get("kept", [])
        if fall > usual or before - pairs > before * Schedule.max_shrink:
            kept = [*kept, latest["version"]]
        if fall > usual:
            return {"most_pairs": pairs, "kept": kept, "max_shrink": usual}
        return {"most_pairs": most, "kept": kept, "max_shrink": allowed if allowed < 1 else usual}

    def _signature(self) -> str:
        return digest_of([self._found.stamps, self._recipes])

    def _latest_model(self) -> Location | None:
        folder = self.versions.root / self._latest["model"] if self._latest else None
        return folder if folder and (folder / MANIFEST).is_file() else None

    def _gone(self) -> list[str]:
        seen = {*self._found.ready, *self._found.skipped}
        return [name for name in self._latest.get("parts", ()) if name not in seen]

    def _summary(self, status: str, **more: Any) -> dict[str, Any]:
        found, schedule = self._found, self._schedule
        since = self.versions.waiting_since([*found.skipped, *more.get("waiting_for", ())])
        due = time.time() - schedule.settle_seconds - 3600 * schedule.max_wait_hours
        stalled = [
            it for it, seen in since.items() if min(seen, found.incomplete.get(it, seen)) < due
        ]
        if stalled and status in ("unchanged", "waiting"):
            status = "stalled"
        parts = {"parts": list(found.ready), "skipped": found.skipped, "gone": self._gone()}
        parts["stalled"] = stalled
        return {"status": status, **_described(self.versions.root, self._latest), **parts, **more}


def _described(root: Location, pointer: Mapping[str, Any]) -> dict[str, Any]:
    return {
        "version": pointer.get("version"),
        "model": str(root / pointer["model"]) if pointer else None,
        **({TRANSLATOR: str(root / pointer[TRANSLATOR])} if TRANSLATOR in pointer else {}),
        "exports": [str(root / name) for name in pointer.get("exports", ())],
    }


def _usable_pairs(manifest: Mapping[str, Any]) -> int:
    return int(manifest["statistics"]["pairs_read"] - manifest["statistics"]["pairs_skipped"])
