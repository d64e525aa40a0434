"""The driver's part of the aligner `hmm`: cut a text into shards, and collect its links."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from itertools import pairwise
from typing import Any

import numpy as np
import pyarrow as pa

from hierox_spark.alignment.decoding import Decoding, Links
from hierox_spark.alignment.spool import BareText, Spool
from hierox_spark.alignment.stages import HMM, LOOK_UP, MODEL_1, Plan, align_shards, final_margins
from hierox_spark.alignment.stems import Stems
from hierox_spark.alignment.tables import SIDES, Language, Tables, store_languages
from hierox_spark.corpus.likeness import is_crossed, shares_nothing, wrong_language
from hierox_spark.model.output import Output
from hierox_spark.model.tables import store_table
from hierox_spark.runtime.numeric.arrays import Array, Ragged, offsets_of
from hierox_spark.runtime.progress import log
from hierox_spark.runtime.refusals import refuse_unless
from hierox_spark.runtime.run import Run
from hierox_spark.runtime.storage.blocks import DamagedScratch, rebuilt
from hierox_spark.settings.aligning import Aligning
from hierox_spark.settings.corpus import CorpusSettings
from hierox_spark.settings.training import MAX_SHARDS

VERSION = "1"
"""It changes whenever the same text would get other links."""

Start = Callable[[str, int], Run]
"""Given a fingerprint and a default number of shards, starts Spark and returns a run."""

_SHARD_CELLS = 25_000_000
_ANEW = (MODEL_1,) * 3 + (HMM,) * 3
_AS_SAVED = (LOOK_UP,)
_FROM_SAVED = (LOOK_UP,) + (HMM,) * 3


def decoding_of(values: Mapping[str, Any], weighed: bool = False) -> Decoding:
    """Return what the settings ask for. Links are `weighed` only if they ask for nothing."""
    chosen = Aligning.take(values).link_threshold, CorpusSettings.given(values).get("symmetrize")
    return Decoding(*chosen, weighed and not any(chosen))


def key_of(text: BareText, decoding: Decoding, saved: Tables | None, learns: bool = True) -> str:
    """Return a digest of all that a text's links depend on."""
    return text.key(repr([VERSION, *decoding, saved and saved.digest, learns]))


def _stems(side: Spool, known: Sequence[str] = ()) -> Stems:
    return Stems.of(list(side.vocabulary.ids), side.frequencies(), known)


def refuse_unfit_tables(saved: Tables, text: BareText, insist: bool) -> None:
    """Refuse to align a text with tables of other languages, or of its own the other way round."""
    known = [{stem for stem in it.stems if stem[0].isalpha()} for it in saved.languages()]
    found = [{stem for stem in _stems(it).names if stem[0].isalpha()} for it in text.sides]
    remedy = "Give text in their languages and in their order, or align it without --tables."
    if is_crossed(found, known):
        refuse_unless(insist, f"{saved.folder}: the text's sides are the other way round. {remedy}")
        return
    for side, stems, own, other in zip(SIDES, found, known, reversed(known), strict=True):
        if shares_nothing(stems, own) or wrong_language(stems, side, own, other):
            problem = f"these tables are not of the language of the text's {side}."
            refuse_unless(insist, f"{saved.folder}: {problem} {remedy}")


class Alignment:
    """A text's links and tables, made on Spark. They stay in scratch until `discard`.

    Args:
        saved: tables to start from.
        learns: false to use `saved` as it is.
        chosen: which rows to align, if not all. The others get no links, and add no counts.
    """

    def __init__(
        self,
        text: BareText,
        decoding: Decoding,
        start: Start,
        saved: Tables | None = None,
        *,
        learns: bool = True,
        chosen: Array | None = None,
    ) -> None:
        self._text, self._decoding = text, decoding
        self._chosen = np.ones(text.size, bool) if chosen is None else chosen
        self._key = key_of(text, decoding, saved, learns)
        known = [it.stems for it in saved.languages()] if saved else [(), ()]
        self._stems = source, target = list(map(_stems, text.sides, known))
        passes = _ANEW if saved is None else _FROM_SAVED if learns else _AS_SAVED
        self._plan = Plan(passes, source.twins_in(target), len(target.names), saved)
        self._cells = text.source.lengths() * text.target.lengths() * self._chosen
        shards = min(2 * max(1, round(self._cells.sum() / _SHARD_CELLS / 2)), MAX_SHARDS)
        self._run = start(self._key, shards)
        with self._run.stage("align"):
            try:
                self._align()
            except DamagedScratch as error:
                log.warning("%s: %s. Aligning again without checkpoints.", error.url, error.problem)
                self._run.forget()
                self._align()

    def _align(self) -> None:
        run = self._run
        run.step("cut the text", self._write_shards)
        self._counts = align_shards(run, self._plan, self._decoding)
        # So that no damage comes to light when some links have been written.
        self._margins = final_margins(run, self._plan)
        for part in self._counts:
            part.check(run.scratch.folder)
        for _ in self.links():
            pass

    def _write_shards(self) -> None:
        scratch, offsets = self._run.scratch, offsets_of(self._cells)
        shares = np.arange(1, scratch.shards) * int(offsets[-1]) // scratch.shards
        bounds = [0, *np.searchsorted(offsets, shares), self._text.size]
        for shard, (start, stop) in enumerate(pairwise(bounds)):
            chosen, sides = self._chosen[start:stop], []
            for rows, stems in zip(self._text.between(start, stop), self._stems, strict=True):
                words = rows.where(chosen).lookup(stems.of_words).values
                sides.append(Ragged(words, offsets_of(rows.lengths * chosen)))
            scratch.write("text", shard, sides)

    def links(self) -> Iterator[Links]:
        """Yield the links of all rows, in order."""
        for shard in range(self._run.scratch.shards):
            yield rebuilt(Links, self._run.scratch.read("links", shard))

    def save(self, output: Output, preparation: Mapping[str, object], **more: pa.Table) -> None:
        """Publish the tables, and `more` with them. `preparation` is what the text went through."""
        staged = self._run.scratch.folder
        sides = zip(self._stems, self._margins, strict=True)
        tables = store_languages(staged, [Language(stems.names, it) for stems, it in sides])
        tables |= {name: [store_table(staged, name, 0, [table])] for name, table in more.items()}
        details = {
            "fingerprint": self._key,
            "settings": self._decoding._asdict(),
            "inputs": [],
            "preparation": dict(preparation),
            "statistics": {"word_pairs": sum(part.rows for part in self._counts)},
        }
        output.publish(staged, {**tables, "counts": self._counts}, details, {})

    def discard(self) -> None:
        """Delete the scratch files."""
        self._run.free_executors()
        self._run.scratch.folder.remove_all()
