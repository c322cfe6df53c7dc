"""`knapsack`: checks the input, bounds the counts, and solves the groups they make."""

import math
from collections.abc import Callable
from typing import Any

from allokit._common.inputs import as_choice, as_flag
from allokit._common.labels import ITEM_AXES, align
from allokit._common.search import Progress, Search, Stop
from allokit.discrete.methods import METHODS
from allokit.discrete.model.items import Items, read_items
from allokit.discrete.model.problem import Problem
from allokit.discrete.presolve.count_ranges import finite_ranges
from allokit.discrete.presolve.identical_items import merge_equal
from allokit.discrete.relaxation.count_ranges import NARROW, Relaxed
from allokit.discrete.solve import run_method, wanted, with_listing
from allokit.result import Result, Status

# An item with more counts than this is taken in bundles.
MOST_OPTIONS_ONE_RESOURCE = 4
MOST_OPTIONS = NARROW + 1
BYTES_PER_NUMBER = 64


def knapsack(
    value: Any,
    usage: Any,
    capacity: Any,
    *,
    max_count: Any = 1,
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
    """Choose how many of each item to take, for the best total value within the limits.

    Args:
        value: (items,), for one copy.
        usage: (items,) or (items, resources), for one copy.
        capacity: The most that may be used: a number, or one for each resource.
        max_count: The most copies: a number, or one for each item; may be `inf`.

    The other arguments are those of `solve_discrete`.

    Returns:
        A `Result` whose `x` holds the counts.

    >>> knapsack([1, 4], [1, 3], 7.5, max_count=float("inf")).x
    array([1, 2])
    """
    search = Search(
        maximize=as_flag(maximize, "maximize"),
        gap=gap,
        time_limit=time_limit,
        memory_limit=memory_limit,
        progress=progress,
    )
    value, usage, capacity, minimum, max_count = align(
        ITEM_AXES, value, usage, capacity, minimum, max_count
    )
    items = read_items(value, usage, capacity, minimum, max_count, maximize)
    search.method = as_choice(method, "method", METHODS)
    settings = with_listing(settings, all_optima, top)
    status = search.run(lambda: _solve(items, search, method, settings))
    if search.x is None:
        return search.result(status)
    return search.result(status, *items.checked_totals(search.x))


def _solve(items: Items, search: Search, method: str, settings: dict[str, Any]) -> Status:
    listing = "top" in settings or "all_optima" in settings
    merged = merge_equal(items) if method == "auto" and not listing else None
    if merged is not None:
        try:
            return _solve(merged.items, search, method, settings)
        finally:
            if search.x is not None:
                search.x = merged.share_out(search.x)
    if items.upper.max(initial=0) > 1:
        count, optima_only = wanted(settings)
        items, endless = finite_ranges(items, count + optima_only)
        if endless:
            return _confirm_unbounded(items, search)
        if method == "auto" and items.upper.max() > NARROW:
            items = _shrink(items, search, settings.get("top", 1))
    return _solve_ranges(items, search, method, settings)


def _solve_ranges(items: Items, search: Search, method: str, settings: dict[str, Any]) -> Status:
    """Solve with finite ranges, and leave counts in `search`."""
    earlier, earlier_value = search.x, search.value
    problem = _as_groups(items, search, method, settings)
    search.x, search.value = None, -math.inf
    try:
        return run_method(problem, search, method, settings)
    finally:
        if search.solutions is None and earlier is not None:
            search.offer(earlier, earlier_value)


def _as_groups(items: Items, search: Search, method: str, settings: dict[str, Any]) -> Problem:
    resources = items.usage.shape[1]
    if method == "auto":
        return items.as_problem(MOST_OPTIONS if resources > 1 else MOST_OPTIONS_ONE_RESOURCE)
    if "all_optima" not in settings and "order" not in settings:
        return items.as_problem(MOST_OPTIONS)
    # Bundles would list an optimum twice, and leave an order of items without meaning.
    search.require_memory(BYTES_PER_NUMBER * (resources + 1) * (items.upper + 1).sum())
    return items.as_problem(math.inf)


def _confirm_unbounded(items: Items, search: Search) -> Status:
    trial = search.branch()
    status = _solve_ranges(items.without_values(), trial, "auto", {})
    search.message = trial.message
    return status if trial.x is None else Status.UNBOUNDED


def _shrink(items: Items, search: Search, top: int) -> Items:
    relaxed = Relaxed(items, search)
    if relaxed.solved is None:
        return items
    search.tighten(relaxed.bound)
    trial, window = search.branch(), relaxed.window()
    status = _solve_ranges(
        window, trial, "auto", {"handover": False} | with_listing({}, False, top)
    )
    if trial.x is not None:
        search.offer(trial.x, trial.value)
    if status not in (Status.OPTIMAL, Status.INFEASIBLE):
        raise Stop(status)
    if trial.x is None or (trial.solutions is not None and len(trial.solutions) < top):
        return items
    worst = trial.x if trial.solutions is None else trial.solutions[-1]
    return relaxed.ranges_reaching(search.sign * items.totals(worst)[0])
