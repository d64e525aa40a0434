"""Find a stretch of a corpus whose sides are not translations of each other. It needs no links.

Each frequent source word gets a *partner*: the target word that it most goes with. Two neighbouring
pairs then *vote*: 1 if more partners meet as the lines stand than with their targets swapped, and
-1 if fewer do. Votes average 0.8 to 1 in real corpora, over 0.5 in a mere 200 pairs, and about 0
where a file has slipped.
"""

from functools import partial
from itertools import pairwise

import numpy as np

from hierox_spark.corpus.blocks import Blocks
from hierox_spark.corpus.corpus import Corpus
from hierox_spark.corpus.report import Report
from hierox_spark.runtime.numeric.arrays import Array, Ragged, offsets_of

_PAIRS_OF_A_TASK, _PAIRS_TO_LEARN_FROM, _WORDS, _RUN = 16_000, 2000, 400, 16
_FEWEST_PAIRS, _SMALL_CORPUS = 150, 1000
_LEAST_MEAN, _LEAST_MEAN_IF_SMALL = 0.3, 0.2
_OF_A_STRETCH, _OF_A_PART = 50, 15
"""How far votes may fall short of that mean in all. Those of 200 and of 60 shuffled pairs do."""


def why_not_parallel(corpus: Corpus, report: Report) -> str | None:
    """Return the place and the remedy, if a whole part or a long stretch is not parallel."""
    if corpus.size < _FEWEST_PAIRS:
        return None
    bounds = np.linspace(0, corpus.size, 2 + corpus.size // _PAIRS_OF_A_TASK).astype(int).tolist()
    work = partial(_votes, corpus.blocks)
    votes = np.concatenate(corpus.mapper("compare neighbours", work, [*pairwise(bounds)]))
    least = _LEAST_MEAN_IF_SMALL if corpus.size < _SMALL_CORPUS else _LEAST_MEAN
    shortfall = np.append(0, np.cumsum(least * (votes != 0) - votes))
    pairs_before = offsets_of(corpus.is_kept)
    parts = [pairs_before[[rows.start, rows.stop]] for rows in report.places.files().values()]
    failing = (part for part in parts if np.diff(shortfall[part]) > _OF_A_PART)
    if (found := _first_stretch(shortfall, parts) or next(failing, None)) is None:
        return None
    start, stop = found
    return (
        f"{report.place_of(start)}: from about here to {report.place_of(stop - 1)}, source and "
        "target do not look like translations of each other. See whether a file has gained or "
        "lost a line: `hierox align --scores` scores each one."
    )


def _first_stretch(shortfall: Array, parts: list[Array]) -> tuple[int, int] | None:
    """Return where the running `shortfall` first rises too far. A part's start nearby is taken."""
    rise = shortfall - np.minimum.accumulate(shortfall)
    if rise.max() <= _OF_A_STRETCH:
        return None
    passed = int(np.argmax(rise > _OF_A_STRETCH))
    start = int(np.argmin(shortfall[:passed]))
    recovered = passed + int(np.argmax(np.append(rise[passed:], 0) == 0))
    start = next((int(first) for first, _ in parts if abs(first - start) < _RUN), start)
    return start, passed + int(np.argmax(rise[passed:recovered]))


def _votes(blocks: Blocks, stretch: tuple[int, int]) -> Array:
    """Return each pair's vote with the next. Runs of pairs take turns in finding the partners."""
    pairs = blocks.between(*stretch)
    source, target = _frequent(pairs.source), _frequent(pairs.target)
    votes, turns = np.zeros(pairs.size, np.int8), np.arange(pairs.size) // _RUN % 2
    for turn in (0, 1):
        others = np.flatnonzero(turns != turn)
        others = others[:: 1 + len(others) // _PAIRS_TO_LEARN_FROM]
        partners, weights = _partners(source[others], target[others])
        rows = np.flatnonzero((turns[:-1] == turn) & (turns[1:] == turn))
        met = (source[rows] - source[rows + 1]) * (target[rows] - target[rows + 1])[:, partners]
        votes[rows] = np.sign(met @ weights)
    return votes


def _frequent(side: Ragged) -> Array:
    """Return a row for each sentence, with 1 for each of the most frequent words that it has."""
    _, words, counts = np.unique(side.values, return_inverse=True, return_counts=True)
    ranks = np.argsort(np.argsort(-counts, kind="stable"))
    has = np.zeros((side.size, _WORDS + 1), np.int8)
    has[np.repeat(np.arange(side.size), side.lengths), np.minimum(ranks[words], _WORDS)] = 1
    return has[:, :_WORDS]


def _partners(source: Array, target: Array) -> tuple[Array, Array]:
    """Return each source word's partner, and a whole number for how well the two correlate."""
    size, sources, targets = max(len(source), 1), source.sum(axis=0), target.sum(axis=0)
    together = source.T.astype(np.float32) @ target.astype(np.float32)
    covariance = np.where(together > 1, together - np.outer(sources, targets) / size, 0)
    variances = np.outer(sources * (1 - sources / size) + 2, targets * (1 - targets / size) + 2)
    correlation = covariance / np.sqrt(variances)
    return correlation.argmax(axis=1), np.rint(1000 * correlation.max(axis=1) ** 2).astype("f4")
