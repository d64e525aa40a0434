"""Train `vb` over Spark Connect, and through the shuffle of RDDs, each with a JVM of its own.

python -m benchmarks.connect CORPUS
"""

import sys
import tempfile
from pathlib import Path

from benchmarks.measure import corpus_files, first_lines, on_disk, parser_for, stage_table
from tests.support import manifest_of

WAYS = {"RDDs": ["--shuffle", "spark"], "Connect": ["--remote", "local[*]"]}


def main() -> None:
    """Print each stage's time, and the ratio."""
    parser = parser_for(__doc__)
    parser.add_argument("corpus", type=Path)
    files, runs, tables = corpus_files(parser.parse_args().corpus), {}, []
    for name, flags in WAYS.items():
        with tempfile.TemporaryDirectory() as first, tempfile.TemporaryDirectory() as folder:
            on_disk(first_lines(files, 200, Path(first)), Path(first), *flags)  # This compiles.
            runs[name] = on_disk(files, Path(folder), *flags)
            tables.append(manifest_of(Path(folder) / "model")["tables"])
    if tables[0] != tables[1]:
        sys.exit("the two models differ")
    ratio = runs["Connect"].seconds / runs["RDDs"].seconds
    print(f"{stage_table(runs)}\n\nConnect takes {ratio:.2f} times as long.")


if __name__ == "__main__":
    main()
