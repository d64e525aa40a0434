"""Run the aligner eflomal.

eflomal is under the GPL. It is an optional extra that is never imported: its program runs in a
process of its own, on files of word numbers.
"""

import math
import subprocess
import tempfile
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from importlib.metadata import PackageNotFoundError, distribution
from itertools import count
from pathlib import Path

import numpy as np

from hierox_spark.alignment.link_blocks import link_rows
from hierox_spark.corpus.blocks import StoredBlock
from hierox_spark.corpus.corpus import Corpus
from hierox_spark.corpus.links import in_order, parse_links
from hierox_spark.corpus.steps import InStep
from hierox_spark.corpus.symmetrize import symmetrized
from hierox_spark.errors import HieroxError, InputError
from hierox_spark.runtime.numeric.arrays import Ragged
from hierox_spark.runtime.progress import log
from hierox_spark.runtime.storage.location import Location

_SAMPLERS = 3


def installed() -> tuple[str, str]:
    """Return the path of eflomal's program, and its version."""
    try:
        package = distribution("eflomal")
    except PackageNotFoundError:
        raise InputError(
            "eflomal is not installed. Install hierox with its align extra, or leave out --aligner."
        ) from None
    return str(package.locate_file("eflomal/bin/eflomal")), package.version


def align(corpus: Corpus, heuristic: str) -> Iterator[Ragged]:
    """Align both ways, and yield the joined links of all rows."""
    with tempfile.TemporaryDirectory(prefix="hierox-align-") as folder:
        yield from _align(corpus, heuristic, Path(folder))


def _align(corpus: Corpus, heuristic: str, folder: Path) -> Iterator[Ragged]:
    size = len(corpus.is_kept)
    log.info("aligning %s pairs with eflomal", f"{size:,}")
    files = {option: folder / f"eflomal{option}" for option in ("-s", "-t", "-f", "-r")}
    _write_numbers(corpus, 0, files["-s"])
    _write_numbers(corpus, 1, files["-t"])
    # As in eflomal's own front end, a larger corpus gets fewer sweeps, most of them by the last of
    # the three models. The cap keeps a few long sentences from taking hours.
    sweeps = min(max(round(5000 / math.sqrt(size)), 2), 200)
    options = {"-m": 3, "-n": _SAMPLERS, "-1": max(2, sweeps // 4), "-2": max(1, sweeps // 4)}
    arguments = [str(item) for pair in {**options, "-3": sweeps, **files}.items() for item in pair]
    try:
        subprocess.run([installed()[0], "-q", *arguments], capture_output=True, check=True)
    except (OSError, subprocess.CalledProcessError) as error:
        said = (getattr(error, "stderr", b"") or b"").decode(errors="replace").strip()
        raise HieroxError(
            f"eflomal failed: {said or error}. It may need more memory; or give --links."
        ) from None
    directions = [(option, link_rows(Location(str(files[option])))) for option in ("-f", "-r")]
    done = 0
    with ThreadPoolExecutor(2) as threads:
        for both in InStep(directions, threads):
            forward, reverse = (in_order(parse_links(rows.columns["links"]).links) for rows in both)
            yield symmetrized(forward, reverse, heuristic)
            done += forward.size
    yield Ragged(np.zeros((0, 2), np.int32), np.zeros(size - done + 1, np.int64))


def _write_numbers(corpus: Corpus, side: int, path: Path) -> None:
    """Write the numbers of sentences and words, then each sentence as its length and its words."""
    # The aligner does better when it ignores case.
    folded = dict(zip(dict.fromkeys(map(str.lower, corpus.counts[side])), count()))
    with open(path, "w", encoding="ascii") as file:
        file.write(f"{len(corpus.is_kept)} {len(folded)}\n")
        for block in map(StoredBlock.load, corpus.stored):
            rows, words = (block.source, block.target)[side]
            numbers = [str(folded[word.lower()]) for word in words]
            for row in map(rows.row, range(rows.size)):
                file.write(" ".join([str(len(row)), *(numbers[i] for i in row.tolist())]) + "\n")
