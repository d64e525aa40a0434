"""Read raw parallel text, and hold pairs out of it for the sets that are not given."""

import unicodedata
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from heapq import nsmallest

import regex
import xxhash

from hierox_spark.corpus.likeness import refuse_wrong_language
from hierox_spark.corpus.reader import CorpusReader
from hierox_spark.corpus.sentences import Path, TestSet, read_test_set
from hierox_spark.errors import InputError
from hierox_spark.mt.lm.training_text import sentences_of
from hierox_spark.runtime.numeric.arrays import Ragged
from hierox_spark.runtime.progress import log
from hierox_spark.runtime.storage.location import Location
from hierox_spark.settings.corpus import CorpusSettings
from hierox_spark.settings.translating import Reading

_MOST_HELD_OUT, _SHARE_HELD_OUT = 1000, 0.05
_LONGEST_HELD_OUT = 1000
"""In characters. One far longer line would outweigh many others."""
_ONE_WORD = regex.compile(r"[^\s\p{Line_Break=Ideographic}\p{Line_Break=Complex_Context}]+")
"""In the scripts that these classes leave out, a whole sentence has no space either."""


@dataclass(frozen=True)
class Corpus:
    """Training pairs, more target text, and the sets to tune on and to score.

    Attributes:
        pairs_in_dev_or_test: how many pairs were left out, since a set that was given has them.
    """

    sources: list[str]
    targets: list[str]
    more_targets: list[str]
    dev: TestSet
    test: TestSet
    pairs_in_dev_or_test: int

    def digest(self) -> str:
        """Return a digest of all of the text."""
        digest = xxhash.xxh3_128()
        for lines in (self.sources, self.targets, self.more_targets, self.dev, self.test):
            for line in (len(lines), *lines):
                digest.update(f"{line}\n".encode())
        return digest.hexdigest()


def read_corpus(
    settings: CorpusSettings,
    sets: Mapping[str, Sequence[Path] | None],
    lm_text: str | None,
    seed: int,
) -> Corpus:
    """Return the corpus. `sets` gives the files of "dev" and of "test", or None to hold it out."""
    reading = Reading.take(vars(settings))
    held = {}
    for name, files in sets.items():
        if files is not None:
            held[name] = read_test_set(files[0], files[1:], **vars(reading), raw=True)
            if not any(line.strip() for line in held[name].sources):
                raise InputError(
                    f"{Location.of(files[0])}: it has no words. Give --{name} some sentences."
                )
    more = [] if lm_text is None else [*map(" ".join, sentences_of(lm_text, reading, raw=True))]
    read = _pairs(settings)
    for name, (sources, references) in held.items():
        source, reference, *_ = (str(Location.of(file)) for file in sets[name] or ())
        refuse_wrong_language(source, sources, "source", read, settings.insist)
        firsts = [versions[0] for versions in references]
        refuse_wrong_language(reference, firsts, "target", read, settings.insist)
    if lm_text is not None:
        refuse_wrong_language(str(Location.of(lm_text)), more, "target", read, settings.insist)
    pairs = _unseen(read, [source for each in held.values() for source in each.sources])
    pairs_in_dev_or_test = len(read) - len(pairs)
    if missing := [name for name in sets if name not in held]:
        given = {source for each in held.values() for source in each.sources}
        drawn = _drawn([pair for pair in pairs if pair[0] not in given], missing, seed)
        taken = {source for each in drawn.values() for source in each.sources}
        pairs, held = [pair for pair in pairs if pair[0] not in taken], held | drawn
    # The language model must not have seen the answers, which other target text may well hold.
    answers = {_bare(text) for each in held.values() for row in each.references for text in row}
    more = [line for line in more if line and _bare(line) not in answers]
    sources, targets = map(list, zip(*pairs, strict=True))
    return Corpus(sources, targets, more, held["dev"], held["test"], pairs_in_dev_or_test)


def _unseen(pairs: list[tuple[str, str]], sources: Sequence[str]) -> list[tuple[str, str]]:
    """Return the pairs whose source is none of `sources`, which are to be tuned on or scored.

    A pair of single words stays: in a list of words, new text has the common ones again.
    """
    if not sources:
        return pairs
    taken = set(map(_bare, sources))
    kept = [it for it in pairs if _bare(it[0]) not in taken or all(map(_ONE_WORD.fullmatch, it))]
    if not kept:
        raise InputError("every pair of the corpus is in --dev or --test. Give other text there.")
    if len(kept) < len(pairs):
        log.info("leaving out %s pairs that are in dev or test", f"{len(pairs) - len(kept):,}")
    return kept


def _bare(line: str) -> str:
    """Return what is left of a sentence however it is spaced, cased and encoded."""
    return "".join(unicodedata.normalize("NFKC", line).casefold().split())


def _pairs(settings: CorpusSettings) -> list[tuple[str, str]]:
    if settings.source is None and settings.target is None and settings.bitext is None:
        raise InputError("there is no corpus. Give --source and --target, or --bitext.")
    reader = CorpusReader(settings, raw=True)
    batches = list(reader.batches())
    sources = _lines([batch.source for batch in batches], reader.source_words)
    targets = _lines([batch.target for batch in batches], reader.target_words)
    return list(zip(sources, targets, strict=True))


def _lines(batches: Sequence[Ragged], words: Sequence[str]) -> Iterator[str]:
    for rows in batches:
        for row in range(rows.size):
            yield " ".join([words[word] for word in rows.row(row).tolist()])


def _drawn(pairs: Sequence[tuple[str, str]], names: Sequence[str], seed: int) -> dict[str, TestSet]:
    """Draw sets with distinct sources. The draw hardly changes when the corpus grows."""
    fit = {source: target for source, target in reversed(pairs) if len(source) <= _LONGEST_HELD_OUT}
    size = min(_MOST_HELD_OUT, int(_SHARE_HELD_OUT * len(fit)))
    if size == 0:
        wanted = " and ".join(f"--{name}" for name in names)
        raise InputError(
            f"the corpus has {len(fit)} distinct sentences, too few to hold any out. Give at least "
            f"{round(1 / _SHARE_HELD_OUT)}, or give {wanted}."
        )
    order = nsmallest(
        size * len(names), fit, lambda it: xxhash.xxh3_64_intdigest(it.encode(), seed)
    )
    log.info("holding out %s pairs for %s", f"{size:,}", " and as many for ".join(names))
    sources = {name: order[at :: len(names)] for at, name in enumerate(names)}
    return {name: TestSet(it, [[fit[source]] for source in it]) for name, it in sources.items()}
