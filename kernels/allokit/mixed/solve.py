"""`solve_mixed`: checks the input, joins the two parts and builds the result."""

import math
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from allokit._common.inputs import Floats, InputError, Ints, as_flag, as_floats, require_finite
from allokit._common.labels import MIXED_AXES, align
from allokit._common.search import Progress, Search
from allokit.discrete.model.problem import Problem, build_problem, read_problem, shortfall
from allokit.discrete.model.rounding import sum_rounding
from allokit.discrete.solve import Minimum
from allokit.families import Family, Linear
from allokit.families.base import as_parameter, common_size
from allokit.mixed.join import Join
from allokit.mixed.linear import LinearPart
from allokit.mixed.part import ConvexPart, Part, least_linear_use
from allokit.mixed.simplex import Programme
from allokit.result import Result, Status


class Continuous(NamedTuple):
    """The checked continuous part. Linear usage is (variables, resources)."""

    objective: Family
    usage: Floats | Family
    lower: Floats
    upper: Floats


def solve_mixed(
    value: ArrayLike,
    usage: ArrayLike,
    capacity: ArrayLike,
    continuous: ArrayLike | Family,
    lower: ArrayLike = 0.0,
    upper: ArrayLike = math.inf,
    *,
    continuous_usage: ArrayLike | Family = 1.0,
    maximize: bool = True,
    minimum: Minimum = None,
    gap: float = 0.0,
    time_limit: float | None = None,
    memory_limit: float | None = None,
    progress: Callable[[Progress], object] | None = None,
) -> Result:
    """Pick one option in each group, and an amount of each continuous variable, within limits.

    Parameters
    ----------
    value, usage, capacity : array_like
        The groups of options and the limits, as in `solve_discrete`.
    continuous : array_like or Family
        The value of the continuous variables: coefficients, or a family that is concave (convex
        when minimising). Any family but `Linear` needs a single limit.
    lower, upper : float or array_like, default 0 and inf
        A number, or one for each continuous variable. May be infinite.
    continuous_usage : array_like or Family, default 1
        Shape (variables, resources). For one resource also a number, one for each variable, or a
        convex family.
    maximize : bool, default True
        False seeks the least total value.
    minimum : float or array_like, optional
        The least total use of each resource, with None for no minimum.
    gap, time_limit, memory_limit, progress : optional
        As in `solve_discrete`.

    Returns
    -------
    Result
        `x` holds each group's option and then each amount. `stats["options"]` and
        `stats["amounts"]` hold the two apart, the options as integers.

    Raises
    ------
    InputError
        For bad input.
    Interrupted
        On Ctrl-C. Its `result` holds the best allocation so far.

    Examples
    --------
    Two projects cost 3 each and bring 9 and 4. Up to 4 of the budget of 5 can earn 2 a unit.

    >>> solve_mixed([[0, 9], [0, 4]], [[0, 3], [0, 3]], 5, continuous=[2], upper=4).x
    array([1., 0., 2.])
    """
    maximize = as_flag(maximize, "maximize")
    search = Search(
        maximize=maximize,
        gap=gap,
        time_limit=time_limit,
        memory_limit=memory_limit,
        progress=progress,
    )
    search.method = "mixed"
    value, usage, capacity, minimum, continuous, lower, upper, continuous_usage = align(
        MIXED_AXES, value, usage, capacity, minimum, continuous, lower, upper, continuous_usage
    )
    problem = read_problem(value, usage, capacity, minimum, maximize)
    rest = _read_continuous(continuous, continuous_usage, lower, upper, problem.resources)
    shared, part = _with_capacities_only(problem, rest)
    join = Join(shared, part, search)
    status = Status.INFEASIBLE if np.isneginf(shared.capacity).any() else search.run(join.run)
    if search.x is None:
        if status is Status.INFEASIBLE:
            search.message = _shortfall(problem, rest, part)
        return search.result(status)
    options, amounts = search.x[: problem.groups].astype(np.int64), search.x[problem.groups :]
    search.stats.update(options=options, amounts=amounts)
    objective, used = _checked_totals(problem, rest, options, amounts)
    return search.result(status, objective, float(used[0]) if problem.scalar else used)


def _read_continuous(
    objective: Any, usage: Any, lower: Any, upper: Any, resources: int
) -> Continuous:
    sizes: dict[str, int] = {}
    if not isinstance(objective, Family):
        slope = as_parameter(objective, "continuous", sizes)
        require_finite(slope, "continuous")
        objective = Linear(slope if sizes else slope[0])
    for name, family in (("continuous", objective), ("continuous_usage", usage)):
        if isinstance(family, Family):
            family._validate(name)
            sizes |= {} if family.size is None else {name: family.size}
    if not isinstance(usage, Family):
        table = as_floats(usage, "continuous_usage")
        require_finite(table, "continuous_usage")
        sizes |= {"continuous_usage": len(table)} if np.ndim(usage) else {}
        usage = table if table.ndim > 1 else table.reshape(-1, 1)
    if ((1,) if isinstance(usage, Family) else usage.shape[1:]) != (resources,):
        raise InputError(
            f"usage has {resources} resource{'s' * (resources > 1)}, so continuous_usage must "
            f"have shape (variables, {resources})"
        )
    lower, upper = as_parameter(lower, "lower", sizes), as_parameter(upper, "upper", sizes)
    require_finite(lower, "lower", allow_infinite=True)
    require_finite(upper, "upper", allow_infinite=True)
    size = common_size(sizes)
    if size == 0:
        raise InputError("there is no continuous variable; use solve_discrete")
    for family in (objective, usage):
        if isinstance(family, Family):
            lower, upper = family._within(lower, upper)
    lower, upper = (np.broadcast_to(bound, size or 1).copy() for bound in (lower, upper))
    for k in np.flatnonzero((lower > upper) | np.isposinf(lower) | np.isneginf(upper))[:1]:
        raise InputError(
            f"no amount lies between lower[{k}], {lower[k]}, and upper[{k}], {upper[k]}"
        )
    if not isinstance(usage, Family):
        usage = np.broadcast_to(usage, (len(lower), resources))
    return Continuous(objective, usage, lower, upper)


def _with_capacities_only(problem: Problem, rest: Continuous) -> tuple[Problem, Part]:
    """Each finite limit as a capacity: a minimum is one on the negated resource."""
    limits = np.concatenate((problem.capacity, -problem.minimum))
    kept = np.flatnonzero(limits < math.inf)

    def by_limit(table: Floats) -> Floats:
        # Without any limit, a resource that nothing uses stands in.
        columns = np.hstack((table, -table))[:, kept] if len(kept) else np.zeros((len(table), 1))
        return np.ascontiguousarray(columns)

    capacity = limits[kept] if len(kept) else 0.0
    shared = build_problem(
        problem.value, by_limit(problem.usage), problem.start, capacity, None, problem.sign > 0
    )
    if isinstance(rest.usage, Family):
        if problem.has_minimum:
            raise InputError("minimum needs linear continuous_usage, or the problem is not convex")
        usage: Any = rest.usage if len(kept) else np.zeros(len(rest.lower))
    elif isinstance(rest.objective, Linear):
        return shared, _linear_part(shared, rest._replace(usage=by_limit(rest.usage)))
    elif len(kept) > 1:
        raise InputError(
            f"continuous is not linear, so it takes one finite limit, not {len(kept)}; "
            "a capacity and a minimum count as two"
        )
    else:
        usage = by_limit(rest.usage)[:, 0]
    try:
        return shared, ConvexPart(rest.objective, usage, rest.lower, rest.upper, problem.sign)
    except InputError as error:
        raise InputError(f"in the continuous part, {error}") from error


def _linear_part(shared: Problem, rest: Continuous) -> LinearPart:
    slope, offset = (
        shared.sign * np.broadcast_to(p, len(rest.lower)) for p in rest.objective._form
    )
    programme = Programme(slope, np.asarray(rest.usage), rest.lower, rest.upper)
    return LinearPart(programme, math.fsum(offset))


def _checked_totals(
    problem: Problem, rest: Continuous, options: Ints, amounts: Floats
) -> tuple[float, Floats]:
    """An allocation's value and use from the caller's input alone. Raises if it does not fit."""
    taken = problem.start[:-1] + options
    if isinstance(rest.usage, Family):  # A steep function magnifies an amount's last digit.
        uses, moved = rest.usage(amounts)[:, None], amounts != 0
        magnified = np.abs(amounts[moved] * rest.usage.derivative(amounts)[moved]).sum()
    else:
        uses, magnified = amounts[:, None] * rest.usage, 0.0
    terms = np.vstack((problem.usage[taken], uses))
    used = np.array([math.fsum(column) for column in terms.T.tolist()])
    magnitude = np.abs(terms).sum(axis=0) + magnified
    allowance = 4 * sum_rounding(len(terms) + 2 * problem.resources) * magnitude
    within = (problem.minimum - allowance <= used) & (used <= problem.capacity + allowance)
    valid = (options >= 0) & (taken < problem.start[1:])
    if not (
        within.all() and valid.all() and np.all((rest.lower <= amounts) & (amounts <= rest.upper))
    ):
        raise ArithmeticError(
            f"the allocation found breaks a limit or a bound (it uses {used}); "
            "this is a fault in allokit"
        )
    return math.fsum([*problem.value[taken], *rest.objective(amounts)]), used


def _shortfall(problem: Problem, rest: Continuous, part: Part) -> str:
    least, most = problem.use_range()
    if isinstance(rest.usage, Family):
        least, most = least + part.least_use, most + math.inf
    else:
        least = least + least_linear_use(rest.usage, rest.lower, rest.upper)
        most = most - least_linear_use(-rest.usage, rest.lower, rest.upper)
    limits = problem.minimum, problem.capacity
    return shortfall((least, most), limits, limits, problem.scalar)
