"""Recombine the derivations of a span into a list of items, best first."""

from hierox_spark.mt.branches import NONE
from hierox_spark.mt.decoder.chart import SECOND_AXIS, UNSEEN
from hierox_spark.mt.decoder.heap import push
from hierox_spark.runtime.numeric.arrays import Array
from hierox_spark.runtime.numeric.jit import inlined


@inlined
def recombine(derivations: Array, items: int, index: int) -> int:
    """Add a derivation to a span's sorted items, as an item or a rival. Returns the first."""
    new = derivations[index]
    new.axis, new.rivals, new.next = SECOND_AXIS, NONE, UNSEEN
    new.item = new.taken = index
    better, previous, item = NONE, NONE, items
    while item != NONE and not _is_alike(derivations, item, index):
        if derivations[item].score >= new.score:
            better = item
        previous, item = item, derivations[item].below
    if item != NONE:
        old = derivations[item]
        if old.score >= new.score:
            old.rivals = push(derivations, old.rivals, index)
            return items
        new.rivals = push(derivations, old.rivals, item)
        items = _link(derivations, items, previous, old.below)
    new.below = items if better == NONE else derivations[better].below
    return _link(derivations, items, better, index)


@inlined
def _is_alike(derivations: Array, one: int, other: int) -> bool:
    """Return whether no language model can tell two derivations apart from outside."""
    for lm in range(len(derivations[one].states)):
        if derivations[one].states[lm] != derivations[other].states[lm]:
            return False
    return True


@inlined
def _link(derivations: Array, items: int, previous: int, item: int) -> int:
    """Put `item` after `previous`, or first if that is `NONE`. Returns the list."""
    if previous == NONE:
        return item
    derivations[previous].below = item
    return items
