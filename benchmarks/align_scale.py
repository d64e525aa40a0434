"""See how the aligner's time, memory, disk and files grow with the pairs and with the shards.

    python benchmarks/align_scale.py CORPUS [--pairs 1000000 10000000] [--shards 64 256 1024 4096]

The text is copies of CORPUS, a folder such as `europarl-fr-en`. In each copy some rare words get a
new name, so that the vocabulary grows with the square root of the text, as it does in real text.
The shards are tried on the fewest pairs. Files are those that scratch has held, as seen twice a
second: in object storage each would be a request to write it, and one or more to read it.
"""

import math
import os
import random
import string
import tempfile
import threading
from collections import Counter
from pathlib import Path

from measure import HIEROX, corpus_files, disk_use, first_lines, measure, parser_for

Sentence = list[str]


def write_copies(sentences: list[Sentence], file: Path, lines: int) -> int:
    """Write so many lines, and return the number of distinct words in them."""
    counts = Counter(word for sentence in sentences for word in sentence)
    rare = [word for word, count in counts.items() if count == 1]
    plain, rng, words = [" ".join(it) + "\n" for it in sentences], random.Random(0), len(counts)
    line_of = {word: line for line, sentence in enumerate(sentences) for word in sentence}
    with file.open("w") as stream:
        for copy in range(math.ceil(lines / len(sentences))):
            new = round(len(counts) * (math.sqrt(copy + 1) - math.sqrt(copy))) if copy else 0
            text = plain.copy()
            for word in rng.sample(rare, min(new, len(rare))):
                name = "".join(rng.choices(string.ascii_lowercase, k=7))
                tokens = (name if it == word else it for it in text[line_of[word]].split())
                text[line_of[word]] = " ".join(tokens) + "\n"
            stream.writelines(text[: lines - copy * len(sentences)])
            words += min(new, len(rare))
    return words


def aligned(folder: Path, *flags: object) -> str:
    """Align the text in `folder`, and return the figures as cells of a table."""
    scratch, done, peaks, files = folder / "scratch", threading.Event(), [0], set[str]()

    def watch() -> None:
        while not done.wait(0.5):
            peaks.append(disk_use(scratch))
            for parent, _, names in os.walk(scratch):
                if "shuffle" not in parent:
                    files.update(f"{parent}/{name}" for name in names if name[0] != ".")

    threading.Thread(target=watch, daemon=True).start()
    paths = [f"--{name}={folder / name}" for name in ("source", "target", "output", "scratch")]
    run = measure(*HIEROX, "align", *paths, "--overwrite", *flags)
    done.set()
    memory = f"{run.memory:.1f} | {run.driver_memory:.1f}"
    return f"{run.seconds:.0f} | {memory} | {max(peaks) / 1e9:.1f} | {len(files):,}"


def main() -> None:
    """Print a row for each run."""
    parser = parser_for(__doc__)
    parser.add_argument("corpus", type=Path)
    parser.add_argument("--pairs", type=int, nargs="+", default=[1_000_000, 10_000_000])
    parser.add_argument("--shards", type=int, nargs="*", default=[64, 256, 1024, 4096])
    parser.add_argument("--longest", type=int, default=1000, help="leave out longer sentences")
    arguments = parser.parse_args()
    print("| pairs | source words | shards | seconds | GB | the driver's | GB of disk | files |")
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        files = first_lines(corpus_files(arguments.corpus), 10**9, folder)
        sides = (map(str.split, files[it].read_text().splitlines()) for it in ("source", "target"))
        pairs = [it for it in zip(*sides, strict=True) if max(map(len, it)) <= arguments.longest]
        for size in sorted(arguments.pairs):
            words = write_copies([source for source, _ in pairs], files["source"], size)
            write_copies([target for _, target in pairs], files["target"], size)
            for shards in [None, *(arguments.shards if size == min(arguments.pairs) else [])]:
                flags = [f"--shards={shards}"] if shards else []
                figures = aligned(folder, *flags)
                print(f"| {size:,} | {words:,} | {shards or 'default'} | {figures} |", flush=True)


if __name__ == "__main__":
    main()
