"""On a shared disk, the executors' user is let into scratch, and no further."""

import multiprocessing
import os
import shutil
import tempfile
from concurrent.futures import ProcessPoolExecutor
from functools import partial

import pytest

from hierox_spark.errors import InputError
from hierox_spark.runtime.probe import admit_executors, new_probe
from hierox_spark.runtime.storage.location import Location

EXECUTORS, STRANGER = 65534, 65533

pytestmark = pytest.mark.skipif(
    os.getuid() != 0 or not shutil.which("setfacl"), reason="this takes root and setfacl"
)


def as_user(user, function, *arguments):
    def become():
        os.setgroups([])
        os.setgid(user)
        os.setuid(user)

    with ProcessPoolExecutor(1, multiprocessing.get_context("fork"), become) as process:
        return process.submit(function, *arguments).result()


def admit(scratch, *inputs):
    with new_probe(scratch, inputs) as probe:
        admit_executors(scratch, partial(as_user, EXECUTORS, probe.check, True))


@pytest.fixture
def scratch():
    with tempfile.TemporaryDirectory(dir="/tmp") as top:
        os.chmod(top, 0o755)
        (folder := Location.of(top) / "scratch").make_private()
        yield folder


def test_the_executors_alone_are_let_in_also_on_resuming(scratch):
    block = scratch / "blocks/0"
    block.write(b"old")
    for _ in range(2):
        scratch.make_private()
        admit(scratch)
        as_user(EXECUTORS, block.write, b"new")
        assert os.stat(block.url).st_mode & 0o060, "the mask must leave the driver its entry"
    with pytest.raises(InputError, match="access is refused"):
        as_user(STRANGER, block.read)


def test_the_executors_cannot_change_what_is_published(scratch):
    admit(scratch)
    as_user(EXECUTORS, (scratch / "part").write, b"x")
    (scratch / "part").copy_to(published := scratch.parent / "part")
    assert not as_user(EXECUTORS, os.access, published.url, os.W_OK)


def test_a_closed_input_is_named_and_stays_closed(scratch):
    (file := scratch.parent / "phrases").write(b"x")
    os.chmod(file.url, 0o600)
    with pytest.raises(InputError, match=f"user {EXECUTORS}, whom the permissions of {file} keep"):
        admit(scratch, file)


def test_without_setfacl_the_other_remedies_are_named(scratch, monkeypatch):
    monkeypatch.setenv("PATH", os.devnull)
    with pytest.raises(InputError, match=r"takes setfacl.*mode 2770"):
        admit(scratch)
