"""Measure a method's time and disk beside a release, or by each shuffle and on one core.

    python benchmarks/scale.py CORPUS [--method vb] [--release CHECKOUT] [--runs 3]

CORPUS is a folder such as `de-en`, and CHECKOUT another version of hierox, which is run with this
one's libraries, in place of the other ways. The ways take turns, and the median of each counts.
Disk is the peak of the model, its scratch and Spark's own folders together.
"""

import os
import tempfile
from pathlib import Path
from typing import NamedTuple

from measure import Measurement, corpus_files, first_lines, on_disk, parser_for, stage_table


class Way(NamedTuple):
    """How to train."""

    flags: tuple[str, ...] = ()
    cores: int = 2
    checkout: Path | None = None


def run(files: dict[str, Path], method: str, way: Way) -> Measurement:
    """Train on the first cores of this machine, and leave nothing."""
    cores = os.sched_getaffinity(0)
    os.sched_setaffinity(0, sorted(cores)[: way.cores])
    try:
        with tempfile.TemporaryDirectory() as folder:
            flags = (*way.flags, "--method", method, "--master", f"local[{way.cores}]")
            return on_disk(files, Path(folder), *flags, checkout=way.checkout)
    finally:
        os.sched_setaffinity(0, cores)


def main() -> None:
    """Print the table and the ratios."""
    parser = parser_for(__doc__)
    parser.add_argument("corpus", type=Path)
    parser.add_argument("--release", type=Path, metavar="CHECKOUT")
    parser.add_argument("--method", default="vb")
    parser.add_argument("--runs", type=int, default=3)
    arguments = parser.parse_args()
    files, method = corpus_files(arguments.corpus), arguments.method
    ways = {
        "default": Way(),
        "Spark's shuffle": Way(("--shuffle", "spark")),
        "one core": Way((), 1),
    }
    if arguments.release:
        ways = {"default": Way(), "release": Way(checkout=arguments.release.resolve())}
    with tempfile.TemporaryDirectory() as folder:
        for checkout in {way.checkout for way in ways.values()}:
            run(first_lines(files, 200, Path(folder)), method, Way(checkout=checkout))
    turns = [[run(files, method, way) for way in ways.values()] for _ in range(arguments.runs)]
    medians = {
        name: sorted(runs, key=lambda it: it.seconds)[len(runs) // 2]
        for name, runs in zip(ways, zip(*turns, strict=True), strict=True)
    }
    print(stage_table(medians))
    default = medians["default"]
    for name, result in medians.items():
        ratio, rules = result.seconds / default.seconds, result.count("rules")
        print(f"{name}: {ratio:.2f} times the default's time, {rules:,} rules, ", end="")
        print(f"and a peak of {result.disk / 1e9:.1f} GB of disk")


if __name__ == "__main__":
    main()
