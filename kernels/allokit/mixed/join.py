"""Section 9 of Dharmadhikari (1975): the best pair of a discrete entry and a continuous optimum.

The paper solves the continuous part for every room. Here each solve's prices bound all the other
entries, and only the entry with the highest bound is solved next.
"""

import math
from dataclasses import replace

import numpy as np

from allokit.discrete.frontier.entries import Entries, best_in_each_group, cancellation
from allokit.discrete.problem import Problem, widen_limits
from allokit.inputs import Floats, Ints
from allokit.mixed.part import Answer, Part
from allokit.result import Status
from allokit.search import Search, Stop


class Join:
    """`problem` has capacities only, which the discrete and the continuous part share."""

    def __init__(self, problem: Problem, part: Part, search: Search) -> None:
        self.problem, self.part, self.search = problem, part, search
        self.values = problem.sign * problem.value
        search.stats.update(states=np.zeros(0, np.int64), entries=0, continuous_solves=0)

    def run(self) -> Status:
        entries = Entries(self._discrete_problem())
        # One allocation first, so that a limit reached while listing leaves something.
        if entries.problem.fits(entries.light):
            answer, used = self._try(entries.light)
            if answer.status is Status.UNBOUNDED:
                return Status.UNBOUNDED
            if answer.status is Status.OPTIMAL and answer.prices is not None:
                self._bound_by_prices(answer.value, answer.prices, used)
        try:
            entries.grow(self.search)
        except Stop as stop:
            if stop.status is Status.MEMORY_LIMIT:  # There is still time to use the partial list.
                self._pair(entries, complete=False)
            raise
        return self._pair(entries, complete=True)

    def _discrete_problem(self) -> Problem:
        """The discrete part, with the most room that the continuous part can leave it."""
        problem, least = self.problem, self.part.least_use
        room = problem.capacity - least
        # The subtraction can cancel, which the allowance must cover unless it is exact.
        exact = (least == np.floor(least)) & (problem.capacity == np.floor(problem.capacity))
        whole = tuple((exact & problem.whole_usage).tolist())
        cancels = self.part.least_size + cancellation(problem)
        _, high = widen_limits(problem.minimum, room, whole, cancels.tolist(), problem.rounding)
        return replace(problem, capacity=room, high=high, whole_usage=whole)

    def _try(self, x: Ints) -> tuple[Answer, Floats]:
        problem, search = self.problem, self.search
        value, used = problem.totals(x)
        terms = np.abs(problem.usage[problem.start[:-1] + x]).sum(axis=0)
        allowance = problem.rounding * (np.abs(problem.capacity) + terms)
        answer = self.part.solve(problem.capacity - used, allowance, search)
        search.stats["continuous_solves"] += 1
        if answer.amounts is not None:
            search.offer(np.concatenate((x, answer.amounts)), problem.sign * value + answer.value)
        elif answer.status is Status.UNBOUNDED:
            search.x, search.value = None, -math.inf
        return answer, used

    def _bound_by_prices(self, value: float, prices: Floats, used: Floats) -> None:
        """At these prices, no allocation beats the one that is best in each group."""
        profits = self.values - self.problem.usage @ prices
        best = self.problem.start[:-1] + best_in_each_group(self.problem, profits)
        self.search.tighten(float(value + prices @ used + profits[best].sum()))

    def _pair(self, entries: Entries, complete: bool) -> Status:
        search = self.search
        states, used, values = entries.table()
        search.stats["entries"] = len(states)
        bounds, tolerance = np.full(len(states), math.inf), 0.0
        while len(states):
            highest = np.flatnonzero(bounds == bounds.max())
            entry = highest[len(highest) // 2]  # Of unbounded entries, the middle one halves them.
            answer, _ = self._try(entries.allocation(states[entry]))
            if answer.status is Status.UNBOUNDED:
                return Status.UNBOUNDED
            freed = used[entry] - used
            ceiling = np.where((freed <= 0).all(axis=1), answer.value, math.inf)
            if answer.prices is not None:
                ceiling = answer.value + freed @ answer.prices
            if answer.status is Status.OPTIMAL:
                bounds = np.minimum(bounds, values + ceiling)
                if values[entry] + answer.value >= search.value - tolerance:
                    tolerance = self.problem.rounding * (abs(values[entry]) + abs(answer.value))
            else:
                bounds[ceiling < 0] = -math.inf
            bounds[entry] = -math.inf
            alive = (
                bounds > search.value + tolerance if search.x is not None else bounds > -math.inf
            )
            states, used, values, bounds = states[alive], used[alive], values[alive], bounds[alive]
            if len(states):
                if complete:
                    search.tighten(float(bounds.max()))
                search.checkpoint()
        return Status.OPTIMAL
