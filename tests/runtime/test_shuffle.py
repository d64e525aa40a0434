"""Mail arrives whole and in the senders' order, by either way, also after an executor's loss."""

import numpy as np
import pytest

from hierox_spark import InputError
from hierox_spark.runtime.shuffle import FileTransport
from hierox_spark.runtime.spark.cluster import Cluster
from hierox_spark.runtime.spark.shuffle import ShuffleTransport
from hierox_spark.runtime.storage.location import Location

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


@pytest.mark.parametrize("way", ["spark", "files"])
def test_mail_waits_for_the_job_that_receives_it(spark, tmp_path, way):
    transport = (
        ShuffleTransport(Cluster(spark), TASKS)
        if way == "spark"
        else FileTransport(Cluster(spark), Location.of(tmp_path / "shuffle"), TASKS)
    )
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
        transport = ShuffleTransport(Cluster(spark), TASKS)
        transport.job("send", send_unless_broken, sends=True)
        transport._waiting.cleanShuffleDependencies(blocking=True)
        return transport

    assert after_a_loss().job("check", check, sends=False) == [[True] * TASKS] * TASKS
    transport = after_a_loss()
    (tmp_path / "broken").touch()
    with pytest.raises(InputError, match="its input is gone"):
        transport.job("check", check, sends=False)
