"""A phrase pair's likeliest derivations, with posteriors that are normalised over all of them."""

import math
from collections.abc import Sequence
from copy import deepcopy
from functools import cache
from heapq import nlargest
from itertools import product
from typing import Any, NamedTuple

import numpy as np

from hierox_spark.errors import InputError
from hierox_spark.inspection.forest import Box, Forest, GivenLinks
from hierox_spark.inspection.inspected import InspectedModel, check_limit, unknown_words, words_of
from hierox_spark.inspection.scoring import Holes, Scoring
from hierox_spark.model.index import Rule
from hierox_spark.settings.training import DEFAULT_MAX_SPAN


class _Tree(NamedTuple):
    """A derivation of a box. A hole that the method leaves open has no rule."""

    score: float
    box: Box
    rule: Rule | None = None
    holes: tuple["_Tree", ...] = ()

    def as_json(self) -> dict[str, Any]:
        return {
            "source_span": list(self.box.source),
            "target_span": list(self.box.target),
            "rule": deepcopy(self.rule),
            "holes": [hole.as_json() for hole in self.holes],
        }


class _Inside(NamedTuple):
    """A box's derivations: their number, the log of their summed scores, and the best of them."""

    size: int
    log_total: float
    best: list[_Tree]


def explain(
    inspected: InspectedModel,
    scoring: Scoring,
    source: str | Sequence[str],
    target: str | Sequence[str],
    links: str | Sequence[Sequence[int]] | None,
    limit: int,
) -> dict[str, Any]:
    """Return the object that `hierox explain --json` prints."""
    check_limit(limit)
    pair = {  # links count the words as they were given
        side: words_of(inspected, side, phrase, may_tokenise=links is None)
        for side, phrase in (("source", source), ("target", target))
    }
    longest = inspected.settings.get("max_span", DEFAULT_MAX_SPAN)
    for side, words in pair.items():
        if len(words) > longest:
            raise InputError(
                f"the {side} phrase has {len(words):,} words, and this model's phrase pairs have "
                f"at most {longest} (--max-span). Give a part of it."
            )
    alignment = None
    if links is not None:
        whole = Box((0, len(pair["source"])), (0, len(pair["target"])))
        alignment = GivenLinks.of(links, whole, inspected.settings.get("unaligned", "loose"))
    forest = Forest(inspected, (pair["source"], pair["target"]), alignment, scoring.holes)
    found = _inside(inspected, forest, scoring, limit)
    return {
        **{side: list(words) for side, words in pair.items()},
        "links": alignment and [list(link) for link in alignment.links],
        "method": inspected.settings.get("method"),
        "estimate": scoring.estimate,
        "basis": scoring.basis,
        "unknown_words": [
            each for side, words in pair.items() for each in unknown_words(inspected, side, words)
        ],
        "derivations_found": found.size,
        "derivations": [
            {
                "posterior": math.exp(tree.score - found.log_total),
                "log_posterior": tree.score - found.log_total,
                "tree": tree.as_json(),
            }
            for tree in found.best
        ],
    }


def _inside(inspected: InspectedModel, forest: Forest, scoring: Scoring, limit: int) -> _Inside:
    """Return the root's derivations, by Z(box) = Σ_edges score(rule) · Π_holes Z(hole)."""
    types = scoring.types(inspected)

    @cache
    def inside(box: Box) -> _Inside:
        if forest.holes is Holes.NOTHING and box != forest.root:
            return _Inside(1, 0.0, [_Tree(0.0, box)])
        size, totals, trees = 0, [], []
        # Of derivations with equal scores, the one with the more frequent top rule is first.
        for rule, holes in sorted(forest.edges(box), key=lambda edge: -edge.rule["count"]):
            own = scoring.rule(inspected, rule) + (types[len(holes)] if box == forest.root else 0)
            below = [inside(hole) for hole in holes]
            size += math.prod(each.size for each in below)
            totals.append(own + sum(each.log_total for each in below))
            for ranks in product(*(range(len(each.best)) for each in below)):
                if math.prod(rank + 1 for rank in ranks) <= limit:  # so many are at least as good
                    parts = tuple(each.best[rank] for each, rank in zip(below, ranks, strict=True))
                    trees.append(_Tree(own + sum(part.score for part in parts), box, rule, parts))
        best = nlargest(limit, trees, key=lambda tree: tree.score)
        return _Inside(size, float(np.logaddexp.reduce(totals)), best)

    return inside(forest.root)
