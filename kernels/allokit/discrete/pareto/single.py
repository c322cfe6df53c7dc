"""The list of states for one resource, from stage to stage."""

import math
from collections.abc import Callable

import numpy as np

from allokit._common.inputs import Ints
from allokit._common.search import Search
from allokit.discrete.model.problem import Problem
from allokit.discrete.pareto.merge import Rule, States, merge_pareto
from allokit.discrete.pareto.options import Options, sums_after, sure_minimum, working_limits
from allokit.discrete.pareto.parents import NOISE, ParentPointers, join

STATES_PER_PIECE = 1 << 17
STATE_BYTES = 24


class SingleList:
    """The states after the stages in `parents`, in order of rising use."""

    def __init__(
        self,
        problem: Problem,
        options: Options,
        search: Search,
        step: float = 0.0,
        merge: Callable[..., tuple[int, float, bool]] = merge_pareto,
    ) -> None:
        self.options, self.search, self.step, self.merge = options, search, step, merge
        self.states = States(np.zeros(1), np.zeros(1), np.zeros(1, np.int64))
        self.parents = ParentPointers(options.start)
        (low,), (high,) = working_limits(problem)
        (sure,) = sure_minimum(problem)
        least = sums_after(options.use[options.lightest])
        most = sums_after(options.use[options.heaviest])
        self._ranges = np.column_stack((low - most, high - least, sure - least)).tolist()
        self._noise = (NOISE * (not problem.whole_usage[0]), NOISE * (not problem.whole_values))
        self._falling_from = 0

    def candidates(self, cursor: Ints | None = None) -> States:
        """The states of the next stage. Option k joins the present states from `cursor[k]` on."""
        stage, old = len(self.parents), self.states
        group = slice(*self.parents.start[stage : stage + 2])
        use, cost = self.options.use[group], self.options.cost[group]
        floor, limit, settled = self._ranges[stage]
        rule = Rule(floor, limit, settled, self._falling_from, self.step, *self._noise)
        cursor = np.zeros(len(use), np.int64) if cursor is None else cursor
        size = min(len(old.used) * len(use) + 1, STATES_PER_PIECE)
        pieces: list[States] = []
        count, anchor, new = 0, 0.0, old
        while True:
            if count == size or new is old:
                # The pieces, and later their joined copy.
                held = len(old.used) + 2 * size * (len(pieces) + 1)
                self.search.require_memory(self.parents.bytes + STATE_BYTES * held)
                new = States(np.empty(size), np.empty(size), np.empty(size, np.int64))
                if pieces:  # The last state moves on, as a later one may yet replace it.
                    for column, full in zip(new, pieces[-1]):
                        column[0] = full[-1]
                    pieces[-1], count = head(pieces[-1], size - 1), 1
                pieces.append(new)
            count, anchor, done = self.merge(old, use, cost, cursor, rule, new, count, anchor)
            if done:
                break
            self.search.checkpoint()
        pieces[-1] = head(new, count)
        if len(pieces) == 1:
            return pieces[0]
        return States(*(join(list(column), self.search) for column in zip(*pieces)))

    def keep(self, states: States) -> None:
        """End the stage with these states."""
        settled = self._ranges[len(self.parents)][2]
        self.parents.append(states.link)
        self.states = states
        if settled > -math.inf:
            self._falling_from = int(states.used.searchsorted(settled))

    def allocation(self, link: int, chosen: Ints) -> Ints:
        """Write the options that lead to a candidate into `chosen`."""
        stage = len(self.parents)
        first, last = self.parents.start[stage : stage + 2]
        parent, option = divmod(link, last - first)
        chosen[stage] = first + option
        return self.parents.read_back(parent, chosen)


def head(states: States, count: int) -> States:
    return States(states.used[:count], states.cost[:count], states.link[:count])
