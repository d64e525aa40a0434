"""Read the text that a language model is estimated from."""

from collections.abc import Iterator
from itertools import chain, islice

from hierox_spark.corpus.sentences import read_lines
from hierox_spark.corpus.signs import SAMPLE_LINES, refuse_odd_text
from hierox_spark.corpus.words import split_line
from hierox_spark.errors import InputError
from hierox_spark.mt.lm.ngrams import BEGIN, END, MARKERS
from hierox_spark.runtime.storage.location import Location
from hierox_spark.settings.translating import Reading


def no_text(path: str) -> InputError:
    """Return the error for an input that has no line."""
    return InputError(f"{Location.of(path)}: it is empty. Give text, one sentence a line.")


def sentences_of(
    path: str, reading: Reading, raw: bool = False, may_be_empty: bool = False
) -> Iterator[list[str]]:
    """Yield each line's words, less the sentence markers that other toolkits want around them."""
    lines = read_lines(path, "target", **vars(reading))
    if not (first := list(islice(lines, SAMPLE_LINES))):
        if may_be_empty:
            return
        raise no_text(path)
    refuse_odd_text(str(Location.of(path)), first, raw, reading.insist)
    for words in map(split_line, chain(first, lines)):
        if words and words[0] == MARKERS[BEGIN]:
            words = words[1:]
        if words and words[-1] == MARKERS[END]:
            words = words[:-1]
        yield words
