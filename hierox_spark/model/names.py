"""The files that hierox makes in a model or a phrase set, and how it tells them from others."""

import re
from collections.abc import Iterator, Mapping, Sequence
from itertools import takewhile
from typing import Any

from hierox_spark.model.manifest import MANIFEST
from hierox_spark.runtime.storage.location import Location
from hierox_spark.runtime.storage.lock import LOCK
from hierox_spark.runtime.storage.stores import PARTIAL

ALIGNMENT, SCRATCH, TIMINGS, LEFT_OUT = "alignment", "_scratch", "timings.json", "left-out.txt"
IMPLIED_LINKS = f"{ALIGNMENT}/backoff.links"
PUBLISHING = "_publishing"

_DIGEST = "[0-9a-f]{32}"
_KEPT = rf"{ALIGNMENT}/{_DIGEST}\.(eflomal|hmm)-[^/]+"
_PART = r"/part-\d{5}-[0-9a-f]{12}\.parquet"
HALF_WRITTEN = rf"\.[^/]*\.[0-9a-f]{{12}}{re.escape(PARTIAL)}"

BY_NAME = re.compile(
    rf"(rules|phrases|lexicon|vocabulary){_PART}"
    r"|(weights|evaluations)/[0-9a-f]{16}\.json"
    rf"|{_KEPT}\.links|{_KEPT}\.tables/[^/].*"
    rf"|(stems|jumps|counts|pairs){_PART}"
    rf"|(\w+/)?{HALF_WRITTEN}"
)
"""These names hold a digest, which shows that the files are hierox's."""

BY_CONTENT = {
    TIMINGS: re.compile(rb'\{(\n  "[\w ]+": [\d.e-]+,?)*\n?\}\n'),
    LEFT_OUT: re.compile(rb".+(:\d+|of its corpus): "),
    IMPLIED_LINKS: re.compile(rb"[\d\s-]*\Z"),
    PUBLISHING: re.compile(rb"\w+\Z"),
}
"""Anybody may use these names. This is how hierox's own files start."""

IN_SCRATCH = re.compile(
    rf"{_DIGEST}/|corpus/(rows/)?{_DIGEST}|align-{_DIGEST}-\d+/|probe-{_DIGEST}/|(_claimed|{LOCK})\Z"
    rf"|(rules|lexicon|vocabulary){_PART}|(\w+/)?{HALF_WRITTEN}"
)
"""How the names of hierox's files in a scratch folder start."""


def is_ours(name: str) -> bool:
    """Return whether hierox makes a file of this name in a model or phrase set."""
    if name.startswith(f"{SCRATCH}/"):
        return IN_SCRATCH.match(name.removeprefix(f"{SCRATCH}/")) is not None
    return name in (MANIFEST, LOCK, *BY_CONTENT) or BY_NAME.fullmatch(name) is not None


def own_files(folder: Location) -> Iterator[Location]:
    """Yield the files that make up a model or a phrase set."""
    yield from (folder / name for name in folder.files() if is_ours(name))


def tables_beside(links: str) -> str:
    """Return the name of the folder of the aligner's tables, given that of its links."""
    return links.removesuffix(".links") + ".tables"


def short_paths(inputs: Sequence[Mapping[str, Any]]) -> dict[str, str]:
    """Return each input's path less the folder that holds all files of its role.

    People share manifests and reports, so those do not say where the corpus is kept.
    """
    short: dict[str, str] = {}
    for role in {entry["role"] for entry in inputs}:
        paths = [entry["path"] for entry in inputs if entry["role"] == role]
        levels = zip(*(path.split("/")[:-1] for path in paths), strict=False)
        shared = len(list(takewhile(lambda names: len(set(names)) == 1, levels)))
        short |= {path: path.split("/", shared)[-1].lstrip("/") for path in paths}
    return short
