"""The one heap: a binary min-heap of float keys with integer items, in the caller's arrays.

The first `size` places of `keys` and `items` hold the heap, and `keys[0]` is the least. The
caller keeps the size. Negate the keys for a max-heap. Equal keys come out in no particular order,
but in the same one on every run.
"""

from allokit._common.inputs import Floats, Ints
from allokit._numba.jit import tight_step


@tight_step
def sift_down(keys: Floats, items: Ints, size: int, place: int, key: float, item: int) -> None:
    """Put an entry at `place`, or as far below it as it belongs."""
    while 2 * place + 1 < size:
        child = 2 * place + 1
        child += child + 1 < size and keys[child + 1] < keys[child]
        if keys[child] >= key:
            break
        keys[place], items[place] = keys[child], items[child]
        place = child
    keys[place], items[place] = key, item


@tight_step
def build(keys: Floats, items: Ints, size: int) -> None:
    """Order the first `size` entries as a heap, in linear time."""
    for place in range(size // 2 - 1, -1, -1):
        sift_down(keys, items, size, place, keys[place], items[place])


@tight_step
def replace(keys: Floats, items: Ints, size: int, key: float, item: int) -> None:
    """Drop the least entry and add another."""
    sift_down(keys, items, size, size - size, key, item)  # A literal 0 would compile it twice.


@tight_step
def push(keys: Floats, items: Ints, size: int, key: float, item: int) -> int:
    """Add an entry, for which the arrays must have room. Returns the new size."""
    _sift_up(keys, items, size, key, item)
    return size + 1


@tight_step
def pop(keys: Floats, items: Ints, size: int) -> int:
    """Drop the least entry, which the caller has read at place 0. Returns the new size.

    The hole sinks to a leaf, which needs no unpredictable branch, and the last entry fills it.
    """
    last, hole, child = size - 1, 0, 1
    while child < last:
        child += keys[child + 1] < keys[child]
        keys[hole], items[hole] = keys[child], items[child]
        hole, child = child, 2 * child + 1
    if hole < last:
        _sift_up(keys, items, hole, keys[last], items[last])
    return last


@tight_step
def _sift_up(keys: Floats, items: Ints, hole: int, key: float, item: int) -> None:
    while hole and key < keys[(hole - 1) >> 1]:
        parent = (hole - 1) >> 1
        keys[hole], items[hole] = keys[parent], items[parent]
        hole = parent
    keys[hole], items[hole] = key, item
