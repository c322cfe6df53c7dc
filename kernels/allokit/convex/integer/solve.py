"""Whole-number allocations.

The method solves the continuous problem first. If all variables use the same amount per unit, the
greedy rule is exact (Gross 1956; Fox 1966): the optimum takes every unit whose increment is below
some multiplier. The search for it starts from the continuous one, so its time does not depend on
the capacity. Other usage goes to `windows`.
"""

import math
from collections.abc import Callable
from fractions import Fraction

import numpy as np
from numpy.typing import NDArray

from allokit._common.inputs import EPSILON, LARGEST_EXACT, Floats, InputError, Ints, read_only
from allokit._common.search import Search
from allokit.convex.convexity import validate
from allokit.convex.general.ranges import Ranges
from allokit.convex.integer.increments import fill_increments, round_all
from allokit.convex.integer.windows import solve_in_windows
from allokit.convex.problem import ZERO, Model, NoOptimum, Outcome, Problem, infeasible
from allokit.forms import LinearForm
from allokit.result import Status

_LARGEST_DENOMINATOR = 10**9


def solve_integer(problem: Problem, relax: Callable[[Problem], Outcome], search: Search) -> Outcome:
    validate(problem)
    lower, upper = read_only(np.ceil(problem.lower) + 0.0), read_only(np.floor(problem.upper))
    for k in np.flatnonzero(lower > upper)[:1]:
        return infeasible(f"no whole number lies between the bounds of variable {k}")
    problem = problem._replace(lower=lower, upper=upper)
    unit = _common_unit(problem.weights)
    if unit is None and problem.weights is not None and (rest := _without_giants(problem)):
        outcome = solve_integer(rest, relax, search)
        if outcome.status is Status.INFEASIBLE:  # Its figures would leave out the giants.
            obvious = Ranges(problem, problem.model, 0.0).obvious_outcome()
            if obvious and obvious.status is Status.INFEASIBLE:
                return obvious
            return infeasible("no whole-number allocation meets the capacity")
        if outcome.binding:
            outcome.multiplier = None
        return outcome
    if unit is not None:
        units = _in_units(problem, unit)
        if problem.equality and units % 1:
            return infeasible(f"capacity is not a multiple of {unit:g}, as every usage is")
        assert problem.weights is not None
        weights = LinearForm(read_only(np.rint(problem.weights / unit)), ZERO)
        counted = problem._replace(
            model=problem.model._replace(usage=weights),
            capacity=float(np.floor(units)),
            overhead=0.0,
        )
    else:
        counted = problem

    relaxed = relax(counted)
    if relaxed.x is None:  # Say by how much in the caller's units.
        return Ranges(problem, problem.model, 0.0).obvious_outcome() or relaxed
    if np.isinf(relaxed.x).any():
        raise NoOptimum
    if np.abs(relaxed.x).max(initial=0.0) >= LARGEST_EXACT:
        raise InputError("the optimum is beyond 2**53, where whole numbers stop being exact")
    if unit is None or np.abs(weights.slope).max() > 1:
        return solve_in_windows(counted, relaxed, unit is not None, search)
    outcome = _solve_units(counted, relaxed)
    if outcome.multiplier is not None:
        outcome.multiplier /= unit
    return outcome


@np.errstate(invalid="ignore")
def _without_giants(problem: Problem) -> Problem | None:
    """The problem with no usage for variables that the capacity holds at 0; None if none is.

    Their coefficients would hide the unit that the others share, and weaken the relaxation.
    """
    weights, lower, upper = map(
        problem.spread, (problem.model.usage.slope, problem.lower, problem.upper)
    )
    ends = np.where(weights == 0, 0.0, weights * np.array([lower, upper]))
    least, most = ends.min(axis=0), ends.max(axis=0)

    def overshoots(uses: Floats, capacity: float) -> NDArray[np.bool_]:
        error = 4 * EPSILON * (np.abs(uses).sum() + np.abs(weights) + abs(problem.overhead))
        return np.abs(weights) + (math.fsum(uses.tolist()) - uses) > capacity + error

    no_more = (most == 0) | overshoots(least, problem.capacity)
    no_less = (least == 0) | (problem.equality & overshoots(-most, -problem.capacity))
    held = no_more & no_less & (weights != 0) & (lower <= 0) & (upper >= 0)
    if not held.any():
        return None
    weights, lower, upper = (read_only(np.where(held, 0.0, a)) for a in (weights, lower, upper))
    model = problem.model._replace(usage=LinearForm(weights, ZERO))
    return problem._replace(model=model, lower=lower, upper=upper)


def _common_unit(weights: Floats | None) -> float | None:
    """The greatest unit of which all coefficients, read as typed, are modest multiples."""
    if weights is None:
        return None
    sizes = np.unique(np.abs(weights[weights != 0]))
    if not sizes.size:
        return None
    parts = 1
    while True:
        multiples = sizes / sizes[0] * parts
        if multiples[-1] > _LARGEST_DENOMINATOR:
            return None
        off = np.abs(multiples - np.rint(multiples)) > 4 * EPSILON * multiples
        if not off.any():
            return float(sizes[0] / parts)
        ratio = Fraction(multiples[off.argmax()]).limit_denominator(10**6)
        if ratio.denominator == 1:
            return None
        parts *= ratio.denominator


def _in_units(problem: Problem, unit: float) -> float:
    units = problem.capacity / unit
    if math.isinf(units) or (problem.capacity % 1 == 0 and unit % 1 == 0):
        return units
    slack = 4 * EPSILON * (abs(problem.capacity) + abs(problem.overhead)) / unit
    return float(round(units)) if abs(units - round(units)) <= min(slack, 1e-3) else units


class _WholeRanges(Ranges):
    """For usage of 1, 0 or −1 per unit, and a whole capacity."""

    def respond(
        self, model: Model, multiplier: float, variables: Ints, one_end: Floats, other_end: Floats
    ) -> tuple[float, float]:
        super().respond(model, multiplier, variables, one_end, other_end)
        return round_all(model, multiplier, variables, self.trial)

    def is_met(self, excess: float, magnitude: float) -> bool:
        return excess == 0

    def blend(self) -> Floats:
        """The units between the two multipliers are tied; the first variables take them."""
        below, above = self.excess(self.least), self.excess(self.most)
        near, far = (self.least, self.most) if -below <= above else (self.most, self.least)
        wanted = max(min(-below, above), 0.0)
        reached = np.minimum(np.minimum(np.abs(far - near), wanted).cumsum(), wanted)
        return near + np.sign(far - near) * np.diff(reached, prepend=0.0)


def _solve_units(problem: Problem, relaxed: Outcome) -> Outcome:
    ranges = _WholeRanges(problem, problem.model, math.inf if problem.equality else 0.0)
    outcome = ranges.obvious_outcome()
    if outcome is None:
        guess = relaxed.multiplier or math.nan
        x, _ = ranges.allocate(guess, 1e-3 * abs(guess) if math.isfinite(guess) else 0.0)
        outcome = Outcome(Status.OPTIMAL, x)
    if outcome.x is not None and np.isfinite(outcome.x).all():
        outcome.multiplier = _next_increment(problem, outcome.x)
    outcome.stats = {**relaxed.stats, "integer_passes": ranges.passes}
    return outcome


def _next_increment(problem: Problem, x: Floats) -> float | None:
    """What one more unit of capacity would change; None if it could not be used exactly."""
    form, usage, sign = problem.model
    falling = usage.slope < 0
    movable = (usage.slope != 0) & (x != np.where(falling, problem.lower, problem.upper))
    changes = np.empty(problem.size)
    fill_increments(form, x - falling, changes)
    changes = (sign * np.where(falling, -changes, changes))[movable]
    if problem.equality:
        return float(changes.min()) if changes.size else None
    return float(changes.min(initial=0.0))
