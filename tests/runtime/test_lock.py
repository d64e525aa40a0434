"""One run at a time writes a folder, and a run that has lost its lock writes no more."""

import json
import socket
import subprocess
import sys

import pytest

from hierox_spark import InputError
from hierox_spark.model.output import claimed
from hierox_spark.runtime.storage import lock
from hierox_spark.runtime.storage.location import Location
from tests.servers.processes import read_until, started

# Another container of this host's name: its process number means nothing here.
OTHER = json.dumps({"run": "0" * 32, "host": socket.gethostname(), "pid": 2**22 + 1}).encode()
HOLDER = """
import sys, time
from hierox_spark.runtime.storage import location, lock
lock.BEAT_SECONDS = 0.1
with lock.locked(location.Location(sys.argv[1])):
    print("held", flush=True)
    time.sleep(120)
"""


@pytest.fixture
def folder(bucket, monkeypatch):
    """No beat falls within a test, unless the test shortens it."""
    monkeypatch.setattr(lock, "BEAT_SECONDS", 60)
    return Location.of(f"{bucket}/model")


def once(proxy, method, fault):
    """Call `fault` before the next request of this method, and let it fail that."""

    def check(line):
        if line.startswith(method):
            proxy.fault = lambda line: None
            return fault()
        return None

    proxy.fault = check


def test_a_live_lease_is_respected_and_a_killed_runs_is_taken_at_once(folder, monkeypatch):
    monkeypatch.setattr(lock, "BEAT_SECONDS", 0.1)
    with started(sys.executable, "-c", HOLDER, folder, stdout=subprocess.PIPE) as holder:
        read_until(holder, "held")
        with pytest.raises(InputError, match="another run"), lock.locked(folder):
            pass
    monkeypatch.setattr(lock._Lease, "_outwait", None)
    with lock.locked(folder) as confirm:
        confirm()
    assert not folder.files()


def test_a_run_in_another_container_is_alive_while_it_beats(folder, proxy, monkeypatch):
    monkeypatch.setattr(lock, "BEAT_SECONDS", 0.1)
    monkeypatch.setattr(lock, "LEASE_SECONDS", 0.2)
    (folder / lock.LOCK).write(OTHER)
    with monkeypatch.context() as patch:
        patch.setattr(lock.log, "info", lambda *_: (folder / lock.LOCK).write(OTHER + b" "))
        with pytest.raises(InputError, match="another run"), lock.locked(folder):
            pass
    with lock.locked(folder) as confirm:  # it has fallen silent
        confirm()


@pytest.mark.parametrize("fault", [409, 412, 501, "cut"])
def test_a_conditional_write_that_fails_with_no_rival_is_tried_again(folder, proxy, fault):
    once(proxy, "PUT", lambda: fault)
    with lock.locked(folder) as confirm:
        once(proxy, "PUT", lambda: fault)
        confirm()
    assert proxy.faults == 2
    assert not folder.files()


@pytest.mark.parametrize("before", [None, b"old"])
def test_the_server_refuses_a_write_if_a_rival_came_after_the_look(folder, proxy, before):
    file = folder / "file"
    if before:
        file.write(before)
    once(proxy, "PUT", lambda: file.write(b"rival"))
    assert not file.write_if(lambda found: found == before, b"ours")
    assert file.read() == b"rival"


@pytest.mark.parametrize("local", [False, True])
def test_a_run_that_has_lost_its_lock_publishes_nothing(folder, tmp_path, local):
    folder = Location.of(tmp_path) if local else folder
    with claimed(folder, "model", False, None) as output:
        (folder / lock.LOCK).write(OTHER)
        with pytest.raises(InputError, match="another run"):
            output.publish(folder, {}, {"fingerprint": "f", "inputs": []}, {})
    assert list(folder.files()) == [lock.LOCK]
    assert (folder / lock.LOCK).read() == OTHER


def test_a_run_that_was_held_up_looks_at_its_lock_before_any_change(folder, monkeypatch):
    with lock.locked(folder):
        (folder / "theirs").write(b"x")
        (folder / lock.LOCK).write(OTHER)
        monkeypatch.setattr(lock, "LEASE_SECONDS", 0)
        for change in (lambda: (folder / "a/b").write(b""), lambda: folder.remove(["theirs"])):
            with pytest.raises(InputError, match="lock was removed or taken"):
                change()
    assert list(folder.files()) == [lock.LOCK, "theirs"]
