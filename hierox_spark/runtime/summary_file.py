"""The file of `--summary`, which tells a scheduler how a run has ended."""

import json
from collections.abc import Iterable, Iterator
from contextlib import contextmanager, suppress
from typing import Any

from hierox_spark.errors import HieroxError
from hierox_spark.runtime.refusals import Held
from hierox_spark.runtime.storage.location import Location
from hierox_spark.runtime.storage.outputs import Outputs, Path, has_content, start_of
from hierox_spark.runtime.storage.streams import opened_for_output


@contextmanager
def summarised(path: str | None, inputs: Iterable[Path | None]) -> Iterator[dict[str, Any]]:
    """Yield an object to fill, and write it however the block ends."""
    summary: dict[str, Any] = {"status": "running"}
    if path is None:
        yield summary
        return
    file = Outputs(False, inputs).file(path, "--summary", _is_summary)
    if has_content(file):  # A run that is killed must not leave the last one's success.
        _write(file, summary)
    try:
        yield summary
    except BaseException as error:
        failure: dict[str, Any] = {"status": "failed", "error": type(error).__name__}
        if isinstance(error, HieroxError):
            failure["error"] = str(error)
        if isinstance(error, Held):
            failure |= {"status": "held", "scores": error.scores}
        with suppress(HieroxError):
            _write(file, failure)
        raise
    _write(file, summary)


def _is_summary(file: Location) -> bool:
    return start_of(file).startswith(b'{"status": ')


def _write(file: Location, summary: dict[str, Any]) -> None:
    with opened_for_output(file) as stream:
        stream.write(json.dumps(summary).encode() + b"\n")
