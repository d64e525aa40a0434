"""Measure what a warm start saves and changes, when a corpus grows by its last tenth.

    python benchmarks/warm_start.py CORPUS --work FOLDER

The models stay in the work folder, for `hierox evaluate`.
"""

from pathlib import Path

import numpy as np
from measure import corpus_files, parser_for, train

from hierox_spark.model.reader import StoredModel
from hierox_spark.runtime.numeric.arrays import Array


def counts_of(model: StoredModel) -> Array:
    """Return every rule's count. Models of one corpus list the same rules in the same order."""
    return np.concatenate([group.numbers("count") for group in model.row_groups()])


def main() -> None:
    """Print a row for a cold start, and for warm starts with fewer iterations."""
    parser = parser_for(__doc__)
    parser.add_argument("corpus", type=Path)
    parser.add_argument("--work", type=Path, required=True, metavar="FOLDER")
    arguments = parser.parse_args()
    files, work = corpus_files(arguments.corpus), arguments.work
    work.mkdir(parents=True, exist_ok=True)
    for role, file in files.items():
        lines = file.read_bytes().splitlines(keepends=True)
        (work / role).write_bytes(b"".join(lines[: len(lines) * 9 // 10]))
    train({role: work / role for role in files}, work / "earlier", "--overwrite")

    print("| start | iterations | seconds | of them iterating | lower bound | counts moved |")
    print("|---|--:|--:|--:|--:|--:|")
    for start, iterations in (("cold", 10), ("cold", 3), ("warm", 3)):
        flags = ["--warm-start", work / "earlier"] if start == "warm" else []
        run = train(
            files, work / f"{start}-{iterations}", "--iterations", iterations, "--overwrite", *flags
        )
        model = StoredModel.open(work / f"{start}-{iterations}")
        cold = counts_of(StoredModel.open(work / "cold-10"))
        moved = np.abs(counts_of(model) - cold).sum() / (2 * cold.sum())
        print(
            f"| {start} | {iterations} | {run.seconds:.1f} | {run.stages['iterate'].seconds:.1f} "
            f"| {model.manifest['iterations'][-1]['lower_bound']:,.0f} | {moved:.1%} |"
        )


if __name__ == "__main__":
    main()
