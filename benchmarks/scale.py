"""Measure how `vb` training scales with the corpus and with cores.

    python benchmarks/scale.py CORPUS

It trains on one copy of CORPUS (a folder such as `de-en`) and on `--copies` of it with the words
relabelled in each, and on one core and on two. Last come the costs of a derivation and of a rule.
"""

import os
import shutil
import tempfile
import threading
from contextlib import suppress
from pathlib import Path

from measure import Measurement, corpus_files, parser_for, stage_table, train


def relabelled(files: dict[str, Path], copies: int, folder: Path) -> dict[str, Path]:
    """Write copies of a corpus that share no word."""
    for role, file in files.items():
        lines = [line.split() for line in file.read_bytes().splitlines()]
        with open(folder / role, "wb") as out:
            for copy in range(copies):
                mark = b"" if role == "links" else b"_%d" % copy
                out.writelines(b" ".join(word + mark for word in line) + b"\n" for line in lines)
    return {role: folder / role for role in files}


def disk_use(folder: Path) -> int:
    """Return the bytes below a folder that is being written, with each file counted once."""
    sizes = {}
    for parent, _, names in os.walk(folder):
        for name in names:
            with suppress(FileNotFoundError):
                status = os.stat(os.path.join(parent, name))
                sizes[status.st_ino] = status.st_size
    return sum(sizes.values())


def run(files: dict[str, Path], model: Path, *flags: str) -> tuple[Measurement, int, int]:
    """Train, and return the measurement, the peak bytes on disk and the model's bytes."""
    done, peaks = threading.Event(), [0]

    def watch() -> None:
        while not done.wait(1):
            peaks.append(disk_use(model))

    threading.Thread(target=watch, daemon=True).start()
    result = train(files, model, *flags)
    done.set()
    size = disk_use(model)
    shutil.rmtree(model)
    return result, max(peaks), size


def main() -> None:
    """Print the tables and the ratios."""
    parser = parser_for(__doc__)
    parser.add_argument("corpus", type=Path)
    parser.add_argument("--copies", type=int, default=10)
    arguments = parser.parse_args()
    files, two_cores = corpus_files(arguments.corpus), ("--master", "local[2]")
    with tempfile.TemporaryDirectory() as root:
        model = Path(root, "model")
        run(files, model, "--iterations", "1", "--exchange", "need")  # compiles the kernels
        one = run(files, model, *two_cores)[0]
        one_need = run(files, model, *two_cores, "--exchange", "need")[0]
        large = relabelled(files, arguments.copies, Path(root))
        many, disk, size = run(large, model, *two_cores, "--exchange", "need")
        os.sched_setaffinity(0, {min(os.sched_getaffinity(0))})
        alone = run(files, model, "--master", "local[1]")[0]

    copies = f"{arguments.copies} copies"
    print(stage_table({"1 core": alone, "2 cores": one, "need": one_need, f"{copies}, need": many}))
    print("\nTwo cores against one:")
    for name, stage in {**one.stages, "all": one}.items():
        print(f"  {name}: {alone.stages.get(name, alone).seconds / stage.seconds:.2f}")
    print(
        f"{copies} take {many.seconds / one.seconds:.1f} times as long as one "
        f"({many.seconds / one_need.seconds:.1f} times one on the need basis)."
    )
    print(
        f"The driver's peak on the need basis: {one_need.driver_memory:.2f} GB, "
        f"then {many.driver_memory:.2f} GB."
    )
    derivations, rules = many.count("derivations"), many.count("rules")
    print(f"{copies}: {derivations:,} derivations, {rules:,} rules.")
    iteration = many.stages["iterate"].seconds / len(many.iterations)
    for unit, count in (("derivation", derivations), ("rule", rules)):
        print(
            f"For each {unit}: {2e6 * many.seconds / count:.2f} core-µs in all, "
            f"{2e6 * iteration / count:.3f} for an iteration; "
            f"{disk / count:.0f} bytes of scratch at its peak, {size / count:.0f} of model."
        )


if __name__ == "__main__":
    main()
