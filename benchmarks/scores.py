"""Spoil a tenth of each corpus's pairs, and see how many of them the lowest tenth of scores holds.

    python -m benchmarks.scores CORPORA [NAME ...] [--pairs N] [--eflomal]

A spoilt pair's target is the next line, the source itself, or three lines in one. eflomal's score
is the worse of its two directions.
"""

import lzma
import random
import tempfile
from pathlib import Path

import numpy as np

import hierox_spark
from benchmarks.measure import parser_for

CORPORA = {
    "ja-en": ("ja", "en"),
    "de-en": ("de", "en"),
    "europarl-fr-en": ("fr", "en"),
    "kyoto-ja-en": ("ja", "en"),
    "es-gn": ("es", "gn"),
}


def lines_of(file: Path) -> list[str]:
    """Read a file, or its compressed form."""
    content = file.read_bytes() if file.exists() else lzma.open(f"{file}.xz").read()  # noqa: SIM115
    return content.decode().split("\n")[:-1]


def spoilt(sources: list[str], targets: list[str], share: float) -> tuple[list[str], list[int]]:
    """Return the targets with a share of them spoilt, and which those are."""
    rows, result = (
        random.Random(2).sample(range(len(sources) - 2), int(share * len(sources))),
        targets[:],
    )
    for number, row in enumerate(rows):
        result[row] = (targets[row + 1], sources[row], " ".join(targets[row : row + 3]))[number % 3]
    return result, rows


def eflomals_scores(source: Path, target: Path) -> np.ndarray:
    """Return scores that are higher for better."""
    import eflomal

    files = [str(source.with_name(name)) for name in ("forward", "reverse")]
    with source.open() as sources, target.open() as targets:
        eflomal.Aligner().align(
            sources, targets, scores_filename_fwd=files[0], scores_filename_rev=files[1]
        )
    return -np.maximum(*map(np.loadtxt, files))


def main() -> None:
    """Print a row for each corpus."""
    parser = parser_for(__doc__)
    parser.add_argument("corpora", type=Path)
    parser.add_argument("names", nargs="*", default=list(CORPORA))
    parser.add_argument("--pairs", type=int)
    parser.add_argument("--eflomal", action="store_true")
    arguments = parser.parse_args()
    for name in arguments.names:
        sides = (arguments.corpora / name / f"train.{side}" for side in CORPORA[name])
        sources, targets = (lines_of(file)[: arguments.pairs] for file in sides)
        targets, rows = spoilt(sources, targets, 0.1)
        with tempfile.TemporaryDirectory() as folder:
            source, target, links, scores = (
                Path(folder, it) for it in ("f", "e", "links", "scores")
            )
            for file, lines in ((source, sources), (target, targets)):
                file.write_text("".join(f"{line}\n" for line in lines))
            hierox_spark.align(source=source, target=target, output=links, scores=scores)
            found = [
                np.loadtxt(scores)[:, 0],
                *([eflomals_scores(source, target)] if arguments.eflomal else []),
            ]
        shares = (np.isin(np.argsort(it, kind="stable")[: len(rows)], rows).mean() for it in found)
        print(name, len(sources), *(f"{it:.1%}" for it in shares), flush=True)


if __name__ == "__main__":
    main()
