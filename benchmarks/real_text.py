"""Translate a raw test set plain, with markup, in other cases, as a column, and over HTTP.

    python -m benchmarks.real_text TRANSLATOR SOURCE REFERENCE [--rows 100000] [--seconds 60]

The translator needs its --languages. Each speed is a share of that of `translate` in this run.
"""

import json
import random
import re
import shutil
import tempfile
import time
import urllib.request
from concurrent.futures import ThreadPoolExecutor
from itertools import cycle, islice
from pathlib import Path
from xml.etree import ElementTree

import psutil
from pyspark.sql import SparkSession
from sacrebleu import corpus_bleu

import hierox_spark
from benchmarks.measure import parser_for
from hierox_spark.runtime.spark.session import spark_context
from tests.building.test_serve import point_to
from tests.servers.processes import free_port, is_listening, started, wait_for
from tests.support import HIEROX

MARKS = re.compile(r"</?[abi]\b[^>]*>|\{name\}|%1\$s")


def marked(line: str, rng: random.Random) -> str:
    """Put in two nested pairs of tags, and a placeholder."""
    words = line.split()
    words.insert(rng.randint(0, len(words) - 1), rng.choice(["{name}", "%1$s"]))
    first, second, third, last = sorted(rng.choices(range(len(words)), k=4))
    for start, stop, tag, attributes in ((second, third, "b", ""), (first, last, "a", ' href="x"')):
        words[start] = f"<{tag}{attributes}>{words[start]}"
        words[stop] += f"</{tag}>"
    return " ".join(words)


def is_whole(source: str, translation: str) -> bool:
    """Return whether each mark comes out once, and `b` is still within `a`."""
    is_nested = ElementTree.fromstring(f"<r>{translation}</r>").find("a/b") is not None
    return is_nested and sorted(MARKS.findall(source)) == sorted(MARKS.findall(translation))


def forms(translator: hierox_spark.Translator, sources: list[str], references: list[str]) -> None:
    """Print BLEU without case for each form of the text."""

    def bleu(texts: list[str], references: list[str] = references) -> str:
        return f"{corpus_bleu(texts, [references], lowercase=True).score:.2f}"

    def in_fives(lines: list[str]) -> list[str]:
        return [" ".join(lines[at : at + 5]) for at in range(0, len(lines), 5)]

    rng, plain = random.Random(0), translator.translate(sources)
    lines = [marked(line, rng) for line in sources]
    found = translator.translate(lines)
    print(f"plain: {bleu(plain)}; with marks: {bleu([MARKS.sub('', it) for it in found])}")
    print(f"marks are whole in {sum(map(is_whole, lines, found))} of {len(lines)}")
    print(f"capitals: {bleu(translator.translate(map(str.upper, sources)))}")
    titles = (" ".join(it[0].upper() + it[1:] for it in line.split()) for line in sources)
    print(f"Title Case: {bleu(translator.translate(titles))}")
    joined = translator.translate(in_fives(sources)), in_fives(plain)
    print(
        "five to a line: {}, and one by one: {}".format(
            *(bleu(it, in_fives(references)) for it in joined)
        )
    )


def as_a_column(folder: Path, lines: list[str], expected: list[str]) -> float:
    """Return the sentences a second, once Spark has started."""
    with spark_context(None, {}) as context:
        frame = SparkSession(context).createDataFrame([(it,) for it in lines], "text string")
        start = time.perf_counter()
        rows = hierox_spark.translate_column(frame, "text", folder).collect()
        seconds = time.perf_counter() - start
    assert [row.translation for row in rows] == expected
    return len(lines) / seconds


def over_http(folder: Path, lines: list[str], seconds: float) -> float:
    """Return the sentences a second of 16 clients. A request that fails raises."""
    languages = json.loads((folder / "manifest.json").read_text())["settings"]["languages"]
    asked, port = dict(zip(("source", "target"), languages.split(","), strict=True)), free_port()
    opener = urllib.request.build_opener(urllib.request.ProxyHandler({}))

    def client(number: int) -> int:
        for done, line in enumerate(cycle(lines[number::16])):
            if time.monotonic() > deadline:
                return done
            body, kind = (
                json.dumps({**asked, "q": line}).encode(),
                {"Content-Type": "application/json"},
            )
            opener.open(
                urllib.request.Request(f"http://127.0.0.1:{port}/translate", body, kind)
            ).read()
        return 0

    with tempfile.TemporaryDirectory() as work, ThreadPoolExecutor(16) as clients:
        for name in "012":
            manifest = shutil.copytree(folder, Path(work, name)) / "manifest.json"
            manifest.write_text(
                json.dumps(json.loads(manifest.read_text()) | {"fingerprint": name})
            )
        point_to(Path(work), "0")
        with started(*HIEROX, "serve", work, "--port", port) as server:
            wait_for(lambda: is_listening(port))
            deadline = time.monotonic() + seconds
            counts = clients.map(client, range(16))
            for name in "122":
                time.sleep(seconds / 3)
                print(f"the server has {psutil.Process(server.pid).memory_info().rss / 1e6:.0f} MB")
                point_to(Path(work), name)
            return sum(counts) / seconds


def main() -> None:
    """Print each figure."""
    parser = parser_for(__doc__)
    for name in ("translator", "source", "reference"):
        parser.add_argument(name, type=Path)
    parser.add_argument("--rows", type=int, default=100_000)
    parser.add_argument("--seconds", type=float, default=60)
    arguments = parser.parse_args()
    sources, references = (
        it.read_text().splitlines() for it in (arguments.source, arguments.reference)
    )
    translator = hierox_spark.open_translator(arguments.translator)
    forms(translator, sources, references)
    lines, start = list(islice(cycle(sources), arguments.rows)), time.perf_counter()
    expected = translator.translate(lines)
    speed = len(lines) / (time.perf_counter() - start)
    print(f"translate: {speed:.0f} sentences a second")
    print(f"a column: {as_a_column(arguments.translator, lines, expected) / speed:.0%}")
    print(f"HTTP: {over_http(arguments.translator, sources, arguments.seconds) / speed:.0%}")


if __name__ == "__main__":
    main()
