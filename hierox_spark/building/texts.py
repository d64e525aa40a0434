"""Read the raw text of a build: training pairs, dev and test, and more target text.

The pairs of dev and test are kept out of training, and a set that is not given is drawn from it.
"""

import unicodedata
from collections.abc import Iterator, Mapping, Sequence, Set
from dataclasses import dataclass
from functools import partial
from itertools import chain, islice

import numpy as np
import regex
import xxhash

from hierox_spark.building.lines import Pair, pairs_in, sample_of, tokens_from, without
from hierox_spark.corpus.blocks import StoredBlock, store_blocks
from hierox_spark.corpus.corpus import Corpus
from hierox_spark.corpus.files import InputFile, find_parts
from hierox_spark.corpus.likeness import SAMPLE, refuse_wrong_language
from hierox_spark.corpus.reader import CorpusReader
from hierox_spark.corpus.reading import map_files, read_corpus
from hierox_spark.corpus.rows import MAX_ROWS
from hierox_spark.corpus.sentences import Path, TestSet
from hierox_spark.corpus.validation import CheckedPairs
from hierox_spark.errors import InputError
from hierox_spark.mt.lm.training_text import no_text, sentences_of
from hierox_spark.mt.scoring import read_raw_set
from hierox_spark.runtime.digests import digest_of
from hierox_spark.runtime.mapping import Mapper, on_driver
from hierox_spark.runtime.numeric.arrays import Array
from hierox_spark.runtime.progress import log
from hierox_spark.runtime.storage.location import Location
from hierox_spark.settings.translating import Reading

Files = Mapping[str, Sequence[Path] | None]
"""The source and the references of "dev" and of "test", or None for a set to hold out."""

_MOST_HELD_OUT, _SHARE_HELD_OUT = 1000, 0.05
_LONGEST_HELD_OUT = 1000
"""In characters. One far longer line would outweigh many others."""
_ONE_WORD = regex.compile(r"[^\s\p{Line_Break=Ideographic}\p{Line_Break=Complex_Context}]+")
"""In the scripts that these classes leave out, a whole sentence has no space either."""


@dataclass(frozen=True)
class Texts:
    """All that a translator is made from.

    Attributes:
        more: text for the language model alone, as pairs with no source.
        pairs_in_dev_or_test: how many pairs were left out, since a set that was given has them.
        drawn: the sets that were held out, now or for an earlier version.
        in_corpus: the `bare` sources of those pairs that were left out.
    """

    training: Corpus
    more: Corpus | None
    dev: TestSet
    test: TestSet
    pairs_in_dev_or_test: int
    drawn: Mapping[str, TestSet]
    in_corpus: Set[str]

    def digest(self) -> str:
        """Return a digest of all of the text."""
        more = None if self.more is None else self.more.digest
        return digest_of([self.training.digest, more, self.dev, self.test])


def read_texts(
    reader: CorpusReader,
    files: Files,
    lm_text: str | None,
    seed: int,
    folder: Location,
    executors: Mapper,
    kept: Mapping[str, TestSet],
) -> Texts:
    """Read all text, and leave the large ones below `folder`. `kept` sets are not drawn again."""
    reading = Reading.take(vars(reader.settings))
    given = {name: read_raw_set(name, it, reading) for name, it in files.items() if it is not None}
    more_files = [] if lm_text is None else find_parts(lm_text)
    read = read_corpus(reader, folder, executors)
    sample = sample_of(read, SAMPLE) if given or more_files else []
    for name, (sources, references) in given.items():
        source, reference, *_ = (str(Location.of(file)) for file in files[name] or ())
        refuse_wrong_language(source, sources, "source", sample, reading.insist)
        firsts = [versions[0] for versions in references]
        refuse_wrong_language(reference, firsts, "target", sample, reading.insist)
    new, in_corpus = unseen(read, given)
    drawn = {name: it for name, it in kept.items() if name not in given}
    wanted = [name for name in files if name not in {**given, **drawn}]
    drawn |= draw(new, wanted, {**given, **drawn}, seed)
    taken = {bare(source) for each in drawn.values() for source in each.sources}
    training = without(new, "hold out", lambda pair: bare(pair[0]) in taken) if taken else new
    if not training.size:
        raise InputError("every pair of the corpus is held out. Give more text.")
    reader.report.skip("in dev or test", read.size - training.size)
    sets, more = {**given, **drawn}, None
    if lm_text is not None:
        # The language model must not have seen the answers, which other text may well hold.
        answers = {bare(text) for each in sets.values() for row in each.references for text in row}
        inputs = [InputFile("target", file, reader.settings.max_expansion) for file in more_files]
        work = partial(_store_lines, folder, reading, answers)
        if not (blocks := list(chain(*map_files("read more text", work, inputs, executors)))):
            raise no_text(lm_text)
        is_large = sum(block.pairs for block in blocks) > MAX_ROWS
        more = Corpus.of(blocks, blocks[0].file.parent, executors if is_large else on_driver)
        lines = [target for _, target in sample_of(more, SAMPLE)]
        refuse_wrong_language(str(Location.of(lm_text)), lines, "target", sample, reading.insist)
    return Texts(training, more, sets["dev"], sets["test"], read.size - new.size, drawn, in_corpus)


def _store_lines(
    folder: Location, reading: Reading, answers: Set[str], file: InputFile
) -> list[StoredBlock]:
    sentences = sentences_of(file.location.url, reading, raw=True, may_be_empty=True)

    def blocks() -> Iterator[CheckedPairs]:
        while lines := list(islice(sentences, MAX_ROWS)):
            keep = np.array([bool(it) and bare(" ".join(it)) not in answers for it in lines])
            nothing = tokens_from([] for _ in lines)
            yield CheckedPairs(nothing, tokens_from(lines), None, np.ones(len(lines)), keep)

    return store_blocks(folder, blocks())


def unseen(corpus: Corpus, given: Mapping[str, TestSet]) -> tuple[Corpus, Set[str]]:
    """Return the pairs whose source is in none of the `given` sets, and the others' sources.

    A pair of single words stays: in a list of words, new text has the common ones again.
    """
    if not given:
        return corpus, set()
    taken = {bare(source) for each in given.values() for source in each.sources}
    found = set[str]().union(*corpus.map("find dev and test", partial(_sources_among, taken)))
    if not found:
        return corpus, found
    kept = without(corpus, "leave out dev and test", partial(_is_among, found))
    if not kept.size:
        raise InputError("every pair of the corpus is in --dev or --test. Give other text there.")
    log.info("leaving out %s pairs that are in dev or test", f"{corpus.size - kept.size:,}")
    return kept, found


def _sources_among(taken: Set[str], block: CheckedPairs, _rows: int, _pairs: int) -> set[str]:
    return {bare(pair[0]) for pair in pairs_in(block, block.keep) if _is_among(taken, pair)}


def _is_among(taken: Set[str], pair: Pair) -> bool:
    return bare(pair[0]) in taken and not all(map(_ONE_WORD.fullmatch, pair))


def bare(line: str) -> str:
    """Return what is left of a sentence however it is spaced, cased and encoded."""
    return "".join(unicodedata.normalize("NFKC", line).casefold().split())


def draw(
    corpus: Corpus, names: Sequence[str], given: Mapping[str, TestSet], seed: int
) -> dict[str, TestSet]:
    """Return a set of distinct sources for each of `names`.

    The sources with the lowest hashes are drawn, so the draw hardly changes when the corpus grows.
    """
    if not names:
        return {}
    others = {source for each in given.values() for source in each.sources}
    enough = round(_MOST_HELD_OUT / _SHARE_HELD_OUT)

    def lowest_hashes(block: CheckedPairs, _rows: int, _pairs: int) -> Array:
        return np.sort(np.fromiter(_candidates(others, seed, block), np.uint64))[:enough]

    lowest = np.unique(np.concatenate(corpus.map("rank sentences", lowest_hashes)))
    if (size := min(_MOST_HELD_OUT, int(_SHARE_HELD_OUT * len(lowest)))) == 0:
        wanted = " and ".join(f"--{name}" for name in names)
        raise InputError(
            f"the corpus has {len(lowest)} distinct sentences, too few to hold any out. Give at "
            f"least {round(1 / _SHARE_HELD_OUT)}, or give {wanted}."
        )
    log.info("holding out %s pairs for %s", f"{size:,}", " and as many for ".join(names))
    order = lowest[: size * len(names)].tolist()

    def drawn(block: CheckedPairs, _rows: int, _pairs: int) -> dict[int, Pair]:
        return {key: it for key, it in _candidates(others, seed, block).items() if key <= order[-1]}

    pairs: dict[int, Pair] = {}
    for own in corpus.map("draw sentences", drawn):
        pairs = own | pairs
    sets = {}
    for at, name in enumerate(names):
        sources, targets = zip(*(pairs[key] for key in order[at :: len(names)]), strict=True)
        sets[name] = TestSet(list(sources), [[target] for target in targets])
    return sets


def hash_of(source: str, seed: int) -> int:
    """Return what a source is drawn by."""
    return xxhash.xxh3_64_intdigest(source.encode(), seed)


def _candidates(others: Set[str], seed: int, block: CheckedPairs) -> dict[int, Pair]:
    """Return the first pair of each source that may be drawn, by the source's hash."""
    pairs: dict[int, Pair] = {}
    for source, target in pairs_in(block, block.keep):
        if len(source) <= _LONGEST_HELD_OUT and source not in others:
            pairs.setdefault(hash_of(source, seed), (source, target))
    return pairs
