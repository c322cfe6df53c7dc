"""Identical groups are interchangeable, so a search need not tell them apart.

Let the first of identical stages take the dearest changes: then a change in the r-th comes with
r - 1 more that cost at least as much, and must fit in the gap r times. Identical stages of one
change are joined in bundles of 1, 2, 4, ..., which still make every count.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from allokit._common.inputs import Floats, Ints
from allokit._numba.jit import tight_kernel, tight_step
from allokit.discrete.mckp.core import Records, record_dtype

# A kind of stage: its changes, how often it was met, and the group of its open bundle.
KIND = record_dtype(first=np.int32, size=np.int32, seen=np.int32, group=np.int32)
GROUP, OPTION = range(2)
# Rows of the new options.
GAIN, EXTRA, ITEMS = range(3)
_MIXER = 0x2545F4914F6CDD1D


class Bundled(NamedTuple):
    """New groups, each with an option 0 of no change.

    Attributes:
        options: Rows of gain, extra use and items added.
        place: The group and option that each change went into; option -1 if it was dropped.
    """

    options: Floats
    start: Ints
    margin: Floats
    place: Ints


def bundle(
    changes: Records, items: Floats, margin: Floats, multiplier: float, gap: float
) -> Bundled:
    """`margin` is that of the changes' groups; `items` is what each change adds to the count."""
    size = len(changes)
    new = Bundled(
        np.empty((3, 2 * size)),
        np.empty(size + 1, np.int64),
        np.empty(size),
        np.empty((2, size), np.int64),
    )
    slots, kinds = np.zeros(2 << size.bit_length(), np.int32), np.zeros(size + 1, KIND)
    groups = _bundle(changes, items, margin, multiplier, gap, slots, kinds, *new)
    start = new.start[: groups + 1]
    return Bundled(new.options[:, : start[-1]], start, new.margin[:groups], new.place)


@tight_step
def _kind_of(
    changes: Records, first: int, size: int, slots: NDArray[np.int32], kinds: Records
) -> int:
    """Look a stage up in a hash table, or add it. Kind 0 counts the others."""
    key = 0
    for k in range(first, first + size):
        for number in (changes[k].extra, changes[k].gain):
            key = (key ^ (key >> 32) ^ (int(np.float64(number).view(np.int64)) >> 16)) * _MIXER
    slot = (key >> 32) & (len(slots) - 1)
    while slots[slot]:
        kind = kinds[slots[slot]]
        same = kind.size == size
        for k in range(size * same):
            own, other = changes[first + k], changes[kind.first + k]
            same &= (own.extra == other.extra) & (own.gain == other.gain)
        if same:
            return int(slots[slot])
        slot = (slot + 1) & (len(slots) - 1)
    slots[slot] = kinds[0].seen = kinds[0].seen + 1
    kinds[slots[slot]].first, kinds[slots[slot]].size = first, size
    return int(slots[slot])


@tight_step
def _affordable(changes: Records, k: int, times: int, multiplier: float, gap: float) -> bool:
    gain = changes[k].gain
    return bool(times * (multiplier * changes[k].extra - gain - 1e-12 * abs(gain)) <= gap)


@tight_kernel
def _bundle(
    changes: Records,
    items: Floats,
    old_margin: Floats,
    multiplier: float,
    gap: float,
    slots: NDArray[np.int32],
    kinds: Records,
    options: Floats,
    start: Ints,
    margin: Floats,
    place: Ints,
) -> int:
    groups = end = start[0] = 0
    while end < len(changes):
        first = only = end
        while end < len(changes) and changes[end].group == changes[first].group:
            end += 1
        kind = kinds[_kind_of(changes, first, end - first, slots, kinds)]
        kind.seen += 1
        kept = 0
        for k in range(first, end):
            place[GROUP, k], place[OPTION, k] = 0, -1
            if _affordable(changes, k, kind.seen, multiplier, gap):
                kept, only = kept + 1, k
                place[OPTION, k] = kept
        if kept == 1 and end - first > 1:
            kind = kinds[_kind_of(changes, only, kept, slots, kinds)]
            kind.seen += 1
        if kept > 1 or (kept == 1 and kind.seen & (kind.seen - 1) == 0):
            kind.group, margin[groups], start[groups + 1] = groups, 0.0, start[groups] + kept + 1
            for option in range(start[groups], start[groups + 1]):
                options[GAIN, option] = options[EXTRA, option] = options[ITEMS, option] = 0.0
            groups += 1
        if kept:
            margin[kind.group] += old_margin[changes[first].group]
        for k in range(first, end):
            if place[OPTION, k] > 0:
                place[GROUP, k], option = kind.group, start[kind.group] + place[OPTION, k]
                options[GAIN, option] += changes[k].gain
                options[EXTRA, option] += changes[k].extra
                options[ITEMS, option] += items[k]
    return groups
