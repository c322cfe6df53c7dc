"""Whole numbers with any usage: the discrete solver, on windows around the continuous optimum.

At the continuous level, let `centre` be each variable's best whole number, and a value's *regret*
its cost net of the resource, less the centre's. Any allocation costs the Lagrangian bound, plus its
regrets, plus the worth of the capacity that it leaves. Regret is convex, so nothing beyond a window
can improve on the best allocation once the regret at its edge reaches that allocation's gap. Only
the edges that fail this test move out, the others move in, and so wide bounds cost nothing.
"""

import math
from dataclasses import replace
from itertools import count
from typing import Any, NamedTuple

import numpy as np

from allokit.convex.increments import round_all, tabulate_changes
from allokit.convex.problem import Outcome, Problem
from allokit.convex.ranges import infeasible
from allokit.convex.sums import total_of
from allokit.inputs import EPSILON, Floats, Ints
from allokit.result import Result, Status

FIRST_RADIUS = 2
GROWTH = 4
MOST_OPTIONS = 4_000_000  # Beyond this many in all, and ten for each variable, the search stops.


class _Tables(NamedTuple):
    """Each option's change from the centre, for all variables end to end."""

    cost: Floats
    usage: Floats
    starts: Ints


def solve_in_windows(problem: Problem, relaxed: Outcome, whole_usage: bool) -> Outcome:
    # An infinite level means that the capacity leaves no choice.
    forced = relaxed.level is None or math.isinf(relaxed.level)
    level = 0.0 if relaxed.level is None or forced else relaxed.level
    centre = relaxed.x.copy()
    used, magnitude = round_all(problem.model, level, np.arange(problem.size), centre)
    spare = problem.capacity - used
    reach = FIRST_RADIUS if forced else _reach(problem, spare) if whole_usage else math.inf
    limits = np.minimum([centre - problem.lower, problem.upper - centre], reach)
    radii = np.minimum(limits, FIRST_RADIUS).astype(np.int64)  # Downwards, and upwards.
    slack = 0.0 if whole_usage else 2 * EPSILON * magnitude
    best = Outcome(Status.MEMORY_LIMIT, message="Stopped: the table of options grew too large.")
    if not math.isfinite(total_of(problem.model.objective, centre)[0] + used):
        return infeasible("every whole-number allocation has an infinite objective or usage")
    if (spare == 0 or (spare > 0 and level == 0 and not problem.equality)) and not forced:
        price = None if relaxed.binding else 0.0
        return Outcome(Status.OPTIMAL, centre, price, relaxed.binding, stats=relaxed.stats)

    for rounds in count(1):
        if radii.sum() > MOST_OPTIONS + 10 * problem.size:
            break
        tables = _tabulate(problem, centre, radii)
        result = _choose(tables, spare, slack, problem.equality)
        best.stats = {**relaxed.stats, "rounds": rounds, "options": len(tables.cost)}
        origins, gap = tables.starts[:-1] + radii[0], math.inf
        if result.x is not None:
            moves = result.x - radii[0]
            best.x, cost = centre + moves, tables.cost[origins + moves]
            worth = level * spare if level else 0.0
            noise = np.abs(cost).sum() + (abs(level * magnitude) + abs(worth) if slack else 0.0)
            gap = max(cost.sum() - worth - 8 * EPSILON * noise, 0.0)
            best.bound = total_of(problem.model.objective, best.x)[0] - problem.model.sign * gap
            promising = _promising_radii(tables, origins, level, gap)
            kept = np.maximum(promising, [-moves, moves])
            limits, radii = np.where((promising < radii) | (gap == 0), kept, limits), kept
        unproved = radii < limits
        if problem.weights is not None:
            unused = 0.0 if problem.equality else gap / abs(level) if level else math.inf
            at_edges = tables.usage[np.array([origins - radii[0], origins + radii[1]])]
            unproved &= ~_beyond_capacity(at_edges, unproved, spare - unused - slack, spare + slack)
        if result.status not in (Status.OPTIMAL, Status.INFEASIBLE):
            best.status, best.message = result.status, result.message
            break
        if not unproved.any():
            if best.x is None:
                return infeasible("no whole-number allocation meets the capacity")
            return Outcome(Status.OPTIMAL, best.x, stats=best.stats)
        radii = np.where(unproved, np.minimum(GROWTH * radii, limits), radii).astype(np.int64)
    return best


def _promising_radii(tables: _Tables, origins: Ints, level: float, gap: float) -> Ints:
    """How many options below and above each centre have a regret within the gap."""
    with np.errstate(invalid="ignore"):
        within = (tables.cost - level * tables.usage < gap) & (gap > 0)
    before = np.concatenate(([0], within.cumsum()))
    below = before[origins] - before[tables.starts[:-1]]
    return np.array([below, before[tables.starts[1:]] - before[origins + 1]])


def _beyond_capacity(usage: Floats, unproved: Any, least: float, most: float) -> Any:
    """The edges past which the other variables cannot bring the total usage back within range.

    This is what stops a linear term at its own level, whose regret is zero everywhere.
    """
    beyond = np.zeros(usage.shape, bool)
    for change, limit in ((usage, most), (-usage, -least)):
        relief = change.min(axis=0)
        may_grow = (unproved & (change < 0)).any(axis=0)
        others_are_known = may_grow.sum() == may_grow
        beyond |= (change > 0) & others_are_known & (change + (relief.sum() - relief) > limit)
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


def _tabulate(problem: Problem, centre: Floats, radii: Ints) -> _Tables:
    starts = np.concatenate(([0], (radii.sum(axis=0) + 1).cumsum()))
    cost, usage = np.empty(starts[-1]), np.empty(starts[-1])
    tabulate_changes(problem.model.objective, centre, radii[0], radii[1], cost)
    tabulate_changes(problem.model.usage, centre, radii[0], radii[1], usage)
    return _Tables(problem.model.sign * cost, usage, starts)


def _choose(tables: _Tables, spare: float, slack: float, equality: bool) -> Result:
    from allokit.discrete.solve import solve_discrete

    # Leave out options that are infinite, as 1/x is at 0.
    finite = np.isfinite(tables.cost + tables.usage)
    cuts = np.add.reduceat(finite.astype(np.int64), tables.starts[:-1]).cumsum()[:-1]
    result = solve_discrete(
        np.split(tables.cost[finite], cuts),
        np.split(tables.usage[finite], cuts),
        min(spare + slack, float(np.abs(tables.usage[finite]).sum()) + 1.0),
        maximize=False,
        minimum=spare - slack if equality else None,
    )
    if result.x is None:
        return result
    options = np.flatnonzero(finite)[np.concatenate(([0], cuts)) + result.x]
    return replace(result, x=options - tables.starts[:-1])
