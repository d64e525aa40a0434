"""Time each method's training, with its default settings, as a ratio to `vb`.

    python benchmarks/methods.py CORPORA --work FOLDER

The models stay in the work folder, where curve.py finds them.
"""

import argparse
from pathlib import Path

from measure import corpus_files, train

from hierox_spark.methods import METHODS


def main() -> None:
    """Print a row for each corpus and method."""
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawTextHelpFormatter
    )
    parser.add_argument("corpora", type=Path)
    parser.add_argument("--work", type=Path, required=True, metavar="FOLDER")
    parser.add_argument("--pairs", nargs="+", default=["ja-en", "de-en"], help="corpora to use")
    parser.add_argument("--methods", nargs="+", default=METHODS)
    arguments = parser.parse_args()
    print("| corpus | method | rules | seconds | times `vb` | GB |\n|---|---|--:|--:|--:|--:|")
    for pair in arguments.pairs:
        files, runs = corpus_files(arguments.corpora / pair), {}
        for method in dict.fromkeys(["vb", *arguments.methods]):
            model = arguments.work / pair / "models" / method
            runs[method] = run = train(files, model, "--method", method, "--overwrite")
            ratio = run.seconds / runs["vb"].seconds
            figures = f"{run.count('rules'):,} | {run.seconds:.0f} | {ratio:.1f} | {run.memory:.1f}"
            print(f"| {pair} | `{method}` | {figures} |", flush=True)


if __name__ == "__main__":
    main()
