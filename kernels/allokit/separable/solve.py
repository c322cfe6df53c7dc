"""`solve_separable`: checks the input, runs the search and builds the result."""

import math
from collections.abc import Callable
from dataclasses import replace

import numpy as np
from numpy.typing import ArrayLike

from allokit._common.inputs import Floats, as_flag
from allokit._common.labels import CONVEX_AXES, align
from allokit._common.search import Progress, Search
from allokit.convex import problem as convex
from allokit.convex.convexity import first_fault
from allokit.convex.solve import solve_convex
from allokit.families import Custom, Family, Linear
from allokit.result import Result, Status, relative_gap
from allokit.separable.curves import evaluate
from allokit.separable.driver import BranchAndBound
from allokit.separable.endless import has_rays, solve_in_boxes
from allokit.separable.problem import Problem, read_problem, shortfall, tightened

_AXES = CONVEX_AXES | {"optional": ("variables",)}
_SAMPLED = (
    "The curves' shapes were found by sampling, so the optimum may be better; give Custom its "
    "inflections for a proof."
)
BINDS_WITHIN = 1e-12


def solve_separable(
    objective: Family,
    capacity: float,
    lower: ArrayLike = 0.0,
    upper: ArrayLike = math.inf,
    *,
    usage: ArrayLike | Linear = 1.0,
    maximize: bool = False,
    equality: bool = False,
    optional: ArrayLike = False,
    gap: float = 1e-6,
    time_limit: float | None = None,
    memory_limit: float | None = None,
    progress: Callable[[Progress], object] | None = None,
) -> Result:
    """Share one resource among curves of any shape, and prove how good the answer is.

    Minimises Σ f(x) subject to Σ usage·x ≤ capacity and lower ≤ x ≤ upper. The curves may be
    S-shaped or concave, and variables may be switched off. The optimum is the global one. pandas
    arguments are paired by label.

    Parameters
    ----------
    objective : Family
        The functions f. `Custom` needs its `inflections` for a proof; without them the status is
        `approximate`.
    capacity : float
        The most that may be used.
    lower, upper : float or array_like, default 0 and inf
        A number, or one for each variable. May be infinite or equal.
    usage : float, array_like or Linear, default 1
        What one unit of each variable uses. Any sign.
    maximize : bool, default False
        True seeks the greatest sum.
    equality : bool, default False
        Use exactly the capacity.
    optional : bool or array_like, default False
        Which variables may also be off: 0, adding nothing to the objective. A family's constant
        is then a fixed charge.
    gap : float, default 1e-6
        Stop once the best allocation is proved within this share of the optimum.
    time_limit : float, optional
        Seconds, after which the best so far is returned. Compiling does not count.
    memory_limit : float, optional
        Bytes for the search; by default a quarter of the machine's memory.
    progress : callable, optional
        Called with a `Progress`, at most ten times a second.

    Returns
    -------
    Result
        `x` holds each variable's amount, `bound` a proven bound, and `stats["on"]` which variables
        are not off. `status` is `optimal` or `gap_reached` when solved.

    Raises
    ------
    InputError
        For bad input.
    Interrupted
        On Ctrl-C. Its `result` holds the best allocation so far.

    See Also
    --------
    solve_convex : Convex curves, also with convex usage or whole numbers.

    Examples
    --------
    Two advertising channels with S-shaped responses share a budget of 10:

    >>> from allokit import Hill, Quadratic
    >>> solve_separable(Hill([10, 4], [6, 2], [3, 1]), 10, maximize=True).x.round(2)
    array([8.55, 1.45])

    Two generators, each off or within its range, meet a demand of 60:

    >>> costs = Quadratic([0.01, 0.02], [10, 12], [500, 50])
    >>> solve_separable(costs, 60, [50, 10], [200, 80], equality=True, optional=True).x
    array([ 0., 60.])
    """
    maximize = as_flag(maximize, "maximize")
    search = Search(
        maximize=maximize,
        gap=gap,
        time_limit=time_limit,
        memory_limit=memory_limit,
        progress=progress,
    )
    search.method = "separable"
    objective, lower, upper, usage, optional = align(
        _AXES, objective, lower, upper, usage, optional
    )
    problem, plain = read_problem(
        objective, capacity, lower, upper, usage, maximize, equality, optional
    )
    sampled = isinstance(objective, Custom) and objective._inflections is None
    if _is_convex(problem, plain):
        return _by_convex_solver(problem, plain, capacity, search, sampled)
    if reason := shortfall(problem, plain.overhead):
        search.message = reason
        return search.result(Status.INFEASIBLE)

    status = search.run(lambda: _search(tightened(problem), search, sampled))
    if status is Status.UNBOUNDED:
        search.x = None
        search.stats.pop("on", None)
    if search.x is None:
        return search.result(status)
    used = math.fsum((problem.weights * search.x).tolist())
    result = search.result(status, search.sign * search.value + 0.0, used + plain.overhead)
    return (
        replace(result, price=_price(problem, search.x, used)) if result.gap is not None else result
    )


def _is_convex(problem: Problem, plain: convex.Problem) -> bool:
    """Whether all curves are, and being off is only a point on them."""
    if problem.optional.any():
        optional = np.flatnonzero(problem.optional)
        if (problem.lower[optional] > 0).any() or (problem.upper[optional] < 0).any():
            return False
        if evaluate(problem.curves, optional, np.zeros(len(optional)))[0].any():
            return False
    family = problem.family
    turns = family._inflections if isinstance(family, Custom) else None
    lower, upper = problem.lower[:, None], problem.upper[:, None]
    if turns is not None and ((lower < turns) & (turns < upper)).any():
        return False
    return not first_fault(plain, family, plain.model.sign)[1]


def _by_convex_solver(
    problem: Problem, plain: convex.Problem, capacity: float, search: Search, sampled: bool
) -> Result:
    result = solve_convex(
        problem.family,
        capacity,
        problem.lower,
        problem.upper,
        usage=problem.weights if plain.usage is None else plain.usage,
        maximize=search.sign > 0,
        equality=problem.equality,
    )
    if result.x is None:
        return result
    on = ~problem.optional | (result.x != 0)
    result = replace(result, seconds=search.seconds, stats={**result.stats, "on": on})
    if sampled:
        return replace(result, status=Status.APPROXIMATE, bound=None, gap=None, message=_SAMPLED)
    return result


def _search(problem: Problem, search: Search, sampled: bool) -> Status:
    if has_rays(problem):
        return solve_in_boxes(problem, search)
    closed = BranchAndBound(problem, search).run(proves=not sampled)
    if search.x is None:
        if closed:
            return Status.INFEASIBLE
        search.message = "Rounding error hides whether any allocation meets the capacity."
    elif sampled:
        search.message = _SAMPLED
    elif closed:
        return Status.OPTIMAL
    elif relative_gap(search.value, search.bound) <= search.gap:
        return Status.GAP_REACHED
    else:
        search.message = "Rounding error keeps the bound from closing; the optimum may be better."
    return Status.APPROXIMATE


def _price(problem: Problem, x: Floats, used: float) -> float | None:
    """The objective's slope in the capacity, while the same variables stay on."""
    if problem.capacity - used > BINDS_WITHIN * np.abs(problem.weights * x).sum():
        return 0.0
    inside = (problem.lower < x) & (x < problem.upper) & (problem.weights != 0)
    free = np.flatnonzero(inside & ~(problem.optional & (x == 0)))
    slopes = evaluate(problem.curves, free, x[free])[1]
    smooth = np.isclose(
        slopes, evaluate(problem.curves, free, np.nextafter(x[free], -math.inf))[1], atol=0
    )
    prices = (slopes / problem.weights[free])[smooth]
    return float(problem.curves.sign * prices[0]) + 0.0 if len(prices) else None
