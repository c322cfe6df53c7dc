"""The open nodes, and how the search moves between them.

A node holds one decision and its parent. The search plunges while it can, then takes the last
sibling that it passed if its bound is good, and else the best open node. To get there it undoes
the trail to the last common ancestor and repeats the decisions below.
"""

from typing import Any, NamedTuple

import numpy as np

from allokit._common import heap
from allokit._common.inputs import Floats, Ints
from allokit._numba.jit import inline_step, record_type, tight_step
from allokit.discrete.presolve.propagation import Domain, narrow, propagate, undo

# A decision on a group keeps options `first` to `end` (up) or drops them; on a count it sets the
# lower bound to `limit` + 1 (up) or the upper one to `limit`. `moved` is how far that is from the
# parent's optimum, `share` is the node's part of the whole tree, and `holds` counts what still
# needs the node: itself and its children. A free node's `parent` is the next free one.
NODE = np.dtype(
    [(name, np.int64) for name in ("parent", "depth", "first", "end", "up", "holds")]
    + [(name, np.float64) for name in ("limit", "moved", "bound", "share")]
)
# A sibling is taken while it is in this upper part of the range from the cutoff to the best bound.
PLUNGE_SHARE = 0.5

new_cursor = record_type(
    node=int, depth=int, free=int, spare=int, waiting=int, passed=int, closed=float, stay=bool
)


class Nodes(NamedTuple):
    """
    Attributes:
        keys, waiting: A heap of open nodes, by falling bound.
        passed: A stack of the siblings along the plunge.
        path, marks: For each depth, the node there and the trail's length before its decision.
        cursor: `spare` nodes are free. With `stay`, the search is depth-first and stores no more.
    """

    pool: Any
    keys: Floats
    waiting: Ints
    passed: Ints
    path: Ints
    marks: Ints
    cursor: Any


@tight_step
def decide(domain: Domain, first: int, end: int, limit: float, up: bool) -> bool:
    """Apply a decision and follow it up. False if nothing fits."""
    lower, upper, start = domain.lower, domain.upper, domain.program.start
    if first < start[-1]:
        group = domain.program.group[first]
        for column in range(start[group], start[group + 1]):
            if (first <= column < end) != up and upper[column] > 0.0:
                if lower[column] > 0.0:
                    return False
                narrow(domain, column, 0.0, 0.0)
    else:
        low = max(lower[first], limit + 1.0) if up else lower[first]
        high = upper[first] if up else min(upper[first], limit)
        if low > high:
            return False
        if high - low < upper[first] - lower[first]:
            narrow(domain, first, low, high)
    return propagate(domain)


@inline_step
def new_child(nodes: Nodes) -> int:
    """A node under the current one, with its decision still to be filled in."""
    pool, cursor = nodes.pool, nodes.cursor
    child, parent = cursor.free, pool[cursor.node]
    cursor.free, cursor.spare = pool[child].parent, cursor.spare - 1
    pool[child].parent, pool[child].depth, pool[child].holds = cursor.node, parent.depth + 1, 1
    parent.holds += 1
    return child


@tight_step
def release(nodes: Nodes, node: int) -> None:
    """Let go of a node, and of the ancestors that nothing else needs."""
    pool, cursor = nodes.pool, nodes.cursor
    while node >= 0:
        pool[node].holds -= 1
        if pool[node].holds:
            return
        if nodes.path[pool[node].depth] == node:
            cursor.depth = min(cursor.depth, pool[node].depth - 1)
        parent, pool[node].parent = pool[node].parent, cursor.free
        cursor.free, cursor.spare, node = node, cursor.spare + 1, parent


@inline_step
def close(nodes: Nodes) -> None:
    nodes.cursor.closed += nodes.pool[nodes.cursor.node].share
    release(nodes, nodes.cursor.node)
    nodes.cursor.node = -1


@inline_step
def select(nodes: Nodes, cutoff: float) -> bool:
    """Make an open node the current one. False if there is none."""
    pool, cursor = nodes.pool, nodes.cursor
    if cursor.passed and not cursor.stay:
        best = -nodes.keys[0] if cursor.waiting else cutoff
        for node in nodes.passed[: cursor.passed]:
            best = max(best, pool[node].bound)
        last = pool[nodes.passed[cursor.passed - 1]].bound
        if cutoff <= last < best - PLUNGE_SHARE * (best - cutoff):
            for node in nodes.passed[: cursor.passed]:
                key = -pool[node].bound
                cursor.waiting = heap.push(nodes.keys, nodes.waiting, cursor.waiting, key, node)
            cursor.passed = 0
    if cursor.passed:
        cursor.passed -= 1
        cursor.node = nodes.passed[cursor.passed]
    elif cursor.waiting:
        cursor.node = nodes.waiting[0]
        cursor.waiting = heap.pop(nodes.keys, nodes.waiting, cursor.waiting)
    return bool(cursor.node >= 0)


@inline_step
def enter(nodes: Nodes, domain: Domain) -> bool:
    """Give the domain the current node's bounds. False if nothing fits there."""
    pool, cursor, path = nodes.pool, nodes.cursor, nodes.path
    node, depth = cursor.node, pool[cursor.node].depth
    if depth == cursor.depth and path[depth] == node:
        return propagate(domain)
    while depth > cursor.depth or path[depth] != node:
        path[depth], node, depth = node, pool[node].parent, depth - 1
    undo(domain, nodes.marks[depth + 1])
    cursor.depth = depth
    while cursor.depth < pool[cursor.node].depth:
        step = pool[path[cursor.depth + 1]]
        nodes.marks[cursor.depth + 1] = domain.state.size
        if not decide(domain, step.first, step.end, step.limit, step.up > 0):
            return False
        cursor.depth += 1
    return True
