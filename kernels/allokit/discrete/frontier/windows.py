"""The frontier for one resource and many groups, a window of budgets at a time.

An edge of the continuous optimum gives a line above the whole frontier, and an allocation lies
below that line by its reduced cost. So a list of the states whose reduced cost is within a gap,
which few changes can be part of, misses only points that lie further below. Wherever the list's
own staircase stays within the gap of the line, those are dominated, and the staircase is the
frontier. Where it falls away, the next window begins. This bounds by the hull as two-phase methods
for bi-objective knapsacks do (Visée, Teghem, Pirlot and Ulungu 1998).
"""

import math
from collections.abc import Callable
from functools import partial
from typing import NamedTuple

import numpy as np

from allokit._common.inputs import Floats, Ints, read_only
from allokit._common.search import Search
from allokit._common.summation import add_exactly
from allokit._numba.jit import tight_kernel
from allokit.discrete.frontier.entries import Entries
from allokit.discrete.frontier.hull import build_hull
from allokit.discrete.mckp import core
from allokit.discrete.mckp.core import Core, Records
from allokit.discrete.mckp.lists import COMPACTED_FROM, LONG_FROM
from allokit.discrete.mckp.relaxation import Choices, Relaxation
from allokit.discrete.mckp.states import MADE, PREVIOUS, STATE, compact_parents, merge_kernel
from allokit.discrete.model.problem import Problem
from allokit.discrete.pareto.options import sort_options, sums_after, working_limits
from allokit.discrete.pareto.parents import NOISE

LEAST_GROUPS = 64
# Sums are counted from a base, so an inexact entry may be at most so many times the median.
WIDEST_RANGE = 1e4
# A window's gap, and how far its line starts above the hull, over the depth of the last staircase.
GAP, HEIGHT = 1.6, 0.5
# The least depth, as a share of the median edge's gain.
LEAST_DEPTH = 1e-4


class _Window(NamedTuple):
    """Points that differ from the hull's vertex `edge` by the changes that `rows` lead through."""

    edge: int
    changes: Records
    parents: Ints
    rows: Ints
    used: Floats
    value: Floats


def entries_of(problem: Problem) -> Entries:
    """By windows where they apply, and else by one list."""
    if problem.resources > 1 or problem.has_minimum or problem.groups < LEAST_GROUPS:
        return Entries(problem)
    columns = (problem.value, problem.whole_values), (problem.usage, problem.whole_usage[0])
    for column, whole in columns:
        sizes = np.abs(column[column != 0])
        # Whole numbers are exact, but a bound that multiplies them is not.
        if len(sizes) and sizes.max() > WIDEST_RANGE ** (1 + whole) * np.median(sizes):
            return Entries(problem)
    cancels = not problem.whole_usage[0] and problem.usage.min() < 0
    return Entries(problem) if cancels else Windows(problem)


class Windows(Entries):
    """Until `grow` has returned, the hull's vertices stand in for the windows still to come."""

    def __init__(self, problem: Problem) -> None:
        super().__init__(problem)
        self._windows: list[_Window] = []
        self._complete = False

    def grow(self, search: Search, after_stage: Callable[[], None] = lambda: None) -> None:
        problem, longest = self.problem, []
        search.stats.update(states=np.zeros(0, np.int64), work=0)
        self._options = options = sort_options(problem, search)
        self._choices = Choices(
            read_only(-options.cost), read_only(options.use), read_only(options.start)
        )
        limit = float(working_limits(problem)[1][0])
        self._hull = hull = build_hull(options, limit)
        nothing = np.empty(0, core.CHANGE), np.empty((0, 2), np.int64), np.array([-1])
        lightest = np.zeros(problem.groups, np.int64)
        self._windows.append(_Window(0, *nothing, *self._totals(lightest, *nothing)))
        self._held, self._complete = 0, len(hull.slope) == 0
        least = LEAST_DEPTH * float(np.median(np.diff(hull.value))) if len(hull.slope) else 0.0
        top = min(limit, hull.use[-1] * (1 + 4 * problem.rounding * (not problem.whole_usage[0])))
        depth = least = max(least, 1e-300)
        try:
            while not self._complete:
                size, seen = self._next_window(depth, top, search)
                depth = 2 * depth if seen is None else max(seen, depth / 2, least)
                longest.append(size)
                after_stage()
        finally:
            search.stats.update(states=np.array(longest, np.int64), windows=len(self._windows) - 1)

    def _next_window(self, depth: float, top: float, search: Search) -> tuple[int, float | None]:
        """The size of its list, and its staircase's depth below the hull; None if it fell short."""
        problem, hull, last = self.problem, self._hull, self._windows[-1]
        edge = hull.last_edge_within(last.used[-1], HEIGHT * depth)
        multiplier, base = float(hull.slope[edge]), hull.vertex(edge, problem.groups)
        flat = self._options.lightest + base
        use, value = (math.fsum(column[flat].tolist()) for column in self._choices[1::-1])
        magnitude = float(np.abs(self._options.cost[flat]).sum())
        noise = (
            NOISE * abs(use) * (not problem.whole_usage[0]),
            NOISE * magnitude * (not problem.whole_values),
        )
        # The base is best at the multiplier, and costs are sums, only up to rounding.
        error = 4 * problem.rounding * (magnitude + multiplier * (abs(use) + abs(top)) + depth)
        gap = GAP * depth + 2 * error
        changes = self._gather(multiplier, base, gap + error)
        reach = last.used[-1] - use - noise[0], top - use + noise[0]
        states, parents, rows = self._list(changes, multiplier, gap + error, reach, noise, search)

        states = states[states["gain"].searchsorted(last.value[-1] - value + noise[1], "right") :]
        states = states[: states["extra"].searchsorted(reach[1], "right")]
        # Each step of the staircase holds until the next begins.
        ends = np.append(states["extra"] - problem.whole_usage[0], top - use)
        beaten_from = np.append(last.value[-1] - value, states["gain"]) + problem.whole_values
        proved = multiplier * ends - beaten_from < gap
        count = len(proved) if proved.all() else int(proved.argmin())
        if count and len(states):
            self._keep(edge, base, changes.changes, states[:count].copy(), parents, rows)
        self._complete = count == len(proved)
        if count == 0 or ends[count - 1] < 0:
            return len(states), None
        below = np.interp(ends[:count] + use, hull.use, hull.value) - value - beaten_from[:count]
        return len(states), float(below[count // 2 :].max())

    def _gather(self, multiplier: float, base: Ints, gap: float) -> Core:
        """The changes within the gap, dearest first: those combine least."""
        options, flat = self._options, self._options.lightest + base
        cost = options.cost + multiplier * options.use
        own, cost[flat] = cost[flat], math.inf
        margin = np.minimum.reduceat(cost, options.lightest) - own
        groups = np.flatnonzero(margin <= gap)
        groups = groups[np.argsort(-margin[groups], kind="stable")]
        relaxed = Relaxation(multiplier, 0.0, 0.0, 0.0, 0.0, 0.0, base, margin)
        return core.gather(self._choices, relaxed, groups, gap, core.UNDOMINATED)

    def _list(
        self,
        changes: Core,
        multiplier: float,
        gap: float,
        reach: tuple[float, float],
        noise: tuple[float, float],
        search: Search,
    ) -> tuple[Records, Ints, int]:
        """The Pareto states within the gap that can end in reach, their parents, and how many."""
        states, parents, rows = np.zeros(1, STATE), np.empty((256, 2), np.int64), 0
        states["parent"], firsts, extra = -1, changes.stages["first"], changes.changes["extra"]
        ranges = _ranges(extra, firsts, reach, self.problem.rounding) if len(extra) else []
        for first, end, (low, high) in zip(firsts.tolist(), firsts[1:].tolist(), ranges):
            merged = states
            for k in range(first, end):
                search.checkpoint()
                size = len(merged) + len(states)
                length = len(parents) if rows + len(states) <= len(parents) else 2 * (rows + size)
                search.require_memory(self._held + 2 * size * STATE.itemsize + 24 * length)
                if length > len(parents):
                    parents, old = np.empty((length, 2), np.int64), parents
                    parents[:rows] = old[:rows]
                out = np.empty(size, STATE)
                terms = (changes.changes, k, multiplier, gap, True, out, parents, rows)
                merge = partial(merge_kernel, merged, states, *terms)
                search.stats["work"] += size
                size, rows = search.wait_for(merge, long=size > LONG_FROM)
                merged = out[:size]
            states = merged[: _thin(merged, low, high, *noise)]
            if rows > COMPACTED_FROM + 16 * len(states) and rows + len(states) > len(parents):
                rows = compact_parents(parents, rows, states, states[:0], states[:0])
        return states, parents, rows

    def _keep(
        self, edge: int, base: Ints, changes: Records, states: Records, parents: Ints, rows: int
    ) -> None:
        rows = compact_parents(parents, rows, states, states[:0], states[:0])
        kept = changes.copy(), parents[:rows].copy(), states["parent"].copy()
        self._windows.append(_Window(edge, *kept, *self._totals(base, *kept)))
        self._held += sum(array.nbytes for array in self._windows[-1][1:])

    def _totals(
        self, base: Ints, changes: Records, parents: Ints, rows: Ints
    ) -> tuple[Floats, Floats]:
        """Use and value from the options themselves, free of the rounding of their differences."""
        totals = np.empty((2, len(rows)))
        for column, out in zip((self._choices.usage, self._choices.value), totals):
            _total_points(column, self._options.start, base, changes, parents, rows, out)
        return totals[0], totals[1]

    def _vertices(self) -> range:
        """Those that lie beyond the last window."""
        first = int(self._hull.use.searchsorted(self._windows[-1].used[-1], side="right"))
        return range(first, first if self._complete else len(self._hull.use))

    def __len__(self) -> int:
        if not self._windows:
            return super().__len__()
        return sum(len(window.rows) for window in self._windows) + len(self._vertices())

    def table(self, stride: int = 1) -> tuple[Ints, Floats, Floats]:
        if not self._windows:
            return super().table(stride)
        hull, rest = self._hull, self._vertices()
        used = np.concatenate([*(each.used for each in self._windows), hull.use[rest]])
        value = np.concatenate([*(each.value for each in self._windows), hull.value[rest]])
        states = np.flatnonzero(used <= working_limits(self.problem)[1][0])[::-stride][::-1]
        return states, used[states, None], value[states]

    def allocation(self, state: int) -> Ints:
        if not self._windows:
            return super().allocation(state)
        for window in self._windows:
            if state < len(window.rows):
                x, row = self._hull.vertex(window.edge, self.problem.groups), window.rows[state]
                while row >= 0:
                    row, change = window.parents[row, PREVIOUS], window.parents[row, MADE]
                    x[window.changes[change]["group"]] = window.changes[change]["option"]
                break
            state -= len(window.rows)
        else:
            x = self._hull.vertex(self._vertices()[state], self.problem.groups)
        return self._options.label[self._options.lightest + x]


def _ranges(
    extra: Floats, firsts: Ints, reach: tuple[float, float], rounding: float
) -> list[list[float]]:
    """After each stage, the extra uses from which the later ones can still end in reach."""
    most, least = (f(f.reduceat(extra, firsts[:-1]), 0.0) for f in (np.maximum, np.minimum))
    later = sums_after(np.column_stack((most, least))) * (1 + rounding)
    return list((reach - later).tolist())


@tight_kernel
def _thin(states: Records, low: float, high: float, use_noise: float, gain_noise: float) -> int:
    """Keep the states in range, and one of any that differ by rounding alone."""
    size, anchor, best = 0, -math.inf, -math.inf
    for i in range(len(states)):
        extra, gain = states[i].extra, states[i].gain
        if low <= extra <= high and gain > best + gain_noise:
            if extra > anchor + use_noise:
                size, anchor = size + 1, extra
            states[size - 1], best = states[i], gain
    return size


@tight_kernel
def _total_points(
    column: Floats,
    start: Ints,
    base: Ints,
    changes: Records,
    parents: Ints,
    rows: Ints,
    out: Floats,
) -> None:
    base_total = base_error = 0.0
    for group in range(len(base)):
        term = column[start[group] + base[group]]
        base_total, base_error = add_exactly(base_total, base_error, term)
    for point in range(len(rows)):
        total, error, row = base_total, base_error, rows[point]
        while row >= 0:
            change = changes[parents[row, MADE]]
            first, row = start[change.group], parents[row, PREVIOUS]
            total, error = add_exactly(total, error, -column[first + base[change.group]])
            total, error = add_exactly(total, error, column[first + change.option])
        out[point] = total + error
