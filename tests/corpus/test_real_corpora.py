"""No real corpus is refused as it is, and each is refused with its sides swapped."""

from itertools import islice

import pytest

from hierox_spark.corpus.likeness import refuse_wrong_language
from hierox_spark.corpus.normalising import Normaliser
from hierox_spark.corpus.reader import CorpusReader
from hierox_spark.corpus.sentences import read_lines, read_pairs, read_test_set
from hierox_spark.runtime.refusals import Refusal
from hierox_spark.settings.corpus import CorpusSettings
from tests.corpus.support import pairs_of, write

# The endings of a corpus's files, and its languages.
CORPORA = {
    "ja-en": ("ja en", "ja en"),
    "de-en": ("de en", "de en"),
    "europarl-fr-en": ("fr en", "fr en"),
    "kyoto-ja-en": ("ja en", "ja en"),
    "chr-en": ("chr en", "chr en"),
    "es-gn": ("es gn", "es gn"),
    "es-hch": ("es hch", "es hch"),
    "freem-fr": ("old new", "frm fr"),
    "swedish-words": ("tsv tsv", "sv sv"),
}
SETS = ("train", "dev", "test")


@pytest.fixture(scope="module", params=CORPORA)
def real(request, shared):
    """The two languages, and by set the first lines of each side. Only those are looked at."""
    folder, (endings, languages) = shared / "corpora" / request.param, CORPORA[request.param]
    sets = {}
    for name in SETS:
        files = [next(folder.glob(f"{name}.{ending}*")) for ending in endings.split()]
        pairs = zip(*(read_lines(file, "source") for file in files), strict=True)
        first = islice(
            read_pairs(files[0], CorpusSettings()) if files[0] == files[1] else pairs, 1000
        )
        sets[name] = list(zip(*first, strict=True))
    return languages.split(), sets


def written(folder, name, sides, size=None):
    texts = ("".join(f"{line}\n" for line in side[:size]) for side in sides)
    files = write(folder, dict(zip((f"{name}.f", f"{name}.e"), texts, strict=True)))
    return dict(zip(("source", "target"), files.values(), strict=True))


@pytest.mark.parametrize("way", [1, -1])
@pytest.mark.parametrize("size", [200, 1000])
def test_no_corpus_is_refused(tmp_path, real, size, way):
    languages, sets = ",".join(real[0][::way]), real[1]
    parts = [written(tmp_path, name, sides[::way], size) for name, sides in sets.items()]
    together = CorpusReader(CorpusSettings(), parts=parts)
    assert sum(pairs.size for pairs in together.batches()) > 2.7 * size
    for part in parts:
        as_built = CorpusReader(CorpusSettings(languages=languages), parts=[part], raw=True)
        assert next(as_built.batches()).size > 0.9 * size
        assert len(read_test_set(part["source"], [part["target"]]).sources) > 0.9 * size


@pytest.mark.parametrize("size", [200, 1000])
def test_held_out_text_fits_its_own_side_only(real, size):
    train = [side[:size] for side in real[1]["train"]]
    pairs, known = list(zip(*train, strict=True)), [set(" ".join(it).split()) for it in train]
    for at, side in enumerate(("source", "target")):
        for name in ("dev", "test"):
            lines = real[1][name][at]
            refuse_wrong_language(name, lines, side, pairs, insist=False)
            Normaliser({}, side, known[at]).refuse_if_unlike(name, lines, known[1 - at])
        with pytest.raises(Refusal):
            refuse_wrong_language("train", real[1]["train"][1 - at], side, pairs, insist=False)


def test_swapped_sides_are_refused(tmp_path, real):
    languages, sets = real
    parts = [written(tmp_path, "a", sets["train"]), written(tmp_path, "b", sets["train"][::-1])]
    with pytest.raises(Refusal, match=r"b\.f: its sides are the other way round"):
        pairs_of(CorpusReader(CorpusSettings(), parts=parts))
    if languages[0] not in ("frm", "sv"):  # py3langid does not tell old spelling from new
        with pytest.raises(Refusal, match="the other way round"):
            pairs_of(CorpusReader(CorpusSettings(languages=",".join(languages)), parts=parts[1:]))
