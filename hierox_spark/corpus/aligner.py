"""Align bare text with eflomal, and keep the links, so that a rerun repeats.

eflomal is under the GPL. It is an optional extra that is never imported: its program runs in a
process of its own, on files of word numbers.
"""

import math
import re
import subprocess
import tempfile
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from importlib.metadata import PackageNotFoundError, distribution
from itertools import chain
from pathlib import Path

import numpy as np
import xxhash

from hierox_spark.core.arrays import Array
from hierox_spark.corpus.files import InputFile
from hierox_spark.corpus.links import in_order, outside, parse_links, pharaoh
from hierox_spark.corpus.report import NO_LINKS, UNALIGNABLE, Report
from hierox_spark.corpus.rows import MAX_ROWS, Rows, line_rows
from hierox_spark.corpus.settings import CorpusSettings
from hierox_spark.corpus.sieve import Sifted
from hierox_spark.corpus.spool import Spool
from hierox_spark.corpus.steps import InStep
from hierox_spark.corpus.symmetrize import symmetrized
from hierox_spark.corpus.text import line_blocks
from hierox_spark.corpus.tokens import Tokens
from hierox_spark.errors import DamagedError, HieroxError, InputError
from hierox_spark.progress import log
from hierox_spark.storage.location import Location

MAX_WORDS = 1023
"""eflomal cannot take a longer sentence."""

_STORED = re.compile(r"[0-9a-f]{32}\.eflomal-([^/]+)\.links")
_SAMPLERS = 3


def aligned(
    blocks: Iterator[Sifted], settings: CorpusSettings, store: Location | None, report: Report
) -> Iterator[Sifted]:
    """Yield the blocks with links: their own if they have any, else those in or for `store`."""
    first = next(blocks, None)
    if first is None:
        return
    if first.links is not None:
        yield from chain([first], blocks)
        return
    if store is None or not any(map(_STORED.fullmatch, store.files())):
        _eflomal()  # fail before the whole text has been read
    with tempfile.TemporaryDirectory(prefix="hierox-align-") as name:
        folder = Path(name)
        source, target = Spool(folder / "source"), Spool(folder / "target")
        for block in chain([first], blocks):
            keep = _alignable(block, report)
            source.append(block.source, keep)
            target.append(block.target, keep)
        if too_long := report.skipped.get(UNALIGNABLE):
            log.warning(
                "eflomal takes at most %d words a side, so %d longer pairs are skipped. Split "
                "them, or give links made by another aligner.",
                MAX_WORDS,
                too_long,
            )
        if report.pairs_skipped == report.pairs_read:
            return
        kept = _kept_links(source, target, settings.symmetrize, folder, store or Location(name))
        version = _STORED.sub(r"\1", kept.name)
        report.preparation["aligner"] = {"name": "eflomal", "version": version, "links": kept.name}
        report.preparation["symmetrize"] = settings.symmetrize
        yield from _with_links(source, target, kept, report)


def _kept_links(
    source: Spool, target: Spool, heuristic: str, scratch: Path, store: Location
) -> Location:
    """Return the file in `store` that has this text's links. Make it if there is none."""
    key = xxhash.xxh3_128_hexdigest(f"{source.digest()} {target.digest()} {heuristic}".encode())
    stored = [name for name in store.files() if _STORED.fullmatch(name)]
    for name in stored:
        if name.startswith(key):
            log.info("using the links in %s", store / name)
            return store / name
    kept = store / f"{key}.eflomal-{_eflomal()[1]}.links"
    _align(source, target, scratch, heuristic, kept)
    store.remove(stored)
    return kept


def _eflomal() -> tuple[str, str]:
    """Return the path of eflomal's program, and its version."""
    try:
        package = distribution("eflomal")
    except PackageNotFoundError:
        raise InputError(
            "the corpus has no links, and the aligner eflomal is not installed. Give --links, or "
            "install hierox with its align extra."
        ) from None
    return str(package.locate_file("eflomal/bin/eflomal")), package.version


def _alignable(block: Sifted, report: Report) -> Array:
    fits: Array = np.maximum(block.source.rows.lengths, block.target.rows.lengths) <= MAX_WORDS
    report.skip(UNALIGNABLE, int((block.keep & ~fits).sum()))
    return block.keep & fits


def _align(source: Spool, target: Spool, folder: Path, heuristic: str, kept: Location) -> None:
    log.info("aligning %s pairs with eflomal", f"{source.size:,}")
    files = {option: folder / f"eflomal{option}" for option in ("-s", "-t", "-f", "-r")}
    _write_numbers(source, files["-s"])
    _write_numbers(target, files["-t"])
    # As in eflomal's own front end, a larger corpus gets fewer sweeps, most of them by the last of
    # the three models. The cap keeps a few long sentences from taking hours.
    sweeps = min(max(round(5000 / math.sqrt(source.size)), 2), 200)
    options = {"-m": 3, "-n": _SAMPLERS, "-1": max(2, sweeps // 4), "-2": max(1, sweeps // 4)}
    arguments = [str(item) for pair in {**options, "-3": sweeps, **files}.items() for item in pair]
    try:
        subprocess.run([_eflomal()[0], "-q", *arguments], capture_output=True, check=True)
    except (OSError, subprocess.CalledProcessError) as error:
        said = (getattr(error, "stderr", b"") or b"").decode(errors="replace").strip()
        raise HieroxError(
            f"eflomal failed: {said or error}. It may need more memory; or give --links."
        ) from None
    directions = [(option, _link_rows(Location(str(files[option])))) for option in ("-f", "-r")]
    with ThreadPoolExecutor(2) as threads, kept.writing() as file:
        written = 0
        for both in InStep(directions, threads):
            forward, reverse = (in_order(parse_links(rows.columns["links"]).links) for rows in both)
            file.write(pharaoh(symmetrized(forward, reverse, heuristic)))
            written += forward.size
        file.write(b"\n" * (source.size - written))


def _write_numbers(side: Spool, path: Path) -> None:
    """Write the numbers of sentences and words, then each sentence as its length and its words."""
    folded: dict[str, int] = {}  # the aligner does better when it ignores case
    numbers = [str(folded.setdefault(word.lower(), len(folded))) for word in side.vocabulary.ids]
    with open(path, "w", encoding="ascii") as file:
        file.write(f"{side.size} {len(folded)}\n")
        for start in range(0, side.size, MAX_ROWS):
            rows = side.between(start, start + MAX_ROWS)
            for row in map(rows.row, range(rows.size)):
                file.write(" ".join([str(len(row)), *(numbers[i] for i in row.tolist())]) + "\n")


def _link_rows(place: Location) -> Iterator[Rows]:
    settings = CorpusSettings()
    file = InputFile("links", place, settings.max_expansion)
    return line_rows(file.name, line_blocks(file.name, file.chunks(), settings), "links")


def _with_links(source: Spool, target: Spool, kept: Location, report: Report) -> Iterator[Sifted]:
    damaged = DamagedError(str(kept), "these links do not fit the text", "Delete it to align anew.")
    source_words, target_words = list(source.vocabulary.ids), list(target.vocabulary.ids)
    done = 0
    for rows in _link_rows(kept):
        links, malformed = parse_links(rows.columns["links"])
        f, e = (side.between(done, done + rows.size) for side in (source, target))
        done += rows.size
        if done > source.size or (malformed >= 0).any():
            raise damaged
        if (outside(links, f.lengths, e.lengths) >= 0).any():
            raise damaged
        keep = links.lengths > 0
        report.skip(NO_LINKS, int(((f.lengths > 0) & ~keep).sum()))
        sides = Tokens(f, source_words), Tokens(e, target_words)
        yield Sifted(*sides, in_order(links), np.ones(rows.size), keep)
    if done < source.size:
        raise damaged
