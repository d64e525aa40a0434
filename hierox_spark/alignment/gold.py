"""Score links against those that people made (Och and Ney 2003)."""

from dataclasses import dataclass

import numpy as np

from hierox_spark.alignment.link_blocks import link_rows
from hierox_spark.corpus.corpus import Corpus
from hierox_spark.corpus.links import outside, parse_links
from hierox_spark.errors import InputError
from hierox_spark.runtime.numeric.arrays import Ragged
from hierox_spark.runtime.storage.location import Location


@dataclass(frozen=True)
class Gold:
    """Each line's sure links, and its possible ones, among which the sure ones are too."""

    file: Location
    sure: Ragged
    possible: Ragged

    @staticmethod
    def read(file: Location) -> "Gold":
        """Read Pharaoh links, in which `1-2` is sure and `1p2` or `1?2` is possible."""
        sure, possible, done = [], [], 0
        for rows in link_rows(file):
            links, malformed = parse_links(rows.columns["links"])
            if (malformed >= 0).any():
                row = np.argmax(malformed >= 0)
                raise InputError(
                    f"{file}:{done + row + 1}: a link is malformed. Write a sure link as 1-2 and "
                    "a possible one as 1p2, source first and counted from 0."
                )
            possible.append(links)
            sure.append(parse_links(rows.columns["links"], possible=False).links)
            done += rows.size
        if not any(len(links.values) for links in sure):
            raise InputError(f"{file}: it has no sure link, such as 1-2. Give --gold another file.")
        return Gold(file, Ragged.joined(sure), Ragged.joined(possible))

    @property
    def size(self) -> int:
        """The number of lines."""
        return self.sure.size

    def check(self, corpus: Corpus) -> None:
        """Refuse links that cannot be those of the last lines of `corpus`."""
        rows = len(corpus.is_kept)
        remedy = "Put the gold sentences last. Links are source-target, and count words from 0."
        if (start := rows - self.size) < 0:
            raise InputError(
                f"{self.file} has {self.size:,} lines, but the text has {rows:,}. {remedy}"
            )
        n, m = lengths = np.zeros((2, self.size), np.int64)
        lengths[:, corpus.is_kept[start:]] = corpus.lengths[corpus.is_kept[:start].sum() :].T
        if (misses := (outside(self.possible, n, m) >= 0) & (n > 0)).any():
            row = misses.argmax()
            raise InputError(
                f"{self.file}:{row + 1}: a link misses line {start + row + 1:,} of the text, "
                f"which has {n[row]} and {m[row]} words. {remedy}"
            )

    def scores(self, links: Ragged) -> dict[str, float]:
        """Return precision, recall and AER in percent, for the links of the same lines."""
        found, sure, possible = map(_as_set, (links, self.sure, self.possible))
        right, recalled = len(found & possible), len(found & sure)
        return {
            "precision": 100 * right / max(len(found), 1),
            "recall": 100 * recalled / len(sure),
            "aer": 100 - 100 * (right + recalled) / (len(found) + len(sure)),
        }


def _as_set(links: Ragged) -> set[tuple[int, ...]]:
    lines = np.repeat(np.arange(links.size), links.lengths)
    return set(map(tuple, np.column_stack([lines, links.values]).tolist()))
