"""`solve_discrete`: checks the input, runs a method and builds the result."""

from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np

from allokit._common.inputs import Floats, as_choice, as_count, as_flag
from allokit._common.labels import GROUP_AXES, align
from allokit._common.search import Progress, Search
from allokit.discrete.audit import solve_audited
from allokit.discrete.methods import METHODS, find_method
from allokit.discrete.model.problem import Problem, read_problem
from allokit.discrete.model.solutions import MAX_SOLUTIONS
from allokit.result import Result, Status


def solve_discrete(
    value: Any,
    usage: Any,
    capacity: Any,
    *,
    maximize: bool = True,
    minimum: Any = None,
    method: str = "auto",
    gap: float = 0.0,
    time_limit: float | None = None,
    memory_limit: float | None = None,
    all_optima: bool = False,
    top: int = 1,
    progress: Callable[[Progress], object] | None = None,
    **settings: Any,
) -> Result:
    """Pick one option in each group, for the best total value within the resource limits.

    Args:
        value: (groups, options), or a list of sequences of different lengths.
        usage: The same shape for one resource, or with a last axis of resources.
        capacity: The most that may be used: a number, or one for each resource.
        maximize: False minimises.
        minimum: The least total use of each resource; equal to `capacity`, an equality.
        method: `auto`, or a paper's: `grid`, `p1`, `p2`, `p3`, `p4`, `p4-descent`,
            `decision-state`, `mmdp`.
        gap: Stop once the best allocation is proved within this share of the optimum.
        time_limit: Seconds.
        memory_limit: Bytes for the search; by default a quarter of the machine's memory.
        all_optima: Return every optimal allocation in `solutions`.
        top: Return this many best allocations in `solutions`.
        progress: Called with a `Progress`, at most ten times a second.
        **settings: The method's own settings.

    Returns:
        A `Result` whose `x[i]` is the index of the option taken in group i.

    >>> solve_discrete([[1, 5], [2, 4]], [[1, 4], [1, 2]], 5).x
    array([1, 0])
    """
    search = Search(
        maximize=as_flag(maximize, "maximize"),
        gap=gap,
        time_limit=time_limit,
        memory_limit=memory_limit,
        progress=progress,
    )
    value, usage, capacity, minimum = align(GROUP_AXES, value, usage, capacity, minimum)
    problem = read_problem(value, usage, capacity, minimum, maximize)
    status = run_method(problem, search, method, with_listing(settings, all_optima, top))
    if search.x is None:
        return search.result(status)
    objective, used = problem.totals(search.x)
    return search.result(status, objective, float(used[0]) if problem.scalar else used)


def with_listing(settings: dict[str, Any], all_optima: bool, top: int) -> dict[str, Any]:
    """The settings, joined by `all_optima` and `top` where they ask for something."""
    if as_flag(all_optima, "all_optima"):
        settings["all_optima"] = True
    if as_count(top, "top") > 1:
        settings["top"] = int(top)
    return settings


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
        search.message = shortfall(problem, *problem.use_range()) or search.message
    return status


def shortfall(problem: Problem, least: Floats, most: Floats) -> str:
    """Which limits cannot be met even alone, and by how much; empty if each can."""
    reasons = []
    for r in range(problem.resources):
        index = "" if problem.scalar else f"[{r}]"
        capacity, minimum = problem.capacity[r], problem.minimum[r]
        if least[r] > problem.high[r]:
            reasons.append(
                f"capacity{index} is {least[r] - capacity:.6g} short of the least possible use, "
                f"{least[r]:.12g}"
            )
        elif most[r] < problem.low[r]:
            reasons.append(
                f"the most possible use, {most[r]:.12g}, is {minimum - most[r]:.6g} short of "
                f"minimum{index}"
            )
        elif np.greater(minimum, capacity):
            reasons.append(f"minimum{index} is {minimum - capacity:.6g} above capacity{index}")
    return f"Infeasible: {'; '.join(reasons)}." if reasons else ""
