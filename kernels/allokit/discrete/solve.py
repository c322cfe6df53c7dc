"""`solve_discrete`: checks the input, runs a method and builds the result."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from functools import partial
from typing import Any, TypeAlias, Unpack

from numpy.typing import ArrayLike

from allokit._common.inputs import InputError, as_choice, as_count, as_flag
from allokit._common.labels import GROUP_AXES, align
from allokit._common.search import Progress, Search
from allokit.discrete import quick
from allokit.discrete.audit import solve_audited
from allokit.discrete.differ import list_different
from allokit.discrete.distance import GroupsApart
from allokit.discrete.methods import METHODS, MethodName, PaperSettings, find_method
from allokit.discrete.model.problem import Problem, read_problem
from allokit.discrete.model.solutions import MAX_SOLUTIONS
from allokit.result import Result, Status

Minimum: TypeAlias = ArrayLike | Sequence[float | None] | None


def solve_discrete(
    value: ArrayLike,
    usage: ArrayLike,
    capacity: ArrayLike,
    *,
    maximize: bool = True,
    minimum: Minimum = None,
    method: MethodName = "auto",
    gap: float = 0.0,
    time_limit: float | None = None,
    memory_limit: float | None = None,
    all_optima: bool = False,
    top: int = 1,
    differ: int = 1,
    progress: Callable[[Progress], object] | None = None,
    max_solutions: int = MAX_SOLUTIONS,
    threads: int = 1,
    handover: bool = True,
    **settings: Unpack[PaperSettings],
) -> Result:
    """Pick one option in each group, for the best total value within the resource limits.

    This is the multiple-choice knapsack problem, with any number of resources. pandas arguments
    are paired by label.

    Parameters
    ----------
    value : array_like
        Shape (groups, options), or a list of sequences of different lengths.
    usage : array_like
        The same shape for one resource, or with a last axis of resources. Any sign.
    capacity : float or array_like
        The most that may be used: a number, or one for each resource. May be `inf`.
    maximize : bool, default True
        False seeks the least total value.
    minimum : float or array_like, optional
        The least total use of each resource, with None for no minimum. Equal to `capacity`, it
        makes an equality.
    method : str, default "auto"
        `auto` is the fastest. The papers' methods are `grid`, `p1`, `p2`, `p3`, `p4` and
        `p4-descent`, for one resource, and `decision-state` and `mmdp`.
    gap : float, default 0
        Stop once the best allocation is proved within this share of the optimum.
    time_limit : float, optional
        Seconds, after which the best so far is returned. Compiling does not count.
    memory_limit : float, optional
        Bytes for the search; by default a quarter of the machine's memory.
    all_optima : bool, default False
        List every optimal allocation in `solutions`.
    top : int, default 1
        List this many best allocations in `solutions`.
    differ : int, default 1
        With `top`: each listed allocation is the best that differs from every earlier one in at
        least this many groups.
    progress : callable, optional
        Called with a `Progress`, at most ten times a second.
    max_solutions : int, default 10,000
        The cap on `all_optima`. `stats["complete"]` says whether it cut the list.
    threads : int, default 1
        Cores for a long search with several resources.
    handover : bool, default True
        Whether `auto` may give a hard part to HiGHS. If that contributes, `method` says so.
    **settings
        For the papers' methods alone: `step`, `order`, `blocks`, `bounds` and `bounds_from`.

    Returns
    -------
    Result
        `x[i]` is the index of the option taken in group i. Check `status` first.

    Raises
    ------
    InputError
        For bad input, or an argument that the method cannot honour.
    Interrupted
        On Ctrl-C. Its `result` holds the best allocation so far.

    See Also
    --------
    knapsack : Items to take or leave.
    frontier : The optimum for every capacity at once.

    Examples
    --------
    >>> from allokit import solve_discrete
    >>> value, cost = [[1, 5], [2, 4, 6]], [[1, 4], [1, 2, 5]]
    >>> result = solve_discrete(value, cost, capacity=5)
    >>> result.x.tolist(), result.objective, str(result.status)
    ([1, 0], 7.0, 'optimal')

    With two resources, each option lists its use of both:

    >>> usage = [[(1, 0), (4, 3)], [(1, 0), (2, 1), (5, 1)]]
    >>> solve_discrete(value, usage, capacity=[5, 2]).x.tolist()
    [0, 1]
    """
    search = None
    unlimited = time_limit is memory_limit is progress is None and type(gap) is float and not gap
    if not unlimited or type(maximize) is not bool:
        search = start_search(maximize, gap, time_limit, memory_limit, progress)
    value, usage, capacity, minimum = align(GROUP_AXES, value, usage, capacity, minimum)
    plain = (
        minimum is progress is None
        and not settings
        and quick.applies(
            capacity, method, all_optima, top, differ, max_solutions, threads, handover
        )
    )
    if plain and (result := quick.solve_groups(value, usage, capacity, maximize, search)):
        return result
    search = search or Search(maximize=maximize)
    problem = read_problem(value, usage, capacity, minimum, maximize)
    asked = settings_asked(settings, all_optima, top, max_solutions, threads, handover, differ)
    if "differ" in asked:
        status = list_different(GroupsApart(problem), run_method, search, method, asked)
    else:
        status = run_method(problem, search, method, asked)
    if search.x is None:
        return search.result(status)
    objective, used = problem.totals(search.x)
    return search.result(status, objective, float(used[0]) if problem.scalar else used)


def start_search(
    maximize: bool,
    gap: float,
    time_limit: float | None,
    memory_limit: float | None,
    progress: Callable[[Progress], object] | None,
) -> Search:
    limits: dict[str, Any] = {"time_limit": time_limit, "memory_limit": memory_limit}
    return Search(maximize=as_flag(maximize, "maximize"), gap=gap, progress=progress, **limits)


def settings_asked(
    settings: Mapping[str, Any],
    all_optima: bool = False,
    top: int = 1,
    max_solutions: int = MAX_SOLUTIONS,
    threads: int = 1,
    handover: bool = True,
    differ: int = 1,
) -> dict[str, Any]:
    """The settings, joined by the keywords that are not at their defaults.

    A method is refused only for what it was asked and cannot honour.
    """
    asked = dict(settings)
    if all_optima is not False and as_flag(all_optima, "all_optima"):
        asked["all_optima"] = True
    if handover is not True and not as_flag(handover, "handover"):
        asked["handover"] = False
    for name, count, default in (
        ("top", top, 1),
        ("max_solutions", max_solutions, MAX_SOLUTIONS),
        ("threads", threads, 1),
    ):
        if count is not default and as_count(count, name) != default:
            asked[name] = int(count)
    if (type(differ) is not int or differ != 1) and as_count(differ, "differ") > 1:
        if "all_optima" in asked:
            raise InputError("differ goes with top, not with all_optima")
        if "top" in asked:
            asked["differ"] = int(differ)
    return asked


def wanted(settings: dict[str, Any]) -> tuple[int, bool]:
    """How many allocations the settings ask for, and whether only optimal ones."""
    if "all_optima" in settings:
        return as_count(settings.get("max_solutions", MAX_SOLUTIONS), "max_solutions"), True
    return settings.get("top", 1), False


def run_method(problem: Problem, search: Search, method: str, settings: dict[str, Any]) -> Status:
    """Leaves the allocations in `search`, checked and in the caller's terms."""
    search.method = as_choice(method, "method", METHODS)
    function = find_method(method, problem, search.gap, settings)
    status = solve_audited(problem, search, partial(function, **settings), *wanted(settings))
    if status is Status.INFEASIBLE:
        search.message = problem.shortfall() or search.message
    return status
