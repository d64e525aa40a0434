"""A listing on a disk leaves out nothing in silence, and a replaced file stays as private."""

import os
import stat

import pytest

from hierox_spark import InputError
from hierox_spark.runtime.storage.location import Location


@pytest.fixture
def corpus(tmp_path):
    for name in ("corpus/jan/a.de", "corpus/feb/b.de", "corpus/.trash/c.de", "elsewhere/d.de"):
        Location.of(tmp_path / name).write(b"x")
    return tmp_path / "corpus"


def forbid(monkeypatch, name):
    """Modes do not stop root, so the system call is made to fail."""
    scandir = os.scandir

    def refusing(path):
        if os.path.basename(os.path.normpath(path)) == name:
            raise PermissionError
        return scandir(path)

    monkeypatch.setattr(os, "scandir", refusing)


def listed(folder, pattern):
    if pattern is None:
        names = list(Location.of(folder).files())
    else:
        names = [os.path.relpath(it.url, folder) for it in Location.of(folder / pattern).matches()]
    return sorted(name for name in names if not name.startswith("."))


@pytest.mark.parametrize("pattern", [None, "*/*.de", "**/*.de"])
class TestListing:
    def test_an_unreadable_folder_is_an_error(self, corpus, pattern, monkeypatch):
        forbid(monkeypatch, ".trash")
        assert listed(corpus, pattern) == ["feb/b.de", "jan/a.de"]
        forbid(monkeypatch, "feb")
        with pytest.raises(InputError, match=r"feb/?: cannot list it: access is refused"):
            listed(corpus, pattern)
        assert listed(corpus, "j*/*.de") == ["jan/a.de"]

    def test_a_linked_folder_is_listed(self, corpus, pattern):
        (corpus / "mar").symlink_to("../elsewhere")
        assert listed(corpus, pattern) == ["feb/b.de", "jan/a.de", "mar/d.de"]

    @pytest.mark.parametrize("name", ["mar", "jan/e.de"])
    def test_a_dangling_link_is_an_error(self, corpus, pattern, name):
        (corpus / name).symlink_to("unmounted")
        with pytest.raises(InputError, match=f"{name}: cannot follow it"):
            listed(corpus, pattern)


def test_a_folder_with_two_names_is_listed_once(corpus):
    (corpus / "current").symlink_to("jan")
    (corpus / "jan/up").symlink_to("..")
    assert listed(corpus, None) == ["feb/b.de", "jan/a.de"]


def test_nothing_is_deleted_through_a_link(corpus):
    (corpus / "mar").symlink_to("../elsewhere")
    Location.of(corpus).remove(Location.of(corpus).files())
    assert listed(corpus, None) == ["mar/d.de"]


@pytest.mark.parametrize("mode", [0o600, 0o640, 0o444, 0o775])
def test_a_replaced_file_keeps_its_mode_and_group(tmp_path, mode):
    (file := tmp_path / "file").write_text("old")
    group = 12345 if os.getuid() == 0 else os.getgroups()[-1]
    os.chown(file, -1, group)
    file.chmod(mode)
    with Location.of(file).writing() as stream:
        assert {stat.S_IMODE(it.stat().st_mode) for it in tmp_path.iterdir()} == {mode}
        stream.write(b"new")
    assert (stat.S_IMODE(file.stat().st_mode), file.stat().st_gid) == (mode, group)
    assert file.read_text() == "new"
