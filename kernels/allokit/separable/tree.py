"""Branch and bound over the curves' envelopes, as in Udell and Boyd's sigmoidal programming.

Under one limit the relaxation leaves almost every variable on its curve, so its bound is close and
rounding it gives a good allocation. Every allocation that could beat the best lies in some open
node, so the least of their bounds holds for the whole problem at any moment.

A node stores only how it differs from its parent. The node of least bound comes next, unless a
child of the last one is nearly as good: such dives find allocations early.
"""

import math
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from allokit._common import heap
from allokit._common.inputs import Floats, Ints
from allokit._numba.jit import tight_kernel, tight_step
from allokit.separable.branching import (
    ARC_OR_NOT,
    AROUND_ARC,
    COUNT,
    INTERVAL,
    NONE,
    PIECES,
    Branch,
    choose_branch,
    cutting_point,
    measure_jumps,
    trim_arcs,
)
from allokit.separable.curves import Curves, cost_at
from allokit.separable.incumbent import fill, repair, round_off
from allokit.separable.relaxation import Relaxed, relax
from allokit.separable.state import State

# The node keeps a count, or a variable's pieces, from `least` to `most`. An INTERVAL also keeps
# its variable from `low` to `high`, and ARC_OR_NOT keeps it out of the arc `most`.
NODE = np.dtype(
    [(name, np.int64) for name in ("parent", "kind", "subject", "least", "most")]
    + [(name, np.float64) for name in ("low", "high", "bound", "multiplier")]
)
MOST_CHILDREN = 3
DIVE_WITHIN = 0.25  # Of the way from the least bound to the cutoff.
ROUND_EVERY = 16
TRIM_AT = 0.8  # The arcs are trimmed again when the gap has shrunk to this share.
_ANY = 2**62


class Tree(NamedTuple):
    """The open nodes wait in a heap by their bound."""

    nodes: NDArray[Any]
    bounds: Floats
    waiting: Ints


@tight_step
def _load(curves: Curves, state: State, nodes: NDArray[Any], index: int) -> None:
    """Make a node the one in hand, by applying all the branches above it."""
    status, variables = state.status, state.variables
    status.has_counts, status.inner, status.node = False, -1, index if index else -1
    for k in range(variables.size):
        variables[k].first, variables[k].last = 0, variables[k].end - variables[k].start - 1
        state.least[k + 1], state.most[k + 1] = 0, _ANY
    while index > 0:
        node = nodes[index]
        index, k = node.parent, node.subject
        if node.kind == COUNT:
            status.has_counts = True
            state.least[k], state.most[k] = (
                max(state.least[k], node.least),
                min(state.most[k], node.most),
            )
            continue
        if node.kind == ARC_OR_NOT:
            state.pieces[variables[k].start + node.most].barred_in = status.node
            continue
        if node.kind == INTERVAL and status.inner < 0:
            status.inner, status.inner_low, status.inner_high = k, node.low, node.high
            status.inner_cost_low = cost_at(curves, k, node.low)
            status.inner_cost_high = cost_at(curves, k, node.high)
        while k >= 0 and variables[k].first < node.least:
            variables[k].first, k = node.least, variables[k].before
        k = node.subject
        while k >= 0 and variables[k].last > node.most:
            variables[k].last, k = node.most, variables[k].after


@tight_step
def _divide(state: State, tree: Tree, parent: int, relaxed: Relaxed, branch: Branch) -> None:
    """Store the children. One of them goes on a dive if the node is good enough."""
    status, at = state.status, branch.at
    cut = cutting_point(state, relaxed) if branch.kind == INTERVAL else math.nan
    if branch.kind == NONE or cut <= status.inner_low or cut >= status.inner_high:
        if relaxed.bound < status.solved_from:
            status.floor = min(status.floor, relaxed.bound)
        return
    least = tree.bounds[0] if status.waiting else relaxed.bound
    dives = relaxed.bound - least <= DIVE_WITHIN * (status.cutoff - least)
    children = MOST_CHILDREN if branch.kind == AROUND_ARC else 2
    for child in range(children):
        node = tree.nodes[status.stored]
        node.parent, node.kind, node.subject = parent, branch.kind, branch.subject
        node.bound, node.multiplier = relaxed.bound, relaxed.multiplier
        node.least, node.most = (at + 1, _ANY) if child == 1 else (0, at)
        if branch.kind == INTERVAL:
            node.least = node.most = at
            node.low, node.high = (cut, status.inner_high) if child else (status.inner_low, cut)
        elif child == children - 1 and branch.kind >= ARC_OR_NOT:
            arc = state.pieces[state.variables[branch.subject].start + at]
            node.kind, node.least, node.most = INTERVAL, at, at
            node.low, node.high = arc.low, arc.high
        elif branch.kind == AROUND_ARC:
            node.kind, node.most = PIECES, _ANY if child else at - 1
        if dives and child == branch.upwards:
            status.diving = status.stored
        else:
            status.waiting = heap.push(
                tree.bounds, tree.waiting, status.waiting, relaxed.bound, status.stored
            )
        status.stored += 1


@tight_kernel
def solve_nodes(curves: Curves, state: State, tree: Tree, until: int) -> None:
    """Solve nodes until so many evaluations are made, or there is no room for more children.

    The root is solved twice: first to measure the jumps, which Python then ranks.
    """
    status = state.status
    while status.evaluations < until and status.stored + MOST_CHILDREN <= tree.nodes.size:
        index, status.diving = status.diving, -1
        if index < 0:
            if status.waiting == 0 or tree.bounds[0] >= status.cutoff:
                status.waiting = 0
                return
            index = tree.waiting[0]
            status.waiting = heap.pop(tree.bounds, tree.waiting, status.waiting)
        node, root = tree.nodes[index], tree.nodes[0]
        if status.cutoff - root.bound < TRIM_AT * (status.trimmed_at - root.bound):
            trim_arcs(curves, state, root.bound, root.multiplier)
        _load(curves, state, tree.nodes, index)
        found = relax(curves, state, node.multiplier)
        relaxed = Relaxed(
            max(found.bound, node.bound), found.multiplier, found.below, found.above, found.share
        )
        status.solved += 1
        node.bound, node.multiplier = relaxed.bound, relaxed.multiplier
        unfinished = fill(curves, state, relaxed) if relaxed.bound < status.cutoff else -1
        if relaxed.bound >= status.cutoff:
            continue
        if status.solved == 1:
            measure_jumps(curves, state, relaxed.multiplier)
            status.diving, until = index, 0
        else:
            branch = choose_branch(state, relaxed)
            _divide(state, tree, index, relaxed, branch)
            if branch.kind == ARC_OR_NOT and status.solved % ROUND_EVERY != 1:
                repair(curves, state, relaxed.below, relaxed.multiplier)
                repair(curves, state, relaxed.above, relaxed.multiplier)
        if status.solved % ROUND_EVERY == 1 and unfinished >= 0:
            round_off(curves, state, relaxed, unfinished)
