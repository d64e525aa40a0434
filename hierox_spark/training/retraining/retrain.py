"""One scheduled run. Spark is not imported unless there is something to train."""

import time
from collections.abc import Callable, Mapping
from typing import Any

from hierox_spark.errors import InputError
from hierox_spark.exports.writer import export
from hierox_spark.methods.registry import METHODS, OWN_SETTINGS, TRAINING_SETTINGS
from hierox_spark.model.manifest import MANIFEST, MODEL, read_manifest
from hierox_spark.model.reader import StoredModel
from hierox_spark.runtime.digests import digest_of
from hierox_spark.runtime.progress import log
from hierox_spark.runtime.spark.started import Spark
from hierox_spark.runtime.spark.submitted import spark_if_submitted
from hierox_spark.runtime.storage.location import Location
from hierox_spark.runtime.storage.outputs import Outputs
from hierox_spark.runtime.storage.stamps import sure_stamp
from hierox_spark.settings.aligning import Aligning
from hierox_spark.settings.config import with_config
from hierox_spark.settings.corpus import LEXICON_ROLES, ROLES, CorpusSettings
from hierox_spark.settings.options import one_of
from hierox_spark.settings.retraining import Schedule
from hierox_spark.settings.training import Learning, Spans
from hierox_spark.summary import Summary
from hierox_spark.training.retraining import exports
from hierox_spark.training.retraining.parts import Parts
from hierox_spark.training.retraining.versions import Versions

_OTHER_FILES = ("filter", *LEXICON_ROLES)
_INPUTS = (*ROLES, *_OTHER_FILES, "lm", "weights", "warm_start")


def retrain(*, config: str | None = None, **given: Any) -> dict[str, Any]:
    """Train a new version if the parts or the settings have changed, and return a summary."""
    values = with_config(config, given, (*TRAINING_SETTINGS, Schedule), "spark", "export")
    run = _Retraining(values)
    with spark_if_submitted(values.get("master"), run.spark.properties):
        run.look()
        if summary := run.rest():
            return summary
        with Outputs(overwrite=False).locked_folder(run.versions.root) as confirm_lock:
            run.look()  # another run may have ended while this one waited for the lock
            run.watch()
            return run.rest() or run.make_version(confirm_lock)


class _Retraining:
    """One run's settings, and what it has seen of the parts and of the latest version."""

    def __init__(self, values: dict[str, Any]) -> None:
        self.spark = Spark.of(None, values)
        self._exports = exports.checked(values.pop("export", []))
        self._values, self._schedule = values, Schedule.take(values)
        patterns = {role: values[role] for role in ROLES if values.get(role) is not None}
        if self._schedule.output is None or not patterns:
            raise InputError("retrain needs an output and a corpus. See `hierox retrain --help`.")
        paths = [each.get(name) for each in (values, *self._exports) for name in _INPUTS]
        inputs = [Location.of(path) for path in paths if path is not None]
        self.versions = Versions(Location.of(self._schedule.output), inputs)
        self._parts = Parts(patterns, self._schedule.settle_seconds)

    def look(self) -> None:
        """Read the pointer, and list the parts."""
        self._latest = self.versions.latest() or {}
        self._found = self._parts.find(self._latest.get("stamps"))
        self._recipes = [_recipe(each) for each in (_chosen(self._values), *self._exports)]
        # These are not in the signature, since pointers that lack them must still match.
        named = [it[name] for it in self._exports for name in ("lm", "weights") if name in it]
        self._export_stamps = [sure_stamp(Location.of(path)) for path in named]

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
        insist = {"insist": True} if self._values.get("insist") else {}
        for each in self._exports:
            exports.check_files(each | insist)
        warm_start = self._latest_model() if self._schedule.warm else None
        names = [each["output"] for each in self._exports]
        recipe = digest_of([self._found.stamps, self._recipes[0], str(warm_start)])
        number = self.versions.begin(self._latest.get("version", 0), recipe)
        folder = self.versions.folder(number)
        model = self._trained(number, warm_start)
        if misread := self._parts.misread(self._found, model.manifest["inputs"]):
            for name in misread:
                self._found.skip(name, "it changed while it was read")
            return self._summary("waiting", waiting_for=misread)
        self.versions.mark(number, recipe)
        outcome = {"statistics": model.manifest["statistics"], "seconds": model.seconds}
        pairs = _usable_pairs(model.manifest)
        if (guard := self._guard(pairs)) is None:
            return self._summary("held", **outcome)
        self.versions.mark(number, recipe, names)
        for each in self._exports:
            file = folder / "exports" / each["output"]
            export((folder / "model").url, {**each, **insist, "output": file.url})
        self.versions.seal(number)
        confirm_lock()
        pointer = {
            "model": f"versions/{folder.name}/model",
            "exports": [f"versions/{folder.name}/exports/{name}" for name in names],
            "parts": list(self._found.ready),
            "pairs": pairs,
            "stamps": self._found.stamps,
            "signature": self._signature(),
            "export_stamps": self._export_stamps,
            **guard,
        }
        self.versions.point_to(number, pointer, self._latest or None)
        removed = self.versions.drop_old(number, self._schedule.keep, guard["kept"])
        summary = self._summary("trained", removed=removed, **outcome)
        return summary | self._describe({"version": number, **pointer})

    def _trained(self, number: int, warm_start: Location | None) -> Summary:
        folder = self.versions.folder(number) / "model"
        if manifest := self.versions.finished_model(number):
            log.info("%s: an earlier run finished this model", folder)
            return Summary(str(folder), manifest, {})
        from hierox_spark.training.job import Request
        from hierox_spark.training.pipeline import train

        settings = {**self._values, "output": folder.url, "overwrite": True}
        earlier = None if warm_start is None else StoredModel.open(warm_start.url)
        if warm_start is not None:
            method = one_of("method", Learning.take(self._values).method, METHODS)
            if "warm_start" in METHODS[method].also_uses:
                settings["warm_start"] = warm_start.url
        return train(Request(settings, self.spark, list(self._found.ready.values()), earlier))

    def _guard(self, pairs: int) -> dict[str, Any] | None:
        """Return what `latest` records against lost data, or None if too much has been lost.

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
            return None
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
        return {"status": status, **self._describe(self._latest), **parts, **more}

    def _describe(self, pointer: Mapping[str, Any]) -> dict[str, Any]:
        root = self.versions.root
        return {
            "version": pointer.get("version"),
            "model": str(root / pointer["model"]) if pointer else None,
            "exports": [str(root / name) for name in pointer.get("exports", ())],
        }


def _usable_pairs(manifest: Mapping[str, Any]) -> int:
    return int(manifest["statistics"]["pairs_read"] - manifest["statistics"]["pairs_skipped"])


def _chosen(values: Mapping[str, Any]) -> dict[str, Any]:
    """Return the settings that bear on the model and differ from their defaults."""
    return {
        name: value
        for group in (CorpusSettings, Aligning, Spans, Learning)
        for name, value in group.take(values).changed().items()
        if name not in ROLES
    } | {
        name: it
        for own in OWN_SETTINGS
        if own.changes_results
        for name, it in own.given(values).items()
    }


def _recipe(settings: Mapping[str, Any]) -> dict[str, Any]:
    """Return the settings that shape the result, with a stamp for each file that they name."""
    return {
        name: sure_stamp(Location.of(value)) if name in _OTHER_FILES else value
        for name, value in settings.items()
        if name != "insist"
    }
