"""No message or name holds the password or the signature of a URL."""

import pytest

from hierox_spark.runtime.storage.location import Location
from tests.servers import stores
from tests.support import hierox_here


@pytest.mark.parametrize(
    ("url", "shown"),
    [
        *((f"ftp://me:top{it}secret@host/a.gz", "ftp://host/a.gz") for it in "/@?#: "),
        ("ftp://me@work:12/secret@host:21/a.gz", "ftp://host:21/a.gz"),
        ("https://secret@host/a.gz?sig=top/secret", "https://host/a.gz"),
        ("https://host/a.gz?by=me@work&sig=secret", "https://host/a.gz"),
        ("https://host:1/a.gz?by=me@work&sig=secret", "https://..."),
        ("zip://a::https://me:top/secret@host/a.gz?sig=secret", "zip://a::https://host/a.gz"),
        ("simplecache::s3://key:top/secret@bucket/a.gz", "simplecache::s3://bucket/a.gz"),
        ("abfs://box@me.dfs.core.windows.net/a?sig=secret", "abfs://box@me.dfs.core.windows.net/a"),
        ("s3://bucket/12:00/me@work", "s3://bucket/12:00/me@work"),
        ("a::b/me:you@work?", "a::b/me:you@work?"),
    ],
)
def test_a_url_is_shown_without_its_secrets(url, shown):
    assert str(Location(url)) == shown
    assert Location(url).name == shown.rpartition("/")[2]


@pytest.mark.parametrize(
    "arguments",
    [
        "--config http://{}/broken.toml?sig=secret",
        "--config http://me:secret@{}/unknown.toml",
        "--config http://{}/list.toml",
        "--config simplecache::http://me:secret@{}/unknown.toml",
        "--config zip://c.toml::http://{}/absent.zip?sig=secret",
        "--config zip://c.toml::s3://key:secret@bucket/c.zip",
        "--config ftp://127.0.0.1:secret/secret@{}/c.toml",
        "http://{}/misplaced?sig=secret",
    ],
)
def test_an_error_holds_no_secret(arguments, tmp_path):
    (tmp_path / "broken.toml").write_text("=")
    (tmp_path / "unknown.toml").write_text("colour = 1")
    (tmp_path / "list.toml").write_text('source = ["http://127.0.0.1/a?sig=secret"]')
    with stores.read_only_http(tmp_path) as port:
        result = hierox_here("train", *arguments.format(f"127.0.0.1:{port}").split())
    assert result.returncode == 2
    assert "secret" not in result.stderr
