"""Choose links by their posteriors."""

from typing import NamedTuple

import numpy as np

from hierox_spark.alignment.word_pairs import StemPairs
from hierox_spark.corpus.symmetrize import symmetrized
from hierox_spark.runtime.numeric.arrays import Array, Ragged, offsets_of
from hierox_spark.runtime.numeric.jit import kernel

_SURE, _ALONE, _BESIDE = 0.5, 0.25, 0.005
"""What a link's probability must pass: anywhere, between unlinked words, and to extend a link."""


class Links(NamedTuple):
    """Each pair's sorted links, and for each link the mean of its two posteriors."""

    rows: Ragged
    probabilities: Array

    @staticmethod
    def of(links: Ragged) -> "Links":
        """Return links as `Pairs` hold them. Those that have no probability are certain."""
        values, offsets = links
        probabilities = values[:, 2] / 1000 if values.shape[1] > 2 else np.ones(len(values))
        return Links(Ragged(np.ascontiguousarray(values[:, :2]), offsets), probabilities)

    @staticmethod
    def joined(parts: "list[Links]") -> "Links":
        """Return the pairs of all `parts`, in order."""
        rows, probabilities = zip(*parts, strict=True)
        return Links(Ragged.joined(rows), np.concatenate(probabilities))


class Decoding(NamedTuple):
    """Which links are kept. By default, the sure ones are grown.

    Attributes:
        threshold: to keep just those whose probability passes it.
        heuristic: to keep in each direction those whose posterior does, and join them by this.
        weighed: to keep all that are at all likely, for a method that takes their probabilities.
    """

    threshold: float | None
    heuristic: str | None
    weighed: bool = False

    def links(self, text: StemPairs, forward: Array, backward: Array) -> Links:
        """Return a text's links, given the posteriors of its cells."""
        if self.heuristic is None:
            rows = _marked(text, forward + backward > 2 * (self.threshold or _BESIDE))
        else:
            least = self.threshold or _SURE
            one, other = (_marked(text, cells > least) for cells in (forward, backward))
            rows = symmetrized(one, other, self.heuristic)
        pairs, (i, j) = np.repeat(np.arange(rows.size), rows.lengths), rows.values.T
        cells = text.cell_offsets[pairs] + i * text.target.lengths[pairs] + j
        links = Links(rows, np.minimum((forward[cells] + backward[cells]) / 2, 1))
        is_default = not (self.threshold or self.heuristic or self.weighed)
        return grown(links) if is_default else links


def grown(candidates: Links) -> Links:
    """Return the sure links, and those of the others that give a link to a word without one.

    Directions that agree leave out the second word of a one-to-many link, such as a verb's ending.
    No tight phrase pair can begin or end on such a word, and translation suffers.
    """
    rows, probabilities = candidates
    if (probabilities > _SURE).all():
        return candidates
    keep = _grown(*rows, probabilities)
    return Links(Ragged(rows.values[keep], offsets_of(keep)[rows.offsets]), probabilities[keep])


@kernel
def _grown(links: Array, offsets: Array, probabilities: Array) -> Array:
    """Return which links (n, 2) to keep. Each row's are tried, likeliest first, until none fits."""
    keep, size = np.zeros(len(links), np.bool_), links.max() + 3 if len(links) else 0
    # For each cell and each word, counted from 1, the last row in which it had a link.
    cells, words = np.full((size, size), -1), np.full((2, size), -1)
    for row in range(len(offsets) - 1):
        start, growing = offsets[row], True
        order = np.argsort(-probabilities[start : offsets[row + 1]], kind="mergesort")
        while growing:
            growing = False
            for rank in order:
                at = start + rank
                i, j, probability = links[at, 0] + 1, links[at, 1] + 1, probabilities[at]
                source_is_free, target_is_free = words[0, i] != row, words[1, j] != row
                if not keep[at] and (
                    probability > _SURE
                    or (source_is_free and target_is_free and probability > _ALONE)
                    or (source_is_free and row in (cells[i - 1, j], cells[i + 1, j]))
                    or (target_is_free and row in (cells[i, j - 1], cells[i, j + 1]))
                ):
                    keep[at] = growing = True
                    cells[i, j] = words[0, i] = words[1, j] = row
    return keep


def _marked(text: StemPairs, marks: Array) -> Ragged:
    """Return the links of the cells that are marked."""
    cells, starts = np.flatnonzero(marks), text.cell_offsets
    offsets = np.searchsorted(cells, starts)
    pairs = np.repeat(np.arange(text.source.size), np.diff(offsets))
    positions = np.divmod(cells - starts[pairs], text.target.lengths[pairs])
    return Ragged(np.column_stack(positions).astype(np.int32), offsets)
