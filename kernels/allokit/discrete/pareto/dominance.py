"""Finding the undominated rows of a table, where less is better in every column.

The rows are arranged as a k-d tree whose node i has the children 2i and 2i + 1. Each node keeps
the least of every column below it, so the search for a dominating row skips most nodes.

The tree of `mmkp` cannot serve here: it compares in single precision and may pass a near miss,
which there is checked afterwards, and here would drop a state for good.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from allokit._common.inputs import Floats, Ints
from allokit._common.search import Search
from allokit._numba.jit import tight_kernel, tight_step

LEAF_ROWS = 12
WORK_PER_CALL = 1 << 21


class Tree(NamedTuple):
    rows: Floats
    tags: Ints
    corners: Floats


def undominated(rows: Floats, tags: Ints, noise: Floats, search: Search) -> NDArray[np.bool_]:
    """Reorder rows and tags alike, and mark the rows to keep: one of any that are equal.

    `noise` is the relative difference in each column that is only rounding.
    """
    leaves = 1 << (len(rows) // LEAF_ROWS).bit_length()
    tree = Tree(rows, tags, np.empty((2 * leaves, rows.shape[1])))
    node = 1
    while (node := _split_nodes(tree, node)) < leaves:
        search.checkpoint()
    node = 2 * leaves - 1
    while (node := _fill_corners(tree, node)) > 0:
        search.checkpoint()
    alive, target, row = np.ones(len(rows), np.bool_), np.empty(rows.shape[1]), 0
    while (row := _eliminate(tree, noise, target, alive, row)) < len(rows):
        search.checkpoint()
    return alive


@tight_step
def _rows_of(node: int, depth: int, count: int) -> tuple[int, int]:
    place = node - (1 << depth)
    return place * count >> depth, (place + 1) * count >> depth


@tight_step
def _depth_of(node: int) -> int:
    depth = 0
    while node >> (depth + 1):
        depth += 1
    return depth


@tight_step
def _select(tree: Tree, column: int, low: int, high: int, middle: int) -> None:
    """Hoare's selection: no row before `middle` is larger in the column than any from it on."""
    rows, tags = tree.rows, tree.tags
    while low < high:
        # A scattered pivot, as the rows come in sorted runs.
        pivot = rows[low + (low + high) * 40503 % (high - low + 1), column]
        left, right = low, high
        while left <= right:
            while rows[left, column] < pivot:
                left += 1
            while rows[right, column] > pivot:
                right -= 1
            if left <= right:
                for c in range(rows.shape[1]):
                    rows[left, c], rows[right, c] = rows[right, c], rows[left, c]
                tags[left], tags[right] = tags[right], tags[left]
                left, right = left + 1, right - 1
        if right < middle:
            low = left
        if middle < left:
            high = right


@tight_kernel
def _split_nodes(tree: Tree, node: int) -> int:
    work = 0
    while node < len(tree.corners) // 2 and work < WORK_PER_CALL // 4:
        depth = _depth_of(node)
        first, last = _rows_of(node, depth, len(tree.rows))
        middle = _rows_of(2 * node, depth + 1, len(tree.rows))[1]
        _select(tree, depth % tree.rows.shape[1], first, last - 1, middle)
        node, work = node + 1, work + last - first
    return node


@tight_kernel
def _fill_corners(tree: Tree, node: int) -> int:
    leaves = len(tree.corners) // 2
    depth, stop = _depth_of(leaves), max(node - WORK_PER_CALL // LEAF_ROWS, 0)
    for at in range(node, stop, -1):
        below = tree.rows if at >= leaves else tree.corners
        first, last = _rows_of(at, depth, len(below)) if at >= leaves else (2 * at, 2 * at + 2)
        for column in range(below.shape[1]):
            least = np.inf
            for row in range(first, last):
                least = min(least, below[row, column])
            tree.corners[at, column] = least
    return stop


@tight_step
def _within(table: Floats, row: int, target: Floats) -> bool:
    for column in range(len(target)):
        if table[row, column] > target[column]:
            return False
    return True


@tight_kernel
def _eliminate(
    tree: Tree, noise: Floats, target: Floats, alive: NDArray[np.bool_], row: int
) -> int:
    """Only a row that is still alive can eliminate, so one of several equal rows stays."""
    rows, leaves, work = tree.rows, len(tree.corners) // 2, 0
    depth = _depth_of(leaves)
    while row < len(rows) and work < WORK_PER_CALL:
        for column in range(len(target)):
            target[column] = rows[row, column] + noise[column] * abs(rows[row, column])
        node = 1
        while node and alive[row]:
            work += 1
            if _within(tree.corners, node, target):
                if node < leaves:
                    node *= 2
                    continue
                first, last = _rows_of(node, depth, len(rows))
                work += last - first
                for other in range(first, last):
                    if other != row and alive[other] and _within(rows, other, target):
                        alive[row] = False
                        break
            while node & 1:  # Up past the right children, then on to the next sibling.
                node >>= 1
            node += node > 0
        row += 1
    return row
