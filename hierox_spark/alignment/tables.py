"""The aligner's saved tables: a folder of Parquet files with a manifest. They hold counts."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from hierox_spark.alignment.agreement import CLASSES, Margins
from hierox_spark.alignment.hmm import JUMPS
from hierox_spark.model.manifest import ALIGNER, Manifest, Part, find_manifest, read_manifest
from hierox_spark.model.names import ALIGNMENT, tables_beside
from hierox_spark.model.tables import read_parts, store_table
from hierox_spark.runtime.digests import digest_of
from hierox_spark.runtime.numeric.arrays import Array
from hierox_spark.runtime.storage.location import Location

SIDES = ("source", "target")


class WordPairs(NamedTuple):
    """Rows of the table `counts`: the ids of two stems, and how often they were linked."""

    source: Array
    target: Array
    counts: Array

    def store(self, folder: Location, index: int) -> Part:
        """Write one file of the table."""
        table = pa.table(list(self), names=[*SIDES, "count"])
        return store_table(folder, "counts", index, [table])

    @staticmethod
    def read(folder: Location, part: Part) -> "WordPairs":
        """Undo `store`."""
        return WordPairs(*map(np.array, part.open(folder).read().columns))


class StemTable(NamedTuple):
    """One side's stems by id, with their counts."""

    stems: Sequence[str]
    margins: Margins


def store_languages(folder: Location, languages: Sequence[StemTable]) -> dict[str, list[Part]]:
    """Write the tables `stems` and `jumps`."""
    tables: dict[str, list[pa.Table]] = {"stems": [], "jumps": []}
    for side, (stems, (seen, linked, jumps)) in zip(SIDES, languages, strict=True):
        columns = {"stem": stems, "seen": seen, "linked": linked}
        tables["stems"].append(pa.table({"side": [side] * len(stems), **columns}))
        tables["jumps"].append(pa.table({"side": [side] * jumps.size, "count": jumps.ravel()}))
    return {name: [store_table(folder, name, 0, groups)] for name, groups in tables.items()}


@dataclass(frozen=True)
class Tables:
    """Saved tables. The driver reads only those as long as the vocabulary, or as the corpus."""

    folder: Location
    manifest: Manifest

    @staticmethod
    def open(folder: Location) -> "Tables":
        """Open a folder of tables, or those that a model or phrase set keeps."""
        preparation = (find_manifest(folder) or {}).get("preparation", {})
        if (aligner := preparation.get("aligner", {})).get("name") == "hmm":
            folder = folder / ALIGNMENT / tables_beside(aligner["links"])
        return Tables(folder.absolute(), read_manifest(folder, ALIGNER))

    @property
    def digest(self) -> str:
        """A digest of the content."""
        return digest_of(self.manifest["tables"])

    def parts(self, table: str) -> list[Part]:
        """Return the files of a table."""
        return Part.listed(self.manifest, table)

    def read(self, table: str) -> pa.Table:
        """Return a whole table."""
        return read_parts(self.folder, self.parts(table))

    def languages(self) -> list[StemTable]:
        """Undo `store_languages`."""
        tables: Mapping[str, pa.Table] = {name: self.read(name) for name in ("stems", "jumps")}
        languages = []
        for side in SIDES:
            stems, jumps = (table.filter(pc.field("side") == side) for table in tables.values())
            counts = np.array(stems["seen"]), np.array(stems["linked"])
            margins = Margins(*counts, np.array(jumps["count"]).reshape(CLASSES, JUMPS))
            languages.append(StemTable(stems["stem"].to_pylist(), margins))
        return languages
