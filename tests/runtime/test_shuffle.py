"""Mail arrives whole and in the senders' order, by either way, also after an executor's loss."""

import pickle
import sys

import numpy as np
import pytest

from hierox_spark import InputError
from hierox_spark.errors import DamagedError
from hierox_spark.runtime.shuffle import FileTransport
from hierox_spark.runtime.spark.classic import ClassicCluster
from hierox_spark.runtime.storage.location import Location
from tests.support import run

TASKS = 3


def content(sender, receiver):
    """Nothing, or up to several chunks."""
    return np.random.default_rng([sender, receiver]).integers(99, size=100_000 * sender * receiver)


def send(messages):
    messages.send(
        "all",
        [content(messages.number, to) for to in range(messages.tasks)],
        pack=messages.number == 1,
    )
    messages.keep("own", np.array([messages.number]))
    return messages.number


def check(messages):
    received = enumerate(messages.receive("all"))
    return [
        np.array_equal(found, content(sender, messages.number)) for sender, (found,) in received
    ]


def kept(messages):
    return messages.kept("own")[0].tolist()


def large_result(messages):
    return bytes(1 << 23)


@pytest.mark.parametrize("way", ["spark", "files"])
def test_mail_waits_for_the_job_that_receives_it(spark, tmp_path, way):
    cluster, folder = ClassicCluster(spark), Location.of(tmp_path / "shuffle")
    by_files = FileTransport(cluster.map, folder, TASKS)
    transport = cluster.shuffle(folder, TASKS) if way == "spark" else by_files
    assert transport.job("send", send, sends=True) == [0, 1, 2]
    assert transport.job("check", check, sends=True) == [[True] * TASKS] * TASKS
    assert transport.job("kept", kept, sends=False) == [[0], [1], [2]]
    assert not list(tmp_path.iterdir())


def test_lost_mail_is_made_again_or_its_senders_error_is_raised(spark, tmp_path):
    def send_unless_broken(messages):
        if messages.number == 1 and (tmp_path / "broken").exists():
            raise InputError("its input is gone")
        return send(messages)

    def after_a_loss():
        transport = ClassicCluster(spark).shuffle(Location.of(tmp_path), TASKS)
        transport.job("send", send_unless_broken, sends=True)
        transport._waiting.cleanShuffleDependencies(blocking=True)
        return transport

    assert after_a_loss().job("check", check, sends=False) == [[True] * TASKS] * TASKS
    transport = after_a_loss()
    (tmp_path / "broken").touch()
    with pytest.raises(InputError, match="its input is gone"):
        transport.job("check", check, sends=False)


def test_large_results_pass_through_scratch_and_are_checked(spark, tmp_path, monkeypatch):
    transport = ClassicCluster(spark).shuffle(Location.of(tmp_path), TASKS)
    assert transport.job("large", large_result, sends=True) == [bytes(1 << 23)] * TASKS
    assert not list(tmp_path.iterdir())
    monkeypatch.setattr("hierox_spark.runtime.spark.shuffle.taken", list)
    parcel, *_ = transport.job("large", large_result, sends=True)
    parcel.content.write(pickle.dumps("planted"))
    with pytest.raises(DamagedError):
        _ = parcel.value


@pytest.mark.slow
def test_a_small_executor_passes_on_large_messages_and_results(tmp_path):
    script = """
import sys, numpy as np
from hierox_spark.runtime.spark.started import Spark
from hierox_spark.runtime.storage.location import Location

def send(messages):
    messages.keep("own", np.ones(60_000_000 * (messages.number == 0)))
    return bytes(30_000_000)

with Spark(master="local[1]", properties={"spark.driver.memory": "512m"}).cluster() as cluster:
    transport = cluster.shuffle(Location.of(sys.argv[1]), 8)
    print(sum(map(len, transport.job("send", send, sends=True))))
    print(sum(transport.job("take", lambda it: len(it.kept("own")[0]), sends=False)))
"""
    result = run(sys.executable, "-c", script, tmp_path)
    assert result.stdout.split() == ["240000000", "60000000"], result.stderr
