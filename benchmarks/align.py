"""Compare hierox's aligner with eflomal: time, memory and AER. curve.py compares BLEU.

    python benchmarks/align.py CORPORA --work FOLDER --pairs europarl-fr-en kyoto-ja-en

A corpus's `gold` sentences, if it has any, are put after its training text. Settings were chosen on
the odd gold lines, so the even ones are scored by themselves too. Each aligner's links stay in the
work folder, as `CORPUS/hierox.links` and so on.
"""

import lzma
from collections import deque
from itertools import islice
from pathlib import Path

import numpy as np
from measure import HIEROX, corpora_parser, corpus_files, measure

from hierox_spark.alignment.gold import Gold
from hierox_spark.runtime.storage.location import Location


class Corpus:
    """A corpus's `first` training pairs and its gold ones, written to a work folder."""

    def __init__(self, folder: Path, work: Path, first: int | None) -> None:
        self._work = work
        self._languages = dict(zip(("source", "target"), folder.name.split("-")[-2:], strict=True))
        self._gold = folder / "gold.links"
        self._text = {role: work / role for role in self._languages}
        work.mkdir(parents=True, exist_ok=True)
        for role, language in self._languages.items():
            file = corpus_files(folder)[role]
            with (lzma.open if file.suffix == ".xz" else open)(file, "rb") as lines:
                text = b"".join(islice(lines, first))
            last = (folder / f"gold.{language}").read_bytes() if self._gold.exists() else b""
            self._text[role].write_bytes(text + last)

    def align(self, name: str, *flags: object) -> tuple[float, list[str]]:
        """Return the seconds from the command to the links, and the cells that describe the run."""
        files = [f"--{role}={file}" for role, file in self._text.items()]
        links = self._work / f"{name}.links"
        run = measure(*HIEROX, "align", *files, f"--output={links}", "--overwrite", *flags)
        cells = [f"{run.cpu_seconds:.0f}", f"{run.memory:.1f}", f"{run.count('links'):,}"]
        return run.seconds, [*cells, *self._error_rates(links)]

    def _error_rates(self, file: Path) -> list[str]:
        if not self._gold.exists():
            return ["", ""]
        gold, last = Gold.read(Location.of(self._gold)), self._work / "last"
        with open(file, "rb") as lines:
            last.write_bytes(b"".join(deque(lines, gold.size)))
        links, rates = Gold.read(Location.of(last)).sure, []
        for chosen in (np.ones(gold.size, bool), np.arange(1, gold.size + 1) % 2 == 0):
            part = Gold(gold.file, gold.sure.where(chosen), gold.possible.where(chosen))
            rates.append(f"{part.scores(links.where(chosen))['aer']:.1f}")
        return rates


def main() -> None:
    """Print a row for each corpus and aligner."""
    parser = corpora_parser(__doc__)
    parser.add_argument("--thresholds", nargs="+", default=[], help="to try besides the default")
    parser.add_argument("--first", type=int, metavar="N", help="use only so many training pairs")
    parser.add_argument("--alone", action="store_true", help="leave eflomal out")
    arguments = parser.parse_args()
    aligners = ({} if arguments.alone else {"eflomal": ["--aligner=eflomal"]}) | {"hierox": []}
    aligners |= {f"hierox at {it}": [f"--link-threshold={it}"] for it in arguments.thresholds}

    columns = ["seconds", "of eflomal's", "CPU seconds", "GB", "links", "AER", "on even lines"]
    print(f"| corpus | aligner | {' | '.join(columns)} |\n|---|---|{'--:|' * len(columns)}")
    for name in arguments.pairs:
        folder, work = arguments.corpora / name, arguments.work / name
        Corpus(folder, work, 200).align("hierox")  # so that no timed run has to compile
        corpus, seconds = Corpus(folder, work, arguments.first), {}
        for aligner, flags in aligners.items():
            seconds[aligner], cells = corpus.align(aligner, *flags)
            share = "" if arguments.alone else f"{seconds[aligner] / seconds['eflomal']:.2f}"
            row = name, aligner, f"{seconds[aligner]:.0f}", share, *cells
            print(f"| {' | '.join(row)} |", flush=True)


if __name__ == "__main__":
    main()
