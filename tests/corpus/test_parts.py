"""The parts of a corpus belong together, point the same way, and are mostly used."""

import pytest

from hierox_spark.corpus.likeness import refuse_wrong_language
from hierox_spark.corpus.reader import CorpusReader
from hierox_spark.corpus.sentences import read_test_set
from hierox_spark.runtime.refusals import Refusal
from hierox_spark.settings.corpus import CorpusSettings
from tests.corpus.support import FILES, LINKS, SOURCE, TARGET, pairs_of, refusal, write
from tests.support import ROOT

DEMO = (ROOT / "hierox_spark/demo/demo-fr-en.txt").read_text("utf-8").splitlines()
FRENCH, ENGLISH, _ = zip(*(line.split(" ||| ") for line in DEMO[:100]), strict=True)


def read_parts(folder, files, **settings):
    for name in files:
        (folder / name).parent.mkdir(parents=True, exist_ok=True)
    write(folder, files)
    paths = {role: f"{folder}/{settings[role]}" for role in (*FILES, "bitext") if role in settings}
    return pairs_of(CorpusReader(CorpusSettings(**settings | paths)))


def table(*columns):
    return "".join("\t".join(row) + "\n" for row in zip(*columns, strict=True))


@pytest.mark.parametrize(
    ("source", "target", "names", "lone"),
    [
        ("*.de", "*.en", "feb.de jan.de feb.en mar.en", "jan.de"),
        ("*.de", "*.en", "feb.de jan.de feb.en jan.en mar.en", "mar.en"),
        ("*.de", "*.en", "jan.de jan.en mar.en", "mar.en"),
        ("*.de", "*.en", "2020-1.de 2020-2.de 2020-1.en 2021-2.en", "2020-2.de"),
        ("de-*", "en-*", "de-feb.txt de-jan.txt en-feb.txt en-mar.txt", "de-jan.txt"),
        ("de", "en", "de/p1 de/p2 en/p01 en/p03", "de/p2"),
        ("de", "en", "de/a/x de/b/x en/a/x en/c/x", "de/b/x"),
        ("*/de/*", "*/en/*", "1/de/a 2/de/b 1/en/a 2/en/c", "2/de/b"),
    ],
)
def test_names_that_match_in_part_are_refused(tmp_path, source, target, names, lone):
    with pytest.raises(Refusal, match=f"/{lone}: it has no counterpart"):
        read_parts(tmp_path, dict.fromkeys(names.split(), "a\n"), source=source, target=target)


def test_the_names_of_links_must_match_too(tmp_path):
    files = {"a.de": SOURCE, "b.de": SOURCE, "a.en": TARGET, "b.en": TARGET}
    files |= {"a.links": LINKS, "c.links": LINKS}
    patterns = {"source": "*.de", "target": "*.en", "links": "*.links"}
    with pytest.raises(Refusal, match="parts of --source and --links match"):
        read_parts(tmp_path, files, **patterns)
    assert len(read_parts(tmp_path, files, **patterns, insist=True)) == 6


@pytest.mark.parametrize(
    ("sources", "targets"),
    [
        ("a.de a.dev.de", "a.en a.dev.en"),
        ("run1/part1.de run1/part2.de", "run2/part1.en run2/part2.en"),
        ("part-0-4f.de part-1-4f.de", "part-0-a1.en part-1-a1.en"),
        ("eins.de zwei.de", "one.en two.en"),
    ],
)
def test_parts_are_matched_by_name_or_else_by_order(tmp_path, sources, targets):
    names = [*sources.split(), *targets.split()]
    files = dict(zip(names, ["hund\n", "katze\n", "dog\n", "cat\n"], strict=True))
    pairs = read_parts(tmp_path, files, source="**/*.de", target="**/*.en")
    assert [source + target for source, target, _ in pairs] == [["hund", "dog"], ["katze", "cat"]]


@pytest.mark.parametrize("links", ["\n\n0-0\n", "x\n9-9\n0-0\n"])
def test_a_small_part_that_is_mostly_skipped_is_refused(tmp_path, links):
    files = {f"a.{role}": text * 20 for role, text in FILES.items()}
    files |= {"b.source": SOURCE, "b.target": TARGET, "b.links": links}
    settings = {role: f"*.{role}" for role in FILES} | {"skip_bad_lines": True}
    with pytest.raises(Refusal, match=r"b\.source: 2 of its 3 pairs are skipped"):
        read_parts(tmp_path, files, **settings)
    assert len(read_parts(tmp_path, files, **settings, insist=True)) == 61


@pytest.mark.parametrize("languages", [None, "fr,en"])
@pytest.mark.parametrize("size", [2, 50])
def test_a_part_that_is_the_other_way_round_is_refused(tmp_path, languages, size):
    files = {"a.tsv": table(FRENCH[:50], ENGLISH[:50])}
    files["b.tsv"] = table(ENGLISH[-size:], FRENCH[-size:])
    with pytest.raises(Refusal, match=r"b\.tsv: .* the other way round"):
        read_parts(tmp_path, files, bitext="*.tsv", languages=languages)


@pytest.mark.parametrize(
    ("languages", "cause"),
    [
        ("en,fr", "the other way round"),
        ("en,hch", "the other way round"),
        ("chr,fr", "the other way round"),
        ("ru,en", "gives 'ru' for the source, but it reads as 'fr'"),
    ],
)
def test_text_that_contradicts_its_languages_is_refused(tmp_path, languages, cause):
    files = {"source": table(FRENCH), "target": table(ENGLISH)}
    assert cause in refusal(tmp_path, files, languages=languages)
    with pytest.raises(Refusal, match=cause):
        read_test_set(tmp_path / "source", [tmp_path / "target"], languages=languages, raw=True)


def test_more_text_must_be_in_the_language_of_its_side():
    pairs = list(zip(FRENCH[:50], ENGLISH[:50], strict=True))
    refuse_wrong_language("more", ENGLISH[50:], "target", pairs, insist=False)
    with pytest.raises(Refusal, match="more: it seems to be in the source language"):
        refuse_wrong_language("more", FRENCH[50:], "target", pairs, insist=False)
