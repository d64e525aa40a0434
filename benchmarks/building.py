"""Build a translator for each raw corpus with nothing set by hand, and see what it does with "no".

    python -m benchmarks.building CORPORA WORK [NAME ...]

A sentence is deaf to "no" if it is translated the same once that word is taken out.
"""

import re
import time
from pathlib import Path

import hierox_spark
from benchmarks.measure import parser_for

TASKS = {
    "freem-fr": ("freem-fr", "old", "new"),
    "swedish-words": ("swedish-words", "old", "new"),
    "es-gn": ("es-gn", "es", "gn"),
    "es-hch": ("es-hch", "es", "hch"),
    "chr-en": ("chr-en", "chr", "en"),
    "en-chr": ("chr-en", "en", "chr"),
}
NO = re.compile(r"\b[Nn]o\s+")


def files_of(corpora: Path, work: Path, name: str, part: str) -> list[Path]:
    """Return a part's source and target. The list of Swedish words is split into two files."""
    folder, *sides = TASKS[name]
    if not (table := corpora / folder / f"{part}.tsv").exists():
        return [corpora / folder / f"{part}.{side}" for side in sides]
    rows = [line.split("\t") for line in table.read_text().splitlines() if line.strip()]
    files = [work / f"{name}.{part}.{side}" for side in sides]
    for file, words in zip(files, zip(*rows, strict=True), strict=True):
        file.write_text("".join(f"{word}\n" for word in words))
    return files


def deaf_share(folder: Path, file: Path) -> str:
    """Return the share of the sentences with "no" that come out the same without it."""
    lines = list(filter(NO.search, file.read_text().splitlines()))
    translator = hierox_spark.open_translator(folder)
    both = translator.translate(lines), translator.translate(NO.sub("", it) for it in lines)
    return f"{sum(a.lower() == b.lower() for a, b in zip(*both, strict=True)) / len(lines):.0%}"


def main() -> None:
    """Print a row for each corpus."""
    parser = parser_for(__doc__)
    parser.add_argument("corpora", type=Path)
    parser.add_argument("work", type=Path)
    parser.add_argument("names", nargs="*", default=list(TASKS))
    arguments = parser.parse_args()
    print("| corpus | units | BLEU | chrF | accuracy | length | deaf | seconds |")
    for name in arguments.names:
        (source, target), dev, test = (
            files_of(arguments.corpora, arguments.work, name, it) for it in ("train", "dev", "test")
        )
        start, output = time.perf_counter(), arguments.work / name
        report = hierox_spark.build(source=source, target=target, dev=dev, test=test, output=output)
        seconds = time.perf_counter() - start
        deaf = deaf_share(output, test[0]) if name.startswith("es-") else ""
        scores = (f"{report[it]:.2f}" for it in ("bleu", "chrf", "accuracy", "length"))
        print("", name, report["units"], *scores, deaf, f"{seconds:.0f}", "", sep=" | ")


if __name__ == "__main__":
    main()
