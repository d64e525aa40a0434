"""Training on text without links: aligning it, and keeping the links."""

import re
from importlib.metadata import PackageNotFoundError
from importlib.util import find_spec

import pytest

import hierox_spark
from hierox_spark import InputError, retrain
from hierox_spark.alignment import eflomal
from tests.alignment.support import cipher, joined, recall
from tests.corpus.support import FILES, write
from tests.support import files_of, manifest_of

needs_eflomal = pytest.mark.skipif(not find_spec("eflomal"), reason="needs the align extra")


@pytest.fixture
def extract(jobs, tmp_path):
    def run(text, **settings):
        jobs.clear()
        settings = {"output": tmp_path / "out", "overwrite": True, **settings}
        return hierox_spark.extract(**write(tmp_path, text), **settings).manifest

    return run


def links_in(model):
    name = manifest_of(model)["preparation"]["aligner"]["links"]
    with open(f"{model}/alignment/{name}") as file:
        return file.read().splitlines()


@pytest.mark.parametrize("aligner", [None, pytest.param("eflomal", marks=needs_eflomal)])
def test_links_are_right_and_are_used_again(extract, jobs, tmp_path, monkeypatch, aligner):
    text = cipher(0)
    first = extract(text, aligner=aligner)
    assert first["preparation"]["aligner"]["name"] == (aligner or "hmm")
    assert recall(links_in(tmp_path / "out"), text) > 0.9
    (kept,) = tmp_path.glob("out/alignment/*.links")
    assert extract(text, links=kept)["tables"] == first["tables"]

    monkeypatch.delattr(eflomal, "align")
    second = extract({role: lines.encode("utf-16") for role, lines in text.items()})
    assert (second["tables"], second["preparation"]) == (first["tables"], first["preparation"])
    assert "choose links" not in jobs
    kept.write_text("0-0\n")
    with pytest.raises(InputError, match="do not fit the text"):
        extract(text)


def test_links_that_the_first_release_kept_are_used_unless_hmm_is_asked_for(extract, tmp_path):
    kept = tmp_path / "out/alignment/5b7fea675f38fb4b27f1cdce68ea2f01.eflomal-2.0.0.links"
    kept.parent.mkdir(parents=True)
    kept.write_text(FILES["links"])
    text = {side: FILES[side] for side in ("source", "target")}
    assert extract(text)["preparation"]["aligner"]["links"] == kept.name
    assert extract(text, aligner="hmm")["preparation"]["aligner"]["name"] == "hmm"


def test_changed_text_replaces_only_our_own_files(extract, tmp_path):
    extract(cipher(0))
    (tmp_path / "out/alignment/my.links").touch()
    extract(cipher(1))
    extract(cipher(1), output=tmp_path / "anew")
    assert files_of(tmp_path / "out") == {**files_of(tmp_path / "anew"), "alignment/my.links": b""}


def test_pairs_that_cannot_be_aligned_are_counted(extract):
    unfit = {"source": "long " * 1024 + "\n\n", "target": "x\nlost\n"}
    statistics = extract(joined(unfit, cipher(0)))["statistics"]
    assert statistics["skipped_because"] == {"empty side": 1, "too long for the aligner": 1}


def test_missing_eflomal(extract, monkeypatch):
    def absent(name):
        raise PackageNotFoundError(name)

    monkeypatch.setattr(eflomal, "distribution", absent)
    with pytest.raises(InputError, match="align extra"):
        extract(cipher(0), aligner="eflomal")


def test_the_aligners_flags_are_refused_where_nothing_is_aligned(extract, tmp_path):
    with pytest.raises(InputError, match="has links, so --link-threshold has no use"):
        extract(FILES, link_threshold=0.3)
    with pytest.raises(InputError, match="needs no links, so --aligner has no use"):
        hierox_spark.train(
            **write(tmp_path, cipher(0)), method="backoff", aligner="hmm", output=tmp_path / "m"
        )


@pytest.mark.parametrize("method", ["heuristic", "vb", "vb-forest"])
def test_warm_retraining_aligns_only_the_new_parts(jobs, tmp_path, method):
    def upload(name, text):
        write(tmp_path, {f"{name}.{side}": lines for side, lines in text.items()})
        patterns = {side: str(tmp_path / f"*.{side}") for side in text}
        settings = {"output": str(tmp_path / "out"), "warm": True, "settle_seconds": 0, "keep": 1}
        iterations = None if method == "heuristic" else 1
        return retrain(**patterns, **settings, method=method, iterations=iterations)["model"]

    first = upload("b", cipher(0))
    # Links that no aligner would make again, so that only keeping them passes.
    (kept,) = tmp_path.glob("out/versions/*/model/alignment/*.links")
    old = ["0-0:0.900" if method == "vb-forest" else "0-0", *links_in(first)[1:]]
    kept.write_text("\n".join(old) + "\n")

    # Too few pairs to learn from alone, with one new word.
    new = cipher(1, pairs=4, words=[*range(8), 99])
    lines = links_in(upload("a", new))
    assert lines[4:] == old
    assert recall([re.sub(r":\S+", "", line) for line in lines[:4]], new) > 0.9

    for side in new:
        (tmp_path / f"a.{side}").unlink()
    assert links_in(upload("c", cipher(0, pairs=2))) == old + old[:2]
    assert len(list(tmp_path.glob("out/versions/*"))) == 1
