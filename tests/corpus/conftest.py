import logging

import pytest

from hierox_spark.corpus import files
from hierox_spark.progress import log


@pytest.fixture
def warnings(monkeypatch):
    """The warnings logged so far, however an earlier test left the logger."""
    messages = []
    handler = logging.Handler(logging.WARNING)
    handler.emit = lambda record: messages.append(record.getMessage())
    monkeypatch.setattr(log, "handlers", [handler])
    return messages


@pytest.fixture
def small_chunks(monkeypatch):
    """Make lines, characters and line ends straddle the pieces in which files are read."""
    monkeypatch.setattr(files, "CHUNK_BYTES", 37)
