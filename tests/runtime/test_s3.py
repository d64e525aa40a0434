"""Everything works at s3:// URLs, also through a bad connection."""

import gzip
import json
import random
from itertools import count

import pytest

import hierox_spark
from hierox_spark.runtime.storage.location import Location
from tests.inspection.report.support import data_in, report
from tests.support import as_flags, files_of, hierox, hierox_here, manifest_of


def assert_same_model(s3, url, model):
    """The manifests differ in the inputs' paths, and in nothing that they say of the tables."""
    prefix = url.removeprefix("s3://") + "/"
    found = {name.removeprefix(prefix): s3.cat_file(name) for name in s3.find(url)}
    manifest, expected = found.pop("manifest.json"), files_of(model)
    del found["timings.json"], expected["manifest.json"]
    assert found == expected
    assert json.loads(manifest)["tables"] == manifest_of(model)["tables"]
    assert b"dummy-" not in manifest


def test_from_corpus_to_export_through_a_bad_connection(
    model, remote_job, s3, bucket, proxy, tmp_path
):
    requests, kinds = count(), ["drop", "cut", 500, 503]
    proxy.fault = lambda line: kinds[n // 23 % 4] if (n := next(requests)) % 23 == 7 else None
    iterations = remote_job.pop("iterations")
    hierox_spark.extract(**remote_job, output=f"{bucket}/phrases")
    hierox_spark.train(
        phrases=f"{bucket}/phrases",
        iterations=iterations,
        exchange="need",
        scratch=f"{bucket}/scratch",
        output=f"{bucket}/mod[e]l",
    )
    hierox_spark.export(f"{bucket}/mod[e]l", format="moses", output=f"{bucket}/out/table.gz")
    assert proxy.faults > 12
    proxy.fault = lambda line: None

    assert_same_model(s3, f"{bucket}/mod[e]l", model)
    assert not s3.find(f"{bucket}/scratch")
    hierox_spark.export(model, format="moses", output=tmp_path / "table")
    assert (
        gzip.decompress(s3.cat_file(f"{bucket}/out/table.gz")) == (tmp_path / "table").read_bytes()
    )


def test_requests_grow_with_the_shards_and_not_with_their_square(spark, remote_job, bucket, proxy):
    requests = {6: [], 24: []}
    for shards, seen in requests.items():
        proxy.fault = seen.append
        settings = {**remote_job, "shards": shards, "iterations": 1, "exchange": "need"}
        hierox_spark.train(**settings, output=f"{bucket}/{shards}")
    assert 6 * 10 < len(requests[6]) < len(requests[24]) <= 4.5 * len(requests[6])


def test_executors_prune_and_export_between_urls(model, s3, bucket, tmp_path):
    s3.pipe({f"{bucket}/model/{name}": content for name, content in files_of(model).items()})
    hierox_spark.export(model, format="cdec", max_rules=300, output=tmp_path / "g")
    hierox_spark.prune(f"{bucket}/model", max_rules=300, master="local[2]", output=f"{bucket}/few")
    hierox_spark.export(f"{bucket}/few", format="cdec", master="local[2]", output=f"{bucket}/e/g")
    assert s3.cat_file(f"{bucket}/e/g") == (tmp_path / "g").read_bytes()
    assert not [name for name in s3.find(bucket) if "parts" in name or "_scratch" in name]


def test_a_report_reads_and_writes_urls(model, s3, bucket, tmp_path):
    s3.pipe({f"{bucket}/model/{name}": content for name, content in files_of(model).items()})
    result = hierox_here("report", f"{bucket}/model", "--output", f"{bucket}/page.html")
    assert result.returncode == 0, result.stderr
    (remote,) = data_in(s3.cat_file(f"{bucket}/page.html"))["models"]
    (local,) = report(tmp_path / "page.html", model)["models"]
    assert remote["whole"] == local["whole"]


@pytest.mark.parametrize("fault", ["drop", "cut", 503])
def test_a_large_stream_survives_faults_and_a_failed_one_leaves_nothing(
    s3, bucket, proxy, fault, monkeypatch
):
    content, file = random.Random(0).randbytes(6 << 20), Location.of(f"{bucket}/large")
    monkeypatch.setattr(file.store()[0].system, "default_block_size", 5 << 20)  # S3's smallest part
    with pytest.raises(KeyboardInterrupt), file.writing() as stream:
        stream.write(content)
        assert s3.list_multipart_uploads(bucket.removeprefix("s3://"))
        raise KeyboardInterrupt
    assert not s3.find(bucket)
    assert not s3.list_multipart_uploads(bucket.removeprefix("s3://"))

    requests = count()
    proxy.fault = lambda line: fault if next(requests) % 2 else None
    with file.writing() as stream:
        stream.write(content[:-99])
        stream.write(content[-99:])
    with file.reading() as stream:
        assert stream.read() == content


def test_a_missing_bucket_and_refused_access_are_one_line(job, bucket, proxy):
    def message(output, **env):
        arguments = "train", *as_flags(job), "--output", output
        result = hierox(*arguments, env=env) if env else hierox_here(*arguments)
        assert result.returncode == 2
        assert "dummy-" not in result.stderr
        (line,) = result.stderr.splitlines()
        return line

    assert "the bucket does not exist" in message("s3://no-such-bucket/model")
    assert "holds credentials" in message("s3://dummy-key-id:dummy-secret/key@bucket/model")
    assert "no credentials" in message(
        f"{bucket}/m", AWS_ACCESS_KEY_ID="", AWS_SECRET_ACCESS_KEY=""
    )
    proxy.fault = lambda line: 403
    assert "access is refused" in message(f"{bucket}/model")


def test_a_read_and_the_deleting_of_a_folder_are_one_request_each(s3, bucket, proxy):
    folder, requests = Location.of(f"{bucket}/fol[d]er"), []
    for name in ("a", "b*", "c/<d> & é"):
        (folder / name).write(b"x")
    Location.of(f"{bucket}/folder/a").write(b"")
    proxy.fault = lambda line: requests.append(line.split()[0])
    assert (folder / "a").read() == b"x"
    assert Location.of(f"{bucket}/folder/a").read() == b""
    folder.remove_all()
    assert requests == ["GET", "GET", "GET", "POST"]
    assert s3.find(bucket) == [f"{bucket.removeprefix('s3://')}/folder/a"]
