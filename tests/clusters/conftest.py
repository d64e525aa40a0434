"""One Hadoop for all tests here."""

import uuid

import pytest

from hierox_spark.runtime.storage.location import Location
from tests.servers import hadoop as daemons


@pytest.fixture(scope="package")
def hadoop():
    with daemons.hdfs() as running:
        yield running


@pytest.fixture
def top(hadoop):
    """A new folder in HDFS."""
    return Location.of(f"{hadoop.url}/{uuid.uuid4().hex}")
