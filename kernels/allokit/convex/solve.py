"""`solve_convex`: checks the input, runs a method and builds the result."""

import math
import time
from collections.abc import Callable
from functools import partial
from typing import Literal, TypeAlias, get_args

import numpy as np
from numpy.typing import ArrayLike

from allokit._common.inputs import LARGEST_EXACT, InputError, as_choice, as_count, as_flag
from allokit._common.labels import CONVEX_AXES, align
from allokit._common.search import Interrupted, Search
from allokit.convex.continuous import solve_continuous
from allokit.convex.integer.solve import solve_integer
from allokit.convex.papers.run import solve_by_paper
from allokit.convex.problem import (
    PROVED,
    PROVED_WITH_SLACK,
    NoOptimum,
    Outcome,
    Problem,
    infeasible,
    read_problem,
)
from allokit.convex.quadratic.small import solve_plainly
from allokit.convex.sums import total_of
from allokit.families import Family, Quadratic
from allokit.result import Result, Status, relative_gap

MethodName: TypeAlias = Literal["auto", "dww", "zipkin", "bitran-hax", "nielsen-zenios"]
METHODS = get_args(MethodName)
_UNBOUNDED = "The objective can be improved without end: no allocation is the best."


def solve_convex(
    objective: Family,
    capacity: float,
    lower: ArrayLike = 0.0,
    upper: ArrayLike = math.inf,
    *,
    usage: ArrayLike | Family = 1.0,
    maximize: bool = False,
    equality: bool = False,
    integer: bool = False,
    method: MethodName = "auto",
    seed: int = 0,
    closed_form: bool = True,
    gap: float = 0.0,
    time_limit: float | None = None,
    memory_limit: float | None = None,
) -> Result:
    """Share one resource so that the sum of the variables' costs is least.

    Minimises Σ f(x) subject to Σ g(x) ≤ capacity and lower ≤ x ≤ upper: the separable convex
    resource allocation problem, or nonlinear knapsack. pandas arguments are paired by label.

    Parameters
    ----------
    objective : Family
        The functions f: convex between the bounds, or concave with `maximize`.
    capacity : float
        The most that may be used.
    lower, upper : float or array_like, default 0 and inf
        A number, or one for each variable. May be infinite or equal.
    usage : float, array_like or Family, default 1
        The functions g: coefficients of any sign, or a convex family.
    maximize : bool, default False
        True seeks the greatest sum.
    equality : bool, default False
        Use exactly the capacity. Needs linear usage.
    integer : bool, default False
        Allow whole numbers only.
    method : str, default "auto"
        `auto` is the fastest. The paper's methods are `dww`, `zipkin`, `bitran-hax` and
        `nielsen-zenios`; they need strictly convex terms.
    seed : int, default 0
        For the random choices of `dww`.
    closed_form : bool, default True
        False makes a paper's method find its roots numerically.
    gap, time_limit, memory_limit : float, optional
        As in `solve_discrete`. They stop the search for whole numbers with other than unit
        usage, which is NP-hard. Every other case is solved exactly in a few passes.

    Returns
    -------
    Result
        `x` holds each variable's amount, and `price` the change in the objective per extra unit
        of capacity. Check `status` first.

    Raises
    ------
    InputError
        For bad input, or a function that bends the wrong way.
    Interrupted
        On Ctrl-C in the search for whole numbers. Its `result` holds the best allocation so far.

    See Also
    --------
    solve_separable : Curves of any shape, and variables that may be off.

    Examples
    --------
    Share 20 samples between two strata with variances 9/x and 1/x. The first has only 3 to give.

    >>> from allokit import Power
    >>> solve_convex(Power([9, 1], -1), 20, upper=[3, 100]).x
    array([ 3., 17.])
    """
    started = time.perf_counter()
    unlimited = type(gap) is float and gap == 0 and time_limit is None and memory_limit is None
    if (
        type(objective) is Quadratic
        and unlimited
        and (type(method) is str and method == "auto" and type(seed) is int and seed >= 0)
        and (integer is False and closed_form is True)
        and (type(maximize) is bool and type(equality) is bool)
        and (type(capacity) is float or (type(capacity) is int and abs(capacity) < LARGEST_EXACT))
    ):
        arguments = objective, float(capacity), lower, upper, usage, maximize, equality
        if result := solve_plainly(*arguments, started):
            return result

    objective, lower, upper, usage = align(CONVEX_AXES, objective, lower, upper, usage)
    problem = read_problem(objective, capacity, lower, upper, usage, maximize, equality)
    as_choice(method, "method", METHODS)
    if type(seed) is not int or seed < 0:
        seed = as_count(seed, "seed", least=0)
    if type(integer) is not bool or type(closed_form) is not bool:
        integer, closed_form = as_flag(integer, "integer"), as_flag(closed_form, "closed_form")
    if method == "auto" and not closed_form:
        raise InputError("closed_form=False is a setting of the paper's methods, not of auto")
    if integer or not unlimited:
        search = Search(
            maximize=maximize, gap=gap, time_limit=time_limit, memory_limit=memory_limit
        )
    relax: Callable[[Problem], Outcome] = solve_continuous
    if method != "auto":
        relax = partial(solve_by_paper, method=method, seed=seed, closed_form=closed_form)
    try:
        outcome = solve_integer(problem, relax, search) if integer else relax(problem)
        if outcome.x is not None and outcome.objective is None:
            outcome = _evaluated(problem, outcome)
    except NoOptimum:
        outcome = Outcome(Status.UNBOUNDED, message=_UNBOUNDED)
    finally:
        problem.raise_failure()

    value, bound = outcome.objective, outcome.bound
    used = reached = price = None
    if value is not None and outcome.used is not None:
        used = outcome.used + problem.overhead
        bound = value if outcome.status is Status.OPTIMAL else bound
        reached = None if bound is None else relative_gap(value, bound)
        price = (
            None if outcome.multiplier is None else problem.model.sign * outcome.multiplier + 0.0
        )
    result = Result(
        status=outcome.status,
        x=outcome.x.astype(np.int64) if integer and outcome.x is not None else outcome.x,
        objective=value,
        used=used,
        bound=bound,
        gap=reached,
        price=price,
        method=method,
        seconds=time.perf_counter() - started,
        message=outcome.message or (PROVED if outcome.binding else PROVED_WITH_SLACK),
        stats=outcome.stats,
    )
    if outcome.status is Status.INTERRUPTED:
        raise Interrupted(result)
    return result


def _evaluated(problem: Problem, outcome: Outcome) -> Outcome:
    """The outcome with its objective and usage, if those are numbers."""
    x, (objective, usage, sign) = outcome.x, problem.model
    if np.isinf(x).any():
        raise NoOptimum
    outcome.objective, outcome.used = total_of(objective, x)[0], total_of(usage, x)[0]
    if not math.isfinite(outcome.objective):
        values = problem.objective(x)
        k = int(np.argmax(np.where(np.isnan(values), math.inf, abs(values))))
        if sign * values[k] == math.inf:
            return infeasible(
                f"the limit and bounds hold variable {k} at {x[k]:g}, where its objective is "
                f"{values[k]}"
            )
        raise InputError(f"objective of variable {k} is {values[k]} at x = {x[k]:g}")
    if math.isnan(outcome.used):
        raise InputError("usage overflows or is not a number at the best allocation")
    return outcome
