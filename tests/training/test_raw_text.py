"""Two plain text files are enough to get a grammar."""

import shutil

import pytest

import hierox_spark
from tests.support import ROOT, files_of, manifest_of, rules_of


def test_raw_text_is_tokenised_aligned_and_repeated(spark, tmp_path):
    pytest.importorskip("sacremoses")
    lines = (ROOT / "hierox_spark/demo/demo-fr-en.txt").read_text(encoding="utf-8").splitlines()
    for column, role in enumerate(("source", "target")):
        raw = (line.split(" ||| ")[column].replace(" .", ".").capitalize() for line in lines)
        (tmp_path / role).write_text("\n".join(raw), encoding="utf-8")
    job = {role: tmp_path / role for role in ("source", "target", "output")}
    job |= {"tokenize": True, "lowercase": True, "languages": "fr,en", "method": "heuristic"}
    hierox_spark.train(**job)
    assert (("maison",), ("house",)) in rules_of(job["output"])
    assert all(
        name in str(manifest_of(job["output"])["preparation"]) for name in ("sacremoses", "hmm")
    )

    first = files_of(job["output"])
    hierox_spark.train(**job, overwrite=True)
    assert files_of(job["output"]) == first

    # The aligner's links go with the model that they made, unless the next run is given them.
    (links,) = job["output"].glob("alignment/*.links")
    copy = shutil.copy(links, tmp_path / "links")
    for role in ("source", "target"):
        job[role].write_text(("word " * 20 + "\n") * len(lines))
    job |= {"tokenize": False, "languages": None, "max_span": 2, "overwrite": True, "insist": True}
    hierox_spark.train(**job, links=links)
    assert links.exists()
    hierox_spark.train(**job, links=copy)
    assert not list(links.parent.rglob("*"))
