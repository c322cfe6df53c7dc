"""A binary heap of groups by the level at which they fill, one array row an entry."""

from typing import NamedTuple

from allokit._common.inputs import Floats
from allokit._numba.jit import tight_step
from allokit.maximin.machine import prefetch


class Entry(NamedTuple):
    """`share` is how far the level lies towards the next float."""

    level: float
    share: float
    group: int


@tight_step
def precedes(first: Entry, second: Entry) -> bool:
    return (first.level < second.level) | (
        (first.level == second.level) & (first.share < second.share)
    )


@tight_step
def entry_at(heap: Floats, place: int) -> Entry:
    return Entry(heap[place, 0], heap[place, 1], int(heap[place, 2]))


@tight_step
def _store(heap: Floats, place: int, entry: Entry) -> None:
    heap[place, 0], heap[place, 1], heap[place, 2] = entry.level, entry.share, entry.group


@tight_step
def insert(heap: Floats, hole: int, entry: Entry) -> None:
    """Put an entry into the hole, or as far above it as it belongs."""
    while hole and precedes(entry, entry_at(heap, (hole - 1) >> 1)):
        _store(heap, hole, entry_at(heap, (hole - 1) >> 1))
        hole = (hole - 1) >> 1
    _store(heap, hole, entry)


@tight_step
def remove_top(heap: Floats, last: int) -> Entry:
    """Sink the hole to a leaf, which needs no unpredictable branch, and refill it with `last`."""
    top = entry_at(heap, 0)
    hole, child = 0, 1
    while child < last:
        for descendant in (4 * child + 3, 4 * child + 6, 4 * child + 9):
            prefetch(heap, descendant)
        child += precedes(entry_at(heap, child + 1), entry_at(heap, child))
        _store(heap, hole, entry_at(heap, child))
        hole, child = child, 2 * child + 1
    insert(heap, hole, entry_at(heap, last))
    return top
