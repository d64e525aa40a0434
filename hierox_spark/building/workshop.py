"""The folder that a build writes: who may, what it has finished, and putting the result in place.

The files of a build have its fingerprint in their names, and the manifest is written last. So an
older translator in the folder works until the new one is complete.
"""

import json
import re
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass
from posixpath import basename
from typing import Any

from hierox_spark.errors import InputError
from hierox_spark.model import manifest as models
from hierox_spark.model.names import HALF_WRITTEN
from hierox_spark.model.output import check_contents
from hierox_spark.mt.built import FILES, MANIFEST, find_built
from hierox_spark.runtime.digests import json_bytes
from hierox_spark.runtime.progress import Clock, log
from hierox_spark.runtime.storage.location import Location
from hierox_spark.runtime.storage.lock import LOCK
from hierox_spark.runtime.storage.outputs import (
    Outputs,
    exists,
    holds_other_files,
    in_the_way,
    inherit_mode,
)
from hierox_spark.runtime.storage.working import WorkingFolder

MODEL, _WORK = "model", "_work"
_FILE = re.compile(rf"({'|'.join(FILES)})-[0-9a-f]{{12}}\.mapped|{HALF_WRITTEN}")
_IN_WORK = re.compile("[0-9a-f]{32}/")


@dataclass(frozen=True)
class Workshop:
    """A locked folder, and the fingerprint of what is being built in it."""

    folder: Location
    fingerprint: str
    clock: Clock

    @property
    def work(self) -> Location:
        """Where this build keeps what it needs only until it ends."""
        return self.folder / _WORK / self.fingerprint

    @property
    def files(self) -> dict[str, str]:
        """The names of the translator's files."""
        return {name: f"{name}-{self.fingerprint[:12]}.mapped" for name in FILES}

    def file(self, name: str) -> Location:
        """Return the place of one of `FILES`."""
        return self.folder / self.files[name]

    def once(self, name: str, step: Callable[[], Any]) -> Any:
        """Return the JSON value that `step` gives, or gave before an interruption."""
        record = self.work / f"{name.replace(' ', '-')}.json"
        if record.is_file():
            log.info("%s: resumed", name)
            return json.loads(record.read())["result"]
        with self.clock.stage(name):
            result = step()
        inherit_mode(self.folder / MANIFEST, map(self.file, FILES))
        record.write(json_bytes({"result": result}))
        return result

    def begin(self, overwrite: bool) -> None:
        """Refuse to replace another translator unasked, and forget other builds' steps."""
        if (old := find_built(self.folder)) and not overwrite and old["files"] != self.files:
            raise exists(self.folder)
        work = self.folder / _WORK
        WorkingFolder(work, _IN_WORK).claim()
        steps = filter(_IN_WORK.match, work.files())
        if others := [name for name in steps if not name.startswith(self.fingerprint)]:
            log.info("the unfinished build here had other text or settings, so it is done again")
            work.remove(others)

    def publish(self, manifest: Mapping[str, Any]) -> None:
        """Write the manifest, and delete what is no longer needed."""
        (self.folder / MANIFEST).write(json_bytes(manifest))
        self.folder.remove(
            filter(_FILE.fullmatch, self.folder.files().keys() - self.files.values())
        )
        WorkingFolder(self.folder / _WORK, _IN_WORK).remove()


@contextmanager
def claimed(folder: Location, outputs: Outputs) -> Iterator[None]:
    """Lock `folder`, if a translator may be written in it."""
    with outputs.locked_folder(folder):
        names = folder.files().keys() - {LOCK}
        is_built = find_built(folder) is not None
        is_unfinished = any(map(_IN_WORK.match, (folder / _WORK).files()))
        if MANIFEST in names and not is_built:
            raise InputError(f"{folder}: it holds something else. Choose another --output.")
        if names and not (outputs.overwrite or is_unfinished):
            raise exists(folder) if is_built else holds_other_files(folder)
        _check_model(folder / MODEL, outputs, is_built or is_unfinished)
        yield


def _check_model(folder: Location, outputs: Outputs, is_expected: bool) -> None:
    """A model is replaced only if a build trained it, from the two files of its prepared text."""
    if folder.is_file():
        raise in_the_way(folder)
    if (manifest := models.find_manifest(folder)) is not None:
        read = [basename(entry["path"]) for entry in manifest.get("inputs", ())]
        if not is_expected or read != ["source", "target"]:
            raise in_the_way(folder)
    check_contents(folder, models.MODEL, Outputs(True, outputs.inputs))
