"""The search over the nodes, a chunk of work at a time."""

import math
from typing import Any, NamedTuple

import numpy as np

from allokit._common.inputs import Ints
from allokit._common.search import Stop
from allokit._numba.jit import inline_step, record_type, tight_kernel
from allokit.discrete.mmkp.aim import Aim, Steps
from allokit.discrete.mmkp.branching import choice
from allokit.discrete.mmkp.branching.choice import DOWN, UP, History
from allokit.discrete.mmkp.branching.nodes import (
    NODE,
    Nodes,
    close,
    enter,
    new_child,
    new_cursor,
    release,
    select,
)
from allokit.discrete.model.program import span
from allokit.discrete.presolve.propagation import Domain, most_depth, propagate, undo
from allokit.discrete.relaxation.bound import fix_by_reduced_cost, solve_bound
from allokit.discrete.relaxation.linear import Relaxation, relaxation_bytes
from allokit.discrete.relaxation.simplex import OPTIMAL, PAUSED, Simplex
from allokit.result import Status

GOING, FOUND, FULL, FINISHED = range(4)
FIRST_NODES = 256
NODE_BYTES = 2 * (NODE.itemsize + 16)
FIRST_CHUNK, CHUNK = 300_000, 5_000_000
PYTHON_WORK = 30_000
# A node's relaxation is given up after this many chunks or repeats, and the node is split anyway.
MOST_ATTEMPTS = 50
# Trials may take this many times the work of the root, besides their share.
FREE_TRIALS = 20

_new_visit = record_type(count=int, attempts=int, offered=bool)


class _Tree(NamedTuple):
    domain: Domain
    lp: Simplex
    nodes: Nodes
    history: History
    found: Ints
    visit: Any


class Tree:
    """Searches below the relaxation's present bounds. When `diving`, it only rounds up in turn."""

    def __init__(self, root: Relaxation, aim: Aim, *, diving: bool = False) -> None:
        self._root, self._aim, self._mark = root, aim, int(root.domain.state["size"])
        size, depth = len(root.program.value), most_depth(root.program) + 2
        pool, cursor, tally = np.zeros(1, NODE), new_cursor(), choice.new_tally()
        pool[0] = (-1, 0, 0, 0, 0, 1, 0.0, 0.0, math.inf, 1.0)
        cursor["stay"] = tally["diving"] = diving
        tally["free_work"] = FREE_TRIALS * root.solve_work
        passed, path, marks = np.zeros((3, depth), np.int64)
        nodes = Nodes(pool, np.empty(0), np.empty(0, np.int64), passed, path, marks, cursor)
        loss, count = np.zeros((2, 2, size + 1))
        candidates = np.zeros(2 * len(root.program.low) + 1, choice.CANDIDATE)
        history = History(loss, count, candidates, tally)
        found = np.empty(size, np.int64)
        self._tree = _Tree(root.domain, root.lp, nodes, history, found, _new_visit())
        self._make_room()

    @property
    def closed(self) -> float:
        """The share of the tree that is done, if each branching halved it."""
        return float(self._tree.nodes.cursor["closed"])

    @property
    def bound(self) -> float:
        nodes, cursor = self._tree.nodes, self._tree.nodes.cursor
        heads = [*nodes.passed[: cursor["passed"]], *nodes.waiting[: min(cursor["waiting"], 1)]]
        heads += [cursor["node"]] * int(cursor["node"] >= 0)
        return float(nodes.pool["bound"][heads].max()) if heads else -math.inf

    def steps(self) -> Steps:
        aim, chunk = self._aim, FIRST_CHUNK
        while not aim.reached:
            work, visits = self._root.work, self._tree.visit["count"]
            outcome = _grow(self._tree, aim.cutoff, chunk)
            for name in ("nodes", "work"):
                aim.search.count(name, int(self._tree.visit["count"] - visits))
            if outcome == FOUND:
                aim.offer(self._tree.found.copy())
            elif outcome == FULL:
                self._make_room()
            else:
                aim.tighten(self.bound)
                chunk = min(2 * chunk, CHUNK)
            yield self._root.work - work + PYTHON_WORK

    def leave(self) -> None:
        """Give the relaxation back with the bounds that it had."""
        _undo(self._tree.domain, self._mark)

    def _make_room(self) -> None:
        nodes, search = self._tree.nodes, self._aim.search
        old, cursor = len(nodes.pool), nodes.cursor
        if cursor["depth"] + 3 >= len(nodes.path):
            raise Stop(Status.MEMORY_LIMIT)
        size, held = max(4 * old, FIRST_NODES), relaxation_bytes(self._root.program)
        if held + size * NODE_BYTES > search.memory_limit / 4:
            size, cursor["stay"] = old + max(FIRST_NODES // 4, old // 16), True
        search.require_memory(size * NODE_BYTES)
        pool, keys, waiting = np.zeros(size, NODE), np.empty(size), np.empty(size, np.int64)
        pool[:old], pool["parent"][old:] = nodes.pool, np.arange(old + 1, size + 1)
        keys[: len(nodes.keys)], waiting[: len(nodes.keys)] = nodes.keys, nodes.waiting
        pool["parent"][-1], cursor["free"] = cursor["free"], old
        cursor["spare"] += size - old
        self._tree = self._tree._replace(
            nodes=nodes._replace(pool=pool, keys=keys, waiting=waiting)
        )


@tight_kernel
def _undo(domain: Domain, mark: int) -> None:
    undo(domain, mark)


@tight_kernel
def _grow(tree: _Tree, cutoff: float, most_work: int) -> int:
    nodes, cursor, visit = tree.nodes, tree.nodes.cursor, tree.visit
    until = tree.lp.basis.state.work + tree.domain.state.work + most_work
    while tree.lp.basis.state.work + tree.domain.state.work < until:
        if cursor.node < 0:
            if not select(nodes, cutoff):
                return FINISHED
            visit.attempts, visit.offered = 0, False
        if cursor.spare < 2 or cursor.depth + 3 >= len(nodes.path):
            return FULL
        tree.domain.state.work += 100
        if nodes.pool[cursor.node].bound < cutoff or not enter(nodes, tree.domain):
            close(nodes)
        elif _visit(tree, cutoff) == FOUND:
            return FOUND
    return GOING


@inline_step
def _visit(tree: _Tree, cutoff: float) -> int:
    """Bound the current node, and close it, split it, or leave it to be visited again."""
    domain, lp, history, visit = tree.domain, tree.lp, tree.history, tree.visit
    node = tree.nodes.pool[tree.nodes.cursor.node]
    visit.count, visit.attempts = visit.count + (visit.attempts == 0), visit.attempts + 1
    bound, patient = solve_bound(lp, cutoff, 4 * CHUNK), visit.attempts < MOST_ATTEMPTS
    if bound >= cutoff and lp.basis.state.outcome == PAUSED and patient:
        return GOING
    choice.learn(history, node.first, node.up, node.bound - bound, node.moved)
    node.bound, node.moved = min(node.bound, bound), 0.0
    if bound >= cutoff:
        fix_by_reduced_cost(domain, lp.reduced, bound - cutoff)
    if bound < cutoff or not propagate(domain):
        close(tree.nodes)
        return GOING
    count = choice.list_fractional(history, domain, lp) if lp.basis.state.outcome == OPTIMAL else 0
    if count < 0 and patient:
        return GOING
    if count <= 0:
        count = choice.list_any(history, domain, lp)
        if (count == 0 or not visit.offered) and _round(tree, count == 0, cutoff):
            visit.offered = True
            if count == 0:
                close(tree.nodes)
            return FOUND
    if count == 0:
        close(tree.nodes)
    else:
        best = choice.choose(history, domain, lp, count, node.bound, cutoff)
        _split(tree, history.candidates[best], cutoff)
    return GOING


@inline_step
def _round(tree: _Tree, fixed: bool, cutoff: float) -> bool:
    """Put the nearest allocation in `found`. True if it fits, and may reach the cutoff."""
    program, found = tree.domain.program, tree.found
    value = magnitude = 0.0
    taken = 0
    for column in range(len(found)):
        x = tree.domain.lower[column] if fixed else np.rint(tree.lp.basis.x[column])
        if not program.lower[column] <= x <= program.upper[column]:
            return False
        found[column], term = x, x * program.value[column]
        value, magnitude = value + term, magnitude + abs(term)
        if column < program.start[-1] and x > 0.0:
            if program.group[column] != taken:
                return False
            taken += 1
    for row in range(len(program.low)):
        use = 0.0
        for k in span(program.rows.start, row):
            use += program.rows.entry[k] * found[program.rows.at[k]]
        # Propagation has passed a fixed allocation, and has allowed for rounding.
        if not program.low[row] <= use <= program.high[row] and (program.whole[row] or not fixed):
            return False
    tree.domain.state.work += 2 * len(found) + len(program.rows.at)
    return bool(taken == len(program.start) - 1 and value + 1e-12 * magnitude >= cutoff)


@inline_step
def _split(tree: _Tree, candidate: Any, cutoff: float) -> None:
    """Open the children that may reach the cutoff. The more promising one is visited next."""
    nodes, cursor, domain = tree.nodes, tree.nodes.cursor, tree.domain
    parent, column = nodes.pool[cursor.node], candidate.first
    if parent.depth > len(domain.lower) and domain.upper[column] - domain.lower[column] > 2:
        candidate.limit = np.floor((domain.lower[column] + domain.upper[column]) / 2)
        candidate.bound[DOWN] = candidate.bound[UP] = parent.bound
    last = UP if candidate.loss[UP] <= candidate.loss[DOWN] else DOWN
    both = min(candidate.bound[DOWN], candidate.bound[UP]) >= cutoff
    for side in (1 - last, last):
        if candidate.bound[side] >= cutoff:
            nodes.passed[cursor.passed] = new_child(nodes)
            child = nodes.pool[nodes.passed[cursor.passed]]
            child.first, child.end, child.limit = column, candidate.end, candidate.limit
            child.up, child.bound, child.share = (
                side,
                candidate.bound[side],
                parent.share / (1 + both),
            )
            # After a trial there is nothing more to learn.
            child.moved = abs(side - candidate.share) * (child.bound == parent.bound)
            cursor.passed += 1
    nodes.marks[parent.depth + 1] = domain.state.size
    release(nodes, cursor.node)
    cursor.passed -= 1
    cursor.node = nodes.passed[cursor.passed]
    tree.visit.attempts, tree.visit.offered = 0, False
