"""Hoare's quickselect, for the few least of many keys without a sort."""

from allokit._common.inputs import Floats, Ints
from allokit._numba.jit import tight_step


@tight_step
def _precedes(keys: Floats, one: int, other: int) -> bool:
    return keys[one] < keys[other] or (keys[one] == keys[other] and one < other)


@tight_step
def select(keys: Floats, items: Ints, first: int, end: int, boundary: int) -> None:
    """Reorder `items[first:end]` so that those of least `keys[item]` lie before `boundary`.

    Among equal keys, the lower item comes first.
    """
    draw = end
    while first < boundary < end:
        draw = (draw * 1103515245 + 12345) & 0x7FFFFFFF
        pivot, left, right = items[first + draw % (end - first)], first, end - 1
        while left <= right:
            while _precedes(keys, items[left], pivot):
                left += 1
            while _precedes(keys, pivot, items[right]):
                right -= 1
            if left <= right:
                items[left], items[right] = items[right], items[left]
                left, right = left + 1, right - 1
        if boundary <= right:
            end = right + 1
        else:
            first = left
