"""Reading in tasks finds what reading in one stream does, wherever the splits fall."""

import csv
import gzip
import io
import json
import random
import re
from dataclasses import replace

import pyarrow as pa
import pyarrow.parquet as pq
import pytest

from hierox_spark.corpus import reading, stored_rows
from hierox_spark.corpus.reader import CorpusReader
from hierox_spark.errors import InputError
from hierox_spark.runtime.mapping import on_driver
from hierox_spark.runtime.storage.location import Location
from hierox_spark.settings.corpus import CorpusSettings
from tests.corpus.support import CLEAN, FILES, cells, pairs_of, random_pairs, write

BLANK = "", "", ""
SKIPPED = [BLANK, BLANK, ("", "b", "0-0"), ("a", "b", ""), ("a", "<range>", "0-0")]
FAULTY = [("a", "b", "0-3"), ("a", "b", "0-x")]


def lines(texts):
    return "".join(text + "\n" for text in texts).encode()


def parallel(rows):
    return {role: lines(row[at] for row in rows) for at, role in enumerate(FILES)}


def records(rows):
    return [dict(zip(FILES, row, strict=True)) for row in rows]


def as_csv(rows):
    csv.writer(text := io.StringIO()).writerows([FILES, *rows])
    return {"bitext": text.getvalue()}


def as_parquet(rows):
    pq.write_table(pa.Table.from_pylist(records(rows)), file := io.BytesIO(), row_group_size=7)
    return {"bitext": file.getvalue()}


def with_naacl(rows):
    links = (
        f"{number} " + " ".join(str(int(end) + 1) for end in link.split("-"))
        for number, row in enumerate(rows, 1)
        for link in row[2].replace("x", "3").split()
    )
    return parallel(rows) | {"links": lines(links)}


FORMATS = {
    "parallel": parallel,
    "gzip": lambda rows: {role: gzip.compress(it) for role, it in parallel(rows).items()},
    "bars": lambda rows: {"bitext": lines(map(" ||| ".join, rows))},
    "jsonl": lambda rows: {"bitext": lines(map(json.dumps, records(rows)))},
    "csv": as_csv,
    "parquet": as_parquet,
    "naacl": with_naacl,
}


@pytest.fixture(autouse=True)
def small_splits(monkeypatch):
    monkeypatch.setattr(stored_rows, "SPLIT_BYTES", 300)
    monkeypatch.setattr(reading, "SMALL_BYTES", 0)


def random_settings(folder, layout, seed):
    """Write parts with blank lines and odd rows. Their files may differ in length and in number."""
    rng, paths = random.Random(seed), {}
    for part in range(rng.randint(1, 3)):
        rows = cells(random_pairs(rng.random(), rng.randint(20, 40)))
        for odd in rng.choices(SKIPPED, k=4) + rng.choices(FAULTY, k=rng.choice([0, 0, 2])):
            rows.insert(rng.randint(0, len(rows)), odd)
        for role, content in FORMATS[layout](rows + [BLANK] * rng.randint(0, 3)).items():
            paths[role] = str(folder / role)
            (folder / role).mkdir(exist_ok=True)
            if layout == "parallel" and rng.random() < 0.2:
                content = rng.choice([content + b"\n\n", b"\n" + content, content[:-60]])
            write(folder / role, {f"part-{part}": content})
    if layout == "parallel" and rng.random() < 0.3:
        parts = sorted((folder / "target").iterdir())
        paths |= write(folder, {"whole": b"".join(part.read_bytes() for part in parts)})
        paths["target"] = paths.pop("whole")
    return CorpusSettings(**paths, skip_bad_lines=rng.random() < 0.6)


def in_tasks(folder, mapper):
    def read(reader):
        corpus = reading.read_corpus(reader, Location.of(folder / "scratch"), mapper)
        pairs, (source, target) = corpus.blocks.between(0, corpus.size), corpus.vocabulary.words
        return [
            (
                [source[word] for word in pairs.source.row(row)],
                [target[word] for word in pairs.target.row(row)],
                [tuple(link) for link in pairs.links.row(row).tolist()],
            )
            for row in range(pairs.size)
        ]

    return read


def outcome(settings, read):
    reader = CorpusReader(settings)
    try:
        pairs = read(reader)
    except InputError as error:
        return sorted(re.split(r"[,()] ?", str(error)))  # Reasons to skip come in any order.
    places = [reader.report.place_of(pair) for pair in range(len(pairs))]
    skipped_at = reader.report.skipped_at.get("no links")  # Empty sides come in any order.
    return pairs, places, replace(reader.report, places=None, skipped_at=skipped_at)


@pytest.mark.parametrize("layout", FORMATS)
def test_tasks_find_what_one_stream_does(tmp_path_factory, layout):
    kinds = set()
    for seed in range(30 if layout == "parallel" else 6):
        folder = tmp_path_factory.mktemp(layout)
        settings = random_settings(folder, layout, seed)
        expected = outcome(settings, pairs_of)
        assert outcome(settings, in_tasks(folder, on_driver)) == expected, seed
        kinds.add(type(expected))
    assert tuple in kinds


def test_so_do_tasks_on_spark_with_a_relative_path(spark, tmp_path, monkeypatch):
    from hierox_spark.runtime.spark.classic import ClassicCluster

    monkeypatch.chdir(tmp_path)
    write(tmp_path, parallel([*cells(random_pairs(0, 12)), *SKIPPED, *FAULTY]))
    settings = CorpusSettings(**{role: role for role in FILES}, skip_bad_lines=True)
    found = outcome(settings, in_tasks(tmp_path, ClassicCluster(spark).map))
    assert found == outcome(settings, pairs_of)
    assert found[2].left_out[0].startswith("links:18: ")


@pytest.mark.parametrize("there", [None, "another file\n"])
def test_the_driver_reads_a_file_that_executors_cannot_see(tmp_path, there):
    settings, source = CorpusSettings(**write(tmp_path, FILES)), tmp_path / "source"

    def on_another_machine(name, work, items):
        aside = source.rename(tmp_path / "aside")
        if there:
            source.write_text(there)
        results = on_driver(name, work, items)
        aside.replace(source)
        return results

    assert outcome(settings, in_tasks(tmp_path, on_another_machine))[0] == CLEAN
