"""The results of a run's finished steps."""

import json
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

from hierox_spark.runtime.digests import digest_of
from hierox_spark.runtime.storage.blocks import DamagedScratch
from hierox_spark.runtime.storage.location import Location

FORMAT_VERSION = 2
_FOLDER = "checkpoints"


@dataclass(frozen=True)
class Checkpoints:
    """A JSON file for each step, in a scratch folder. Each version has a folder of its own."""

    scratch: Location

    def __contains__(self, step: str) -> bool:
        return self._file(step).is_file()

    def __getitem__(self, step: str) -> Any:
        file = self._file(step)
        try:
            record: Mapping[str, Any] = json.loads(file.read())
            result = record["result"]
            if record["format_version"] == FORMAT_VERSION and record["xxh3"] == digest_of(result):
                return result
        except (ValueError, KeyError, TypeError):
            pass
        raise DamagedScratch.at(file, "cut off or altered")

    def __setitem__(self, step: str, result: Any) -> None:
        record = {"format_version": FORMAT_VERSION, "result": result, "xxh3": digest_of(result)}
        self._file(step).write(json.dumps(record).encode())

    def clear(self) -> None:
        """Drop all steps, of every version."""
        (self.scratch / _FOLDER).remove_all()

    def _file(self, step: str) -> Location:
        return self.scratch / _FOLDER / str(FORMAT_VERSION) / f"{step.replace(' ', '-')}.json"


def unfinished_runs(scratch: Location) -> set[str]:
    """Return the folders in a job's scratch that have checkpoints, of any release."""
    return {name.partition("/")[0] for name in scratch.files() if f"/{_FOLDER}/" in name}
