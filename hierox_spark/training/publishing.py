"""What a run is to publish: its fingerprint, and the manifest of a model or a phrase set."""

import re
from collections.abc import Mapping
from typing import Any

from hierox_spark.model.manifest import Manifest, Part
from hierox_spark.model.names import LEFT_OUT, TIMINGS, short_paths
from hierox_spark.model.output import Output
from hierox_spark.model.tables import lexicon_table, store_table
from hierox_spark.runtime.digests import digest_of, json_bytes
from hierox_spark.runtime.run import Run
from hierox_spark.settings.training import Learning
from hierox_spark.stages.method import Findings
from hierox_spark.stages.sources import Source
from hierox_spark.stages.word_tables import load_lexicon

_FINGERPRINT_VERSION = 2
"""It names the scratch folder, so a run can only be resumed while this stays."""


class Draft:
    """The result that so many `shards` of a `source` will give, under a method's `settings`."""

    def __init__(
        self, output: Output, source: Source, settings: Mapping[str, Any], shards: int
    ) -> None:
        self.output, self.source, self.shards = output, source, shards
        common = {**vars(source.spans), "shards": shards}
        # Only what differs from the defaults counts, so that a new setting outdates no checkpoint.
        changed = {name: it for name, it in settings.items() if it != getattr(Learning, name, None)}
        parts = [_FINGERPRINT_VERSION, output.kind, source.digest, common, changed]
        self.fingerprint, self._settings = digest_of(parts), {**settings, **common}

    def publish(
        self, run: Run, tables: Mapping[str, list[Part]], findings: Findings, details: Manifest
    ) -> Manifest:
        """Put `tables`, which stand in the scratch folder, in place with the words' tables."""
        source, staged = self.source, run.scratch.folder
        words = {
            "vocabulary": source.vocabulary.table(),
            "lexicon": lexicon_table(load_lexicon(run.scratch), source.vocabulary),
        }
        parts = {name: [store_table(staged, name, 0, [table])] for name, table in words.items()}
        head = {"fingerprint": self.fingerprint, "settings": self._settings, **source.provenance}
        details = {**head, "statistics": findings.statistics, **details}
        files = {TIMINGS: json_bytes(run.clock.seconds), **findings.files}
        if left_out := [*source.left_out, *findings.left_out]:
            short = short_paths(source.provenance["inputs"])
            lines = (f"{_with_short_path(line, short)}\n" for line in left_out)
            files[LEFT_OUT] = "".join(lines).encode(errors="replace")
        with run.stage("publish"):
            run.free_executors()
            return self.output.publish(staged, {**parts, **tables}, details, files)


def _with_short_path(line: str, short: Mapping[str, str]) -> str:
    """A line about a pair starts with the path of its file, or of a phrase set."""
    path = re.split(r":\d+: |, from (?:usable pair|sentence) ", line, maxsplit=1)[0]
    return short.get(path, path) + line.removeprefix(path)
