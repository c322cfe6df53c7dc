"""`auto`: the fastest exact method for the problem at hand."""

from collections.abc import Callable
from functools import partial

import numpy as np

from allokit._common.inputs import InputError
from allokit._common.search import Search
from allokit.discrete.audit import solve_checked
from allokit.discrete.mckp.listing import list_single
from allokit.discrete.mckp.solve import solve_single
from allokit.discrete.mmkp.portfolio import Effort
from allokit.discrete.mmkp.solve import solve_counts, solve_groups
from allokit.discrete.model.giants import has_giant
from allokit.discrete.model.goal import Goal, ListGoal, Model
from allokit.discrete.model.items import Items
from allokit.discrete.model.problem import Problem
from allokit.discrete.model.solutions import MAX_SOLUTIONS, record_optima
from allokit.discrete.model.statement import state_items
from allokit.result import Status

NO_STAGES = np.zeros(0, np.int64)
NO_STAGES.setflags(write=False)


def solve_auto(
    problem: Problem,
    search: Search,
    *,
    all_optima: bool = False,
    top: int = 1,
    max_solutions: int = MAX_SOLUTIONS,
    threads: int = 1,
    handover: bool = True,
) -> Status:
    reach = partial(_reach_in_groups, effort=Effort(threads, handover))
    return _pursue(problem, search, reach, all_optima, top, max_solutions)


def solve_items(
    items: Items,
    search: Search,
    *,
    all_optima: bool = False,
    top: int = 1,
    max_solutions: int = MAX_SOLUTIONS,
    threads: int = 1,
    handover: bool = True,
) -> Status:
    """For several resources and finite ranges. Leaves checked counts in `search`."""
    statement = state_items(items)
    reach = partial(solve_counts, effort=Effort(threads, handover))
    solve = partial(_pursue, statement, search, reach, all_optima, top, max_solutions)
    status = solve_checked(
        statement, search, solve, max_solutions if all_optima else top, all_optima
    )
    if status is Status.INFEASIBLE:
        search.message = statement.shortfall() or search.message
    return status


def _pursue(
    problem: Model,
    search: Search,
    reach: Callable[[Goal[Model]], None],
    all_optima: bool,
    top: int,
    max_solutions: int,
) -> Status:
    if all_optima and top > 1:
        raise InputError("give all_optima or top, not both")
    listing = all_optima or top > 1
    if listing and search.gap:
        raise InputError("all_optima and top need proofs, so gap must be 0")
    search.stats.update(states=NO_STAGES, work=0, dive_work=0)
    best = Goal(problem, search)
    try:
        reach(best)
    finally:
        if listing and search.x is not None:
            search.solutions, search.stats["complete"] = search.x[None, :].copy(), False
    status = best.status()
    if listing and best.x is not None:
        _list(best, reach, max_solutions if all_optima else top, all_optima)
    return status


def _reach_in_groups(goal: Goal[Problem], effort: Effort) -> None:
    problem = goal.problem
    if problem.groups == 0:
        if problem.fits(nothing := np.zeros(0, np.int64)):
            goal.offer(nothing, 0.0)
    elif problem.resources > 1 or _needs_presolve(problem):
        solve_groups(goal, effort)
    elif not isinstance(goal, ListGoal):
        solve_single(goal)
    elif not list_single(goal):
        solve_groups(goal, effort)


def _needs_presolve(problem: Problem) -> bool:
    """A giant meets any minimum, so it enters the base, and real sums from there lose digits."""
    if not problem.has_minimum or problem.whole_usage[0]:
        return False
    return has_giant(problem.usage, problem.low[0], problem.high[0])


def _list(
    best: Goal[Model], reach: Callable[[Goal[Model]], None], count: int, optima_only: bool
) -> None:
    search = best.search
    # One optimum more than the cap shows whether the cap cut the list.
    goal = ListGoal(best, count + optima_only, optima_only)
    try:
        reach(goal)
    finally:
        search.solutions = goal.rows(count)
    search.stats["complete"] = True
    if optima_only:
        record_optima(search, search.solutions, len(goal) <= count)
