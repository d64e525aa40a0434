"""Feed each corpus reader mutated files. Only `InputError`, or sound pairs, may come out.

    python benchmarks/fuzz_readers.py [--seconds 180] [--seed 0] [READER ...]

Kernels run with bounds checks. Inputs that fail are kept in a folder whose name is printed.
"""

import argparse
import bz2
import gzip
import io
import json
import logging
import lzma
import os
import random
import shutil
import sys
import tempfile
import time
import traceback
from collections import Counter
from pathlib import Path
from typing import Any

import pyarrow as pa
import pyarrow.parquet as pq

SPLICES = [
    *(bytes([byte]) for byte in b"\0\t\n\r \"',;-?p0129[]{}()<>&\\\xfc\xff"),
    *(text.encode() for text in ("|||", " ||| ", "\r\n", "\ufeff", "\u3000", "NULL", "9" * 12)),
    *(b"null", b"nan", b"1e999", b"\\ud800", b"({ 0 })", b"<seg>", b"<tu>", b"&e;", b"[" * 2000),
]
VARIATIONS: list[dict[str, Any]] = [
    {},
    {"skip_bad_lines": True},
    {"skip_bad_lines": True, "swap_links": True, "one_based_links": True},
    {"encoding": "shift_jis", "lowercase": True},
    {"encoding": "utf-16", "possible_links": False},
    {"columns": "2,1,3"},
    {"languages": "en,de", "max_line_bytes": 80},
]


def parquet_of(rows: list[dict[str, Any]]) -> bytes:
    file = io.BytesIO()
    pq.write_table(pa.Table.from_pylist(rows), file)
    return file.getvalue()


def seed_files() -> dict[str, dict[str, bytes]]:
    """Return, for each reader, sound files by role."""
    text = {"source": "die tür\nein hund bellt\n", "target": "the door\na dog barks\n"}
    plain = text | {"links": "0-0 1-1\n0-0 1p1 2-2\n"}
    giza = "# Sentence pair (1)\nthe door\nNULL ({ }) die ({ 1 }) tür ({ 2 })\n"
    giza += "# Sentence pair (2)\na dog barks\nNULL ({ 1 }) ein ({ }) hund ({ 2 3 }) bellt ({ })\n"
    sides = '<tuv xml:lang="de"><seg>tür <ph>x</ph></seg></tuv><tuv lang="en"><seg>door</seg></tuv>'
    record = {"translation": {"de": "die tür", "en": "the door"}, "links": [[0, 0], [1, 1]]}
    phrase = {"source": ["die", "tür"], "target": ["door"], "links": [{"source": 1, "target": 0}]}
    entry = {"target": "door", "p_target_given_source": 1.0, "p_source_given_target": 0.5}
    lists = {"translations": {"language": ["de", "en"], "translation": ["die tür", "the door"]}}
    table, arrow = pa.Table.from_pylist([lists] * 3), io.BytesIO()
    with pa.ipc.new_stream(arrow, table.schema) as stream:
        stream.write_table(table)
    segments = '<seg id="1">die &amp; tür</seg>\n<seg id=2><![CDATA[a b]]></seg>\n'
    both = f'<src lang="de">{segments}</src><!-- x --><ref lang="en">{segments}</ref>'
    content = text["source"].encode()
    seeds: dict[str, dict[str, Any]] = {
        "plain": plain | {"reverse_links": "0-1 1-1\n2-2\n"},
        "compressed": {
            "source": gzip.compress(content),
            "target": bz2.compress(content.decode().encode("utf-16")),
            "links": lzma.compress(plain["links"].encode()),
            "reverse_links": pa.compress(b"0-0\n1-1\n", "zstd", asbytes=True),
        },
        "giza": text | {"links": giza},
        "thot": text | {"links": giza.replace("Sentence pair", "")},
        "naacl": text | {"links": "1 1 1 S\n2 3 3 P 0.5\n1 2 2\n"},
        "bars": {"bitext": "die tür ||| the door ||| 0-0 1-1\n" * 3},
        "tsv": {"bitext": "de\ten\tlinks\n" + "die tür\tthe door\t0-0 1-1\n" * 3},
        "csv": {"bitext": "source,target,links\n" + '"ja , ""so""",yes,0-0\n' * 3},
        "jsonl": {"bitext": '{"translation": {"de": "a", "en": ["b"]}, "links": [[0, 0]]}\n' * 3},
        "parquet": {"bitext": parquet_of([record] * 3)},
        "arrow": {"bitext": arrow.getvalue()},
        "json": {"bitext": json.dumps({"data": [record] * 3}, indent=1)},
        "lists": {"bitext": '{"id": 1, "set": ["die tür", "the door"]}\n' * 3},
        "words": {"source": '["die", "tür"]\n["hund"]\n', "target": "1\tthe door\n2\ta dog\n"},
        "codes": {"bitext": "deu\teng\tdie tür\tthe door\ndeu\teng\tein hund\ta dog\n"},
        "sgml": text | {"source": f'<srcset setid="a">\n<doc docid="b">{segments}</doc></srcset>'},
        "wmt": {"bitext": f'<?xml version="1.0"?><dataset><doc id="a">{both}</doc></dataset>'},
        "tmx": {"bitext": f'<?xml version="1.0" encoding="utf-8"?><tmx><tu>{sides}</tu></tmx>'},
        "phrases": {"phrases": parquet_of([phrase | {"frequency": 2.0, "sentence": 7}] * 3)},
        "lexicon": {
            "phrases": "die tür ||| door ||| 1-0\n",
            "lexicon": parquet_of([entry | {"source": word} for word in ("die", "tür", None)]),
        },
        "moses": {
            "phrases": "die tür ||| the door ||| 0.5 1 ||| 0-0 1-1 ||| 4 2 2 ||| |||\n" * 3,
            "lex_f2e": "door tür 0.5\nthe NULL 1\n",
            "lex_e2f": "tür door 0.5\n",
        },
    }
    return {
        name: {
            role: each.encode() if isinstance(each, str) else each for role, each in files.items()
        }
        for name, files in seeds.items()
    }


def mutated(content: bytes, rng: random.Random) -> bytes:
    """Replace a few short stretches with nothing, noise, syntax or another stretch."""
    for _ in range(rng.randint(1, 4)):
        at, other = (rng.randint(0, len(content)) for _ in range(2))
        piece = rng.choice(
            [b"", rng.randbytes(1), rng.choice(SPLICES), content[other : other + 30]]
        )
        content = content[:at] + piece + content[at + rng.choice([0, 1, len(piece), 8, 200]) :]
    return content


def outcome(settings: dict[str, Any]) -> str:
    """Read a corpus, and check what comes out."""
    from hierox_spark.corpus.reader import CorpusReader
    from hierox_spark.errors import InputError
    from hierox_spark.settings.corpus import CorpusSettings

    try:
        reader = CorpusReader(CorpusSettings(**settings))
        batches = list(reader.batches())
    except InputError:
        return "refused"
    for pairs in batches:
        assert (pairs.weights > 0).all()
        for row in range(pairs.size):
            f, e = len(pairs.source.row(row)), len(pairs.target.row(row))
            links = [tuple(link) for link in pairs.links.row(row).tolist()]
            assert f and e and links == sorted(set(links))
            assert all(0 <= i < f and 0 <= j < e for i, j in links)
    for word in reader.source_words + reader.target_words:
        assert word and not set(word) & set(" \t\r\n\0")
    report = reader.report
    assert report.pairs_read == report.pairs_skipped + sum(pairs.size for pairs in batches)
    return "read"


def fuzz(files: dict[str, bytes], seconds: float, rng: random.Random, folder: Path) -> Counter[str]:
    """Return how often each outcome was seen."""
    for role, content in files.items():
        (folder / role).write_bytes(content)
    assert outcome({role: folder / role for role in files}) == "read"  # also compiles the kernels
    outcomes: Counter[str] = Counter()
    deadline = time.monotonic() + seconds
    while time.monotonic() < deadline and outcomes["failed"] < 3:
        victim, settings = rng.choice(list(files)), rng.choice(VARIATIONS)
        for role, content in files.items():
            (folder / role).write_bytes(mutated(content, rng) if role == victim else content)
        try:
            outcomes[outcome(settings | {role: folder / role for role in files})] += 1
        except Exception:
            traceback.print_exc(limit=-3)
            kept = shutil.copytree(folder, tempfile.mkdtemp(prefix="fuzz-"), dirs_exist_ok=True)
            print(f"the input is in {kept}; settings: {settings}", file=sys.stderr)
            outcomes["failed"] += 1
    return outcomes


def main() -> None:
    seeds = seed_files()
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("readers", nargs="*", metavar="READER", help=", ".join(seeds))
    parser.add_argument("--seconds", type=float, default=180, help="for each reader")
    parser.add_argument("--seed", type=int, default=0)
    arguments = parser.parse_args()
    logging.disable()
    failures = 0
    with tempfile.TemporaryDirectory() as scratch:
        os.environ |= {"NUMBA_BOUNDSCHECK": "1", "HIEROX_CACHE": scratch}
        for name in arguments.readers or seeds:
            (folder := Path(scratch, name)).mkdir()
            outcomes = fuzz(seeds[name], arguments.seconds, random.Random(arguments.seed), folder)
            print(name, dict(outcomes), flush=True)
            failures += outcomes["failed"]
    sys.exit(bool(failures))


if __name__ == "__main__":
    main()
