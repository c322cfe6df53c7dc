"""Running one method on the continuous problem, and finding the price."""

import math
from collections.abc import Callable
from contextlib import suppress

import numpy as np

from allokit._common.inputs import Floats
from allokit.convex import bitran_hax, dww, nielsen_zenios, zipkin
from allokit.convex.auto import solve_quadratic
from allokit.convex.convexity import validate
from allokit.convex.problem import Outcome, Problem
from allokit.convex.psi import COUNTERS, Psi, UndefinedPsi, require_invertible
from allokit.convex.ranges import Ranges, polish_stride
from allokit.convex.reduction import Reduction, reduce
from allokit.families import PiecewiseLinear
from allokit.result import Status

PAPER_METHODS: dict[str, Callable[[Psi, int], float]] = {
    "dww": dww.find_level,
    "zipkin": zipkin.find_level,
    "bitran-hax": bitran_hax.find_level,
    "nielsen-zenios": nielsen_zenios.find_level,
}
_CORRECTION = 1e-6  # A larger relative change to a paper's level is reported.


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
        outcome = ranges.obvious_outcome()
        if outcome is None and method == "auto":
            outcome = _allocate(ranges, reduction, *ranges.sampled_level())
        elif outcome is None:
            outcome = _run_paper_method(ranges, reduction, method, seed, closed_form)
        elif method != "auto":
            outcome.stats = dict.fromkeys(COUNTERS, 0)
        outcome.stats["passes"] = ranges.passes
    if not outcome.binding:
        outcome.level = 0.0
    elif outcome.level is None and outcome.x is not None:
        outcome.level = _level_at_corner(problem, outcome.x)
    return outcome


def _allocate(ranges: Ranges, reduction: Reduction, guess: float, stride: float) -> Outcome:
    x, level = ranges.allocate(guess, stride)
    free = _has_free_variable(ranges.problem, x)
    return Outcome(Status.OPTIMAL, x, reduction.scale.true(level) if free else None)


def _run_paper_method(
    ranges: Ranges, reduction: Reduction, method: str, seed: int, closed_form: bool
) -> Outcome:
    """The method finds the level. Turning it into an allocation also proves or corrects it."""
    psi, found = Psi(ranges, reduction, closed_form), math.nan
    with suppress(UndefinedPsi):
        if len(psi.rows):
            found = PAPER_METHODS[method](psi, seed)
    outcome = _allocate(ranges, reduction, found, polish_stride(found))
    found = reduction.scale.true(found)
    outcome.stats = {**psi.counts, "level_found": found}
    if outcome.level and not math.isclose(found, outcome.level, rel_tol=_CORRECTION):
        outcome.message = f"Proved optimal, after a search corrected the price that {method} found."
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
            usage = problem.usage
            weights = problem.model.usage.slope if usage is None else usage.derivative(point)
            levels = problem.model.sign * problem.objective.derivative(point) / weights
            movable = (x != bound) & ~np.isnan(levels)
            growing.append(levels[movable & (side * weights > 0)])
            shrinking.append(levels[movable & (side * weights < 0)])
    more, less = np.concatenate(growing), np.concatenate(shrinking)
    if not problem.equality:
        return float(more.min(initial=0.0))
    return float(more.min() if more.size else less.max() if less.size else 0.0)
