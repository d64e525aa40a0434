"""Read the text of `--filter` in the model's own spelling."""

from collections.abc import Container
from functools import cache

from hierox_spark.corpus.normalising import Normaliser
from hierox_spark.corpus.sentences import read_lines
from hierox_spark.corpus.words import split_line
from hierox_spark.exports import FORMATS, format_named
from hierox_spark.exports.escaping import Escaper
from hierox_spark.model.reader import StoredModel
from hierox_spark.runtime.storage.location import Location
from hierox_spark.settings.translating import Reading


def filter_sentences(path: str, model: StoredModel, reading: Reading) -> list[list[str]]:
    """Return the words of each line, which may be raw, prepared, or escaped for any decoder."""
    known = set(model.source_words)
    spelling = Normaliser(model.manifest.get("preparation"), "source", known, reading.insist)
    escapings = filter(None, (format_named(name).escaping for name in FORMATS))
    escapers = [Escaper(escaping, model.source_words) for escaping in escapings]
    own = cache(lambda word: _own_spelling(word, known, escapers))
    lines = [
        " ".join(map(own, split_line(it))) for it in read_lines(path, "source", **vars(reading))
    ]
    spelling.refuse_if_unlike(str(Location.of(path)), lines, set(model.target_words))
    return [spelling.words(line) for line in lines]


def _own_spelling(word: str, known: Container[str], escapers: list[Escaper]) -> str:
    if word in known:
        return word
    others = (way(word) for escaper in escapers for way in (escaper.unescaped, escaper.escaped))
    return next((other for other in others if other in known), word)
