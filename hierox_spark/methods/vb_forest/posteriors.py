"""Inside-outside over a forest, whose top is a chain of nodes and skipped source words."""

from typing import NamedTuple

import numpy as np

from hierox_spark.methods.vb_forest.edges import NO_HOLE, Forest, are_apart
from hierox_spark.methods.vb_forest.nodes import NAT
from hierox_spark.rules.boxes import FIRST, SECOND, WHOLE, box_at, box_columns
from hierox_spark.runtime.numeric.arrays import Array, Ragged, offsets_of
from hierox_spark.runtime.numeric.jit import inlined, kernel

_STRAIGHT, _INVERTED, _JUMP, _SKIP = 1.0, 0.1, 0.02, 0.1


def posteriors(forest: Forest, probabilities: Array, priors: Array) -> Array:
    """Return how often each edge is expected in its pair's derivation.

    `probabilities` are those of the edges' rules, and `priors` those of each node's words. The
    chain's scores are divided by the latter, so a word that it leaves out costs just its prior.
    """
    edges, likelihoods = forest.edges, np.exp(forest.costs / -NAT)
    weights, inside = _inside(edges, probabilities, priors, likelihoods)
    last_words = box_columns(forest.boxes).source.stop - 1
    ending = Ragged(
        np.argsort(last_words, kind="stable"),
        offsets_of(np.bincount(last_words, minlength=len(forest.starting) - 1)),
    )
    chain = _Chain(forest.boxes, inside[:-1] / priors, forest.starting, ending)
    outside = _outside_of_chains(chain, forest.pairs.source.offsets) / priors
    return _outside(edges, weights, inside, np.append(outside, 0))


@kernel
def _inside(
    edges: Array, probabilities: Array, priors: Array, likelihoods: Array
) -> tuple[Array, Array]:
    """Return each edge's weight, and each node's inside score. That of `NO_HOLE` is 1."""
    weights, inside = np.empty(len(edges)), np.zeros(len(priors) + 1)
    inside[NO_HOLE] = 1
    for row in range(len(edges) - 1, -1, -1):
        node, first, second = edges[row, WHOLE], edges[row, FIRST], edges[row, SECOND]
        weights[row] = likelihoods[node] * (probabilities[row] + (first == NO_HOLE) * priors[node])
        inside[node] += weights[row] * inside[first] * inside[second]
    return weights, inside


@kernel
def _outside(edges: Array, weights: Array, inside: Array, outside: Array) -> Array:
    """Pass the chains' `outside` scores down, and return each edge's posterior."""
    found = np.empty(len(edges))
    for row in range(len(edges)):
        node, first, second = edges[row, WHOLE], edges[row, FIRST], edges[row, SECOND]
        around = outside[node] * weights[row]
        found[row] = around * inside[first] * inside[second]
        outside[first] += around * inside[second]
        outside[second] += around * inside[first]
    return found


class _Chain(NamedTuple):
    """The nodes, their scores, and for each source word those that start and that end there."""

    boxes: Array
    scores: Array
    starting: Array
    ending: Ragged


class _Trellis(NamedTuple):
    """The sums of forward-backward. Those up to word i are divided by `exp(scales[i])`.

    Attributes:
        entering: the chains up to a node, with the joint.
        through: the chains up to a node's end. On the way back, those from there on.
        leaving: the chains from a node's end on, on the scale of its start.
    """

    scales: Array
    entering: Array
    through: Array
    leaving: Array


@kernel
def _outside_of_chains(chain: _Chain, word_offsets: Array) -> Array:
    """Return each node's outside score as a part of its pair's chain, over that pair's total."""
    size = len(chain.boxes)
    trellis = _Trellis(
        np.zeros(word_offsets[-1] + 1), np.empty(size), np.empty(size), np.empty(size)
    )
    for pair in range(len(word_offsets) - 1):
        _forward(chain, trellis, word_offsets[pair], word_offsets[pair + 1])
        _backward(chain, trellis, word_offsets[pair], word_offsets[pair + 1])
    outside: Array = trellis.entering * trellis.leaving
    return outside


@inlined
def _joint(boxes: Array, left: int, right: int) -> float:
    """Return the price of two nodes that follow each other in the source."""
    one, other = box_at(boxes, left).target, box_at(boxes, right).target
    if one.stop == other.start:
        return _STRAIGHT
    return _INVERTED if other.stop == one.start else _JUMP * are_apart(one, other)


@inlined
def _forward(chain: _Chain, trellis: _Trellis, start: int, stop: int) -> None:
    boxes, scores, starting, (ending, ends) = chain
    scales, entering, through, _ = trellis
    scales[start], from_no_node = 0.0, _STRAIGHT
    for word in range(start, stop):
        for node in range(starting[word], starting[word + 1]):
            entering[node] = from_no_node
            for place in range(ends[max(word - 1, start)], ends[word]):
                entering[node] += through[ending[place]] * _joint(boxes, ending[place], node)
        total = _SKIP
        for place in range(ends[word], ends[word + 1]):
            node = ending[place]
            shift = scales[box_at(boxes, node).source.start] - scales[word]
            through[node] = entering[node] * scores[node] * np.exp(shift)
            total += through[node]
        for place in range(ends[word], ends[word + 1]):
            through[ending[place]] /= total
        scales[word + 1], from_no_node = scales[word] + np.log(total), _SKIP / total * _JUMP


@inlined
def _backward(chain: _Chain, trellis: _Trellis, start: int, stop: int) -> None:
    boxes, scores, starting, (ending, ends) = chain
    scales, _, through, leaving = trellis
    after_a_skip = 1.0
    for place in range(ends[stop - 1], ends[stop]):
        through[ending[place]] = 1.0
    for word in range(stop - 1, start - 1, -1):
        after_a_skip *= _SKIP * np.exp(scales[word] - scales[word + 1])
        before = range(ends[max(word - 1, start)], ends[word])
        for place in before:
            through[ending[place]] = after_a_skip
        for node in range(starting[word], starting[word + 1]):
            shift = scales[word] - scales[box_at(boxes, node).source.stop]
            leaving[node] = through[node] * np.exp(shift)
            onward = scores[node] * leaving[node]
            after_a_skip += _JUMP * onward
            for place in before:
                through[ending[place]] += _joint(boxes, ending[place], node) * onward
