"""Links in scratch, with a row for each of a corpus's, and the job that gives them to its pairs."""

from collections.abc import Iterator, Sequence
from functools import partial
from typing import NamedTuple

import numpy as np

from hierox_spark.alignment.decoding import Links
from hierox_spark.corpus.blocks import blocks_holding
from hierox_spark.corpus.corpus import Corpus
from hierox_spark.corpus.files import InputFile
from hierox_spark.corpus.links import in_order, outside, parse_links, parse_weighed_links
from hierox_spark.corpus.rows import Rows, line_rows
from hierox_spark.corpus.text import line_blocks
from hierox_spark.corpus.validation import CheckedPairs
from hierox_spark.errors import DamagedError
from hierox_spark.runtime.digests import digest_of_arrays
from hierox_spark.runtime.numeric.arrays import Array, Ragged, offsets_of
from hierox_spark.runtime.storage.blocks import flattened, rebuilt, write_block
from hierox_spark.runtime.storage.location import Location
from hierox_spark.settings.corpus import CorpusSettings


class LinkBlocks(NamedTuple):
    """Files of `Links`, and the number of rows before each."""

    files: Sequence[Location]
    offsets: Array

    def between(self, start: int, stop: int) -> Links:
        """Return the links of the rows from `start` up to `stop`, which are at least one."""
        parts = []
        for block, first, last in blocks_holding(self.files, self.offsets, start, stop):
            rows, probabilities = rebuilt(Links, block.segment())
            own = probabilities[rows.offsets[first] : rows.offsets[last]]
            parts.append(Links(rows.between(first, last), own))
        return Links.joined(parts)


def link_rows(place: Location) -> Iterator[Rows]:
    """Return the lines of a file of links, as the column `links`."""
    settings = CorpusSettings()
    file = InputFile("links", place, settings.max_expansion)
    return line_rows(file.name, line_blocks(file.name, file.chunks(), settings), "links")


def parsed_links(folder: Location, weighed: bool, file: InputFile) -> LinkBlocks:
    """Write below `folder` the links that a model has kept as text."""
    files, sizes = [], []
    for rows in link_rows(file.location):
        found, malformed = (parse_weighed_links if weighed else parse_links)(rows.columns["links"])
        if (malformed >= 0).any():
            raise _unfit(file.name)
        links = Links.of(found if weighed else in_order(found))
        files.append(folder / digest_of_arrays(flattened(links)))
        write_block(files[-1], links, pack=True)
        sizes.append(rows.size)
    return LinkBlocks(files, offsets_of(sizes))


def with_links(corpus: Corpus, links: LinkBlocks, weighed: bool, name: str) -> Corpus:
    """Return the pairs that have any of `links`, which stand in the file `name` too."""
    if links.offsets[-1] != len(corpus.is_kept):
        raise _unfit(name)
    return corpus.changed("add links", partial(_linked, links, weighed, name))


def _linked(
    blocks: LinkBlocks, weighed: bool, name: str, block: CheckedPairs, start: int, _pairs: int
) -> CheckedPairs:
    links, probabilities = blocks.between(start, start + len(block.keep))
    if (outside(links, block.source.rows.lengths, block.target.rows.lengths) >= 0).any():
        raise _unfit(name)
    if weighed:
        values = np.column_stack([links.values, np.rint(1000 * probabilities)])
        links = Ragged(values.astype(np.int32), links.offsets)
    return block._replace(links=links, keep=links.lengths > 0)


def _unfit(name: str) -> DamagedError:
    return DamagedError(name, "these links do not fit the text", "Delete it to align anew.")
