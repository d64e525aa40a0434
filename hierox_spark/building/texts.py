"""Read the raw text of a build: training pairs, dev and test, and more target text."""

from collections.abc import Iterator, Mapping, Sequence, Set
from dataclasses import dataclass
from functools import partial
from itertools import chain, islice

import numpy as np

from hierox_spark.building.held_out import bare, hold_out, unseen
from hierox_spark.building.lines import sample_of, tokens_from
from hierox_spark.corpus.blocks import StoredBlock, store_blocks
from hierox_spark.corpus.corpus import Corpus
from hierox_spark.corpus.files import InputFile, find_parts
from hierox_spark.corpus.likeness import SAMPLE, refuse_wrong_language
from hierox_spark.corpus.reader import CorpusReader
from hierox_spark.corpus.reading import map_files, read_corpus
from hierox_spark.corpus.rows import MAX_ROWS
from hierox_spark.corpus.sentences import Path, TestSet
from hierox_spark.corpus.validation import CheckedPairs
from hierox_spark.mt.lm.training_text import no_text, sentences_of
from hierox_spark.mt.scoring import read_raw_set
from hierox_spark.runtime.digests import digest_of
from hierox_spark.runtime.mapping import Mapper, on_driver
from hierox_spark.runtime.storage.location import Location
from hierox_spark.settings.translating import Reading

Files = Mapping[str, Sequence[Path] | None]
"""The source and the references of "dev" and of "test", or None for a set to hold out."""


@dataclass(frozen=True)
class Texts:
    """All that a translator is made from.

    Attributes:
        more: text for the language model alone, as pairs with no source.
        pairs_in_dev_or_test: how many pairs were left out, since a set that was given has them.
    """

    training: Corpus
    more: Corpus | None
    dev: TestSet
    test: TestSet
    pairs_in_dev_or_test: int

    def digest(self) -> str:
        """Return a digest of all of the text."""
        return digest_of(
            [self.training.digest, self.more and self.more.digest, self.dev, self.test]
        )


def read_texts(
    reader: CorpusReader,
    files: Files,
    lm_text: str | None,
    seed: int,
    folder: Location,
    executors: Mapper,
) -> Texts:
    """Read all text, and leave the large ones below `folder`."""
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
    new = unseen(read, given)
    training, drawn = hold_out(new, [name for name in files if name not in given], given, seed)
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
    return Texts(training, more, sets["dev"], sets["test"], read.size - new.size)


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
