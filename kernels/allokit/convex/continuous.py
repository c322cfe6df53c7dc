"""`auto` for continuous variables: the quadratic solver where it applies, else the general one."""

import math

import numpy as np

from allokit._common.inputs import Floats
from allokit.convex.convexity import validate
from allokit.convex.general.ranges import Ranges
from allokit.convex.problem import Outcome, Problem
from allokit.convex.quadratic.solve import solve_quadratic
from allokit.convex.reduction import Reduction, reduce
from allokit.families import PiecewiseLinear
from allokit.result import Status


def solve_continuous(problem: Problem) -> Outcome:
    """An optimal outcome has its true multiplier, unless x is not finite."""
    reduction = reduce(problem)
    outcome = None
    if reduction.is_quadratic and problem.size:
        outcome = solve_quadratic(problem, reduction)
    if outcome is None:
        validate(problem)
        ranges = Ranges(problem, reduction.model, reduction.ceiling(problem))
        outcome = ranges.obvious_outcome()
        if outcome is None:
            outcome = allocate(ranges, reduction, *ranges.sampled_multiplier())
        outcome.stats["passes"] = ranges.passes
    return with_multiplier(problem, outcome)


def allocate(ranges: Ranges, reduction: Reduction, guess: float, stride: float) -> Outcome:
    """The optimum, by a search outwards from a guess at the multiplier."""
    x, multiplier = ranges.allocate(guess, stride)
    free = _has_free_variable(ranges.problem, x)
    return Outcome(Status.OPTIMAL, x, reduction.scale.true(multiplier) if free else None)


def with_multiplier(problem: Problem, outcome: Outcome) -> Outcome:
    if not outcome.binding:
        outcome.multiplier = 0.0
    elif outcome.multiplier is None and outcome.x is not None:
        outcome.multiplier = _multiplier_at_corner(problem, outcome.x)
    return outcome


def _has_free_variable(problem: Problem, x: Floats) -> bool:
    if isinstance(problem.objective, PiecewiseLinear) and problem.weights is not None:
        return False  # All may be at kinks.
    moves = True if problem.weights is None else problem.weights != 0
    return bool(((problem.lower < x) & (x < problem.upper) & moves).any())


def _multiplier_at_corner(problem: Problem, x: Floats) -> float:
    """With no variable free, many multipliers fit. This one prices the next unit of capacity.

    If no variable could take that unit, it prices the last one.
    """
    growing, shrinking = [], []
    with np.errstate(all="ignore"):
        for side, bound in ((1.0, problem.upper), (-1.0, problem.lower)):
            # The derivative at a kink is the one to the right.
            kinked = side < 0 and PiecewiseLinear in (type(problem.objective), type(problem.usage))
            point = np.nextafter(x, -math.inf) if kinked else x
            usage = problem.usage
            weights = problem.model.usage.slope if usage is None else usage.derivative(point)
            multipliers = problem.model.sign * problem.objective.derivative(point) / weights
            movable = (x != bound) & ~np.isnan(multipliers)
            growing.append(multipliers[movable & (side * weights > 0)])
            shrinking.append(multipliers[movable & (side * weights < 0)])
    more, less = np.concatenate(growing), np.concatenate(shrinking)
    if not problem.equality:
        return float(more.min(initial=0.0))
    return float(more.min() if more.size else less.max() if less.size else 0.0)
