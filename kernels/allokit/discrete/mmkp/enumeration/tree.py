"""A k-d tree over the stored sets, sixteen children to a node, tested together with SIMD.

Coordinates are float32, scaled by the multipliers. Rounding keeps order, so the tree may pass a set
that does not quite fit, but never hides one that does.
"""

import math
from functools import partial
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from allokit._common.inputs import Floats, Ints
from allokit._common.search import Search
from allokit._numba.jit import tight_kernel, tight_step
from allokit._numba.simd import SINGLES as WIDTH
from allokit.discrete.mmkp.enumeration.changes import Base, Core
from allokit.discrete.mmkp.enumeration.stored import COST, GAIN, LONG_FROM, USE, Stored

Singles = NDArray[np.float32]

# How readily the tree splits on the cost, on a row with no multiplier, and on half of an equality.
COST_WEIGHT = 1.0
FREE_WEIGHT = 0.25
EQUALITY_WEIGHT = 2.0
SAMPLE = 24
LANE_BITS = WIDTH.bit_length() - 1
# Sets scaled at a time, which then stay in the cache.
BLOCK = 4096
CHUNK = 4_000_000


class Tree(NamedTuple):
    """Node 0 is the root, and node n's children are nodes, or leaves, from `first_child[n]` on.

    Attributes:
        boxes: (nodes, 2·rows + 2, WIDTH): for each child the greatest gain, the least cost, the
            least use of each row, and the greatest.
        leaves: (leaves, rows + 1, WIDTH): each set's gain and use. Leaf k is numbered nodes + k.
        entry: The stored set in each place of the leaves.
        scale: What multiplies the gain, the cost and each row's use.
        priced: The rows whose unused slack costs something.
    """

    boxes: Singles
    leaves: Singles
    first_child: Ints
    entry: Ints
    scale: Floats
    priced: Ints


def build_tree(stored: Stored, core: Core, base: Base, search: Search) -> Tree:
    rows, size = len(base.slack), len(stored.members)
    span = np.maximum(np.abs(core.extra).max(axis=0, initial=0.0), 1e-200)
    worth = base.multiplier * span
    unit = max(float(worth.max(initial=0.0)), float(np.abs(core.gain).max(initial=0.0)), 1e-200)
    priced = worth > 1e-9 * unit
    scale = np.concatenate(([1 / unit] * 2, np.where(priced, base.multiplier / unit, 1 / span)))
    points = np.empty((size, USE + rows), np.float32)
    for first in range(0, size, BLOCK):
        search.checkpoint()
        block = stored.numbers.take(stored.members[first : first + BLOCK], axis=0)
        np.multiply(block, scale, out=points[first : first + BLOCK], casting="same_kind")

    weight = np.concatenate(([0.0, COST_WEIGHT], np.ones(rows)))
    typical = worth[priced].mean() / unit if priced.any() else 1.0
    opposed = _has_opposite(core.extra)
    least_weight = typical * np.where(opposed, EQUALITY_WEIGHT, FREE_WEIGHT)
    weight[USE:] = np.maximum(priced, least_weight / (scale[USE:] * span))

    counts = [-(-size // WIDTH)]
    while len(counts) == 1 or counts[0] > 1:
        counts.insert(0, -(-counts[0] // WIDTH))
    order = np.arange(size)
    pending = np.zeros((8 * len(counts) + 2, 3), np.int64)
    pending[0, 0], pending[1] = 1, (0, size, WIDTH ** (len(counts) - 1))
    while _partition(points, weight, order, pending):
        search.checkpoint()
    order &= 0xFFFFFFFF

    offsets = np.cumsum([0, *counts])
    first_child = np.concatenate(
        [offsets[level + 1] + WIDTH * np.arange(count) for level, count in enumerate(counts[:-1])]
    )
    boxes = _aligned((len(first_child), 2 * rows + 2, WIDTH))
    leaves = _aligned((counts[-1], rows + 1, WIDTH))
    boxes[:], boxes[:, COST : USE + rows] = -math.inf, math.inf
    slots = [WIDTH * offsets[level] + np.arange(count) for level, count in enumerate(counts[1:])]
    fill = partial(_fill, points, order, np.concatenate([[0], *slots]), boxes, leaves)
    search.wait_for(fill, long=points.size > LONG_FROM)
    # A cutoff can round to -inf, and only NaN then keeps the walk out of an empty box.
    boxes[:, GAIN][boxes[:, COST] == math.inf] = math.nan
    return Tree(boxes, leaves, first_child, stored.members[order], scale, np.flatnonzero(priced))


def _has_opposite(extra: Floats) -> NDArray[np.bool_]:
    mixed = np.cos(np.arange(len(extra)))[:, None] * extra
    totals = mixed.sum(axis=0)
    return (totals[:, None] == -totals).any(axis=1)


def _aligned(shape: tuple[int, int, int]) -> Singles:
    """An array that starts on a cache line, so that no vector straddles two."""
    block = np.empty(math.prod(shape) + WIDTH, np.float32)
    skip = -block.ctypes.data % 64 // 4
    return block[skip : skip + math.prod(shape)].reshape(shape)


@tight_step
def _widest_column(points: Singles, weight: Floats, order: Ints, first: int, end: int) -> int:
    stride = max((end - first) // SAMPLE, 1)
    widest, greatest = COST, -1.0
    for column in range(COST, points.shape[1]):
        count = total = squares = 0.0
        for k in range(first, end, stride):
            coordinate = float(points[order[k] & 0xFFFFFFFF, column])
            count, total, squares = count + 1, total + coordinate, squares + coordinate**2
        spread = (squares - total * total / count) * weight[column] ** 2
        if spread > greatest:
            widest, greatest = column, spread
    return widest


@tight_step
def _select(keys: Ints, first: int, end: int, place: int) -> None:
    """Put the keys below the one that belongs at `place` before it. All keys differ."""
    seed = end
    while first < place < end:
        seed = (seed * 1103515245 + 12345) & 0x7FFFFFFF
        a, b, c = first + seed % (end - first), (first + end) // 2, end - 1
        pivot = max(min(keys[a], keys[b]), min(max(keys[a], keys[b]), keys[c]))
        middle = a if keys[a] == pivot else b if keys[b] == pivot else c
        keys[middle], below = keys[c], first
        for k in range(first, c):
            key = keys[k]
            keys[k] = keys[below]
            keys[below] = key
            below += key < pivot
        keys[c] = keys[below]
        keys[below] = pivot
        if below < place:
            first = below + 1
        else:
            end = below


@tight_kernel
def _partition(points: Singles, weight: Floats, order: Ints, pending: Ints) -> bool:
    """Halve ranges of `order` until each is a leaf; True if more is to do.

    `pending` is a stack of (first, end, size of a child), with its height in the first cell.
    While a range is split, the upper half of each entry of `order` holds the coordinate.
    """
    height, work = pending[0, 0], 0
    while height and work < CHUNK:
        first, end, child = pending[height, 0], pending[height, 1], pending[height, 2]
        height -= 1
        while end - first > WIDTH:
            while end - first <= child:
                child //= WIDTH
            column = _widest_column(points, weight, order, first, end)
            for k in range(first, end):
                point = order[k] & 0xFFFFFFFF
                bits = np.int64(np.float32(points[point, column]).view(np.int32))
                order[k] = (bits ^ (bits >> 31 & 0x7FFFFFFF)) << 32 | point
            middle = first + ((end - first - 1) // child + 2) // 2 * child
            _select(order, first, end, middle)
            height += 1
            pending[height, 0], pending[height, 1], pending[height, 2] = middle, end, child
            work += end - first
            end = middle
    pending[0, 0] = height
    return height > 0


@tight_kernel
def _fill(points: Singles, order: Ints, slot: Ints, boxes: Singles, leaves: Singles) -> None:
    """`slot` is each child's place in its parent: the parent's number times WIDTH, plus a lane."""
    columns, nodes = points.shape[1], len(boxes)
    rows = columns - USE
    # An empty place has a gain of NaN, which meets no cutoff.
    for place in range(len(leaves) * WIDTH):
        leaf, lane = place >> LANE_BITS, place & (WIDTH - 1)
        point = order[min(place, len(order) - 1)]
        node, child = slot[nodes + leaf] >> LANE_BITS, slot[nodes + leaf] & (WIDTH - 1)
        leaves[leaf, 0, lane] = points[point, GAIN] if place < len(order) else math.nan
        boxes[node, GAIN, child] = max(boxes[node, GAIN, child], points[point, GAIN])
        boxes[node, COST, child] = min(boxes[node, COST, child], points[point, COST])
        for column in range(USE, columns):
            use = leaves[leaf, column - 1, lane] = points[point, column]
            boxes[node, column, child] = min(boxes[node, column, child], use)
            boxes[node, column + rows, child] = max(boxes[node, column + rows, child], use)
    for inner in range(nodes - 1, 0, -1):
        node, child = slot[inner] >> LANE_BITS, slot[inner] & (WIDTH - 1)
        for column in range(columns + rows):
            pick = COST <= column < columns
            for lane in range(WIDTH):
                old, new = boxes[node, column, child], boxes[inner, column, lane]
                boxes[node, column, child] = new if (new < old) == pick else old
