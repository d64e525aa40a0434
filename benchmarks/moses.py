"""Time hierox beside Moses' C++ pipeline, on the same corpus and in one run.

    python benchmarks/moses.py MOSES CORPUS

MOSES is the folder of a Moses build, with extract-lex, extract-rules, score and consolidate in it
or in its bin/. CORPUS is a folder such as `de-en`. Both sides use two cores and no gzip, and write
a whole rule table for `loose` spans. hierox runs once with no compiled kernels, and then `--runs`
times, of which the median counts.
"""

import os
import shlex
import shutil
import tempfile
from pathlib import Path

from measure import HIEROX, Measurement, corpus_files, measure, parser_for, stage_table, train

_SORT = "LC_ALL=C sort -S 2G -T ."


def moses_steps(tools: Path, files: dict[str, Path]) -> dict[str, list[str]]:
    """Return the shell commands of each step. Those of one step run at once."""
    run, f, e, links = (shlex.quote(str(path)) for path in (tools, *files.values()))
    half = (len(files["links"].read_bytes().splitlines()) + 1) // 2
    return {
        "word tables": [
            f"{run}/extract-lex {e} {f} {links} lex.f2e lex.e2f",
            " && ".join(
                f"split -d -l {half} {a} {b}" for a, b in ((f, "f"), (e, "e"), (links, "a"))
            ),
        ],
        "extract": [
            f"{run}/extract-rules e0{n} f0{n} a0{n} x{n} --MinHoleSource 1" for n in (0, 1)
        ],
        "sort": [f"{_SORT} x0{end} x1{end} > sorted{end}" for end in ("", ".inv")],
        "score": [
            f"{run}/score sorted lex.f2e half --Hierarchical",
            f"{run}/score sorted.inv lex.e2f other --Hierarchical --Inverse"
            f" && {_SORT} other > half.inv",
        ],
        "consolidate": [f"{run}/consolidate half half.inv table --Hierarchical"],
    }


def run_moses(tools: Path, files: dict[str, Path], folder: Path) -> Measurement:
    """Write Moses' table in `folder`."""
    whole = Measurement()
    for name, commands in moses_steps(tools, files).items():
        script = "".join(f"({command}) >/dev/null & jobs+=($!); " for command in commands)
        step = measure(
            "bash", "-c", script + 'for j in "${jobs[@]}"; do wait "$j" || exit; done', cwd=folder
        )
        _append(whole, name, step)
    return whole


def run_hierox(files: dict[str, Path], folder: Path, *flags: str) -> Measurement:
    """Train, and export a Moses table to `folder`."""
    whole = train(files, folder / "model", *flags)
    arguments = folder / "model", "--format", "moses", "--output", folder / "table"
    _append(whole, "export", measure(*HIEROX, "export", *arguments))
    return whole


def _append(whole: Measurement, name: str, step: Measurement) -> None:
    whole.stages[name] = step
    whole.seconds += step.seconds
    whole.memory = max(whole.memory, step.memory)


def _emptied(folder: Path) -> int:
    """Clear the folder, and return the lines that its table had."""
    with open(folder / "table", "rb") as table:
        lines = sum(block.count(b"\n") for block in iter(lambda: table.read(1 << 24), b""))
    shutil.rmtree(folder)
    folder.mkdir()
    return lines


def main() -> None:
    """Print the tables and the ratios."""
    parser = parser_for(__doc__)
    parser.add_argument("moses", type=Path)
    parser.add_argument("corpus", type=Path)
    parser.add_argument("--runs", type=int, default=3)
    arguments = parser.parse_args()
    tools = arguments.moses.resolve()
    if (tools / "bin").is_dir():
        tools /= "bin"
    files = corpus_files(arguments.corpus)
    with tempfile.TemporaryDirectory() as root:
        (folder := Path(root, "work")).mkdir()
        moses = run_moses(tools, files, folder)
        moses_rules, runs = _emptied(folder), []
        os.environ["HIEROX_CACHE"] = f"{root}/cache"
        same_work = "--method", "heuristic", "--unaligned", "loose", "--master", "local[2]"
        for _ in range(1 + arguments.runs):
            runs.append(run_hierox(files, folder, *same_work))
            rules = _emptied(folder)
    first, *others = runs
    median = sorted(others, key=lambda run: run.seconds)[len(others) // 2]
    print(f"hierox: {rules:,} rules in {median.seconds:.1f} s, or at first {first.seconds:.1f} s")
    print(f"Moses: {moses_rules:,} rules in {moses.seconds:.1f} s")
    print(f"hierox is {moses.seconds / median.seconds:.1f} times as fast")
    print(f"\n{stage_table({'hierox': median})}\n\n{stage_table({'Moses': moses})}")


if __name__ == "__main__":
    main()
