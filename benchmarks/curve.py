"""Draw BLEU against rule count, for any methods and prunings.

    python benchmarks/curve.py CORPORA --work FOLDER --methods heuristic vb-forest --prunings 5%

CORPORA holds a folder such as `ja-en` for each corpus, with `train`, `dev` and `test` files that
end in each language's name. hierox aligns the text. A method may carry flags of `hierox train`, as
in `vb,alpha=0.1`, or `links` for the corpus's own `train.links`. A pruning is `whole`, a share of
the baseline's rules such as `10%`, flags of `hierox evaluate` such as `min-count=1`, or several of
these joined by commas. A method may name prunings of its own after colons, as in `vb:whole:10%`.

The baseline is whichever of `--baselines` is best on dev, with one seed. As a method, `baseline`
stands for it, so `baseline:5%` is the count cutoff. A method's line joins its whole grammar and its
shares; other prunings are single points.

Models and finished points stay in the work folder, so a second run does only what is missing.
Delete the folder after a change to hierox itself.
"""

import json
import statistics
import sys
from pathlib import Path
from typing import Any, NamedTuple

import matplotlib
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from measure import HIEROX, corpora_parser, corpus_files, evaluation_flags, measure, train

from hierox_spark.runtime.storage.location import Location

PRUNINGS = ("whole", "5%", "2%")
BASELINES = [f"heuristic{it}:span-limit=10:span-limit=20" for it in ("", ",aligner=eflomal")]
MARKERS = "sD^vP*X<>"


class Point(NamedTuple):
    """Means over tuning seeds. `sd` is BLEU's standard deviation, if there were several."""

    corpus: str
    method: str
    pruning: str
    rules: int
    bleu: float
    sd: float | None
    chrf: float


def grammars(methods: list[str], prunings: list[str]) -> list[tuple[str, str]]:
    """Return each method with each of its prunings."""
    split = (each.split(":") for each in methods)
    return [(method, pruning) for method, *own in split for pruning in own or prunings]


class Experiment:
    """The models and points of one corpus, each made when it is first needed."""

    def __init__(self, corpus: Path, work: Path, baselines: list[str]) -> None:
        self._corpus, self._work = corpus, work / corpus.name
        candidates = grammars(baselines, ["whole"])
        self.baseline = max(candidates, key=lambda it: self._runs(*it, 1)[0]["dev_bleu"])

    def point(self, method: str, pruning: str, runs: int, prefix: str) -> Point:
        """Return the scores of a method under a pruning. The `prefix` of those on dev is `dev_`."""
        grammar = method, pruning
        if method == "baseline":
            grammar = self.baseline[0], f"{self.baseline[1]},{pruning}".removesuffix(",whole")
        found = self._runs(*grammar, runs)
        bleus = [run[f"{prefix}bleu"] for run in found]
        bleu, sd = statistics.fmean(bleus), statistics.stdev(bleus) if runs > 1 else None
        chrf = statistics.fmean(run[f"{prefix}chrf"] for run in found)
        return Point(self._corpus.name, method, pruning, found[0]["rules"], bleu, sd, chrf)

    def _runs(self, method: str, pruning: str, count: int) -> list[dict[str, Any]]:
        """Return the figures of the first so many seeds."""
        saved = self._work / "points" / f"{method} {pruning}.json"
        runs = json.loads(saved.read_text()) if saved.exists() else []
        if len(runs) < count:
            flags = [self._flag(part) for part in pruning.split(",") if part != "whole"]
            flags += [f"--seed={len(runs)}", f"--runs={count - len(runs)}"]
            inputs = self._model(method), *evaluation_flags(self._corpus, self._lm())
            done = measure(*HIEROX, "evaluate", *inputs, *flags)
            print(
                f"{self._corpus.name}: {method}, {pruning}: {done.seconds:.0f} s", file=sys.stderr
            )
            report = json.loads(done.output)
            runs += [{**run, "rules": report["rules"]} for run in report["runs"]]
            Location.of(saved).write(json.dumps(runs).encode())
        return runs[:count]

    def _flag(self, part: str) -> str:
        if not part.endswith("%"):
            return f"--{part}"
        whole = self._runs(*self.baseline, 1)[0]["rules"]
        return f"--max-rules={max(1, round(whole * float(part[:-1]) / 100))}"

    def _model(self, method: str) -> Path:
        model, parts = self._work / "models" / method, f"method={method}".split(",")
        if not (model / "manifest.json").exists():
            files = corpus_files(self._corpus)
            files = {role: it for role, it in files.items() if role != "links" or role in parts}
            train(files, model, *(f"--{part}" for part in parts if part != "links"))
        return model

    def _lm(self) -> Path:
        lm, text = self._work / "lm.mapped", corpus_files(self._corpus)["target"]
        if not lm.exists():
            measure(*HIEROX, "lm", "--text", text, "--order=4", "--format=mapped", "--output", lm)
        return lm


def table(points: list[Point], score: str) -> str:
    """Return the points as Markdown."""
    rows = [f"| corpus | method | pruning | rules | {score} | chrF |", "|---|---|---|--:|--:|--:|"]
    for corpus, method, pruning, rules, bleu, sd, chrf in points:
        spread = "" if sd is None else f" ± {sd:.2f}"
        scores = f"{bleu:.2f}{spread} | {chrf:.2f}"
        rows.append(f"| {corpus} | `{method}` | {pruning} | {rules:,} | {scores} |")
    return "\n".join(rows)


def draw(points: list[Point], score: str, path: Path) -> None:
    """Write a panel for each corpus. The same points give the same bytes."""
    corpora = list(dict.fromkeys(point.corpus for point in points))
    columns, rows = min(len(corpora), 2), (len(corpora) + 1) // 2
    figure = Figure(figsize=(5 * columns, 3.3 * rows), layout="constrained")
    for place, corpus in enumerate(corpora, 1):
        axes = figure.add_subplot(rows, columns, place)
        axes.set(title=corpus, xlabel="rules", ylabel=score, xscale="log")
        draw_panel(axes, [point for point in points if point.corpus == corpus])
    with matplotlib.rc_context({"svg.hashsalt": "hierox", "svg.fonttype": "none"}):
        figure.savefig(path, format="svg", metadata={"Date": None, "Creator": None})


def draw_panel(axes: Axes, points: list[Point]) -> None:
    """Give each method a colour, and each pruning that is not a share a marker."""
    for colour, method in enumerate(dict.fromkeys(point.method for point in points)):
        series: dict[str, list[Point]] = {method: []}
        for point in sorted(points, key=lambda point: point.rules):
            if point.method == method:
                parts = [it for it in point.pruning.split(",") if it != "whole" and it[-1] != "%"]
                series.setdefault(", ".join([method, *parts]), []).append(point)
        for index, label in enumerate(sorted(series)):
            if line := series[label]:
                axes.errorbar(
                    [point.rules for point in line],
                    [point.bleu for point in line],
                    [point.sd or 0 for point in line],
                    color=f"C{colour}",
                    marker=MARKERS[index % len(MARKERS)] if index else "o",
                    linestyle=":" if index else "-",
                    label=label,
                )
    axes.grid(alpha=0.3)
    axes.legend(fontsize="small")


def main() -> None:
    """Print the table, and draw the curves."""
    parser = corpora_parser(__doc__)
    parser.add_argument("--methods", nargs="+", default=["baseline", "vb-forest"])
    parser.add_argument("--prunings", nargs="+", default=PRUNINGS)
    parser.add_argument("--baselines", nargs="+", default=BASELINES)
    parser.add_argument("--runs", type=int, default=1, help="tuning seeds for each point")
    parser.add_argument("--dev-only", action="store_true", help="show dev BLEU, and not test's")
    parser.add_argument("--svg", type=Path, help="the picture; by default, in the work folder")
    arguments = parser.parse_args()

    prefix, score = ("dev_", "dev BLEU") if arguments.dev_only else ("", "test BLEU")
    points = []
    for pair in arguments.pairs:
        experiment = Experiment(arguments.corpora / pair, arguments.work, arguments.baselines)
        print(f"The baseline of {pair} is {', '.join(experiment.baseline)}.\n")
        for grammar in grammars(arguments.methods, arguments.prunings):
            points.append(experiment.point(*grammar, arguments.runs, prefix))
    print(table(points, score))
    draw(points, score, arguments.svg or arguments.work / "curve.svg")


if __name__ == "__main__":
    main()
