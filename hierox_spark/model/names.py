"""The files that hierox makes in a model or a phrase set, and how it tells them from others."""

import re
from collections.abc import Iterator, Mapping, Sequence
from itertools import takewhile
from typing import Any, NamedTuple

from hierox_spark.model.manifest import MANIFEST, TRANSLATOR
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
SAVED_NAME = re.compile(r"[0-9a-f]{16}\.json")
OLD_WORK = f"_work/{_DIGEST}/"
"""Where release 0.1 left the steps of an unfinished build."""

BY_NAME = re.compile(
    rf"(rules|phrases|lexicon|vocabulary){_PART}"
    rf"|(weights|evaluations)/{SAVED_NAME.pattern}"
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


class OwnNames(NamedTuple):
    """Tells hierox's files in one kind of folder, as `BY_NAME` and `BY_CONTENT` do in a model."""

    by_name: re.Pattern[str]
    by_content: Mapping[str, re.Pattern[bytes]]

    def __contains__(self, name: object) -> bool:
        if (name := str(name)).startswith(f"{SCRATCH}/"):
            return IN_SCRATCH.match(name.removeprefix(f"{SCRATCH}/")) is not None
        return name in (MANIFEST, LOCK, *self.by_content) or bool(self.by_name.fullmatch(name))


_IN_A_MODEL = OwnNames(BY_NAME, BY_CONTENT)
_IN_A_TRANSLATOR = OwnNames(
    re.compile(
        rf"(grammar|lm|source|target|words)-[0-9a-f]{{12}}\.mapped|{HALF_WRITTEN}|{OLD_WORK}.*"
    ),
    {PUBLISHING: BY_CONTENT[PUBLISHING]},
)


def own_names(kind: str) -> OwnNames:
    """Return what tells hierox's files in a folder of this kind."""
    return _IN_A_TRANSLATOR if kind == TRANSLATOR else _IN_A_MODEL


def is_ours(name: str) -> bool:
    """Return whether hierox makes a file of this name in a model or phrase set."""
    return name in _IN_A_MODEL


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
