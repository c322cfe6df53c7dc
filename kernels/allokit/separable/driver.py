"""Running the search in chunks, between which Python sees to limits, progress and Ctrl-C."""

import math
from functools import partial

import numpy as np

from allokit._common.search import Search
from allokit.families import Custom
from allokit.result import relative_gap
from allokit.separable.pieces import OFF
from allokit.separable.problem import Problem
from allokit.separable.state import BEST, new_state
from allokit.separable.tree import MOST_CHILDREN, NODE, Tree, solve_nodes

BYTES_PER_NODE = NODE.itemsize + 16
FIRST_ROOM = 1024
# Evaluations between returns to Python. Small problems end within the first chunk, and so are
# solved exactly whatever the gap.
FIRST_CHUNK, LARGEST_CHUNK, INTERPRETED_CHUNK = 10_000, 200_000, 500
LONG_FROM = 30_000  # So many variables are searched in a thread, which a limit can leave behind.


def _new_tree(room: int, old: Tree | None = None) -> Tree:
    tree = Tree(np.zeros(room, NODE), np.zeros(room), np.zeros(room, np.int64))
    for new, kept in zip(tree, old or ()):
        new[: len(kept)] = kept
    return tree


class BranchAndBound:
    """The search over a problem whose bounds are finite. `bound` is on the cost."""

    def __init__(self, problem: Problem, search: Search) -> None:
        self.problem, self.search = problem, search
        self.state, self.tree = new_state(problem), _new_tree(FIRST_ROOM)
        self.tree.nodes["bound"][0] = -math.inf
        self.state.status["stored"] = 1
        self.bound = -math.inf

    def run(self, proves: bool) -> bool:
        """Search to the end or to a limit. Returns whether every node was closed by its bound.

        Unless it `proves`, the search keeps its bound to itself, and stops at the gap on its own.
        """
        search, status, family = self.search, self.state.status, self.problem.family
        interpreted = isinstance(family, Custom) and not family.compiled
        chunk, largest = (INTERPRETED_CHUNK,) * 2 if interpreted else (FIRST_CHUNK, LARGEST_CHUNK)
        long = self.problem.size >= LONG_FROM and not interpreted
        while True:
            at_root = status["solved"] == 0
            self._make_room()
            until = int(status["evaluations"]) + chunk
            step = partial(solve_nodes, self.problem.curves, self.state, self.tree, until)
            search.wait_for(step, long=long)
            family._raise_failure()
            self._report(proves)
            if status["diving"] < 0 and status["waiting"] == 0:
                return bool(status["floor"] >= status["cutoff"])
            if at_root:
                self._rank_jumps()
                if status["evaluations"] < FIRST_CHUNK and not interpreted:
                    continue
            search.checkpoint()
            self._require_memory(len(self.tree.nodes))
            if search.x is not None and relative_gap(-search.value, self.bound) <= search.gap:
                return False
            chunk = min(2 * chunk, largest)

    def _make_room(self) -> None:
        room = len(self.tree.nodes)
        if self.state.status["stored"] + MOST_CHILDREN > room:
            self._require_memory(3 * room)
            self.tree = _new_tree(2 * room, self.tree)

    def _require_memory(self, nodes: int) -> None:
        fixed = sum(array.nbytes for array in self.state[:-1])
        self.search.require_memory(fixed + nodes * BYTES_PER_NODE)

    def _rank_jumps(self) -> None:
        variables = self.state.variables
        counted = np.flatnonzero(variables["split"])
        order = np.argsort(variables["jump"][counted], kind="stable")
        self.state = self.state._replace(counted=counted[order])

    def _report(self, proves: bool) -> None:
        search, status, tree = self.search, self.state.status, self.tree
        bounds = [status["floor"], status["best"], *tree.bounds[: min(status["waiting"], 1)]]
        if status["diving"] >= 0:
            bounds.append(tree.nodes["bound"][status["diving"]])
        self.bound = float(min(bounds))
        if -status["best"] > search.value:
            best = self.state.choices[BEST]
            off = self.state.pieces["kind"][self.state.variables["start"] + best["piece"]] == OFF
            search.stats["on"] = ~(off & (best["x"] == 0) & (best["cost"] == 0))
            search.offer(best["x"] + 0.0, -float(status["best"]))
        if proves:
            search.tighten(-self.bound)
        search.stats.update(nodes=int(status["solved"]), evaluations=int(status["evaluations"]))
