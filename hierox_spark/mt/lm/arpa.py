"""Read and write ARPA files."""

import gzip
import math
import re
from array import array
from collections.abc import Iterator, Mapping
from itertools import islice

import numpy as np

from hierox_spark.corpus.files import InputFile, find_parts
from hierox_spark.corpus.report import quoted
from hierox_spark.corpus.text import WORD, numbered_lines
from hierox_spark.errors import InputError
from hierox_spark.mt.lm.ngrams import BEGIN, END, MARKERS, NEVER, UNKNOWN, Ngrams, Section
from hierox_spark.runtime.progress import log
from hierox_spark.runtime.storage.location import Location
from hierox_spark.runtime.storage.streams import opened_for_output
from hierox_spark.settings.corpus import CorpusSettings

_COUNT = re.compile(r"ngram([0-9]{1,9})=([0-9]{1,18})")
_ROUNDING = 1e-4
_LINES_AT_ONCE = 1 << 16
_UNLISTED_UNKNOWN = -100.0
_REMEDY = "Give a whole ARPA file, such as `hierox lm` or KenLM's lmplz writes."
_RECOUNT = "Correct the header's count, or write the model again."
_RECODE = "Convert it with `iconv`, or with `hierox lm --arpa` and its --encoding."


def write_arpa(ngrams: Ngrams, path: str) -> None:
    """Write a model, gzipped if the name ends in `.gz`, or to standard output for `-`."""
    with opened_for_output(Location.of(path)) as file:
        for text in _texts(ngrams):
            data = text.encode()
            file.write(gzip.compress(data, 6, mtime=0) if path.endswith(".gz") else data)


def _texts(ngrams: Ngrams) -> Iterator[str]:
    vocabulary = np.array(ngrams.vocabulary, object)
    counts = (f"ngram {n}={len(each.words)}\n" for n, each in enumerate(ngrams.sections, 1))
    yield "\\data\\\n" + "".join(counts)
    for n, section in enumerate(ngrams.sections, 1):
        yield f"\n{_heading(n)}\n"
        line = "{:.7g}\t{}\t{:.7g}\n" if n < len(ngrams.sections) else "{:.7g}\t{}\n"
        for start in range(0, len(section.words), _LINES_AT_ONCE):
            words, probability, backoff = (each[start : start + _LINES_AT_ONCE] for each in section)
            phrases = map(" ".join, vocabulary[words].tolist())
            yield "".join(map(line.format, probability.tolist(), phrases, backoff.tolist()))
    yield "\n\\end\\\n"


def read_arpa(path: str, encoding: str | None = None) -> Ngrams:
    """Read a model, compressed or not. `encoding` is that of one with no byte-order mark."""
    return ArpaReader(path, encoding).read()


class ArpaReader:
    """One pass over a file, by any one of the public methods."""

    def __init__(self, path: str, encoding: str | None = None) -> None:
        self._place, self._encoding = Location.of(path), encoding
        self._all_lines = self._split_lines(path)
        self._lines = filter(None, self._all_lines)
        self._number, self._line = 0, ""
        self._ids = {marker: index for index, marker in enumerate(MARKERS)}

    def order_and_words(self) -> tuple[int, frozenset[str]]:
        """Read no further than the 1-grams. The words are as the file spells them."""
        counts, line = self._header()
        self._expect(line, _heading(1), [])
        listed = self._section(1, counts[0]).words.ravel().tolist()
        vocabulary = list(self._ids)
        return len(counts), frozenset(vocabulary[each] for each in listed)

    def lines_with(self, replacements: Mapping[str, str]) -> Iterator[str]:
        """Yield the file's lines with some words replaced. The numbers keep their digits."""
        n = 0
        for fields in self._all_lines:
            if fields == [_heading(n + 1)]:
                n += 1
            if 0 < n < len(fields):
                words = (replacements.get(word, word) for word in fields[1 : n + 1])
                yield "\t".join([fields[0], " ".join(words), *fields[n + 1 :]]) + "\n"
            else:
                yield " ".join(fields) + "\n"

    def read(self) -> Ngrams:
        """Read the whole model."""
        counts, line = self._header()
        sections = []
        for n in range(1, len(counts) + 1):
            self._expect(line, _heading(n), counts[: n - 1])
            sections.append(self._section(n, counts[n - 1]))
            line = self._next_line()
        self._expect(line, "\\end\\", counts)
        self._escape_markers(sections)
        sections[0] = self._with_markers(sections[0])
        return Ngrams(list(self._ids), sections)

    def _header(self) -> tuple[list[int], str]:
        """Return the number of n-grams of each order, and the line that follows these."""
        if ["\\data\\"] not in self._lines:
            raise InputError(f"{self._place}: it has no \\data\\ line. {_REMEDY}")
        counts: list[int] = []
        while found := _COUNT.fullmatch(line := self._next_line()):
            if int(found[1]) != len(counts) + 1:
                raise self._error(f"expected the count of {len(counts) + 1}-grams here")
            counts.append(int(found[2]))
        if not counts or line.startswith("ngram"):
            raise self._error("expected a line such as `ngram 1=100`")
        return counts, line

    def _split_lines(self, path: str) -> Iterator[list[str]]:
        """Yield the fields of each line, and keep the last that has any for error messages."""
        settings = CorpusSettings(encoding=self._encoding)
        for place in find_parts(path):
            file = InputFile("lm", place, settings.max_expansion)
            for number, line in numbered_lines(file, settings, _RECODE):
                if fields := WORD.findall(line):
                    self._number, self._line = number, line
                yield fields

    def _next_line(self) -> str:
        """Return the next line that is not blank, without its spaces."""
        for fields in self._lines:
            return "".join(fields)
        raise self._error("the file ends too soon", "Copy or write it again.")

    def _expect(self, line: str, heading: str, counts: list[int]) -> None:
        """Check the line after the sections that have these `counts`."""
        if line == heading:
            return
        if counts and not line.startswith("\\"):
            problem = f"the header counts {counts[-1]:,} {len(counts)}-grams, but there are more"
            raise self._error(f"{problem}: this line should be {heading}", _RECOUNT)
        raise self._error(f"by the orders in the header, this line should be {heading}")

    def _section(self, n: int, count: int) -> Section:
        words, probabilities, backoffs = array("i"), array("f"), array("f")
        id_of = self._ids.__getitem__ if n > 1 else self._new_id
        for fields in islice(self._lines, count):
            try:
                probability = float(fields[0])
                backoff = float(fields[-1]) if len(fields) == n + 2 else 0.0
                if not (n < len(fields) <= n + 2 and probability < _ROUNDING and backoff < -NEVER):
                    raise ValueError
                words.extend(map(id_of, fields[1 : n + 1]))
            except ValueError:
                raise self._error(*_cause(fields, n, count, len(probabilities))) from None
            except KeyError as error:
                raise self._error(f"the word {error} is not among the 1-grams") from None
            probabilities.append(probability)
            backoffs.append(backoff)
        values = (np.nan_to_num(each, neginf=NEVER) for each in (probabilities, backoffs))
        return Section(np.asarray(words).reshape(-1, n), *values)

    def _new_id(self, word: str) -> int:
        return self._ids.setdefault(word, len(self._ids))

    def _escape_markers(self, sections: list[Section]) -> None:
        """Take `<UNK>`, `<S>` or `</S>` for a marker that the model lacks in lower case."""
        for marker, name in enumerate(MARKERS):
            other = self._ids.get(name.upper())
            if other is not None and marker not in sections[0].words:
                del self._ids[name.upper()]
                self._ids = {word: index for index, word in enumerate(self._ids)}
                for words, _, _ in sections:
                    words[words == other] = marker
                    words[words > other] -= 1

    def _with_markers(self, unigrams: Section) -> Section:
        for marker in (BEGIN, END):
            if marker not in unigrams.words:
                raise InputError(f"{self._place}: {MARKERS[marker]} is not a 1-gram. {_REMEDY}")
        if UNKNOWN in unigrams.words:
            return unigrams
        log.warning("%s has no <unk>: unknown words score %g", self._place, _UNLISTED_UNKNOWN)
        return Section(
            np.vstack([unigrams.words, [UNKNOWN]]),
            np.append(unigrams.probability, _UNLISTED_UNKNOWN),
            np.append(unigrams.backoff, 0),
        )

    def _error(self, problem: str, remedy: str = _REMEDY) -> InputError:
        line = quoted(self._line.strip(), 100)
        return InputError(f"{self._place}:{self._number}: {problem}. The line is {line}. {remedy}")


def _heading(n: int) -> str:
    return f"\\{n}-grams:"


def _cause(fields: list[str], n: int, count: int, done: int) -> tuple[str, str]:
    """Return why a line is not the next of `count` n-grams, and the remedy."""
    if fields[0].startswith("\\"):
        return f"the header counts {count:,} {n}-grams, but there are only {done:,}", _RECOUNT
    numbers = {"log10 probability": fields[0]}
    if len(fields) == n + 2:
        numbers["back-off weight"] = fields[-1]
    for name, text in numbers.items():
        if re.fullmatch(r"[-+]?[0-9]*,[0-9]+([eE].*)?", text):
            remedy = "Write the model again with LC_ALL=C, or put points for those commas."
            return f"the {name} {quoted(text)} has a decimal comma", remedy
        try:
            value = float(text)
        except ValueError:
            value = math.nan
        if math.isnan(value):
            problem = f"the {name} {quoted(text)} is not a number"
            if name == "back-off weight":
                problem += f", or else this {n}-gram has a word too many"
            return problem, _REMEDY
    if not n < len(fields) <= n + 2:
        problem = f"a {n}-gram has {n + 1} fields, or {n + 2} with a back-off weight"
        return f"{problem}, and this has {len(fields)}", _REMEDY
    if float(fields[0]) >= _ROUNDING:
        problem = f"the log10 probability {fields[0]} is positive, and must be at most 0"
        return problem, "Estimate the model again or, if it is near 0, put 0 in its place."
    return f"the back-off weight {fields[-1]} is too large for a log10 value", _REMEDY
