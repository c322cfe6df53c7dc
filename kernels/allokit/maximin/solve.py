"""`solve_maximin`: checks the input, runs a method and builds the result."""

import math
import time
from collections.abc import Iterable
from typing import Any, Literal, TypeAlias, get_args

import numpy as np
from numpy.typing import ArrayLike

from allokit._common.inputs import Floats, InputError, Ints, as_choice, as_flag
from allokit._common.labels import MAXIMIN_AXES, align
from allokit.families import Custom, Family
from allokit.maximin.auto import solve_auto
from allokit.maximin.curves import LARGEST_WHOLE
from allokit.maximin.czuchra import solve_czuchra
from allokit.maximin.groups import SparseMatrix
from allokit.maximin.lexicographic import solve_lexicographic
from allokit.maximin.problem import Problem, Solution, read_problem
from allokit.maximin.shares import solve_shares
from allokit.result import Result, Status

MethodName: TypeAlias = Literal["auto", "czuchra"]
METHODS = get_args(MethodName)
_AXES = MAXIMIN_AXES | {"lower": ("variables",)}
# A limit or a bound counts as used up when no more than this share of it is left.
USED_UP_WITHIN = 1e-12


def solve_maximin(
    tradeoff: Family,
    groups: Iterable[Iterable[int]] | SparseMatrix,
    limits: ArrayLike,
    *,
    lower: ArrayLike = 0.0,
    upper: ArrayLike = math.inf,
    integer: ArrayLike = False,
    lexicographic: bool = False,
    method: MethodName = "auto",
    trace: bool = False,
) -> Result:
    """Maximise the least f_n(x_n), within bounds on x and a limit on the sum over each group.

    pandas arguments are paired by label.

    Parameters
    ----------
    tradeoff : Family
        The functions f, which must rise strictly.
    groups : sequence of index sequences, or sparse matrix
        The variables that share each limit. A matrix has a row of non-negative coefficients for
        each group. Groups may overlap freely.
    limits : float or array_like
        The most that each group may use: a number, or one for each group.
    lower, upper : float or array_like, default 0 and inf
        A number, or one for each variable. `lower` is finite.
    integer : bool or array_like, default False
        Whether variables take whole numbers: for all, or as a mask.
    lexicographic : bool, default False
        Max-min fairness: after the worst-off, raise the next worst-off, and so on. Without it,
        `auto` gives each variable the least that reaches the level. With `integer` it takes one
        limit, or groups that are disjoint or nested; nested ones need equal coefficients.
    method : str, default "auto"
        `auto` is the fastest. `czuchra` runs the paper's Algorithms 1 and 2, which take neither
        coefficients, bounds nor `lexicographic`.
    trace : bool, default False
        With `czuchra`, record the steps of each run of Algorithm 1 in `stats["trace"]`.

    Returns
    -------
    Result
        `objective` is the least value. `stats["binding"]` lists the groups that are used up or
        stop the level from rising, and `stats["slack"]` is what is left of each.

    Raises
    ------
    InputError
        For bad input, or an argument that the method cannot honour.

    Examples
    --------
    Three flows cross two links, of capacity 2 and 10. The middle flow crosses both.

    >>> from allokit import Linear
    >>> solve_maximin(Linear(1), [[0, 1], [1, 2]], [2, 10], lexicographic=True).x
    array([1., 1., 9.])

    Eleven seats for three parties, of which the first can fill only one:

    >>> seats = {"upper": [1, 11, 11], "integer": True, "lexicographic": True}
    >>> solve_maximin(Linear(1), [[0, 1, 2]], 11, **seats).x
    array([1, 5, 5])
    """
    started = time.perf_counter()
    as_choice(method, "method", METHODS)
    lexicographic, trace = as_flag(lexicographic, "lexicographic"), as_flag(trace, "trace")
    tradeoff, groups, limits, upper, integer, lower = align(
        _AXES, tradeoff, groups, limits, upper, integer, lower
    )
    problem = read_problem(tradeoff, groups, limits, lower, upper, integer)
    _require_honoured(problem, method, lexicographic, trace)

    fields: dict[str, Any]
    if problem.shortfall:
        fields = {"status": Status.INFEASIBLE, "message": problem.shortfall}
    else:
        try:
            if method == "czuchra":
                solution = solve_czuchra(problem, trace)
            elif not lexicographic:
                solution = solve_auto(problem)
            elif problem.curves.whole is None:
                solution = solve_lexicographic(problem)
            else:
                solution = solve_shares(problem)
        finally:
            tradeoff._raise_failure()
        if reason := _why_unbounded(problem, solution, lexicographic):
            fields = {"status": Status.UNBOUNDED, "message": reason, "stats": solution.stats}
        else:
            fields = _describe(problem, solution, lexicographic)
    return Result(method=method, seconds=time.perf_counter() - started, **fields)


def _require_honoured(problem: Problem, method: str, lexicographic: bool, trace: bool) -> None:
    if method == "czuchra":
        for given, what in (
            (lexicographic, "lexicographic"),
            (problem.groups.weights.size, "coefficients other than 0 and 1"),
            (problem.curves.floors.any(), "lower"),
            (problem.upper.min() < math.inf, "upper"),
        ):
            if given:
                raise InputError(f"method 'czuchra' cannot honour {what}; use method='auto'")
    elif trace:
        raise InputError("method 'auto' cannot honour trace; use method='czuchra'")


def _why_unbounded(problem: Problem, solution: Solution, lexicographic: bool) -> str:
    """Empty if there is an optimum. Raises if there is one that floats cannot hold."""
    x, level = solution.x, solution.level
    largest = x.max()
    if largest > LARGEST_WHOLE / 2 and problem.curves.whole is not None:
        _require_exact(problem, solution)
    if largest < math.inf:
        return ""
    endless = x == math.inf
    if level < math.inf and not lexicographic and not isinstance(problem.tradeoff, Custom):
        short = endless & (problem.values(x) <= level)
        if not short.any():
            raise InputError(
                f"variable {endless.argmax()} needs too large an amount to reach the level "
                f"{level:.6g}; give it an upper bound or a group"
            )
        endless = short
    return (
        f"Unbounded: variable {endless.argmax()} has no upper bound and no limited group, "
        "and more of it is always better."
    )


def _require_exact(problem: Problem, solution: Solution) -> None:
    large = problem.whole_mask() & (solution.x > LARGEST_WHOLE / 2) & (solution.x < math.inf)
    outgrows = problem.needs(math.nextafter(solution.level, math.inf)) > LARGEST_WHOLE
    outgrows |= solution.x >= LARGEST_WHOLE
    for k in np.flatnonzero(large & outgrows & (problem.reach() > LARGEST_WHOLE))[:1]:
        raise InputError(
            f"integer variable {k} would pass 2**53, where whole numbers stop being exact; "
            "use a larger unit, or make it continuous"
        )


def _describe(problem: Problem, solution: Solution, lexicographic: bool) -> dict[str, Any]:
    """The fields of an optimal result."""
    x, limits = solution.x, problem.limits
    values = problem.values(x)
    objective = float(values.min())
    binds = solution.used >= limits * (1 - np.sign(limits) * USED_UP_WITHIN)
    binds[solution.bottlenecks] = True
    price = None
    if problem.curves.whole is not None and not lexicographic:
        higher = math.nextafter(max(objective, solution.level), math.inf)
        binds |= problem.groups.use(problem.needs(higher)) > problem.allowed
    binding = np.flatnonzero(binds)
    if problem.curves.whole is None and not lexicographic and math.isfinite(objective):
        price = _price(problem, solution, values, binding)
    slack = np.maximum(limits - solution.used, 0.0)
    message = f"Proved optimal. Binding limits: {len(binding)} of {len(limits)}."
    unused = 0.0 if lexicographic else slack.sum(where=slack > USED_UP_WITHIN * np.abs(limits))
    if unused:
        message += (
            f" The limits leave {unused:.6g} unused in all; lexicographic shares out what can "
            "still be used."
        )
    return {
        "status": Status.OPTIMAL,
        "x": x.astype(np.int64) if np.all(problem.curves.whole) else x,
        "objective": objective,
        "used": solution.used,
        "bound": objective,
        "gap": 0.0,
        "price": price,
        "message": message,
        "stats": solution.stats | {"binding": binding, "slack": slack},
    }


def _price(problem: Problem, solution: Solution, values: Floats, binding: Ints) -> Floats:
    """The gain in level per extra unit of each limit: zero unless it alone holds the level."""
    groups, x = problem.groups, solution.x
    price = np.zeros(groups.rows)
    level = max(math.nextafter(solution.level, math.inf), values.min())
    for group in solution.bottlenecks[:1]:  # Its lowest member is on the level, but for rounding.
        held = groups.members[groups.starts[group] : groups.starts[group + 1]]
        level = max(level, values[held].min())
    on_level = (x > problem.curves.floors) | (values <= level)
    if len(binding) > 1:
        binding = binding[groups.count_in(on_level[groups.members])[binding] > 0]
    if len(binding) != 1 or np.any(
        on_level & (x >= problem.upper * (1 - np.sign(problem.upper) * USED_UP_WITHIN))
    ):
        return price
    places = slice(groups.starts[binding[0]], groups.starts[binding[0] + 1])
    members = groups.members[places]
    weights = groups.weights[places] if groups.weights.size else 1.0
    # A derivative may have no value at 0 itself.
    slopes = problem.tradeoff.derivative(np.where(x == 0, np.finfo(float).tiny, x))[members]
    with np.errstate(divide="ignore", over="ignore"):
        price[binding] = 1.0 / np.sum(weights / slopes, where=on_level[members])
    return price
