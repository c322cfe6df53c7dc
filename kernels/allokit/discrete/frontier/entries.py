"""The undominated allocations of a problem, which `frontier` and `solve_mixed` both start from."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from allokit._common.inputs import Floats, Ints
from allokit._common.search import Search
from allokit.discrete.model.problem import Problem
from allokit.discrete.pareto.options import sort_options, working_limits
from allokit.discrete.pareto.parents import ParentPointers
from allokit.discrete.pareto.several import SeveralList
from allokit.discrete.pareto.single import SingleList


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


class _Stage(NamedTuple):
    done: int
    used: Floats
    cost: Floats
    cancelled: Floats | None


class Entries:
    """Feasible allocations. Once `grow` has returned, every other is dominated by one of them.

    Before that, the groups not yet reached take the options of `light`.
    """

    def __init__(self, problem: Problem) -> None:
        self.problem = problem
        self.light = light_allocation(problem)
        self.parents = ParentPointers(problem.start)
        self._labels = np.arange(len(problem.value)) - np.repeat(
            problem.start[:-1], np.diff(problem.start)
        )
        self._negative = np.where(problem.whole_usage, 0.0, np.maximum(-problem.usage, 0.0))
        nothing = np.zeros((1, problem.resources))
        # Replaced as one, so that Ctrl-C cannot part its fields.
        self._last = _Stage(0, nothing, np.zeros(1), nothing if self._negative.any() else None)

    def __len__(self) -> int:
        return len(self._last.cost)

    def grow(self, search: Search, after_stage: Callable[[], None] = lambda: None) -> None:
        problem = self.problem
        advance = self._single(search) if problem.resources == 1 else self._several(search)
        try:
            for stage in range(problem.groups):
                search.checkpoint()
                self._last = _Stage(stage + 1, *advance(), self._next_cancelled(stage))
                after_stage()
        finally:
            del self.parents.links[self._last.done :]
            search.stats["states"] = self.parents.counts()

    def _next_cancelled(self, stage: int) -> Floats | None:
        if self._last.cancelled is None:
            return None
        first, end = self.parents.start[stage : stage + 2]
        parent, option = np.divmod(self.parents.links[stage], end - first)
        negative = self._negative[self.problem.start[stage] + self._labels[first:end]]
        return self._last.cancelled[parent] + negative[option]

    def _single(self, search: Search) -> Callable[[], tuple[Floats, Floats]]:
        options = sort_options(self.problem, search)
        stages = SingleList(self.problem, options, search)
        self.parents, self._labels = stages.parents, options.label

        def advance() -> tuple[Floats, Floats]:
            stages.keep(stages.candidates())
            return stages.states.used[:, None], stages.states.cost

        return advance

    def _several(self, search: Search) -> Callable[[], tuple[Floats, Floats]]:
        stages = SeveralList(self.problem, search)
        self.parents = stages.parents

        def advance() -> tuple[Floats, Floats]:
            stages.advance()
            return stages.rows[:, 1:], stages.rows[:, 0]

        return advance

    def table(self, stride: int = 1) -> tuple[Ints, Floats, Floats]:
        """Each entry's state, its use of each resource, and its value as of a maximisation."""
        problem, rest = self.problem, self._rest()
        first = max(len(self) - 1, 0) % stride
        used = self._last.used[first::stride] + problem.usage[rest].sum(axis=0)
        low, high = working_limits(problem)
        fitting = np.flatnonzero(((low <= used) & (used <= high)).all(axis=1))
        states = first + stride * fitting
        value = problem.sign * problem.value[rest].sum() - self._last.cost[states]
        return states, used[fitting], value

    def cancelled(self, states: Ints) -> Floats | None:
        """The Σ|negative term| in these entries' inexact uses; None if there are no such terms."""
        if self._last.cancelled is None:
            return None
        return self._last.cancelled[states] + self._negative[self._rest()].sum(axis=0)

    def _rest(self) -> Ints:
        return (self.problem.start[:-1] + self.light)[self._last.done :]

    def allocation(self, state: int) -> Ints:
        done = len(self.parents)
        chosen = self.parents.read_back(int(state), np.empty(done, np.int64))
        return np.concatenate((self._labels[chosen], self.light[done:]))
