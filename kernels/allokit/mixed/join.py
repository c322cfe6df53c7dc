"""Section 9 of Dharmadhikari (1975): the best pair of a discrete entry and a continuous optimum.

The paper solves the continuous part for every room. Here each solve's prices bound all the other
entries, and only the entry with the highest bound is solved next.
"""

import math

import numpy as np

from allokit._common.inputs import EPSILON, LARGEST_EXACT, Floats, Ints
from allokit._common.search import Search, Stop
from allokit.discrete.frontier.entries import Entries, best_in_each_group
from allokit.discrete.model.problem import Problem, build_problem
from allokit.mixed.part import Answer, Part
from allokit.result import Status

# Relative to their own terms: how far a bound is rounded outwards, and when two values are equal.
OUTWARDS, EQUAL_WITHIN = 2 * EPSILON, 8 * EPSILON


def allowance_of(terms: Floats, rounding: float) -> Floats:
    """The rounding error of each column's sum: none where the terms are whole numbers."""
    magnitude = np.abs(terms).sum(axis=0)
    exact = (terms == np.floor(terms)).all(axis=0) & (magnitude <= 2 * LARGEST_EXACT)
    return np.where(exact, 0.0, rounding * magnitude)


class Join:
    """`problem` has capacities only, which the discrete and the continuous part share."""

    def __init__(self, problem: Problem, part: Part, search: Search) -> None:
        self.problem, self.part, self.search = problem, part, search
        self.values = problem.sign * problem.value
        self.tolerance = 0.0  # Of the best allocation's value.
        search.stats.update(states=np.zeros(0, np.int64), entries=0, continuous_solves=0)

    def run(self) -> Status:
        entries = Entries(self._discrete_problem())
        # One allocation first, so that a limit reached while listing leaves something.
        if entries.problem.fits(entries.light):
            answer, used = self._try(entries.light)
            if answer.status is Status.UNBOUNDED:
                return Status.UNBOUNDED
            if answer.status is Status.OPTIMAL and answer.prices is not None:
                self._bound_by_prices(answer, answer.prices, used)
        try:
            entries.grow(self.search)
        except Stop as stop:
            if stop.status is Status.MEMORY_LIMIT:  # There is still time to use the partial list.
                self._pair(entries, complete=False)
            raise
        return self._pair(entries, complete=True)

    def _discrete_problem(self) -> Problem:
        """The discrete part, with the most room that the continuous part can leave it."""
        problem, part = self.problem, self.part
        terms = np.array([problem.capacity, part.least_use, part.least_size])
        room = problem.capacity - part.least_use + allowance_of(terms, problem.rounding)
        return build_problem(
            problem.value, problem.usage, problem.start, room, None, problem.sign > 0
        )

    def _try(self, x: Ints) -> tuple[Answer, Floats]:
        problem, search, options = self.problem, self.search, self.problem.start[:-1] + x
        value, used = problem.totals(x)
        terms = np.vstack((problem.capacity, -problem.usage[options]))
        room = np.array([math.fsum(column) for column in terms.T.tolist()])
        answer = self.part.solve(room, allowance_of(terms, problem.rounding), search)
        search.stats["continuous_solves"] += 1
        total = problem.sign * value + answer.value
        if answer.amounts is not None and total > search.value:
            search.offer(np.concatenate((x, answer.amounts)), total)
            self.tolerance = EQUAL_WITHIN * (abs(value) + answer.magnitude)
            self.tolerance += float(allowance_of(self.values[options], problem.rounding))
        elif answer.status is Status.UNBOUNDED:
            search.x, search.value = None, -math.inf
        return answer, used

    def _bound_by_prices(self, answer: Answer, prices: Floats, used: Floats) -> None:
        """At these prices, no allocation beats the one that is best in each group."""
        problem = self.problem
        profits = self.values - problem.usage @ prices
        best = problem.start[:-1] + best_in_each_group(problem, profits)
        charges = np.abs(prices) @ (np.abs(used) + np.abs(problem.usage[best]).sum(axis=0))
        error = problem.rounding * (answer.magnitude + charges + np.abs(self.values[best]).sum())
        self.search.tighten(float(answer.value + prices @ used + profits[best].sum() + error))

    def _ceilings(self, answer: Answer, tried: Floats, used: Floats) -> Floats:
        """What the continuous part can be worth beside each use; -inf where it cannot fit."""
        problem, freed = self.problem, tried - used
        if answer.prices is None:
            return np.where((freed <= 0).all(axis=1), answer.value, math.inf)
        weights = np.abs(answer.prices)
        ceilings = answer.value + freed @ answer.prices
        ceilings += OUTWARDS * (answer.magnitude + np.abs(freed) @ weights)
        uses = np.abs(tried) + np.abs(used)
        if answer.status is Status.OPTIMAL:
            return ceilings + OUTWARDS * (uses @ np.where(problem.whole_usage, 0.0, weights))
        # Any entry may cancel as far as the negative terms go. Too much here only costs a solve.
        cancels = -np.minimum.reduceat(np.minimum(problem.usage, 0.0), problem.start[:-1]).sum(0)
        allowance = 2 * problem.rounding * (np.abs(problem.capacity) + uses + cancels)
        return np.where(ceilings + allowance @ weights < 0, -math.inf, math.inf)

    def _pair(self, entries: Entries, complete: bool) -> Status:
        search = self.search
        states, used, values = entries.table()
        search.stats["entries"] = len(states)
        bounds = np.full(len(states), math.inf)
        while len(states):
            highest = np.flatnonzero(bounds == bounds.max())
            entry = highest[len(highest) // 2]  # Of unbounded entries, the middle one halves them.
            answer, tried = self._try(entries.allocation(states[entry]))
            if answer.status is Status.UNBOUNDED:
                return Status.UNBOUNDED
            bounds = np.minimum(bounds, values + self._ceilings(answer, tried, used))
            bounds[entry] = -math.inf
            alive = bounds > search.value + self.tolerance
            states, used, values, bounds = states[alive], used[alive], values[alive], bounds[alive]
            if len(states):
                if complete:
                    search.tighten(float(bounds.max()))
                search.checkpoint()
        return Status.OPTIMAL
