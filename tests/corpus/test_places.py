"""Each pair that comes out can be traced to its file and line."""

import random

import pytest

from hierox_spark.corpus.reader import CorpusReader
from hierox_spark.settings.corpus import CorpusSettings
from tests.corpus.support import pairs_of

# The top of a file, a row that names its own place, and rows that are skipped.
LAYOUTS = {
    "bars": ("", "{0} ||| at {0}\n", ["\n", "a |||\n", "a b\n"]),
    "tsv": ("source\ttarget\n", "{0}\tat {0}\n", ["\n", "source\ttarget\n"]),
    "csv": ("source,target\n", '{0},"at\n{0}"\n', ["\n", "a,b,c\n"]),
    "jsonl": ("", '{{"source": "{0}", "target": "at {0}"}}\n', ["\n", "{\n"]),
}


@pytest.mark.parametrize("layout", LAYOUTS)
def test_every_pair_names_its_own_place(tmp_path, small_chunks, layout):
    rng, (top, row, skipped) = random.Random(0), LAYOUTS[layout]
    for name in "ab":
        text = top
        for at in range(40):
            own = row.format(f"{name}:{text.count(chr(10)) + 1} here")
            text += own if at < 3 or rng.random() < 0.7 else rng.choice(skipped)
        (tmp_path / name).write_text(text + "\n\n")
    settings = CorpusSettings(
        bitext=str(tmp_path), bitext_format=layout, skip_bad_lines=True, insist=True
    )
    reader = CorpusReader(settings)
    said = [f"{tmp_path}/{source[0]}" for source, _, _ in pairs_of(reader)]
    assert len(said) > 30
    assert [str(reader.report.place_of(at)) for at in range(len(said))] == said
    with pytest.raises(IndexError):
        reader.report.place_of(len(said))
