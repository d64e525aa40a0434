"""What Spark, Hive and table formats write by default is read, or is refused by its name."""

import io
import zlib

import pyarrow as pa
import pyarrow.parquet as pq
import pytest

from hierox_spark.corpus.reader import CorpusReader
from hierox_spark.errors import InputError
from hierox_spark.retraining.parts import Parts
from hierox_spark.runtime.storage.location import Location
from hierox_spark.settings.corpus import CorpusSettings
from tests.corpus.support import CLEAN, FILES, cells, pairs_of, read, reader_of, refusal

ROWS = [
    ("Der Hund schläft.", "The dog sleeps."),
    ('Er sagte "Guten Morgen" zu ihr.', 'He said "Good morning" to her.'),
    ("Wir fahren nach Hause.", None),
    ('Sie rief: "Halt, warte"', '"Stop,\nwait", she called'),
    (None, "The train is late."),
    ("Öffne C:\\temp\\", "Open C:\\temp, or \\\\host\\"),
    ("Das ist leer.", ""),
    ("Das Kind liest.", "The child reads."),
]
EXPECTED = [(f.split(), e.split(), []) for f, e in ROWS if f and e]


def parquet(rows):
    pq.write_table(pa.Table.from_pylist(rows), file := io.BytesIO())
    return file.getvalue()


PART = parquet([dict(zip(FILES, row, strict=True)) for row in cells(CLEAN)])


def store(folder, files):
    for name, content in files.items():
        Location.of(folder / name).write(content)


@pytest.mark.parametrize(
    ("layout", "options"),
    [
        ("csv", {"header": True}),
        ("csv", {"sep": "\t", "nullValue": "\\N"}),
        ("json", {"compression": "gzip"}),
    ],
)
def test_what_spark_writes(session, tmp_path, layout, options):
    frame = session.createDataFrame(ROWS, "de string, en string")
    frame.coalesce(1).write.save(str(tmp_path / "t"), layout, **options)
    reader = reader_of(tmp_path, {}, bitext=tmp_path / "t")
    assert pairs_of(reader) == EXPECTED
    assert reader.report.skipped == {"empty side": 3}


def test_backslashes_in_standard_csv_are_text(tmp_path):
    text = 'de,en\n"a, \\\\b\\","c \\"" d"\n"e \\"f\\"",g\n'
    found = [pair[:2] for pair in read(tmp_path, {"bitext": text})]
    assert found == [(["a,", "\\\\b\\"], ["c", '\\"', "d"]), (["e", '"f"'], ["g"])]


def test_only_a_whole_cell_is_hives_null(tmp_path):
    text = "\\N\tThe door.\nein \\N\t\\No dog\n"
    assert read(tmp_path, {"bitext": text}) == [(["ein", "\\N"], ["\\No", "dog"], [])]


@pytest.mark.parametrize(
    ("codec", "content"),
    [
        ("snappy", b'\0\0\2\1\0\0\1\xa7\x81\4\xf0L{"de":"Der Hund'),
        ("lz4", b'\0\0\2\1\0\0\1\x98\xf4<{"de":"Der Hund'),
        ("deflate", zlib.compress(b'{"de":"Der Hund","en":"The dog"}\n')),
    ],
    ids=["snappy", "lz4", "deflate"],
)
def test_hadoops_compression_is_named(tmp_path, codec, content):
    store(tmp_path, {f"part-0.json.{codec}": content})
    assert f"compressed with Hadoop's {codec}" in refusal(tmp_path, {}, bitext=tmp_path)


@pytest.mark.parametrize(
    ("kind", "log", "file"),
    [
        ("Delta", "_delta_log/00000.json", "day=1/part-0.parquet"),
        ("Iceberg", "metadata/v1.metadata.json", "data/day=1/part-0.parquet"),
        ("Hudi", ".hoodie/hoodie.properties", "part-0.parquet"),
    ],
)
def test_a_table_with_a_log_is_refused_however_it_is_named(tmp_path, kind, log, file):
    store(tmp_path / "t", {log: b"{}", file: PART})
    for path in (tmp_path, tmp_path / "t", tmp_path / "t/**/*.parquet"):
        message = refusal(tmp_path, {}, bitext=path)
        assert message.startswith(f"t: it is a table of {kind}") and "DataFrame" in message
    with pytest.raises(InputError, match=kind):
        CorpusReader(CorpusSettings(), parts=[{"bitext": str(tmp_path / "t" / file)}])
    assert read(tmp_path, {}, bitext=tmp_path / "t" / file) == CLEAN


@pytest.mark.parametrize("glob", ["t/*", "t/**/*.parquet", "*/**", "t/_temp*/0/*"])
def test_a_glob_leaves_out_what_its_folder_would(tmp_path, glob):
    files = {"part-0.parquet": PART, "_temporary/0/part-1.parquet": PART, "._SUCCESS.crc": b"crc\0"}
    store(tmp_path / "_hidden/t", files)
    assert read(tmp_path, {}, bitext=tmp_path / "_hidden" / glob) == CLEAN


def test_a_url_as_hadoop_writes_it(tmp_path):
    store(tmp_path, {"part-0.parquet": PART})
    assert read(tmp_path, {}, bitext=f"file:{tmp_path}") == CLEAN
    assert Location.of("hdfs:/corpus") == Location.of("hdfs:///corpus")


def test_a_missing_bucket_is_named(s3, tmp_path):
    for url in ("s3://no-such-bucket/t", "s3://no-such-bucket/t/*.parquet"):
        assert "the bucket does not exist" in refusal(tmp_path, {}, bitext=url)
        with pytest.raises(InputError, match=r"s3://no-such-bucket.*the bucket does not exist"):
            Parts({"bitext": url}, 0).find()


def test_a_phrase_tables_column_may_be_in_its_folders_names(tmp_path):
    store(tmp_path, {"frequency=2.5/part-0.parquet": PART})
    (pairs,) = reader_of(tmp_path, {}, phrases=tmp_path).batches()
    assert pairs.weights.tolist() == [2.5] * 3


def test_verses_that_one_side_joins_are_skipped(tmp_path, small_chunks):
    files = {role: text * 3 for role, text in FILES.items()}
    files["target"] = files["target"].replace("\na dog barks", " a dog barks\n<range>", 1)
    reader = reader_of(tmp_path, files)
    assert pairs_of(reader) == (CLEAN * 3)[2:]
    assert reader.report.skipped == {"verses joined by <range>": 2}


@pytest.mark.parametrize("start", ["\\id MAT\n\\c 1\n", "\ufeff\\id 1CO - Luther\n", ""])
def test_usfm_is_named(tmp_path, start):
    assert "USFM" in refusal(tmp_path, FILES | {"source": start + "\\v 1 die tür\n"})


@pytest.mark.parametrize("verse", ["MAT 1:{}", "1CO 13:{}-9", "1 Könige 2:{}a"])
def test_the_ids_of_verses_are_dropped(tmp_path, verse):
    def numbered(lines):
        return "".join(f"{verse.format(at)}\t{line}\n" for at, line in enumerate(lines))

    assert read(tmp_path, FILES | {"source": numbered(FILES["source"].splitlines())}) == CLEAN
    assert read(tmp_path, {"bitext": numbered(map("\t".join, cells(CLEAN)))}) == CLEAN
