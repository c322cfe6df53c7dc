"""Counts as items to take or leave: bundles of 1, 2, 4, ... copies, which make every count.

An item is *free* if the capacity ends its count before its own limit does. Copies of one item are
dominated if copies of a free one use no more and are worth as much (Martello and Toth 1990;
Andonov, Poirriez and Rajopadhye 2000), and some optimum takes fewer than that many. Each such
exchange moves to an item that is earlier by falling ratio and then rising usage, so they end.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from allokit._common.inputs import Floats, Ints, read_only
from allokit._numba.jit import tight_kernel
from allokit.discrete.model.items import Items

# Larger counts are narrowed by the relaxation first, on the general path.
MOST_COPIES = 2**20
# An item is tried against this many free ones, each in up to so many copies.
MOST_RIVALS, MOST_TRIED = 256, 4
# Against the item of the best ratio, it is tried in up to this many.
MOST_TRIED_ON_BEST = 1024
_WIDER = 1 + 1e-12


class Copies(NamedTuple):
    """Each bundle's value and usage, its item and its number of copies."""

    value: Floats
    usage: Floats
    item: Ints
    size: Ints
    items: Items
    all_free: bool

    def counts(self, x: Ints) -> Ints:
        return np.bincount(self.item, x * self.size, len(self.items.value)).astype(np.int64)


def split_counts(items: Items) -> Copies | None:
    """For one capacity. None unless all usage is positive and no count can be very large."""
    gain, usage, capacity = items.gain, items.usage[:, 0], float(items.capacity[0])
    if not usage.min(initial=1.0) > 1e-100 or items.lower.any():
        return None
    # The search applies the capacity exactly.
    fitting = np.floor(max(capacity, 0.0) * _WIDER / usage)
    most = np.minimum(items.upper, fitting) * (gain > 0)
    free = items.upper >= fitting
    if free.any():
        order = np.lexsort((usage, -gain / usage))
        rivals = np.empty(MOST_RIVALS, np.int64)
        _limit_by_dominance(read_only(gain), usage, order, free, most, rivals)
    if most.max(initial=0.0) > MOST_COPIES:
        return None
    bundles = int(np.frexp(most)[1].sum())
    item, size = np.empty(bundles, np.int64), np.empty(bundles, np.int64)
    _split(most, item, size)
    value, usage = read_only(items.value[item] * size), read_only(usage[item] * size)
    return Copies(value, usage, item, size, items, bool(free[item].all()))


@tight_kernel
def _limit_by_dominance(
    gain: Floats, usage: Floats, order: Ints, free: NDArray[np.bool_], most: Floats, rivals: Ints
) -> None:
    count = 0
    for item in order:
        for place in range(count if most[item] else 0):
            rival, tried = rivals[place], MOST_TRIED if place else MOST_TRIED_ON_BEST
            for copies in range(1, int(min(most[item], tried)) + 1):
                weight = copies * usage[item]
                others = np.floor(weight / usage[rival])
                # Below 2**53 the products of whole numbers are exact, and the quotient is not.
                fits = others * usage[rival] <= weight < 2.0**53
                if fits and 2.0**53 > others * gain[rival] >= copies * gain[item]:
                    most[item] = copies - 1
                    break
        if most[item] and free[item] and count < len(rivals):
            rivals[count] = item
            count += 1


@tight_kernel
def _split(most: Floats, item: Ints, size: Ints) -> None:
    bundle = 0
    for i in range(len(most)):
        left, copies = int(most[i]), 1
        while left:
            item[bundle], size[bundle] = i, min(copies, left)
            bundle, left, copies = bundle + 1, left - size[bundle], 2 * copies
