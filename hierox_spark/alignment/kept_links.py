"""Align the bare text of a training run, and keep its links in the model for the next run."""

import re
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from functools import partial

import numpy as np
import pyarrow as pa

from hierox_spark.alignment import eflomal
from hierox_spark.alignment.aligner import VERSION, Aligner, Start, alignable, key_of
from hierox_spark.alignment.decoding import Decoding
from hierox_spark.alignment.identity import key_for, row_digests, text_digest
from hierox_spark.alignment.link_blocks import parsed_links, with_links
from hierox_spark.alignment.tables import Tables
from hierox_spark.corpus.corpus import Corpus
from hierox_spark.corpus.files import InputFile
from hierox_spark.corpus.links import pharaoh
from hierox_spark.corpus.reader import CorpusReader
from hierox_spark.corpus.reading import map_files
from hierox_spark.corpus.report import NO_LINKS, Report
from hierox_spark.errors import DamagedError
from hierox_spark.model.manifest import ALIGNER, MANIFEST
from hierox_spark.model.names import ALIGNMENT, tables_beside
from hierox_spark.model.output import claimed
from hierox_spark.model.reader import StoredModel
from hierox_spark.runtime.numeric.arrays import Array, offsets_of
from hierox_spark.runtime.progress import log
from hierox_spark.runtime.storage.location import Location
from hierox_spark.settings.aligning import Aligning

_STORED = re.compile(r"[0-9a-f]{32}\.(eflomal|hmm)-([^/]+)\.links")
_LINE = re.compile(rb".*\n")


@dataclass(frozen=True)
class LinkStore:
    """Gives links to a text that has none.

    Attributes:
        store: the folder that keeps the links.
        earlier: the model of a warm start.
    """

    store: Location
    settings: Aligning
    decoding: Decoding
    start: Start
    earlier: StoredModel | None = None

    def __post_init__(self) -> None:
        if self.settings.aligner == "eflomal" and not self._stored():
            eflomal.installed()  # This fails before the text is read.

    def _stored(self) -> list[str]:
        return [name for name in self.store.files() if _STORED.fullmatch(name)]

    def aligned(self, corpus: Corpus, reader: CorpusReader) -> Corpus:
        """Return the corpus with links: its own if it has any, else those in or for `store`."""
        if corpus.has_links:
            self.settings.refuse_given("the corpus has links")
            return corpus
        report, heuristic = reader.report, reader.settings.symmetrize
        bare = alignable(corpus, report)
        reader.refuse_if_empty()
        kept, linked = self._kept_links(bare, heuristic, report)
        name, version = _STORED.findall(kept.name)[0]
        report.preparation["aligner"] = {"name": name, "version": version, "links": kept.name}
        if name == "eflomal":
            report.preparation["symmetrize"] = heuristic
        else:
            report.preparation["aligner"] |= self.decoding._asdict()
        linked = linked or _with_kept_links(bare, kept, name == "hmm" and self.decoding.weighed)
        report.skip(NO_LINKS, bare.size - linked.size)
        report.places.kept = [linked.is_kept]
        reader.refuse_if_empty()
        report.refuse_lost_parts(linked.is_kept, reader.settings.insist)
        return linked

    def _kept_links(
        self, corpus: Corpus, heuristic: str, report: Report
    ) -> tuple[Location, Corpus | None]:
        """Return the file in `store` that has the links, and any linked corpus at hand."""
        text, wants_eflomal = text_digest(corpus), self.settings.aligner == "eflomal"
        their_key, earlier = key_for(text, heuristic), None if wants_eflomal else self._earlier()
        key = their_key if wants_eflomal else key_of(text, self.decoding, earlier and earlier[1])
        will_do = key if self.settings.changed() else (key, their_key)
        for name in self._stored():
            if name.startswith(will_do):
                log.info("using the links in %s", self.store / name)
                return self.store / name, None
        if wants_eflomal:
            kept = self.store / f"{key}.eflomal-{eflomal.installed()[1]}.links"
            with kept.writing() as file:
                file.writelines(map(pharaoh, eflomal.align(corpus, heuristic)))
            return kept, None
        return self._align(corpus, key, earlier, report)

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
        self, corpus: Corpus, key: str, earlier: tuple[Location, Tables] | None, report: Report
    ) -> tuple[Location, Corpus | None]:
        kept = self.store / f"{key}.hmm-{VERSION}.links"
        rows, weighed, linked = row_digests(corpus), self.decoding.weighed, None
        if earlier is None:
            aligner = Aligner(corpus, key, self.decoding, self.start)
            aligner.align([weighed])
            lines = aligner.lines(weighed)
            linked = with_links(corpus, aligner.links(), weighed, str(kept))
        else:
            old = _EarlierLinks(*earlier, rows)
            log.info("%s of %s pairs are new", f"{old.is_new.sum():,}", f"{len(rows):,}")
            aligner = Aligner(corpus, key, self.decoding, self.start, earlier[1], chosen=old.is_new)
            aligner.align([weighed])
            lines = old.filled_in(aligner.lines(weighed))
        with claimed(self.store / tables_beside(kept.name), ALIGNER, True, None) as output:
            aligner.save(output, report.preparation, pairs=pa.table({"hash": rows}))
        with kept.writing() as file:  # This comes last, since a later run looks for it alone.
            file.writelines(lines)
        aligner.discard()
        return kept, linked


def _with_kept_links(corpus: Corpus, kept: Location, weighed: bool) -> Corpus:
    work, file = partial(parsed_links, corpus.folder, weighed), InputFile("links", kept, 1)
    (links,) = map_files("read links", work, [file], corpus.mapper)
    return with_links(corpus, links, weighed, str(kept))


class _EarlierLinks:
    """An earlier model's file of links, matched with a text by the words of each pair.

    Attributes:
        is_new: for each row of the text, whether the earlier model lacks it.
    """

    def __init__(self, file: Location, tables: Tables, wanted: Array) -> None:
        """Match the rows that have the `wanted` digests."""
        earlier = np.array(tables.read("pairs")["hash"])
        known, first = np.unique(earlier, return_index=True)
        places = np.searchsorted(known, wanted).clip(max=len(known) - 1)
        self.is_new, self._lines = known[places] != wanted, first[places]
        self._text = file.mapped()
        lengths = [line.end() - line.start() for line in _LINE.finditer(self._text)]
        self._starts = offsets_of(lengths)
        if len(self._starts) != len(earlier) + 1:
            remedy = "Restore it from a copy, or train without a warm start."
            raise DamagedError(str(file), "these links do not fit their text", remedy)

    def filled_in(self, blocks: Iterable[bytes]) -> Iterator[bytes]:
        """Yield the text's lines of links, with the earlier line for each row that is not new."""
        row = 0
        for block in blocks:
            lines = block.splitlines(keepends=True)
            for index in np.flatnonzero(~self.is_new[row : row + len(lines)]):
                line = self._lines[row + index]
                lines[index] = bytes(self._text[self._starts[line] : self._starts[line + 1]])
            row += len(lines)
            yield b"".join(lines)
