"""Minimise Σ (a·x² + b·x) within bounds and one linear limit, and all that reduces to it.

A large problem is read twice. A sample gives two multipliers that very likely hold the optimum, as
in Floyd and Rivest's selection. The first pass checks the input, sums the variables that neither
reach nor leave a bound between the two, and tables the few that do. The table gives the exact
multiplier; the second pass writes x. The answer counts only if it meets the capacity, which with
one multiplier for all variables is the optimality condition. So a bad sample costs only time.
"""

import math

import numpy as np

from allokit._common.inputs import EPSILON, Floats
from allokit._numba.jit import kernel
from allokit.convex.problem import Outcome, Problem
from allokit.convex.quadratic.newton import FOUND, TOO_HIGH, TOO_LOW, UNDEFINED, find_multiplier
from allokit.convex.quadratic.passes import Scratch, Terms, peg, write
from allokit.convex.quadratic.sample import first_finite, sampled_brackets
from allokit.convex.quadratic.small import FEW, try_newton
from allokit.convex.quadratic.table import Root, Table
from allokit.convex.reduction import SAME_SCALE, Reduction
from allokit.convex.sums import total_of
from allokit.result import Status

SMALL = 500  # Up to this many variables, which fit one block, are solved in one call.
SAMPLE_FROM = 30_000  # Fewer variables than this are all tabled.
TABLE_SHARE = 0.3  # The room first made for the table.
ACCEPTED_ERROR = 6 * EPSILON  # Of the usage, relative to the sum of its absolute values.


Sums = tuple[float, float, float, bool]  # What `write` returns.


def _locate(table: Table, capacity: float, ceiling: float) -> Root | None:
    """Try ever wider brackets. A verdict other than FOUND then holds for all multipliers."""
    floor, top = -math.inf, ceiling
    if table.terms.size >= SAMPLE_FROM:
        for low, high, guess in sampled_brackets(table, capacity, ceiling):
            low, high = min(max(low, floor), top), max(min(high, top), floor)
            origin = first_finite(min(max(guess, low), high), low, high, 0.0)
            found = table.between(capacity, low, high, origin)
            if found is None or found.verdict == FOUND:
                return found
            if found.verdict == TOO_LOW and high < top:
                floor = high
            elif found.verdict == TOO_HIGH and low > floor:
                top = low
            else:
                return found
    origin = floor if floor > -math.inf else top if abs(top) < math.inf else 0.0
    return table.between(capacity, floor, top, origin)


@kernel
def _solve_small(
    a: Floats,
    b: Floats,
    weight: Floats,
    lower: Floats,
    upper: Floats,
    sign: float,
    capacity: float,
    ceiling: float,
    x: Floats,
) -> tuple[float, Sums, int, int]:
    """All three stages in one call on plain arrays: at this size, calls cost more than the work."""
    terms, origin = Terms(a, b, weight, lower, upper, sign, x.size), 0.0
    if math.isfinite(ceiling):
        origin = ceiling
    table, spare = np.empty((5, x.size + 1)), np.empty((5, x.size + 1))
    scratch = Scratch(table, spare, np.empty(x.size, np.int64))
    pegged = peg(terms, -math.inf, ceiling, origin, scratch)
    if pegged[0] >= 0:
        found = find_multiplier(pegged, sign, capacity, -math.inf, ceiling, origin, scratch)
        verdict, low, high, share, cap, steps = found
        if verdict != UNDEFINED:
            return low, write(terms, low, high, share, cap, spare, x), pegged[0], steps
    return math.nan, (math.nan, math.nan, math.nan, False), 0, 0


def solve_quadratic(problem: Problem, reduction: Reduction) -> Outcome | None:
    """The optimum; None if the problem is faulty, has none, or is beyond this path's precision."""
    form, usage, sign = reduction.model
    size, capacity, ceiling = problem.size, problem.capacity, reduction.ceiling(problem)
    arguments = (form.a, form.b, usage.slope, problem.lower, problem.upper, sign)
    x = np.empty(size)
    if size <= FEW and reduction.scale is not SAME_SCALE:  # The front door tries the others.
        multiplier, used, _, passes = try_newton(*arguments, capacity, ceiling, x)
        if passes:
            priced = multiplier < ceiling
            stats = {"passes": passes, "tabled": 0, "steps": passes - 1}
            return _outcome(problem, reduction, x, multiplier, priced, (used, 0, 0, True), stats)
    if size <= SMALL:
        multiplier, sums, tabled, steps = _solve_small(*arguments, capacity, ceiling, x)
        if _meets_capacity(problem, multiplier < ceiling, sums):
            stats = {"passes": 2, "tabled": tabled, "steps": steps}
            return _outcome(problem, reduction, x, multiplier, multiplier < ceiling, sums, stats)

    terms = Terms._make((*arguments, size))
    table = Table(terms, size if size < SAMPLE_FROM else int(TABLE_SHARE * size))
    found = _locate(table, capacity, ceiling)
    for last_try in (False, True):
        if found is None or found.verdict == UNDEFINED:
            break
        _, multiplier, high, share, cap, _ = found
        sums = write(terms, multiplier, high, share, cap, table.scratch.spare, x)
        table.passes += 1
        if _meets_capacity(problem, multiplier < ceiling, sums):
            stats = {"passes": table.passes, "tabled": table.tabled, "steps": table.steps}
            return _outcome(problem, reduction, x, multiplier, multiplier < ceiling, sums, stats)
        if last_try or not math.isfinite(multiplier + sums[1]):
            break
        # Sums taken at a distant multiplier have cancelled. Take them again at this one.
        found = table.between(capacity, -math.inf, ceiling, multiplier)
    return None


def _meets_capacity(problem: Problem, priced: bool, sums: Sums) -> bool:
    used, magnitude, _, inside = sums
    # With all variables at bounds, an excess may be true infeasibility, however small.
    allowed, excess = ACCEPTED_ERROR * magnitude if inside else 0.0, used - problem.capacity
    least = -allowed if priced or problem.equality else -math.inf
    return magnitude < math.inf and least <= excess <= allowed


def _outcome(
    problem: Problem,
    reduction: Reduction,
    x: Floats,
    multiplier: float,
    priced: bool,
    sums: Sums,
    stats: dict[str, int],
) -> Outcome | None:
    used, _, objective, inside = sums
    if reduction.scale is SAME_SCALE:
        constants = reduction.model.objective.c
        objective += constants.item() * len(x) if len(constants) == 1 else float(constants.sum())
    else:
        objective = total_of(problem.model.objective, x)[0]
    if not math.isfinite(objective):
        return None
    true_multiplier = reduction.scale.true(multiplier) if inside else None
    binding = priced or problem.equality
    return Outcome(Status.OPTIMAL, x, true_multiplier, binding, objective, used, None, "", stats)
