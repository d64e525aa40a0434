"""Small corpora, and what a reader makes of them, as plain lists."""

import os
import random
from pathlib import Path

import pytest

from hierox_spark.corpus.reader import CorpusReader
from hierox_spark.errors import InputError
from hierox_spark.settings.corpus import CorpusSettings

SOURCE = "die tür ist grün\nein hund bellt\nwir gehen heim\n"
TARGET = "the door is green\na dog barks\nwe are going home\n"
LINKS = "0-0 1-1 2-2 3-3\n0-0 1-1 2-2\n0-0 1-1 1-2 2-3\n"
FILES = {"source": SOURCE, "target": TARGET, "links": LINKS}

WORDS = [
    "a",
    "tür",
    "猫",
    ",",
    ";",
    '"',
    "it's",
    "<b>",
    "&amp;",
    "[X,1]",
    "|",
    "\\",
    "x\u2028y",
    "7",
]


def parsed(source, target, links):
    """Read clean text in the plainest way."""
    return [
        (f.split(" "), e.split(" "), [tuple(map(int, link.split("-"))) for link in a.split()])
        for f, e, a in zip(
            *(text.split("\n")[:-1] for text in (source, target, links)), strict=True
        )
    ]


CLEAN = parsed(SOURCE, TARGET, LINKS)


def random_pairs(seed, count=25):
    rng = random.Random(seed)
    pairs = []
    for _ in range(count):
        f, e = (rng.choices(WORDS, k=rng.randint(1, 7)) for _ in range(2))
        links = {(rng.randrange(len(f)), rng.randrange(len(e))) for _ in range(rng.randint(1, 8))}
        pairs.append((f, e, sorted(links)))
    return pairs


def cells(pairs):
    return [(" ".join(f), " ".join(e), " ".join(f"{i}-{j}" for i, j in a)) for f, e, a in pairs]


def texts(pairs):
    columns = zip(*cells(pairs), strict=True)
    return {role: "\n".join(lines) + "\n" for role, lines in zip(FILES, columns, strict=True)}


def write(folder, files):
    """Write each content to a file named for its role, and return the paths by role."""
    for role, content in files.items():
        (folder / role).write_bytes(content.encode() if isinstance(content, str) else content)
    return {role: str(folder / role) for role in files}


def reader_of(folder, files, **settings):
    settings = CorpusSettings(**write(folder, files), **settings)
    return CorpusReader(settings)


def pairs_of(reader):
    batches = list(reader.batches())
    source, target = reader.source_words, reader.target_words
    return [
        (
            [source[word] for word in batch.source.row(row)],
            [target[word] for word in batch.target.row(row)],
            [tuple(link) for link in batch.links.row(row).tolist()],
        )
        for batch in batches
        for row in range(batch.size)
    ]


def read(folder, files, **settings):
    return pairs_of(reader_of(folder, files, **settings))


def refusal(folder, files, **settings):
    """Return the error's message, with the folder left out of paths."""
    with pytest.raises(InputError) as caught:
        read(folder, files, **settings)
    assert "\n" not in str(caught.value)
    return str(caught.value).replace(f"{folder}/", "")


def shared(name):
    if not os.environ.get("HIEROX_SHARED"):
        pytest.skip("HIEROX_SHARED does not name the folder of real corpora")
    return Path(os.environ["HIEROX_SHARED"], name)
