"""Running one method on the continuous problem, and finding the price."""

import math
from collections.abc import Callable

import numpy as np

from allokit.convex import bitran_hax, dww, nielsen_zenios, zipkin
from allokit.convex.auto import solve_quadratic
from allokit.convex.convexity import validate
from allokit.convex.problem import Outcome, Problem
from allokit.convex.psi import COUNTERS, Psi, require_invertible
from allokit.convex.ranges import Ranges, polish_stride
from allokit.convex.reduction import reduce
from allokit.families import PiecewiseLinear
from allokit.inputs import Floats
from allokit.result import Status

PAPER_METHODS: dict[str, Callable[[Psi, int], float]] = {
    "dww": dww.find_level,
    "zipkin": zipkin.find_level,
    "bitran-hax": bitran_hax.find_level,
    "nielsen-zenios": nielsen_zenios.find_level,
}


def solve_continuous(problem: Problem, method: str, seed: int, closed_form: bool) -> Outcome:
    """An optimal outcome has its true level, unless x is not finite."""
    reduction = reduce(problem)
    outcome = None
    if method == "auto" and reduction.is_quadratic and problem.size:
        outcome = solve_quadratic(problem, reduction)
    if outcome is None:
        validate(problem)
        if method != "auto":
            require_invertible(problem, method)
        ranges = Ranges(problem, reduction.model, reduction.ceiling(problem))
        stats: dict[str, float] = {} if method == "auto" else dict.fromkeys(COUNTERS, 0)
        outcome = ranges.obvious_outcome()
        if outcome is None:
            if method == "auto":
                x, level = ranges.allocate(*ranges.sampled_level())
            else:
                psi = Psi(ranges, reduction, closed_form)
                found = PAPER_METHODS[method](psi, seed) if len(psi.rows) else math.nan
                x, level = ranges.allocate(found, polish_stride(found))
                stats = {**psi.counts, "level_found": reduction.scale.true(found)}
            outcome = Outcome(Status.OPTIMAL, x)
            if _has_free_variable(problem, x):
                outcome.level = reduction.scale.true(level)
        outcome.stats = {**stats, "passes": ranges.passes}
    if not outcome.binding:
        outcome.level = 0.0
    elif outcome.level is None and outcome.x is not None:
        outcome.level = _level_at_corner(problem, outcome.x)
    return outcome


def _has_free_variable(problem: Problem, x: Floats) -> bool:
    if isinstance(problem.objective, PiecewiseLinear) and problem.weights is not None:
        return False  # All may be at kinks.
    moves = True if problem.weights is None else problem.weights != 0
    return bool(((problem.lower < x) & (x < problem.upper) & moves).any())


def _level_at_corner(problem: Problem, x: Floats) -> float:
    """With no variable free, many levels fit. This one prices the next unit of capacity.

    If no variable could take that unit, it prices the last one.
    """
    growing, shrinking = [], []
    with np.errstate(all="ignore"):
        for side, bound in ((1.0, problem.upper), (-1.0, problem.lower)):
            # The derivative at a kink is the one to the right.
            kinked = side < 0 and PiecewiseLinear in (type(problem.objective), type(problem.usage))
            point = np.nextafter(x, -math.inf) if kinked else x
            weights = problem.weights
            if weights is None and problem.usage is not None:
                weights = problem.usage.derivative(point)
            levels = problem.model.sign * problem.objective.derivative(point) / weights
            movable = (x != bound) & ~np.isnan(levels)
            growing.append(levels[movable & (side * weights > 0)])
            shrinking.append(levels[movable & (side * weights < 0)])
    more, less = np.concatenate(growing), np.concatenate(shrinking)
    if not problem.equality:
        return float(more.min(initial=0.0))
    return float(more.min() if more.size else less.max() if less.size else 0.0)
