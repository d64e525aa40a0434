"""Text that is sound line by line, but looks wrong, is refused before it is trained on."""

import pytest

from hierox_spark.corpus.reader import CorpusReader
from hierox_spark.corpus.sentences import read_test_set
from hierox_spark.runtime.refusals import Refusal
from hierox_spark.settings.corpus import CorpusSettings
from tests.corpus.support import FILES, LINKS, SOURCE, TARGET, read, refusal, write


def numbered(pattern):
    return "".join(pattern.format(*each) for each in enumerate(SOURCE.splitlines(True), 1))


@pytest.mark.parametrize(
    ("source", "cause"),
    [
        ("我今天很忙。\n他喜欢喝茶。\n我们回家吧。\n", "one long word"),
        ("私は学生です。\n犬が 吠えている\n家に帰ります\n", "Segment it first"),
        ("ฉันยุ่งมากวันนี้\nเขาดื่มน้ำทุกวัน\nเรากลับบ้านกัน\n", "Segment it first"),
        (SOURCE.replace(" ", "\u00a0"), "Put plain spaces"),
        (SOURCE.replace(" ", "_"), "one long word"),
        (numbered("{} {}"), "each line starts with its number"),
        (numbered("{}. {}"), "each line starts with its number"),
        (numbered("[{}] {}"), "each line starts with its number"),
        (numbered("{},{}"), "each line starts with its number"),
        (numbered("talk7_{} {}"), "each line starts with its number"),
        ("".join(f"{line.split()}\n" for line in SOURCE.splitlines()), "as Python prints"),
        ("".join(f"{line}\n" for line in SOURCE.encode().splitlines()), "as Python prints"),
        (TARGET.upper(), "the two sides are the same text in 3 of"),
        (LINKS, "numbers or signs"),
        ("europarl v7\n" * 3, "every source is 'europarl v7'"),
        (SOURCE.replace("\n", " ||| a b\n"), "If it holds both sides"),
        ("<url>x</url>\na b\nc d\n", "markup"),
    ],
)
def test_odd_text(tmp_path, warned, source, cause):
    files = {"source": source, "target": TARGET}
    assert cause in refusal(tmp_path, files)
    with pytest.raises(Refusal, match=cause):
        read_test_set(tmp_path / "source", [tmp_path / "target"])
    assert len(read(tmp_path, files, insist=True)) == 3
    assert cause in warned()


@pytest.mark.parametrize(
    "source",
    [
        SOURCE,
        "私 は 学生 です 。\nコンピューター が 動く\n家 に 帰る\n",
        "3 hunde\n2 katzen\n1 maus\n",
        "haustür\nhundegebell\nheimweg\n",
        "東京国立博物館\n金閣寺庭園\nコンピューター\n",
        TARGET.replace("dog", "dogge"),
    ],
)
def test_ordinary_text(tmp_path, warned, source):
    assert len(read(tmp_path, {"source": source, "target": TARGET})) == 3
    assert not warned()


def test_raw_text_may_lack_spaces_and_has_no_links(tmp_path, warned):
    paths = write(
        tmp_path, {"bitext": "我今天很忙。\ti am busy\t5-5\n他喜欢喝茶。\the likes tea\t0-0\n"}
    )
    (pairs,) = CorpusReader(CorpusSettings(**paths), raw=True).batches()
    assert pairs.size == 2 and not len(pairs.links.values) and not warned()


def test_a_later_part_is_looked_at_too(tmp_path):
    paths = write(tmp_path, FILES)
    sound = {"source": paths["source"], "target": paths["target"]}
    parts = [sound, sound | {"source": write(tmp_path, {"copy": TARGET})["copy"]}]
    with pytest.raises(Refusal, match="the same text"):
        list(CorpusReader(CorpusSettings(), parts=parts).batches())
