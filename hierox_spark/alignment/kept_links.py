"""Align the bare text of a training run, and keep its links in the model for the next run."""

import re
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import chain

import numpy as np

from hierox_spark.alignment import eflomal
from hierox_spark.alignment.aligner import VERSION, Alignment, Start, key_of
from hierox_spark.alignment.decoding import Decoding
from hierox_spark.alignment.earlier_links import EarlierLinks, pairs_table
from hierox_spark.alignment.spool import BareText
from hierox_spark.alignment.tables import Tables
from hierox_spark.corpus.links import in_order, outside, parse_links, parse_weighed_links, pharaoh
from hierox_spark.corpus.report import NO_LINKS, Report
from hierox_spark.corpus.sieve import Sifted
from hierox_spark.corpus.tokens import Tokens
from hierox_spark.errors import DamagedError
from hierox_spark.model.manifest import ALIGNER, MANIFEST
from hierox_spark.model.names import ALIGNMENT, tables_beside
from hierox_spark.model.output import claimed
from hierox_spark.model.reader import Model
from hierox_spark.runtime.progress import log
from hierox_spark.runtime.storage.location import Location
from hierox_spark.settings.aligning import Aligning
from hierox_spark.settings.corpus import CorpusSettings

_STORED = re.compile(r"[0-9a-f]{32}\.(eflomal|hmm)-([^/]+)\.links")


@dataclass(frozen=True)
class Keeper:
    """Gives links to a text that has none.

    Attributes:
        store: the folder that keeps the links.
        earlier: the model of a warm start.
    """

    store: Location
    settings: Aligning
    decoding: Decoding
    start: Start
    earlier: Model | None = None

    def __call__(
        self, blocks: Iterator[Sifted], corpus: CorpusSettings, report: Report
    ) -> Iterator[Sifted]:
        """Yield the blocks with links: their own if they have any, else those in or for `store`."""
        first = next(blocks, None)
        if first is None:
            return
        if first.links is not None:
            self.settings.refuse_given("the corpus has links")
            yield from chain([first], blocks)
            return
        stored = [name for name in self.store.files() if _STORED.fullmatch(name)]
        if self.settings.aligner == "eflomal" and not stored:
            eflomal.installed()  # fail before the whole text has been read
        with BareText.temporary() as text:
            text.extend(chain([first], blocks), report)
            if report.pairs_skipped == report.pairs_read:
                return
            kept = self._kept_links(text, corpus.symmetrize, stored, report)
            name, version = _STORED.findall(kept.name)[0]
            report.preparation["aligner"] = {"name": name, "version": version, "links": kept.name}
            if name == "eflomal":
                report.preparation["symmetrize"] = corpus.symmetrize
            else:
                report.preparation["aligner"] |= self.decoding._asdict()
            yield from _with_links(text, kept, name == "hmm" and self.decoding.weighed, report)
        if report.pairs_skipped < report.pairs_read:
            report.refuse_lost_parts(np.concatenate(report.places.kept), corpus.insist)

    def _kept_links(
        self, text: BareText, heuristic: str, stored: list[str], report: Report
    ) -> Location:
        """Return the file in `store` that has this text's links. Make it if there is none."""
        wants_eflomal, their_key = self.settings.aligner == "eflomal", text.key(heuristic)
        earlier = None if wants_eflomal else self._earlier()
        key = their_key if wants_eflomal else key_of(text, self.decoding, earlier and earlier[1])
        will_do = key if self.settings.changed() else (key, their_key)
        for name in stored:
            if name.startswith(will_do):
                log.info("using the links in %s", self.store / name)
                return self.store / name
        if wants_eflomal:
            kept = self.store / f"{key}.eflomal-{eflomal.installed()[1]}.links"
            with kept.writing() as file:
                file.writelines(map(pharaoh, eflomal.align(text, heuristic)))
        else:
            kept = self.store / f"{key}.hmm-{VERSION}.links"
            self._align(text, earlier, kept, report)
        return kept

    def _earlier(self) -> tuple[Location, Tables] | None:
        """Return the earlier model's links and tables, if it was aligned as this run is."""
        if self.earlier is None:
            return None
        record = self.earlier.manifest["preparation"].get("aligner", {})
        if record.items() >= {"name": "hmm", **self.decoding._asdict()}.items():
            store = self.earlier.folder / ALIGNMENT
            links, tables = store / record["links"], store / tables_beside(record["links"])
            if links.is_file() and (tables / MANIFEST).is_file():
                return links, Tables.open(tables)
        log.info("%s keeps no aligner's tables for these settings", self.earlier.folder)
        return None

    def _align(
        self,
        text: BareText,
        earlier: tuple[Location, Tables] | None,
        kept: Location,
        report: Report,
    ) -> None:
        pairs = pairs_table(text)
        if earlier is None:
            alignment = Alignment(text, self.decoding, self.start)
            lines: Iterator[bytes] = map(self.decoding.text, alignment.links())
        else:
            old = EarlierLinks(*earlier, text, pairs)
            log.info("%s of %s pairs are new", f"{old.is_new.sum():,}", f"{text.size:,}")
            alignment = Alignment(text, self.decoding, self.start, earlier[1], chosen=old.is_new)
            lines = old.filled_in(map(self.decoding.text, alignment.links()))
        with claimed(self.store / tables_beside(kept.name), ALIGNER, True, None) as output:
            alignment.save(output, report.preparation, pairs=pairs)
        with kept.writing() as file:  # last, since a later run looks for this alone
            file.writelines(lines)
        alignment.discard()


def _with_links(text: BareText, kept: Location, weighed: bool, report: Report) -> Iterator[Sifted]:
    damaged = DamagedError(str(kept), "these links do not fit the text", "Delete it to align anew.")
    source_words, target_words = (list(side.vocabulary.ids) for side in text.sides)
    done = 0
    for rows in eflomal.link_rows(kept):
        links, malformed = (parse_weighed_links if weighed else parse_links)(rows.columns["links"])
        if done + rows.size > text.size or (malformed >= 0).any():
            raise damaged
        f, e = text.between(done, done + rows.size)
        done += rows.size
        if (outside(links, f.lengths, e.lengths) >= 0).any():
            raise damaged
        keep = links.lengths > 0
        report.skip(NO_LINKS, int(((f.lengths > 0) & ~keep).sum()))
        sides = Tokens(f, source_words), Tokens(e, target_words)
        yield Sifted(*sides, links if weighed else in_order(links), np.ones(rows.size), keep)
    if done < text.size:
        raise damaged
