"""`knapsack`: checks the input, bounds the counts, and solves the groups they make."""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import replace
from typing import Any, Unpack

import numpy as np
from numpy.typing import ArrayLike

from allokit._common.inputs import as_choice
from allokit._common.labels import ITEM_AXES, align
from allokit._common.search import Progress, Search, Stop
from allokit.discrete import quick
from allokit.discrete.differ import list_different
from allokit.discrete.distance import ItemsApart
from allokit.discrete.mckp.count_ranges import NARROW, Relaxed
from allokit.discrete.methods import METHODS, MethodName, PaperSettings, check_settings
from allokit.discrete.model.items import Items, read_items
from allokit.discrete.model.problem import Problem
from allokit.discrete.model.solutions import MAX_SOLUTIONS
from allokit.discrete.presolve.count_ranges import finite_ranges
from allokit.discrete.solve import Minimum, run_method, settings_asked, start_search, wanted
from allokit.result import Result, Status

# An item with more counts than this is taken in bundles.
MOST_OPTIONS_ONE_RESOURCE = 4
MOST_OPTIONS = NARROW + 1
BYTES_PER_NUMBER = 64


def knapsack(
    value: ArrayLike,
    usage: ArrayLike,
    capacity: ArrayLike,
    *,
    max_count: ArrayLike = 1,
    min_count: ArrayLike = 0,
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
    """Choose how many of each item to take, for the best total value within the limits.

    This is the 0-1, bounded or unbounded knapsack problem, with any number of resources. pandas
    arguments are paired by label.

    Parameters
    ----------
    value : array_like
        Shape (items,): the value of one copy.
    usage : array_like
        Shape (items,) or (items, resources): what one copy uses. Any sign. A SciPy sparse matrix
        stays sparse.
    capacity : float or array_like
        The most that may be used: a number, or one for each resource. May be `inf`.
    max_count : int or array_like, default 1
        The most copies: a number, or one for each item. May be `inf`.
    min_count : int or array_like, default 0
        The copies that must be taken: a number, or one for each item. They count in `x`, the
        objective and the limits like any others.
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
        least this many items' counts. A swap changes two.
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
        `x` holds the count of each item. Check `status` first.

    Raises
    ------
    InputError
        For bad input, or an argument that the method cannot honour.
    Interrupted
        On Ctrl-C. Its `result` holds the best allocation so far.

    See Also
    --------
    solve_discrete : One option from each of several groups.

    Examples
    --------
    >>> from allokit import knapsack
    >>> result = knapsack([90, 55, 70], [4, 2, 3], capacity=6)
    >>> result.x.tolist(), result.objective, str(result.status)
    ([1, 1, 0], 145.0, 'optimal')

    Any number of copies, under limits on money and on staff:

    >>> usage = [(4, 1), (2, 2), (3, 1)]
    >>> knapsack([90, 55, 70], usage, [10, 4], max_count=float("inf")).x.tolist()
    [2, 1, 0]
    """
    search = None
    unlimited = time_limit is memory_limit is progress is None and type(gap) is float and not gap
    if not unlimited or type(maximize) is not bool:
        search = start_search(maximize, gap, time_limit, memory_limit, progress)
    value, usage, capacity, minimum, max_count, min_count = align(
        ITEM_AXES, value, usage, capacity, minimum, max_count, min_count
    )
    # One resource may also come as a table with one column, and a list of one capacity.
    column, limit = usage, capacity
    if (
        type(usage) is np.ndarray
        and type(capacity) is np.ndarray
        and usage.shape[1:] == capacity.shape == (1,)
    ):
        column, limit = usage[:, 0], capacity[0]
    listed = column is not usage
    plain = (
        minimum is progress is None
        and not settings
        and quick.applies(limit, method, all_optima, top, differ, max_solutions, threads, handover)
    )
    zero_one = type(max_count) is type(min_count) is int and max_count == 1 and min_count == 0
    result = None
    if plain and zero_one:
        result = quick.solve_items(value, column, limit, maximize, search)
    if result is not None:
        return replace(result, used=np.array([result.used])) if listed else result
    search = search or Search(maximize=maximize)
    items = read_items(value, usage, capacity, minimum, max_count, maximize, min_count)
    if plain and not (zero_one or listed) and (result := quick.solve_counts(items, search)):
        return result
    search.method = as_choice(method, "method", METHODS)
    asked = settings_asked(settings, all_optima, top, max_solutions, threads, handover, differ)
    if "differ" in asked:
        status = list_different(ItemsApart(items, top), _solve, search, method, asked)
    else:
        status = search.run(lambda: _solve(items, search, method, asked))
    if search.x is None:
        return search.result(status)
    return search.result(status, *items.checked_totals(search.x))


def _solve(items: Items, search: Search, method: str, settings: dict[str, Any]) -> Status:
    if items.upper.max(initial=0) > 1:
        count, optima_only = wanted(settings)
        items, endless = finite_ranges(items, count + optima_only)
        if endless:
            return _confirm_unbounded(items, search)
        if (
            method == "auto"
            and items.usage.shape[1] == 1
            and (items.upper - items.lower).max() > NARROW
        ):
            items = _shrink(items, search, settings.get("top", 1))
    return _solve_ranges(items, search, method, settings)


def _solve_ranges(items: Items, search: Search, method: str, settings: dict[str, Any]) -> Status:
    """Solve with finite ranges, and leave counts in `search`."""
    if method == "auto" and items.usage.shape[1] > 1 and len(items.value):
        from allokit.discrete.auto import solve_items

        check_settings(method, settings)
        return solve_items(items, search, **settings)
    earlier, earlier_value = search.x, search.value
    problem = _as_groups(items.dense(), search, method, settings)
    search.x, search.value = None, -math.inf
    try:
        return run_method(problem, search, method, settings)
    finally:
        if search.solutions is None and earlier is not None:
            search.offer(earlier, earlier_value)


def _as_groups(items: Items, search: Search, method: str, settings: dict[str, Any]) -> Problem:
    resources = items.usage.shape[1]
    if method == "auto":
        return items.as_problem(MOST_OPTIONS_ONE_RESOURCE)
    if "all_optima" not in settings and "order" not in settings:
        return items.as_problem(MOST_OPTIONS)
    # Bundles would list an optimum twice, and leave an order of items without meaning.
    search.require_memory(
        BYTES_PER_NUMBER * (resources + 1) * (items.upper - items.lower + 1).sum()
    )
    return items.as_problem(math.inf)


def _confirm_unbounded(items: Items, search: Search) -> Status:
    trial = search.branch()
    status = _solve_ranges(items.without_values(), trial, "auto", {})
    search.message = trial.message
    return status if trial.x is None else Status.UNBOUNDED


def _shrink(items: Items, search: Search, top: int) -> Items:
    relaxed = Relaxed(items)
    if relaxed.bound == -math.inf:
        return items
    search.tighten(relaxed.bound)
    trial, window = search.branch(), relaxed.window()
    status = _solve_ranges(window, trial, "auto", settings_asked({}, top=top, handover=False))
    if trial.x is not None:
        search.offer(trial.x, trial.value)
    if status not in (Status.OPTIMAL, Status.INFEASIBLE):
        raise Stop(status)
    if trial.x is None or (trial.solutions is not None and len(trial.solutions) < top):
        return items
    worst = trial.x if trial.solutions is None else trial.solutions[-1]
    return relaxed.ranges_reaching(search.sign * items.totals(worst)[0])
