import shutil

import pytest

from tests.support import ROOT, files_of, hierox_here

STORED = ROOT / "tests/stored"


@pytest.fixture
def here(tmp_path, monkeypatch):
    """The working folder, with a model `m`, its corpus, and a language model of it."""
    monkeypatch.chdir(tmp_path)
    shutil.copytree(STORED / "version-1/model", "m")
    shutil.copy(STORED / "version-1/corpus.txt", "corpus.txt")
    shutil.copy(STORED / "version-1/tuned/lm.arpa", "lm.arpa")
    pairs = [line.split(" ||| ") for line in (tmp_path / "corpus.txt").read_text().splitlines()]
    for side, name in enumerate(("text.fr", "text.en")):
        (tmp_path / name).write_text("".join(f"{pair[side]}\n" for pair in pairs))
    return tmp_path


@pytest.fixture
def refused(here):
    """Run a command that must be refused with `message`, and must change no file."""

    def run(line, message):
        before = files_of(here)
        result = hierox_here(*line.split())
        assert result.returncode == 2 and message in result.stderr.splitlines()[-1], result.stderr
        assert files_of(here) == before

    return run


def succeeds(line, **options):
    result = hierox_here(*line.split(), **options)
    assert result.returncode == 0, result.stderr
    return result


def write(path, text="mine\n"):
    path.parent.mkdir(parents=True, exist_ok=True)
    path.write_text(text)
    return path
