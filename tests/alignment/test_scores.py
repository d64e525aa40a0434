"""Pairs that are no translations get low scores, and a text that is not parallel is refused."""

import lzma
import random
import re

import numpy as np
import pytest

import hierox_spark
from hierox_spark import InputError
from tests.building.conftest import raw_pairs
from tests.support import hierox_here, manifest_of

CORPORA = {
    "ja-en": ("ja", "en"),
    "de-en": ("de", "en"),
    "europarl-fr-en": ("fr", "en"),
    "kyoto-ja-en": ("ja", "en"),
    "es-gn": ("es", "gn"),
    "es-hch": ("es", "hch"),
    "chr-en": ("chr", "en"),
    "freem-fr": ("old", "new"),
}


def coded(size, seed=0):
    """Sentences of a large vocabulary, and the same with each word spelt another way."""
    rng = random.Random(seed)
    sentences = [[int(rng.paretovariate(0.4)) % 300 for _ in range(12)] for _ in range(size)]
    return [[" ".join(f"{side}{it}" for it in each) for each in sentences] for side in "fe"]


def written(folder, sources, targets, name="text"):
    for side, lines in (("source", sources), ("target", targets)):
        (folder / f"{name}.{side}").write_text("".join(f"{line}\n" for line in lines))
    return {side: folder / f"{name}.{side}" for side in ("source", "target")}


def scores_of(folder, files, **settings):
    file = folder / "scores"
    hierox_spark.align(**files, output=folder / "links", scores=file, overwrite=True, **settings)
    return file.read_text()


def spoilt(size):
    sources, targets = coded(size)
    for row in (10, 200):
        targets[row] = targets[row + 1]
        targets[row + 20] = sources[row + 20]
        targets[row + 40] = " ".join(targets[row + 40 : row + 43])
    targets[300] = ""
    return sources, targets, [10, 30, 50, 200, 220, 240, 300]


def test_spoilt_pairs_score_lowest_under_any_number_of_shards(jobs, tmp_path):
    *text, bad = spoilt(600)
    files = written(tmp_path, *text)
    found = scores_of(tmp_path, files, shards=1)
    assert scores_of(tmp_path, files, shards=3) == found
    scores = np.loadtxt(found.splitlines())
    assert np.flatnonzero(scores[:, 0] < -1).tolist() == bad
    assert (scores[:, 0] <= scores[:, 1:].min(axis=1)).all()
    assert scores[50, 1] < 0 < scores[50, 2], "the target has words that the source lacks"


def test_saved_tables_score_new_text_however_it_is_split(jobs, tmp_path):
    tables = tmp_path / "tables"
    scores_of(tmp_path, written(tmp_path, *coded(600, seed=1)), save_tables=tables)
    sources, targets, bad = spoilt(400)
    sources[399] += "".join(f" {n}" for n in range(200))
    whole, *halves = (
        scores_of(tmp_path, written(tmp_path, sources[rows], targets[rows]), tables=tables)
        for rows in (slice(400), slice(150), slice(150, 400))
    )
    assert "".join(halves) == whole
    assert np.flatnonzero(np.loadtxt(whole.splitlines())[:399, 0] < -1).tolist() == bad


def test_between_two_spellings_a_copy_is_a_translation(jobs, tmp_path):
    sources, _ = coded(300)
    targets = [re.sub(r"\bf7\b", "e7", line) for line in sources]
    assert (
        np.loadtxt(scores_of(tmp_path, written(tmp_path, sources, targets)).splitlines()).min() > 0
    )


def test_min_score_counts_and_lists_what_it_leaves_out(jobs, tmp_path):
    *text, bad = spoilt(600)
    settings = {"method": "heuristic", "max_span": 2, "output": tmp_path / "model"}
    hierox_spark.train(**written(tmp_path, *text), min_score=-1, **settings)
    skipped = manifest_of(tmp_path / "model")["statistics"]["skipped_because"]
    assert skipped == {"empty side": 1, "score under --min-score": 6}
    listed = (tmp_path / "model" / "left-out.txt").read_text()
    assert [int(it) - 1 for it in re.findall(r"text.source:(\d+): its score", listed)] == bad[:6]


@pytest.mark.parametrize("has_links", [False, True])
def test_a_slip_stops_training_and_its_line_is_named(jobs, tmp_path, has_links):
    sources, targets = coded(1500)
    files = written(tmp_path, sources, targets[:1000] + targets[1001:] + targets[:1])
    if has_links:
        files["links"] = tmp_path / "links"
        files["links"].write_text((" ".join(f"{n}-{n}" for n in range(12)) + "\n") * 1500)
    settings = {**files, "method": "heuristic", "max_span": 1, "output": tmp_path / "model"}
    with pytest.raises(InputError, match=r"text.source:(99\d|100\d): from about here.*--insist"):
        hierox_spark.train(**settings)
    assert not (tmp_path / "model").exists()
    assert hierox_spark.train(**settings, insist=True).manifest["statistics"]["pairs_read"] == 1500


def test_a_small_part_that_has_slipped_stops_a_build(jobs, tmp_path):
    sources, targets = zip(*raw_pairs(1100), strict=True)
    written(tmp_path, sources[:1000], targets[:1000], "a")
    written(tmp_path, sources[1000:], targets[999:-1], "b")
    patterns = {side: tmp_path / f"*.{side}" for side in ("source", "target")}
    with pytest.raises(InputError, match=r"b.source:1: from about here to .*b.source:\d+,"):
        hierox_spark.build(**patterns, output=tmp_path / "built")


def test_align_writes_the_scores_of_a_slipped_text(jobs, tmp_path):
    sources, targets = coded(300)
    files = written(tmp_path, sources, targets[1:] + targets[:1])
    flags = [f"--{side}={file}" for side, file in files.items()]
    result = hierox_here("align", *flags, "--output=links", "--scores=scores", cwd=tmp_path)
    assert result.returncode == 0
    assert re.search(r"(?m)^\d{4}-\d\d-\d\dT\S+ warning: .*text.source:\d+: from", result.stderr)
    assert len((tmp_path / "scores").read_text().splitlines()) == 300


@pytest.mark.parametrize("size", [150, 200, pytest.param(None, marks=pytest.mark.slow)])
@pytest.mark.parametrize("name", [*CORPORA, "swedish-words"])
def test_no_real_corpus_is_refused(jobs, shared, tmp_path, monkeypatch, name, size):
    def lines(file):
        packed = file.with_name(f"{file.name}.xz")
        content = lzma.decompress(packed.read_bytes()) if packed.exists() else file.read_bytes()
        return content.decode().split("\n")[:-1][:size]

    folder = shared / "corpora" / name
    if name in CORPORA:
        text = [lines(folder / f"train.{side}") for side in CORPORA[name]]
    else:
        text = zip(
            *(it.split("\t") for it in lines(folder / "train.tsv") if it.strip()), strict=True
        )
    monkeypatch.setattr("hierox_spark.alignment.kept_links.LinkStore.aligned", lambda *_: 1 / 0)
    with pytest.raises(ZeroDivisionError):
        hierox_spark.train(**written(tmp_path, *text), output=tmp_path / "model")
