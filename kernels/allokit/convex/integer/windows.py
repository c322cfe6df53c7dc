"""Whole numbers with any usage: the discrete solver, on windows around the continuous optimum.

At the continuous multiplier, let `centre` be each variable's best whole number, and a value's
*reduced cost* its cost net of the resource, less the centre's. Any allocation costs the Lagrangian
bound, plus its reduced costs, plus the worth of the capacity that it leaves. Reduced cost is
convex, so nothing beyond a window can improve on the best allocation once the reduced cost at its
edge reaches that allocation's gap. Only the edges that fail this test move out, the others move in,
and so wide bounds cost nothing.
"""

import math
import time
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from allokit._common.inputs import EPSILON, LARGEST_EXACT, Floats, Ints
from allokit._common.search import _MESSAGES, Interrupted, Search, Stop
from allokit.convex.integer.increments import fill_increments, round_all, tabulate_changes
from allokit.convex.problem import Outcome, Problem, infeasible
from allokit.convex.sums import total_of
from allokit.result import Result, Status, relative_gap

FIRST_RADIUS = 2
GROWTH = 4
BYTES_PER_OPTION = 96  # Two tables, their copies for the discrete solver, and indices.
LONG_TABLE = 200_000  # So many options are tabulated in a thread, which a limit can leave behind.


class _Tables(NamedTuple):
    """The options of all windows, end to end, as changes from a base.

    The base is not the centre, which may hold a giant term that the optimum lacks.
    """

    cost: Floats
    usage: Floats
    starts: Ints
    base_cost: float
    spare: float  # The capacity less the base's usage,
    allowance: float  # and its rounding error.


def solve_in_windows(
    problem: Problem, relaxed: Outcome, whole_usage: bool, search: Search
) -> Outcome:
    windows = _Windows(problem, relaxed, whole_usage, search)
    if not math.isfinite(windows.centre_cost + windows.used):
        return infeasible("every whole-number allocation has an infinite objective or usage")
    if windows.centre_is_optimal():
        price = None if relaxed.binding else 0.0
        return Outcome(Status.OPTIMAL, windows.centre, price, relaxed.binding, stats=relaxed.stats)
    status = search.run(windows.run)
    if status is Status.GAP_REACHED and search.bound <= search.value:
        status = Status.OPTIMAL
    if status is Status.INFEASIBLE:
        return infeasible("no whole-number allocation meets the capacity")
    outcome = Outcome(status, search.x, stats=relaxed.stats | search.stats)
    if status is not Status.OPTIMAL:
        outcome.message = _MESSAGES[status]
        if math.isfinite(search.bound):
            outcome.bound = search.sign * max(search.bound, search.value)
    return outcome


class _Windows:
    """Row 0 of `radii` and `limits` counts downwards from the centre, and row 1 upwards."""

    def __init__(
        self, problem: Problem, relaxed: Outcome, whole_usage: bool, search: Search
    ) -> None:
        self.problem, self.relaxed, self.search = problem, relaxed, search
        self.whole_usage = whole_usage
        # An infinite multiplier means that the capacity leaves no choice.
        self.forced = relaxed.multiplier is None or math.isinf(relaxed.multiplier)
        self.multiplier = 0.0 if relaxed.multiplier is None or self.forced else relaxed.multiplier
        self.centre = centre = relaxed.x.copy()
        self.used, self.magnitude = round_all(
            problem.model, self.multiplier, np.arange(problem.size), centre
        )
        self.spare = problem.capacity - self.used
        self.centre_cost, self.cost_magnitude = self._cost(centre)
        reach = _reach(problem, self.spare) if whole_usage else math.inf
        self.limits = np.minimum(
            [centre - problem.lower, problem.upper - centre], FIRST_RADIUS if self.forced else reach
        )
        self.radii = np.minimum(self.limits, FIRST_RADIUS).astype(np.int64)

    def centre_is_optimal(self) -> bool:
        free = self.spare > 0 and self.multiplier == 0 and not self.problem.equality
        return (self.spare == 0 or free) and not self.forced

    def _cost(self, x: Floats) -> tuple[float, float]:
        total, magnitude = total_of(self.problem.model.objective, x)
        return self.problem.model.sign * total, magnitude

    def _allowance(self, magnitude: float) -> float:
        """Decimals count as typed, but a whole unit is never rounding error."""
        error = 0.0 if self.whole_usage else 2 * EPSILON * magnitude
        return min(error, 0.5) if magnitude <= LARGEST_EXACT else error

    def run(self) -> Status:
        search, gap = self.search, self.search.gap
        self._start()
        search.stats.update(rounds=0, options=0)
        while True:
            search.checkpoint()
            options = int(self.radii.sum()) + self.problem.size
            search.require_memory(BYTES_PER_OPTION * options)
            tables = search.wait_for(self._tabulate, long=options > LONG_TABLE)
            search.stats.update(rounds=search.stats["rounds"] + 1, options=options)
            result = _choose(tables, self.problem.equality, search, gap)
            if result.x is not None:
                x = self.centre - self.radii[0] + result.x
                value = -self._cost(x)[0]
                # The totals cannot tell apart what the changes can.
                if result.status is Status.OPTIMAL or value > search.value:
                    search.x, search.value = x, value
            unproved = self._narrow(tables)
            if not unproved.any():
                if result.status in (Status.OPTIMAL, Status.INFEASIBLE):
                    return Status.OPTIMAL
                search.tighten(math.inf if result.bound is None else -result.bound)
                if result.status is not Status.GAP_REACHED:
                    return result.status
                if relative_gap(search.value, max(search.bound, search.value)) <= search.gap:
                    return result.status
                # Rounding in the tables made the gap look smaller than it is.
                gap = 0.5 * gap if gap == search.gap else 0.0
            if result.status not in (Status.OPTIMAL, Status.INFEASIBLE, Status.GAP_REACHED):
                raise Stop(result.status)
            grown = np.minimum(GROWTH * np.maximum(self.radii, 1), self.limits)
            self.radii = np.where(unproved, grown, self.radii).astype(np.int64)

    def _start(self) -> None:
        """The Lagrangian bound, and the relaxed optimum rounded to less use, then to more."""
        problem, worth = self.problem, self.multiplier * self.spare if self.multiplier else 0.0
        if not self.forced:
            error = 4 * EPSILON * (self.cost_magnitude + abs(self.multiplier) * self.magnitude)
            self.search.tighten(error - self.centre_cost - worth)
        down, steps = np.floor(self.relaxed.x), np.empty(problem.size)
        fill_increments(problem.model.usage, down, steps)
        x = np.where(steps < 0, np.ceil(self.relaxed.x), down)
        self._offer(x)
        fractional = np.flatnonzero((down != self.relaxed.x) & np.isfinite(steps))
        left = problem.capacity - total_of(problem.model.usage, x)[0]
        raised, x = fractional[np.abs(steps[fractional]).cumsum() <= left], x.copy()
        x[raised] += np.where(steps[raised] < 0, -1.0, 1.0)
        self._offer(x)

    def _offer(self, x: Floats) -> None:
        used, magnitude = total_of(self.problem.model.usage, x)
        excess = used - self.problem.capacity
        if (abs(excess) if self.problem.equality else excess) <= self._allowance(magnitude):
            self.search.offer(x, -self._cost(x)[0])

    def _tabulate(self) -> _Tables:
        problem, (objective, usage, sign) = self.problem, self.problem.model
        starts = np.concatenate(([0], (self.radii.sum(axis=0) + 1).cumsum()))
        first, base = self.centre - self.radii[0], np.empty(problem.size)
        costs, uses = np.empty(starts[-1]), np.empty(starts[-1])
        tabulate_changes(objective, first, starts, base, costs)
        base_cost = self._cost(base)[0]
        tabulate_changes(usage, first, starts, base, uses)
        used, magnitude = total_of(usage, base)
        problem.raise_failure()
        allowance = self._allowance(magnitude)
        return _Tables(sign * costs, uses, starts, base_cost, problem.capacity - used, allowance)

    def _narrow(self, tables: _Tables) -> Any:
        """Move in each edge whose reduced cost reaches the gap. Returns the unproved edges."""
        problem, multiplier, gap = self.problem, self.multiplier, math.inf
        origins, sizes = tables.starts[:-1] + self.radii[0], np.diff(tables.starts)
        cost = tables.cost - tables.cost[origins].repeat(sizes)
        usage = tables.usage - tables.usage[origins].repeat(sizes)
        if self.search.x is not None:
            moves = (self.search.x - self.centre).astype(np.int64)
            if (np.array([-moves, moves]) <= self.radii).all():
                gap = self._gap(self.search.x, cost[origins + moves])
                with np.errstate(invalid="ignore"):
                    within = (cost - multiplier * usage < gap) & (gap > 0)
                promising = _count_each_side(within, tables.starts, origins)
                kept = np.maximum(promising, [-moves, moves])
                self.limits = np.where((promising < self.radii) | (gap == 0), kept, self.limits)
                self.radii = kept
        unproved = self.radii < self.limits
        if problem.weights is not None:
            unused = 0.0 if problem.equality else gap / abs(multiplier) if multiplier else math.inf
            at_edges = usage[np.array([origins - self.radii[0], origins + self.radii[1]])]
            error = 2 * self._allowance(self.magnitude + np.abs(at_edges).sum())
            least, most = self.spare - unused - error, self.spare + error
            unproved &= ~_beyond_capacity(at_edges, unproved, least, most)
        return unproved

    def _gap(self, x: Floats, changes: Floats) -> float:
        """How far the best allocation lies above the Lagrangian bound.

        Rounding error counts as a tie if it comes from the allocation's own terms. If it comes
        from a giant in the centre, it widens the gap.
        """
        multiplier = abs(self.multiplier)
        worth = self.multiplier * self.spare if multiplier else 0.0
        noise = float(np.abs(changes).sum())
        if not self.whole_usage:
            noise += multiplier * self.magnitude + abs(worth)
        own = self._cost(x)[1] + multiplier * total_of(self.problem.model.usage, x)[1]
        error = 8 * EPSILON * (noise if noise > 8 * own else -noise)
        return max(float(changes.sum()) - worth + error, 0.0)


def _count_each_side(marked: Any, starts: Ints, origins: Ints) -> Ints:
    """How many marked options lie below and above each centre."""
    before = np.concatenate(([0], marked.cumsum()))
    below = before[origins] - before[starts[:-1]]
    return np.array([below, before[starts[1:]] - before[origins + 1]])


def _beyond_capacity(usage: Floats, unproved: Any, least: float, most: float) -> Any:
    """The edges past which the other variables cannot bring the total usage back within range.

    This is what stops a linear term at its own multiplier, whose reduced cost is zero everywhere.
    """
    beyond = np.zeros(usage.shape, bool)
    for change, limit in ((usage, most), (-usage, -least)):
        most_freed = change.min(axis=0)
        may_grow = (unproved & (change < 0)).any(axis=0)
        others_are_known = may_grow.sum() == may_grow
        beyond |= (
            (change > 0) & others_are_known & (change + (most_freed.sum() - most_freed) > limit)
        )
    return beyond


def _reach(problem: Problem, spare: float) -> float:
    """With whole coefficients up to W, some optimum is within this of the centre.

    Order the unit steps from the centre to an optimum so that their running usage stays within
    ±W for as long as both signs remain. Steps between equal running sums could be undone at no
    loss, which leaves at most 2W, and then those that make up the difference in usage. An
    inequality leaves less than W unused. The second bound is Hochbaum and Shanthikumar's.
    """
    assert problem.weights is not None
    largest = float(np.abs(problem.weights).max())
    return min(3 * largest + abs(spare), (problem.size + 1) * largest + 1)


def _choose(tables: _Tables, equality: bool, search: Search, gap: float) -> Result:
    """The best options within the windows, by their place in them."""
    from allokit.discrete.solve import solve_discrete

    # Leave out options that are infinite, as 1/x is at 0.
    finite = np.flatnonzero(np.isfinite(tables.cost + tables.usage))
    starts = finite.searchsorted(tables.starts)
    # A relative gap needs the base's cost, which would otherwise only blur the changes.
    offset = tables.base_cost if gap else 0.0
    cost, usage = tables.cost[finite], tables.usage[finite]
    cost[: starts[1]] += offset
    try:
        result = solve_discrete(
            _as_groups(cost, starts),
            _as_groups(usage, starts),
            min(tables.spare + tables.allowance, float(np.abs(usage).sum()) + 1.0),
            maximize=False,
            minimum=tables.spare - tables.allowance if equality else None,
            gap=gap,
            time_limit=max(search.deadline - time.perf_counter(), 0.0),
            memory_limit=max(search.memory_limit - BYTES_PER_OPTION * len(cost), 0.0),
        )
    except Interrupted as interrupted:
        result = interrupted.result
    places = None
    if result.x is not None:
        places = finite[np.minimum(starts[:-1] + result.x, starts[1:] - 1)] - tables.starts[:-1]
    bound = None if result.bound is None else result.bound + (tables.base_cost - offset)
    return replace(result, x=places, bound=bound)


def _as_groups(table: Floats, starts: Ints) -> Any:
    """A rectangle whose short rows repeat their last option, unless that doubles the table."""
    longest = int(np.diff(starts).max())
    if longest * (len(starts) - 1) > 2 * len(table):
        return np.split(table, starts[1:-1])
    return table[np.minimum(starts[:-1, None] + np.arange(longest), starts[1:, None] - 1)]
