"""The undominated allocations of a problem, which `frontier` and `solve_mixed` both start from."""

from collections.abc import Callable

import numpy as np

from allokit.discrete.problem import Problem
from allokit.discrete.stages.options import sort_options, working_limits
from allokit.discrete.stages.several import SeveralList
from allokit.discrete.stages.single import SingleList
from allokit.discrete.stages.trail import Trail
from allokit.inputs import Floats, Ints
from allokit.search import Search


def best_in_each_group(problem: Problem, scores: Floats) -> Ints:
    """The allocation that takes the first option of highest score in each group."""
    first = problem.start[:-1]
    highest = np.repeat(np.maximum.reduceat(scores, first), np.diff(problem.start))
    winners = np.flatnonzero(scores == highest)
    return winners[winners.searchsorted(first)] - first


def cancellation(problem: Problem) -> Floats:
    """How far below zero the negative terms can take each resource's sum."""
    return -np.minimum.reduceat(np.minimum(problem.usage, 0.0), problem.start[:-1]).sum(axis=0)


def light_allocation(problem: Problem) -> Ints:
    """An allocation that is likely to fit: the least use, each resource taken by its range."""
    least, most = problem.use_range()
    room = np.minimum(problem.high, most) - least
    span = np.where(room > 0, room, np.where(most > least, (most - least) * 1e-9, 1.0))
    return best_in_each_group(problem, -(problem.usage / span).sum(axis=1))


class Entries:
    """Feasible allocations. Once `grow` has returned, every other is dominated by one of them.

    Before that, the groups not yet reached take the options of `light`.
    """

    def __init__(self, problem: Problem) -> None:
        self.problem = problem
        self.light = light_allocation(problem)
        self.trail = Trail(problem.start)
        self._labels = np.arange(len(problem.value)) - np.repeat(
            problem.start[:-1], np.diff(problem.start)
        )
        # Stages done, uses and costs; replaced as one, so that Ctrl-C cannot part them.
        self._last = (0, np.zeros((1, problem.resources)), np.zeros(1))

    def grow(self, search: Search, after_stage: Callable[[], None] = lambda: None) -> None:
        problem = self.problem
        advance = self._single(search) if problem.resources == 1 else self._several(search)
        try:
            for stage in range(problem.groups):
                search.checkpoint()
                self._last = (stage + 1, *advance())
                after_stage()
        finally:
            del self.trail.links[self._last[0] :]
            search.stats["states"] = self.trail.counts()

    def _single(self, search: Search) -> Callable[[], tuple[Floats, Floats]]:
        options = sort_options(self.problem, search)
        stages = SingleList(self.problem, options, search)
        self.trail, self._labels = stages.trail, options.label

        def advance() -> tuple[Floats, Floats]:
            stages.keep(stages.candidates())
            return stages.states.used[:, None], stages.states.cost

        return advance

    def _several(self, search: Search) -> Callable[[], tuple[Floats, Floats]]:
        stages = SeveralList(self.problem, search)
        self.trail = stages.trail

        def advance() -> tuple[Floats, Floats]:
            stages.advance()
            return stages.rows[:, 1:], stages.rows[:, 0]

        return advance

    def table(self) -> tuple[Ints, Floats, Floats]:
        """Each entry's state, its use of each resource, and its value as of a maximisation."""
        problem, (done, used, cost) = self.problem, self._last
        rest = (problem.start[:-1] + self.light)[done:]
        used = used + problem.usage[rest].sum(axis=0)
        low, high = working_limits(problem)
        states = np.flatnonzero(((low <= used) & (used <= high)).all(axis=1))
        return states, used[states], problem.sign * problem.value[rest].sum() - cost[states]

    def allocation(self, state: int) -> Ints:
        done = len(self.trail)
        chosen = self.trail.read_back(int(state), np.empty(done, np.int64))
        return np.concatenate((self._labels[chosen], self.light[done:]))
