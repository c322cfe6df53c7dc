"""The short way through `knapsack` and `solve_discrete`, for one capacity and no further rules.

People call a knapsack in a loop, where the fixed cost is all that they see. So the arrays go to one
kernel as they are, and only a search that goes on builds the objects that watch limits. Each
function returns None for what the general path must handle.
"""

import math
from functools import lru_cache
from time import perf_counter
from typing import Any, NamedTuple, cast

import numpy as np

from allokit._common.inputs import LARGEST_EXACT, Floats, InputError, Ints, as_floats, read_only
from allokit._common.search import Search
from allokit.discrete.mckp import opening
from allokit.discrete.mckp.copies import Copies, split_counts
from allokit.discrete.mckp.groups import LEAD, SAMPLED_FROM
from allokit.discrete.mckp.lists import TwoLists
from allokit.discrete.mckp.opening import Workspace, open_search
from allokit.discrete.mckp.part import Part
from allokit.discrete.mckp.relaxation import Choices, as_relaxation
from allokit.discrete.mckp.solve import search_in_full
from allokit.discrete.mckp.step_off import can_step_off, step_off
from allokit.discrete.model.goal import Goal
from allokit.discrete.model.items import Items
from allokit.discrete.model.problem import Problem
from allokit.discrete.model.rounding import sum_rounding
from allokit.discrete.model.solutions import MAX_SOLUTIONS
from allokit.result import Result, Status

# Workspaces for up to this many groups and options in a group are kept for the next call.
KEPT_GROUPS, KEPT_WIDTH = 16_384, 64
WORKSPACE_BYTES, BYTES_PER_GROUP, BYTES_PER_WIDTH = 800_000, 104, 2048
# The states that the opening may read, beside one for each item or option.
ITEM_WORK, GROUP_WORK = 6_000, 60_000
ATTEMPTS_BEFORE_STEP_OFF = 2
_LARGEST_CAPACITY = LARGEST_EXACT // 16
_FLOAT, _INT = np.dtype(np.float64), np.dtype(np.int64)
_NUMBERS = frozenset({int, float, np.int64, np.float64})
_idle: list[Workspace] = []


class _Sums(NamedTuple):
    """All that a `Goal` asks of its problem."""

    whole_values: bool
    rounding: float


def as_table(data: Any, axes: int) -> Floats | None:
    """An array or a list with this many axes, as kernels read it."""
    if type(data) is np.ndarray:
        if data.ndim != axes:
            return None
        if data.dtype is _INT:  # The kernel declines sums beyond 2**53, so none is rounded.
            table = data.astype(_FLOAT, "C")
            table.setflags(write=False)
            return table
    try:
        table = as_floats(data, "")
    except InputError:
        return None
    return table if table.ndim == axes else None


def applies(
    capacity: Any,
    method: Any,
    all_optima: Any,
    top: Any,
    differ: Any,
    max_solutions: Any,
    threads: Any,
    handover: Any,
) -> bool:
    """Whether one optimum is asked of `auto`, in arguments that need no further check."""
    return (
        type(capacity) in _NUMBERS
        and -_LARGEST_CAPACITY < capacity < _LARGEST_CAPACITY
        and type(method) is str
        and method == "auto"
        and all_optima is False
        and max_solutions is MAX_SOLUTIONS
        and type(top) is type(differ) is type(threads) is int
        and top == differ == 1 <= threads
        and type(handover) is bool
    )


def solve_items(
    value: Any, usage: Any, capacity: Any, maximize: bool, search: Search | None
) -> Result | None:
    started = perf_counter()
    values, usages = as_table(value, 1), as_table(usage, 1)
    if values is None or usages is None or len(values) != len(usages):
        return None
    return solve(values, usages, None, float(capacity), maximize, search, started)


def solve_counts(items: Items, search: Search) -> Result | None:
    copies = split_counts(items)
    if copies is None:
        return None
    terms = (float(items.capacity[0]), items.maximize, search, search.started)
    return solve(copies.value, copies.usage, None, *terms, copies)


def solve_groups(
    value: Any, usage: Any, capacity: Any, maximize: bool, search: Search | None
) -> Result | None:
    started = perf_counter()
    if type(value) is not np.ndarray and type(value) is not list:
        return None
    # With many groups the relaxation starts from a sample, and the fixed cost does not show.
    if getattr(value, "ndim", 2) != 2 or len(value) >= SAMPLED_FROM:
        return None
    values = as_table(value, 2)
    usages = None if values is None else as_table(usage, 2)
    if values is None or usages is None or values.shape != usages.shape or not values.size:
        return None
    start = _starts(*values.shape)
    return solve(values.ravel(), usages.ravel(), start, float(capacity), maximize, search, started)


@lru_cache(maxsize=64)
def _starts(groups: int, options: int) -> Ints:
    return read_only(np.arange(0, groups * options + 1, options))


def solve(
    value: Floats,
    usage: Floats,
    start: Ints | None,
    capacity: float,
    maximize: bool,
    search: Search | None,
    started: float,
    copies: Copies | None = None,
) -> Result | None:
    """`start` is None for items, and else of groups of one size."""
    groups = len(value) if start is None else len(start) - 1
    width = 1 if start is None else len(value) // groups
    held = WORKSPACE_BYTES + BYTES_PER_GROUP * groups + BYTES_PER_WIDTH * width
    if search is not None and (held > search.memory_limit or started >= search.deadline):
        return None
    kept = groups <= KEPT_GROUPS and width <= KEPT_WIDTH
    if not kept:
        space = opening.new_workspace(groups, width)
    else:
        try:  # Not a test and then a pop, since another thread may come between them.
            space = _idle.pop()
        except IndexError:
            space = opening.new_workspace(KEPT_GROUPS, KEPT_WIDTH)
    x, sign = np.empty(groups, _INT), 1.0 if maximize else -1.0
    work = (ITEM_WORK if start is None else GROUP_WORK) + len(value)
    outcome, objective, used, work, stages = open_search(
        value, usage, start, sign, capacity, work, x, *space
    )
    result = None
    stats = {
        "states": space.numbers[opening.SIZES, 1 : stages + 1].copy(),
        "work": work,
        "dive_work": 0,
        "bytes": held,
    }
    if outcome == opening.PROVED:
        if copies is not None:
            x = copies.counts(x)
            objective, used = cast(tuple[float, float], copies.items.checked_totals(x))
        result = _optimal(x, objective, used, perf_counter() - started, stats)
    elif outcome == opening.OPEN:
        search = search or Search(maximize=maximize)
        search.started, search.stats, search.method = started, stats, "auto"
        result = _go_on((value, usage, start, sign), capacity, x, space, search, copies)
    if kept:
        _idle.append(space)
    return result


def _optimal(x: Ints, objective: float, used: float, seconds: float, stats: Any) -> Result:
    # A frozen dataclass sets its fields one call at a time.
    result = object.__new__(Result)
    result.__dict__.update(
        status=Status.OPTIMAL,
        x=x,
        objective=objective,
        used=used,
        bound=objective,
        gap=0.0,
        solutions=None,
        price=None,
        method="auto",
        seconds=seconds,
        message="Proved optimal.",
        stats=stats,
    )
    return result


def _go_on(
    arrays: tuple[Floats, Floats, Ints | None, float],
    capacity: float,
    x: Ints,
    space: Workspace,
    search: Search,
    copies: Copies | None,
) -> Result | None:
    """The long search, from the opening's relaxation and allocation."""
    choices, (*solved, high, whole_values, whole_usage) = Choices(*arrays), space.notes.item()
    base, margin = space.numbers[opening.BASE, : len(x)], space.tables[0, LEAD, : len(x)]
    relaxed = as_relaxation(cast(Any, solved), base.copy(), margin, high)
    whole = Part(choices, -math.inf, high, relaxed, whole_usage)
    if copies is not None:
        whole.copies, whole.lift = copies.size, copies.counts
    goal = Goal(cast(Problem, _Sums(whole_values, sum_rounding(len(x)))), search)
    goal.allow_for(relaxed.magnitude)
    whole.offer(goal, x, float(space.cursor["best"]))
    goal.tighten(whole.bound)

    def finish() -> Status:
        if copies is None or not whole_usage or not can_step_off(copies, high, goal):
            search_in_full(whole, goal, TwoLists(search))
        elif not search_in_full(whole, goal, TwoLists(search), ATTEMPTS_BEFORE_STEP_OFF):
            step_off(copies, high, goal)
        return goal.status()

    status = search.run(finish)
    assert search.x is not None
    terms = (capacity, whole_usage, search.tolerance)
    if copies is not None:
        arrays = (copies.items.value, copies.items.usage[:, 0], None, arrays[3])
    stands, objective, used = opening.score_kernel(*arrays[:3], search.x, *terms)
    if stands and copies is not None:
        return search.result(status, *copies.items.checked_totals(search.x))
    if stands:
        return search.result(status, objective, used)
    search.x, search.value, search.bound, search.tolerance = None, -math.inf, math.inf, 0.0
    if status is Status.INTERRUPTED:
        return search.result(status)
    return None
