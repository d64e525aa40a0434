"""However a file was saved, it reads as the clean one does."""

import bz2
import gzip
import lzma
import os
import random
import subprocess
import sys
import threading

import fsspec
import pyarrow as pa
import pytest
import xxhash

from hierox_spark.corpus.reader import CorpusReader
from hierox_spark.corpus.sentences import read_lines
from hierox_spark.corpus.words import split_line
from hierox_spark.errors import InputError
from hierox_spark.settings.corpus import CorpusSettings
from tests.corpus.support import (
    CLEAN,
    FILES,
    SOURCE,
    cells,
    pairs_of,
    random_pairs,
    read,
    reader_of,
    refusal,
    texts,
    write,
)

EDITS = {
    "as it is": lambda text: text,
    "mark": lambda text: "\ufeff" + text,
    "marks of joined files": lambda text: "\ufeff" + text.replace("\n", "\n\ufeff"),
    "crlf": lambda text: text.replace("\n", "\r\n"),
    "crlf twice": lambda text: text.replace("\n", "\r\r\n"),
    "cr": lambda text: text.replace("\n", "\r"),
    "no last newline": lambda text: text[:-1],
    "blank lines": lambda text: text + "\n \n\t\n",
    "spaces": lambda text: " " + text.replace(" ", " \t ").replace("\n", "  \n"),
}
ENCODINGS = ["utf-8", "utf-16"]
COMPRESSORS = {
    "gzip": gzip.compress,
    "bzip2": bz2.compress,
    "xz": lambda content: lzma.compress(content, preset=0),
    "zstd": lambda content: pa.compress(content, "zstd", asbytes=True),
}


@pytest.mark.parametrize("role", FILES)
@pytest.mark.parametrize("edit", EDITS)
def test_one_file_saved_its_own_way(tmp_path, role, edit):
    for encoding in ENCODINGS:
        reader = reader_of(tmp_path, FILES | {role: EDITS[edit](FILES[role]).encode(encoding)})
        assert pairs_of(reader) == CLEAN
        assert (reader.report.pairs_read, reader.report.skipped) == (3, {})


@pytest.mark.parametrize("seed", range(25))
def test_random_files_saved_in_random_ways(tmp_path, small_chunks, seed):
    rng, pairs = random.Random(seed), random_pairs(seed)
    files = {}
    for role, text in texts(pairs).items():
        content = rng.choice([*EDITS.values()])(text).encode(rng.choice(["utf-8", "utf-16"]))
        files[role] = rng.choice([bytes, *COMPRESSORS.values()])(content)
    assert read(tmp_path, files) == pairs


@pytest.mark.parametrize("name", COMPRESSORS)
def test_compressed_members_are_all_read_and_a_cut_is_noticed(tmp_path, name):
    content = b"".join(COMPRESSORS[name](line.encode()) for line in SOURCE.splitlines(True))
    assert read(tmp_path, FILES | {"source": content}) == CLEAN
    assert "source: the compressed data" in refusal(tmp_path, FILES | {"source": content[:-5]})


@pytest.mark.parametrize(
    ("encoding", "word"),
    [
        ("latin-1", "tür\x85"),
        ("shift_jis", "表ソ"),
        ("iso2022_jp", "猫"),
        ("cp437", "tür"),
        ("utf-16-le", "tür"),
        ("utf_16_be", "tür"),
        ("utf-32-le", "tür"),
    ],
)
def test_encoding_applies_to_files_without_a_mark(tmp_path, encoding, word):
    files = {"source": f"{word}\n".encode(encoding), "target": f"\ufeff{word}"}
    files["links"] = "0-0".encode("utf-16")
    assert read(tmp_path, files, encoding=encoding) == [([word], [word], [(0, 0)])]


@pytest.mark.parametrize(
    ("saved", "given", "cause"),
    [
        ("utf-16-le", None, "UTF-16 or UTF-32 with no byte-order mark"),
        ("utf-16-be", "latin-1", "UTF-16 or UTF-32 with no byte-order mark"),
        ("utf-16-be", "utf-16", "UTF-16 or UTF-32 with no byte-order mark"),
        ("utf-32-be", None, "UTF-16 or UTF-32 with no byte-order mark"),
        ("utf-32", None, "in UTF-32"),
        ("utf-8", "latin-1", "UTF-8, and would be garbled"),
        ("utf-8", "utf-16-le", "UTF-8, and would be garbled"),
    ],
)
def test_another_encoding_is_named(tmp_path, saved, given, cause):
    files = {"bitext": "die tür\tthe door\n".encode(saved) * 3}
    assert f"it is {cause}" in refusal(tmp_path, files, encoding=given, skip_bad_lines=True)


def test_utf8_that_shows_late_is_not_garbled(tmp_path, small_chunks):
    files = {"bitext": "ein hund\ta dog\n" * 9 + "tür\tdoor\n"}
    assert "it is UTF-8" in refusal(tmp_path, files, encoding="latin-1")


def test_bad_bytes_are_never_replaced(tmp_path):
    files = FILES | {"source": SOURCE.encode().replace(b"hund", b"h\xfcnd")}
    message = refusal(tmp_path, files)
    assert "source:2: byte 0xFC" in message and "--encoding" in message
    assert read(tmp_path, files, skip_bad_lines=True) == CLEAN[::2]
    files = FILES | {"source": SOURCE.encode("cp1252").replace(b"hund", b"h\x81nd")}
    assert "source:2: byte 0x81" in refusal(tmp_path, files, encoding="cp1252")


@pytest.mark.parametrize("encoding", ["klingon", "hex", "idna"])
def test_unknown_encoding(tmp_path, encoding):
    assert "not known" in refusal(tmp_path, FILES, encoding=encoding)


def test_folders_globs_and_literal_parts(tmp_path):
    pairs = random_pairs(0, 12)
    parts = [{} for _ in pairs]
    for number, row in enumerate(cells(pairs)):
        for role, line in zip(FILES, row, strict=True):
            (tmp_path / role).mkdir(exist_ok=True)
            (tmp_path / role / "_SUCCESS").write_text("marker")
            path = tmp_path / role / f"part-{number}"
            path.write_bytes(line.encode() + b"\n" * (number % 3) * (role == "source"))
            parts[number][role] = str(path)
    paths = {"source": f"{tmp_path}/source", "target": f"{tmp_path}/target/part-*"}
    assert pairs_of(CorpusReader(CorpusSettings(**paths, links=f"{tmp_path}/links"))) == pairs
    assert pairs_of(CorpusReader(CorpusSettings(), parts=parts[3:5])) == pairs[3:5]
    whole = write(tmp_path / "source", {"_all": texts(pairs)["source"]})["_all"]
    mixed = CorpusSettings(**paths | {"source": whole}, links=f"{tmp_path}/links")
    assert pairs_of(CorpusReader(mixed)) == pairs


def test_a_literal_path_wins_over_a_pattern(tmp_path):
    for name, files in {"träin [1]": FILES, "träin 1": texts(random_pairs(0))}.items():
        (tmp_path / name).mkdir()
        write(tmp_path / name, files)
    assert read(tmp_path / "träin [1]", FILES) == CLEAN


def test_urls(tmp_path):
    folder = f"memory://{tmp_path.name}"
    for role, text in FILES.items():
        fsspec.filesystem("memory").pipe_file(f"{folder}/{role}/0.gz", gzip.compress(text.encode()))
    settings = CorpusSettings(
        source=f"{folder}/source", target=f"{folder}/target/*.gz", links=f"{folder}/links/0.gz"
    )
    assert pairs_of(CorpusReader(settings)) == CLEAN


def test_pipes_are_read_once_and_fingerprinted(tmp_path):
    content = gzip.compress(SOURCE.encode())
    os.mkfifo(pipe := tmp_path / "pipe")
    threading.Thread(target=pipe.write_bytes, args=[content], daemon=True).start()
    reader = reader_of(tmp_path, {role: FILES[role] for role in ("target", "links")}, source=pipe)
    assert pairs_of(reader) == CLEAN
    digest = xxhash.xxh3_128_hexdigest(content)
    expected = {"role": "source", "path": str(pipe), "bytes": len(content), "digest": digest}
    assert reader.report.inputs[0] == expected


def test_read_lines_keeps_every_line(tmp_path):
    path = tmp_path / "text"
    path.write_bytes(gzip.compress("a\tb\u00a0c\r\n\r\nd\re\n\n".encode("utf-16")))
    lines = read_lines(path, "source", last_blanks=True)
    assert list(map(split_line, lines)) == [["a", "b\u00a0c"], [], ["d", "e"], []]
    path.write_bytes(b"a\n\xfc\n")
    with pytest.raises(InputError, match="text:2: byte 0xFC"):
        list(read_lines(path, "source"))


def test_standard_input_yields_each_line_as_it_arrives():
    code = (
        "from hierox_spark.corpus.sentences import read_lines\n"
        "for line in read_lines('-', 'source', last_blanks=True):\n"
        "    print(len(line.split()), flush=True)"
    )
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "bufsize": 0}
    with subprocess.Popen([sys.executable, "-c", code], **pipes) as child:
        for line, count in [(b"a\n", b"1\n"), (b"\n", b"0\n"), (b"b c\r\n", b"2\n")]:
            child.stdin.write(line)
            assert child.stdout.readline() == count
