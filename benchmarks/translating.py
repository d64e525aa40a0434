"""Translate beside an earlier release: the time to a first translation, and what tuning reaches.

    python benchmarks/translating.py start CORPUS --release CHECKOUT --work W
    python benchmarks/translating.py tuning CORPUS --release CHECKOUT --work W

CORPUS is a folder such as `europarl-fr-en`, with `train.*`, `dev.*` and `test.*`. The release
trains a heuristic grammar and a 4-gram model, which are kept in W. `start` times one sentence
through those, and through what `build` makes of the same text. `tuning` has both evaluate them.
"""

import json
import statistics
from itertools import pairwise
from pathlib import Path

from measure import HIEROX, corpus_files, evaluation_flags, held_out, parser_for, piped

HERE = Path(__file__).resolve().parent.parent
TIMINGS = 3


def released_system(corpus: Path, release: Path, work: Path) -> tuple[Path, Path]:
    """Return the release's grammar and language model, made if need be."""
    model, lm, files = work / "model", work / "lm.arpa", corpus_files(corpus)
    if not (model / "manifest.json").exists():
        inputs = [f"--{role}={file}" for role, file in files.items()]
        piped(*HIEROX, "train", *inputs, "--method=heuristic", "--output", model, cwd=release)
    if not lm.exists():
        piped(*HIEROX, "lm", "--text", files["target"], "--order=4", "--output", lm, cwd=release)
    return model, lm


def start(corpus: Path, release: Path, work: Path) -> None:
    """Print the median CPU time from the command to the translation of one sentence."""
    (model, lm), built = released_system(corpus, release, work), work / "built"
    dev, test = held_out(corpus, "dev"), held_out(corpus, "test")
    if not (built / "manifest.json").exists():
        inputs = [f"--{role}={it}" for role, it in corpus_files(corpus).items() if role != "links"]
        inputs += map(str, ("--dev", *dev, "--test", *test))
        print(piped(*HIEROX, "build", *inputs, "--output", built, cwd=HERE).output)
    line = test[0].read_text(encoding="utf-8").partition("\n")[0]

    def seconds(checkout: Path, *system: object) -> float:
        command = *HIEROX, "translate", *system
        _, *runs = (piped(*command, text=line, cwd=checkout) for _ in range(1 + TIMINGS))
        return statistics.median(run.cpu_seconds for run in runs)  # the first may have compiled

    old, new = seconds(release, model, "--lm", lm), seconds(HERE, built)
    print(f"the release {old:.1f} CPU s, built {new:.2f} CPU s: {old / new:.1f} times as fast")


def tuning(corpus: Path, release: Path, work: Path, runs: int, flags: list[str]) -> None:
    """Print each version's BLEU, and the worst fall from one round to the next."""
    model, lm = released_system(corpus, release, work)
    command = [*HIEROX, "evaluate", model, *evaluation_flags(corpus, lm), f"--runs={runs}", *flags]
    print("| version | dev BLEU | test BLEU | its deviation | worst fall | CPU s |")
    print("|---|--:|--:|--:|--:|--:|")
    for name, checkout in (("the release", release), ("this one", HERE)):
        output, seconds = piped(*command, "--save-weights", work / "weights.json", cwd=checkout)
        report = json.loads(output)
        falls = [a - b for run in report["runs"] for a, b in pairwise(run.get("rounds", ()))]
        figures = report["dev_bleu"], report["bleu"], report["bleu_sd"], max(falls, default=None)
        cells = " | ".join("" if figure is None else f"{figure:.2f}" for figure in figures)
        print(f"| {name} | {cells} | {seconds:.0f} |")


def main() -> None:
    """Run one of the two comparisons. Flags that it does not know go to `evaluate`."""
    parser = parser_for(__doc__)
    parser.add_argument("what", choices=("start", "tuning"))
    parser.add_argument("corpus", type=Path)
    parser.add_argument("--release", type=Path, required=True, metavar="CHECKOUT")
    parser.add_argument("--work", type=Path, required=True, metavar="FOLDER")
    parser.add_argument("--runs", type=int, default=3, help="seeds to tune from")
    arguments, flags = parser.parse_known_args()
    corpus, work = arguments.corpus.resolve(), arguments.work.resolve() / arguments.corpus.name
    work.mkdir(parents=True, exist_ok=True)
    if arguments.what == "start":
        start(corpus, arguments.release, work)
    else:
        tuning(corpus, arguments.release, work, arguments.runs, flags)


if __name__ == "__main__":
    main()
