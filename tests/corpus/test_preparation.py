"""Lower-casing and tokenising."""

from importlib.util import find_spec

import pytest

from tests.corpus.support import CLEAN, FILES, pairs_of, reader_of, refusal

needs_sacremoses = pytest.mark.skipif(
    not find_spec("sacremoses"), reason="needs the tokenize extra"
)


def test_lowercase(tmp_path):
    reader = reader_of(tmp_path, FILES | {"source": FILES["source"].upper()}, lowercase=True)
    assert pairs_of(reader) == CLEAN
    assert reader.report.preparation["lowercase"]


@needs_sacremoses
def test_tokenize(tmp_path):
    files = {"source": "L'eau [bleue], merci.", "target": "It's R&D, thanks."}
    reader = reader_of(tmp_path, files, tokenize=True, lowercase=True, languages="fr,en")
    ((source, target, _),) = pairs_of(reader)
    assert " ".join(source) == "l' eau [ bleue ] , merci ."
    assert " ".join(target) == "it 's r & d , thanks ."
    assert reader.report.preparation["tokenizer"]["languages"] == ["fr", "en"]
    assert "would shift" in refusal(tmp_path, FILES, tokenize=True, languages="de,en")
    assert "by the rules of English" in refusal(tmp_path, files, tokenize=True)
